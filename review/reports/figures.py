"""A case in figures: its row for the review queue and the period reports."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from common.names import fold
from review import notes
from review.case_record import CaseRecord
from review.checker import judge
from review.checker.alarm.chain import LINKS
from review.checker.alarm.facts import final_facts
from review.checker.alarm.timeline import amendments
from review.checker.record import Record
from review.checker.verdicts import Verdict
from review.course import course_of
from states.alarm.case import AlarmCase
from states.alarm.involved import defect_found_in, involved
from states.alarm.state import AlarmRules, AlarmState
from states.core.records import Entry

TIMES = ("to_acknowledge", "to_stop", "to_notify", "to_release")

_OF_AN_ALARM = (*TIMES, "missed_stops", "result", "undertaking")


def figures_of(stored: CaseRecord, verdicts: list[Verdict] | None = None) -> dict[str, Any] | None:
    """As of its last entry, so that the same journal always gives the same row.

    None for what is not reviewed. `verdicts` saves judging again a case that has nothing open.
    """
    case, entries = stored.case, stored.entries
    if not (case and entries):
        return None
    record = stored.record(max(entry.at for entry in entries if entry.seq))
    if record.imported:
        return None
    if verdicts is None or not case["closed"]:
        verdicts = judge(record)
    alarm, wagons = {}, []
    if record.kind == "alarm":
        named = involved(own := _alarm_case(stored))
        alarm = _of_alarm(record, verdicts) | {"undertaking": named.undertaking}
        wagons = [fold(number) for number in named.wagons]
        others = (_alarm_case(other) for other in stored.others if other.case)
        if alarm["result"] != "test" and any(defect_found_in(other, own) for other in others):
            alarm["result"] = "found"
    return {
        "case_id": stored.id,
        **{name: case[name] for name in ("kind", "subject", "level", "train")},
        "undertaking_key": case["undertaking"],
        "opened_at": entries[0].at,
        "closed": bool(case["closed"]),
        "breaches": sum(verdict.outcome == "breach" for verdict in verdicts),
        "late": sum(verdict.outcome == "late" for verdict in verdicts),
        "amendments": len(amendments(record)) + sum(v.rule == "correction" for v in verdicts),
        "signed_off": bool(notes.sign_off(stored.notes, entries)),
        **dict.fromkeys(_OF_AN_ALARM),
        **alarm,
        "course": course_of(record, case["level"], wagons),
    }


_alarm_rules = lru_cache(maxsize=256)(AlarmRules.model_validate_json)


def _alarm_case(stored: CaseRecord) -> AlarmCase:
    assert stored.case
    state = AlarmState.model_validate_json(stored.case["state"])
    return AlarmCase(state, _alarm_rules(stored.rules or ""))


def _of_alarm(record: Record, verdicts: list[Verdict]) -> dict[str, Any]:
    opening = record.entries[0]
    reports, stops, released, missed = _handling(record)

    def since_alarm(at: datetime | None) -> int | None:
        # What was handled on paper may be dated before the alarm's arrival.
        return max((at - opening.at) // timedelta(milliseconds=1), 0) if at else None

    def done(rule: str) -> datetime | None:
        counting = (v for v in verdicts if v.rule == rule and v.outcome != "not_needed")
        return next((verdict.done_at for verdict in counting), None)

    links = [at for link in LINKS if (at := done(f"inform_{link}"))]
    return {
        "to_acknowledge": since_alarm(done("acknowledge")),
        "to_stop": since_alarm(stops[0] if stops else None),
        "to_notify": since_alarm(max(links) if len(links) == len(LINKS) else None),
        "to_release": since_alarm(released),
        # The gateway and a station may both report one miss.
        "missed_stops": len(set(map(fold, missed))),
        "result": _result(reports),
    }


class _Handling(NamedTuple):
    """What happened in an alarm, without what was taken back."""

    reports: list[Entry]
    stops: list[datetime]
    released: datetime | None
    missed: list[str]


def _handling(record: Record) -> _Handling:
    facts = final_facts(record)
    reports, release = facts.counting(), facts.alarm.release
    return _Handling(
        facts.standing_reports(),
        sorted(report.happened for report in reports if report.type == "train_stopped"),
        release.happened if release else None,
        [report.data["place"] for report in reports if report.type == "stop_missed"]
        + _missed_unreported(record, facts.standing_reports()),
    )


def _missed_unreported(record: Record, reports: list[Entry]) -> list[str]:
    """Ordered places that a stop further on, such as at a precaution, shows to have been missed."""
    stops = {report.at for report in reports if report.data.get("type") == "train_stopped"}
    ended = (entry for entry in record.entries if entry.kind == "duty_missed" and entry.at in stops)
    return [entry.data["place"] for entry in ended if "place" in entry.data]


def _result(reports: list[Entry]) -> str | None:
    """`test`, `nothing_found`, `found`, or None while nobody has said."""
    outcomes: set[str] = set()
    claimed = dismissed = None
    for report in (entry.data for entry in reports):
        if report["type"] == "inspected":
            outcomes.add(report["outcome"])
        elif report["type"] == "dismissal_proposed":
            claimed = report["kind"]
        elif report["type"] in ("dismissal_confirmed", "findings_added"):
            dismissed = claimed if report["type"] == "dismissal_confirmed" else None
    if dismissed == "test":
        return "test"
    if outcomes & {"restricted", "vehicle_detached"}:
        return "found"
    return "nothing_found" if dismissed or "fit" in outcomes else None

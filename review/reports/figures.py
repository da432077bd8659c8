"""A case in figures: its row for the review queue and the period reports."""

from datetime import datetime, timedelta
from typing import Any

from msgspec import Raw, json

from common.names import fold
from review import notes
from review.case_record import CaseRecord
from review.checker import Judgement
from review.checker.alarm.chain import LINKS
from review.checker.entries import AnyEntry
from review.checker.record import Record
from review.course import course_of
from states.alarm.alarmed_train import AlarmedTrain
from states.alarm.involved import defect_found_in, involved
from states.alarm.state import AlarmState

TIMES = ("to_acknowledge", "to_stop", "to_notify", "to_release")

_OF_AN_ALARM = (*TIMES, "missed_stops", "result", "undertaking")
# These are most of a state, so they are not parsed.
_NOT_OF_THE_TRAIN = ("duties", "holds", "orders", "given", "last_seen", "alerted", "undelivered")


def figures_of(stored: CaseRecord, judged: Judgement | None = None) -> dict[str, Any] | None:
    """As of its last entry, so that the same journal always gives the same row.

    None for what is not reviewed. `judged` saves judging again a case that has nothing open.
    """
    case, entries = stored.case, stored.stored_entries
    if not (case and entries):
        return None
    if not (judged and case["closed"]):
        judged = Judgement(stored.last_record())
    if judged.record.imported:
        return None
    verdicts = judged.verdicts
    alarm, wagons = {}, []
    if judged.facts:
        named = involved(own := _train_of(stored))
        alarm = _of_alarm(judged) | {"undertaking": named.undertaking}
        wagons = [fold(number) for number in named.wagons]
        others = (_train_of(other) for other in stored.others if other.case)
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
        "amendments": len(judged.amendments) + sum(v.rule == "correction" for v in verdicts),
        "signed_off": bool(notes.sign_off(stored.notes, entries)),
        **dict.fromkeys(_OF_AN_ALARM),
        **alarm,
        "course": course_of(judged, case["level"], wagons),
    }


def _train_of(stored: CaseRecord) -> AlarmedTrain:
    assert stored.case
    fields = json.decode(stored.case["state"], type=dict[str, Raw])
    for name in _NOT_OF_THE_TRAIN:
        fields.pop(name, None)
    return AlarmedTrain(AlarmState.model_validate_json(json.encode(fields)), stored.alarm_rules())


def _of_alarm(judged: Judgement) -> dict[str, Any]:
    """Without what was taken back."""
    facts, verdicts, opening = judged.facts, judged.verdicts, judged.record.entries[0]
    assert facts
    of_train, own, release = facts.counting(), facts.standing_reports(), facts.alarm.release
    stops = [report.happened for report in of_train if report.type == "train_stopped"]
    missed = [report.data["place"] for report in of_train if report.type == "stop_missed"]
    missed += _missed_unreported(judged.record, own)

    def since_alarm(at: datetime | None) -> int | None:
        # What was handled on paper may be dated before the alarm's arrival.
        return max((at - opening.at) // timedelta(milliseconds=1), 0) if at else None

    def done(rule: str) -> datetime | None:
        counting = (v for v in verdicts if v.rule == rule and v.outcome != "not_needed")
        return next((verdict.done_at for verdict in counting), None)

    links = [at for link in LINKS if (at := done(f"inform_{link}"))]
    return {
        "to_acknowledge": since_alarm(done("acknowledge")),
        "to_stop": since_alarm(min(stops, default=None)),
        "to_notify": since_alarm(max(links) if len(links) == len(LINKS) else None),
        "to_release": since_alarm(release.happened if release else None),
        # The gateway and a station may both report one miss.
        "missed_stops": len(set(map(fold, missed))),
        "result": _result(own),
    }


def _missed_unreported(record: Record, reports: list[AnyEntry]) -> list[str]:
    """Ordered places that a stop further on, such as at a precaution, shows to have been missed."""
    stops = {report.at for report in reports if report.data.get("type") == "train_stopped"}
    ended = (entry for entry in record.entries if entry.kind == "duty_missed" and entry.at in stops)
    return [entry.data["place"] for entry in ended if "place" in entry.data]


def _result(reports: list[AnyEntry]) -> str | None:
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

"""The rules of a detector alarm.

A permission or a stop order is judged by what was known when it was given. What the train did is
judged by all that is known today, in the order in which it happened.
"""

from collections.abc import Iterator

from review.checker.alarm import chain, clearing, notifying, stopping
from review.checker.alarm.facts import Facts
from review.checker.alarm.rule import Rule
from review.checker.record import Record
from review.checker.verdicts import Verdict

ALARM_RULES: tuple[type[Rule], ...] = (
    stopping.StopOrdered,
    stopping.StoppedWhereRequired,
    stopping.OtherCrewsTold,
    notifying.CrewTold,
    chain.LineDispatcherInformed,
    chain.RegionalControllerInformed,
    chain.UndertakingInformed,
    notifying.OverloadReported,
    notifying.PermitAnnounced,
    notifying.PointInformed,
    clearing.InspectionBeforeReady,
    clearing.ReadyBeforeDeparture,
    clearing.ReleaseBeforeDeparture,
    clearing.OtherAlarmsCleared,
    clearing.MovePermitted,
    clearing.WrittenOrderGiven,
    clearing.SheetComplete,
)

# The rule that is breached if a duty is skipped. The duties of the chain are rules themselves.
RULE_OF_DUTY = {
    "stop_train": "stopped_where_required",
    "identify_train": "sheet_complete",
    "settle_direction": "sheet_complete",
    "notify_crew": "crew_told",
    "notify_entry_speed": "crew_told",
    "notify_other_crews": "block_signals_held",
    "inspect": "inspection_before_ready",
    "detach_vehicle": "release_before_departure",
    "report_ready": "ready_before_departure",
    "release": "release_before_departure",
    "issue_written_order": "written_order_given",
    "hand_over_written_order": "written_order_given",
    "inform_point": "point_informed",
    "report_overload": "overload_reported",
    "announce_permit": "permit_announced",
}
_NOTICES = {rule.name for rule in ALARM_RULES if issubclass(rule, notifying.NoticeOwed)}


def duties_never_done(verdicts: list[Verdict]) -> set[str]:
    """The duties that must not pass for needless if they lapsed."""
    breached = {verdict.rule for verdict in verdicts if verdict.outcome == "breach"}
    breached |= {v.rule for v in verdicts if v.outcome == "pending" and v.rule in _NOTICES}
    return {duty for duty, rule in RULE_OF_DUTY.items() if rule in breached}


def duties_put_off(verdicts: list[Verdict]) -> set[str]:
    """The duties that lapse when the train moves, and are owed again where it next stands."""
    pending = {verdict.rule for verdict in verdicts if verdict.outcome == "pending"}
    return {duty for duty in ("inspect", "report_ready") if RULE_OF_DUTY[duty] in pending}


def judge(record: Record) -> Iterator[Verdict]:
    facts = Facts(record)
    rules = [rule(facts) for rule in ALARM_RULES]
    for entry in record.entries:
        if entry.kind == "report":
            # News of the run with no event of its own is part of the step before it.
            for rule in rules if entry.event_id or entry.data["type"] != "run_changed" else ():
                rule.after_step()
            facts.catch_up(entry)
            for rule in rules:
                rule.before(entry.data["type"], entry)
        elif entry.kind in ("order_ended", "closed"):
            for rule in rules:
                rule.before(entry.kind, entry)
        facts.learn(entry)
    for rule in rules:
        rule.after_step()
    facts.catch_up(None)
    for rule in rules:
        yield from rule.verdicts()

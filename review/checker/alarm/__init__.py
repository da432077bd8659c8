"""The rules of a detector alarm.

A permission or a stop order is judged by what was known when it was given. What the train did is
judged by all that is known today, in the order in which it happened.
"""

from dataclasses import replace

from common.text import msg
from review.checker.alarm import block_signals, chain, clearing, notifying, stopping
from review.checker.alarm.facts import Facts
from review.checker.alarm.permissions import GUARDED
from review.checker.alarm.rule import AlarmCheck
from review.checker.verdicts import Verdict

ALARM_RULES: tuple[type[AlarmCheck], ...] = (
    stopping.StopWasOrdered,
    stopping.StoppedWhereRequired,
    block_signals.BlockSignalsHeld,
    notifying.CrewTold,
    chain.LineDispatcherInformed,
    chain.RegionalControllerInformed,
    chain.UndertakingInformed,
    notifying.OverloadReported,
    notifying.PermitWasAnnounced,
    notifying.PointWasInformed,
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
# These lapse when the train moves, and are owed again where it next stands.
_OWED_AGAIN = ("inspect", "report_ready")


def judge(facts: Facts) -> list[Verdict]:
    """Plays the whole journal into `facts`."""
    by_name = {rule.name: rule(facts) for rule in ALARM_RULES}
    rules = by_name.values()
    for entry in facts.record.entries:
        if entry.kind == "report":
            what = entry.data["type"]
            # News of the run with no event of its own is part of the step before it.
            for rule in rules if entry.event_id or what != "run_changed" else ():
                rule.after_step()
            facts.catch_up(entry)
            for name, why, evidence in facts.lacks_for(entry) if what in GUARDED else ():
                by_name[name].breach(why, *facts.entries(*evidence), entry)
            for rule in rules:
                rule.before(what, entry)
        elif entry.kind in ("order_ended", "closed"):
            for rule in rules:
                rule.before(entry.kind, entry)
        facts.learn(entry)
    for rule in rules:
        rule.after_step()
    facts.catch_up(None)
    return [verdict for rule in rules for verdict in rule.verdicts()]


def with_lapsed_duties_owed(duties: list[Verdict], ruled: list[Verdict]) -> list[Verdict]:
    """A duty that lapsed counts as not needed, unless its rule shows that it was."""
    pending = {verdict.rule for verdict in ruled if verdict.outcome == "pending"}
    undone = {verdict.rule for verdict in ruled if verdict.outcome == "breach"} | pending & _NOTICES
    last = {duty.rule: duty for duty in duties}

    def owed(duty: Verdict) -> Verdict:
        if last[duty.rule] is not duty or duty.evidence[-1].kind != "duty_lapsed":
            return duty
        rule = RULE_OF_DUTY.get(duty.rule)
        if rule in undone:
            text = msg("Owed and never done: {duty}", duty=duty.text)
            return replace(duty, outcome="late", done_at=None, text=text)
        if rule in pending and duty.rule in _OWED_AGAIN and duty.outcome == "not_needed":
            return replace(duty, outcome="pending", done_at=None)
        return duty

    return [owed(duty) for duty in duties]

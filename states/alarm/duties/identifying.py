"""The duties of knowing which train it is, and whether the alarm is real."""

from collections.abc import Iterator

from common.text import Text, msg, verbatim
from rulebook.plans.wording import describe_findings
from states.alarm import clauses, guards
from states.alarm.facts import AlarmFacts
from states.alarm.machines import DETECTION
from states.core.duties import DutyKind, RequiredDuty
from states.core.parties import LINE_DISPATCHER, REGIONAL_CONTROLLER, Party

ACKNOWLEDGE = DutyKind("acknowledge", "acknowledged", "acknowledge", clauses.chain)
IDENTIFY_TRAIN = DutyKind("identify_train", "train_identified", "identify", clauses.identify)
CONFIRM_TRAIN = DutyKind("confirm_train", "train_identified", "identify", clauses.identify)
SETTLE_DIRECTION = DutyKind("settle_direction", "train_identified", "identify", clauses.identify)
DECIDE_DISMISSAL = DutyKind("decide_dismissal", "dismissal_confirmed", "dismissal")
SETTLE_NUMBER = DutyKind("settle_run", "train_renumbered", "identify")
SETTLE_RUN = DutyKind("settle_run", "run_joined", "identify")


def run_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if not case.held:
        return
    if case.other_numbers():
        yield SETTLE_NUMBER.owed(case, case.owning_station(), guards.numbers_agree.refusal_in(case))
    # An alarm with no train number has its own duty to record one, which settles this too.
    for id in (other.id for other in case.state.run.suspects if other.train):
        text = msg("Alarm {alarm} has the same train number. Say whether it is the same train.")
        owner, values = case.owning_station(), {"alarm": id}
        yield SETTLE_RUN.owed(case, owner, text.fill(alarm=id), values=values, about=id)


def detection_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    for point in case.reporting_points():
        seen = point.key in case.state.acknowledged
        yield ACKNOWLEDGE.owed(case, point, msg("Acknowledge the alarm."), met=seen)
        if case.held or case.at(DETECTION) != "dismissed":
            yield from _identifying_duties(case, point)
    if dismissal := case.state.dismissal:
        by_dispatcher = dismissal.proposed_role == "line_dispatcher"
        owner = REGIONAL_CONTROLLER if by_dispatcher else LINE_DISPATCHER
        text = msg("Confirm or reject that this alarm is false: {name}. The reason given: {why}")
        text = text.fill(name=name_of(case), why=dismissal.reason)
        yield DECIDE_DISMISSAL.owed(case, owner, text, met=case.at(DETECTION) != "doubted")


def _identifying_duties(case: AlarmFacts, point: Party) -> Iterator[RequiredDuty]:
    number = case.alarm.train.number
    yield IDENTIFY_TRAIN.owed(case, point, msg("Record the train's number."), met=bool(number))
    if claim := case.state.open_claim:
        # It has no `values`, so that the console offers neither answer with one click.
        text = msg("The detector and an earlier report disagree. Say which train it is.")
        yield CONFIRM_TRAIN.owed(case, point, text, about=f"{claim.train}/{claim.direction}")
    elif case.must_stop:
        text = msg("Settle the train's direction. Until then both are stopped.")
        values = {"train": number} if number else {}
        yield SETTLE_DIRECTION.owed(case, point, text, values=values, met=bool(case.plan.direction))


def name_of(case: AlarmFacts) -> Text:
    """Tells an alarm from its train's others."""
    findings = describe_findings(case.alarm.findings, case.site, 3)
    return verbatim([*findings, case.site.name])

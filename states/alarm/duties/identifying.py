"""The duties of knowing which train it is, and whether the alarm is real."""

from collections.abc import Iterator
from functools import partial

from common.text import Text, either, msg, verbatim
from rulebook.plans.wording import describe_findings
from states.alarm import guards
from states.alarm.facts import AlarmFacts
from states.alarm.machines import DETECTION
from states.core.duties import RequiredDuty
from states.core.parties import (
    LINE_DISPATCHER,
    REGIONAL_CONTROLLER,
)
from states.core.records import OUR_RULE


def run_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    ask = partial(
        RequiredDuty,
        "settle_run",
        case.owning_station(),
        case.rules.deadlines.identify,
        clause=OUR_RULE,
    )
    if case.held and (numbers := case.other_numbers()):
        yield ask(
            guards.numbers_agree.refusal.fill(number=either(numbers)), report="train_renumbered"
        )
    for other in case.state.run.suspects if case.held else []:
        # For one with no number, its own duty to record it is the question.
        if other.train:
            text = msg("Alarm {alarm} has the same train number. Say whether it is the same train.")
            yield ask(
                text.fill(alarm=other.id),
                report="run_joined",
                values={"alarm": other.id},
                about=other.id,
            )


def detection_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    deadlines, clauses, state = case.rules.deadlines, case.site.clauses, case.state
    for point in case.reporting_points():
        yield RequiredDuty(
            "acknowledge",
            point,
            deadlines.acknowledge,
            msg("Acknowledge the alarm."),
            clauses.chain,
            "acknowledged",
            met=point.key in state.acknowledged,
        )
        if case.at(DETECTION) == "dismissed" and not case.held:
            continue
        identify = partial(
            RequiredDuty,
            owner=point,
            seconds=deadlines.identify,
            clause=clauses.identify,
            report="train_identified",
        )
        number = case.alarm.train.number
        yield identify("identify_train", text=msg("Record the train's number."), met=bool(number))
        if claim := state.open_claim:
            # Both answers are offered in the form, and neither with one click.
            text = msg("The detector and an earlier report disagree. Say which train it is.")
            yield identify("confirm_train", text=text, about=f"{claim.train}/{claim.direction}")
        elif case.must_stop:
            yield identify(
                "settle_direction",
                text=msg("Settle the train's direction. Until then both are stopped."),
                values={"train": number} if number else {},
                met=bool(case.plan.direction),
            )
    if state.dismissal:
        by_dispatcher = state.dismissal.proposed_role == "line_dispatcher"
        yield RequiredDuty(
            "decide_dismissal",
            REGIONAL_CONTROLLER if by_dispatcher else LINE_DISPATCHER,
            deadlines.dismissal,
            msg(
                "Confirm or reject that this alarm is false: {name}. The reason given: {why}",
                name=name_of(case),
                why=state.dismissal.reason,
            ),
            OUR_RULE,
            "dismissal_confirmed",
            met=case.at(DETECTION) != "doubted",
        )


def name_of(case: AlarmFacts) -> Text:
    """Tells an alarm from its train's others."""
    findings = describe_findings(case.alarm.findings, case.site, 3)
    return verbatim([*findings, case.site.name])

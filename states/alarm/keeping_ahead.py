"""Gives the precautions that are due, and notes when the next one will be."""

from common.text import msg
from rulebook.plans.wording import sentences
from states.alarm import replay
from states.alarm.facts import AlarmFacts
from states.alarm.moving.precautions import Precaution, next_precautions
from states.alarm.reports.precautions import CLAUSE, PrecautionGiven


def act_on_the_time(case: AlarmFacts) -> None:
    """After a late transmission or an outage, several may be due at once."""
    state, steps = case.state, next_precautions(case)
    while step := next((s for s in steps if s.rung and s.cause.at <= case.now), None):
        _give(case, step)
        steps = next_precautions(case)
    questions = [step.cause for step in steps if not step.rung and step.cause.at <= case.now]
    if questions and not state.asks_for_place:
        text = msg("No further place is planned, so one is asked for.")
        case.log("precaution", sentences(questions[0].why, text), CLAUSE)
    state.asks_for_place = bool(questions)
    later = (step.cause.at for step in steps if step.rung or not questions)
    state.next_precaution_at = min(later, default=None)


def _give(case: AlarmFacts, step: Precaution) -> None:
    assert step.rung
    report = PrecautionGiven(direction=step.direction, places=step.rung.places, at=step.rung.at)
    text = sentences(step.cause.why, report.describe(case))
    case.log("precaution", text, CLAUSE, data=report.journal_fields(case))
    with replay.taking_effect(case, at=case.now):
        replay.add_own_fact(case, f"precaution-{case.state.id}-{case.state.seq}", report, case.now)

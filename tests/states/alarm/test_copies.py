"""A copy of an alarm shares its plan only for as long as that is still the right one."""

import pytest

from rulebook.findings.alarm import Train
from states.alarm.case import AlarmCase
from states.alarm.state import LearntPermit
from tests.support.story import AlarmStory

CHANGES = {
    "train": lambda state: setattr(state, "train", Train(number="11111")),
    "direction": lambda state: setattr(state, "direction", "even"),
    "both ways": lambda state: setattr(state, "both_ways", True),
    "permit": lambda state: state.permits.append(LearntPermit(permit="01", axle=12)),
    "number": lambda state: state.renumbered.append("22222"),
    "findings": lambda state: setattr(
        state, "alarm", state.alarm.model_copy(update={"findings": []})
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_plan_follows_the_state(change):
    case = AlarmStory().case
    before = case.alarm, case.plan
    CHANGES[change](case.state)
    fresh, twin = AlarmCase.from_json(case.state_json(), case.rules), case.copy()
    case.replan()
    assert (fresh.alarm, fresh.plan) != before
    assert (twin.alarm, twin.plan) == (case.alarm, case.plan) == (fresh.alarm, fresh.plan)


def test_a_report_on_a_copy_leaves_the_original_alone():
    story = AlarmStory()
    original, stored = story.case, story.case.state_json()
    story.stop("Szajol").clear().wait(3600)
    assert original.state_json() == stored != story.case.state_json()

"""Whoever was told to act is told when that changes."""

from datetime import timedelta

import pytest

from states.core.outdated import is_outdated
from tests.support.alarms import UNDERTAKING
from tests.support.story import AlarmStory

CALLED_OFF = "CALLED OFF, tell your inspector: Have axle 12 inspected at Füzesabony."


def inspector_on_the_way():
    train = {"number": "45218", "undertaking": UNDERTAKING}
    story = AlarmStory("fuzesabony-hotbox", "yellow", train=train).stop("Füzesabony")
    story.inform_chain().deliveries.clear()
    return story


def to_undertaking(story):
    return [d for d in story.deliveries if d.party and d.party.name == UNDERTAKING]


@pytest.mark.parametrize(
    ("type", "fields"),
    [
        ("stop_retracted", {"reason": "Another train"}),
        ("departed", {}),
        ("train_identified", {"train": {"number": "45218", "undertaking": "Rival"}}),
    ],
)
def test_the_inspector_is_called_off_in_one_message(type, fields):
    [message] = to_undertaking(inspector_on_the_way().report("Füzesabony", type, **fields))
    assert message.kind == "notice" and CALLED_OFF in map(str, message.lines)


def test_a_changed_duty_is_told_as_it_now_is():
    [message] = to_undertaking(inspector_on_the_way().repeat({"level": "yellow", "axle": 30}))
    assert "CHANGED: Have axle 12, 30 inspected at Füzesabony." in map(str, message.lines)


@pytest.mark.parametrize(("place", "outdated"), [("Füzesabony", True), ("Mezőkövesd", False)])
def test_a_late_call_off_is_dropped_if_the_same_is_asked_for_again(place, outdated):
    story = inspector_on_the_way().report("Füzesabony", "stop_retracted", reason="Another train")
    [call_off] = to_undertaking(story)
    story.report(place, "train_stopped", place=place)
    assert is_outdated(story.case, call_off) == outdated


def test_a_duty_that_is_done_is_not_called_off():
    story = inspector_on_the_way().clear().report("Füzesabony", "released")
    assert story.stage == "closed" and not to_undertaking(story)


def test_the_inspectors_arrival_is_told_to_the_holder_and_holds_for_that_place_only():
    story = inspector_on_the_way()
    due, soon = story.duty("inspect").due_at, story.now + timedelta(hours=3)
    assert "three days" in story.refusal(
        "undertaking", "inspector_expected", arrives_at=(soon + timedelta(days=9)).isoformat()
    )
    story.report("undertaking", "inspector_expected", arrives_at=soon.isoformat())
    said = "The inspector is expected at Füzesabony at 2026-03-02 13:15:00."
    assert [(d.party.name, str(d.lines[0])) for d in story.deliveries] == [("Füzesabony", said)]
    assert said in str(story.duty("inspect").text) and story.duty("inspect").due_at == due
    story.report("Füzesabony", "departed").report("Maklár", "train_stopped", place="Maklár")
    assert "expected" not in str(story.duty("inspect").text)


def test_a_release_that_is_called_off_cannot_be_read_as_a_permission():
    story = inspector_on_the_way().report("Füzesabony", "crew_notified")
    story.report("undertaking", "inspected", axles=[12], outcome="fit")
    story.report("undertaking", "ready").deliveries.clear()
    story.repeat({"level": "red", "axle": 12})
    told = [str(line) for each in story.deliveries if each.party for line in each.lines]
    assert "CALLED OFF: do not release this train." in told
    assert not any("release the train" in line.lower() for line in told)

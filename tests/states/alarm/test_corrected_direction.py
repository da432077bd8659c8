"""What still counts once `train_identified` shows that the alarmed train runs the other way."""

import pytest

from tests.support.story import AlarmStory
from tests.support.verdicts import rules_with

HOT, KAL, FUZES = "fuzesabony-hotbox", "Kál-Kápolna", "Füzesabony"
SZAJOL_HOT, SZAJOL, TOROK = "szajol-hotbox", "Szajol", "Törökszentmiklós"


def inspect(story, outcome="fit", **more):
    return story.report("undertaking", "inspected", axles=[12], outcome=outcome, **more)


@pytest.mark.parametrize(("direction", "number"), [("odd", "41"), ("odd", None), (None, None)])
@pytest.mark.parametrize("leaves", [True, False])
def test_what_was_done_for_the_wrong_train_releases_no_other(direction, number, leaves):
    story = AlarmStory(HOT, "yellow", direction, train={"number": number})
    inspect(story.stop(KAL), "vehicle_detached", vehicle="318012345678")
    if leaves:
        story.report(KAL, "departed")
    story.report(FUZES, "train_identified", train=number or "42", direction="even")
    story.report(FUZES, "train_stopped", place=FUZES)
    assert story.case.state.machines["crew"] == "not_told"
    assert "inspect" in story.refusal("undertaking", "ready")


def test_the_wrong_trains_inspection_is_void_also_if_the_right_one_stands_by_then():
    story = inspect(AlarmStory(HOT, "yellow", None, train={"number": None}).stop(KAL))
    story.stop(FUZES).report(FUZES, "train_identified", train="42", direction="even")
    assert "inspect" in story.refusal("undertaking", "ready")


def test_the_right_trains_inspection_outlasts_a_stop_on_the_other_side():
    story = AlarmStory(HOT, "yellow", None, train={"number": None})
    inspect(story.report(KAL, "train_stopped", place=KAL).stop(FUZES))
    story.report(FUZES, "train_identified", train="42", direction="even")
    story.report("undertaking", "ready").report(FUZES, "released")


@pytest.mark.parametrize(
    ("level", "direction", "number"),
    [("yellow", "even", "42"), ("red", "even", "42"), ("yellow", None, None)],
)
def test_a_train_in_a_station_before_the_detector_is_not_the_alarmed_one(level, direction, number):
    story = AlarmStory(SZAJOL_HOT, level, direction, train={"number": number})
    story.report(TOROK, "train_stopped", place=TOROK)
    story.report(SZAJOL, "train_identified", train="41", direction="odd")
    assert story.stops() == AlarmStory(SZAJOL_HOT, level, "odd").stops()
    story.report(SZAJOL, "train_stopped", place=SZAJOL)
    assert not rules_with("breach", story)


def test_an_unknown_train_in_that_station_leaves_the_other_direction_ordered():
    story = AlarmStory(SZAJOL_HOT, "yellow", None, train={"number": None})
    assert ([SZAJOL], "station") in story.report(TOROK, "train_stopped", place=TOROK).stops()


def test_a_miss_on_the_true_side_counts_though_the_station_is_on_both_ladders():
    story = AlarmStory(SZAJOL_HOT, "red", "odd", train={"number": "41"})
    story.report(TOROK, "stop_missed", place=TOROK, at="entry_signal")
    story.report(SZAJOL, "train_identified", train="42", direction="even")
    assert [at for places, at in story.stops() if places == [TOROK]] == ["exit_signal"]
    assert "stop_ordered" not in rules_with("breach", story)


def test_the_audit_reads_a_miss_as_that_of_the_signal_which_was_ordered():
    story = AlarmStory(SZAJOL_HOT, "red", None, train={"number": None})
    story.report(TOROK, "stop_missed", place=TOROK).report(TOROK, "stop_missed", place=TOROK)
    assert "stop_ordered" not in rules_with("breach", story)


def test_the_wrong_trains_misses_are_forgotten_after_a_contested_resend_too():
    story = AlarmStory(SZAJOL_HOT, "red", "odd", train={"number": "41"})
    story.report(SZAJOL, "stop_missed", place=SZAJOL).report(TOROK, "stop_missed", place=TOROK)
    story.repeat({"level": "red", "axle": 12}, direction="even", train={"number": "42"})
    story.report(SZAJOL, "train_identified", train="42", direction="even")
    assert ([TOROK], "entry_signal") in story.stops()
    assert "stop_ordered" not in rules_with("breach", story)


def test_a_miss_on_the_true_side_outlasts_the_wrong_trains_reversal():
    story = AlarmStory(HOT, "yellow", "odd", train={"number": "41"})
    story.report(FUZES, "stop_missed", place=FUZES).report(KAL, "train_stopped", place=KAL)
    story.report(FUZES, "train_renumbered", train="52", direction="even")
    story.report(FUZES, "train_identified", train="62", direction="even")
    assert story.stops() == [(["Mezőkövesd", "Maklár"], "entry_signal")]
    assert not rules_with("breach", story)

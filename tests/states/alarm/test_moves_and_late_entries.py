"""Faults that the model train found, each as the shortest story that shows it."""

import pytest

from tests.support.story import AlarmStory, Railway
from tests.support.verdicts import rules_with

HOT, SCALE = "fuzesabony-hotbox", "fuzesabony-scale"
KAL, NAGYUT, FUZES = "Kál-Kápolna", "Nagyút", "Füzesabony"


def pair(hot_level, scale_level):
    railway, train = Railway(), {"number": "45211"}
    scale = railway.open(SCALE, scale_level, axle=5, train=train)
    return railway, railway.open(HOT, hot_level, train=train), scale


def crew_allows(hot, to):
    hot.report(KAL, "crew_notified")
    hot.report(KAL, "crew_inspected", outcome="may_move", findings="Warm", to=to, speed_kmh=20)


def a_minute_ago(railway):
    """A moment after all that has been reported, and before what follows."""
    moment = railway.wait(1).now.isoformat()
    railway.wait(60)
    return moment


def test_a_limit_off_the_network_does_not_turn_a_move_backwards_round():
    railway, hot, scale = pair("red", "R4")
    hot.report(KAL, "train_stopped", place=KAL, at="entry_signal")
    limit = {"outcome": "restricted", "speed_kmh": 40, "destination": "Hatvan"}
    scale.report(KAL, "crew_notified").report("undertaking", "inspected", axles=[5], **limit)
    scale.report("undertaking", "ready")
    crew_allows(hot, FUZES)
    hot.report(KAL, "move_authorised")
    assert hot.case.state.moving_to == scale.case.state.moving_to == FUZES
    hot.report(FUZES, "stop_missed", place=FUZES)
    assert NAGYUT not in railway.stops()
    hot.report("line_dispatcher", "next_place_named", place="Mezőkövesd")


def test_an_overload_that_is_ready_lets_a_red_axle_draw_in_and_no_further():
    railway, hot, scale = pair("red", "R1")
    hot.report(KAL, "train_stopped", place=KAL, at="entry_signal")
    crew_allows(hot, KAL)
    assert "is not cleared" in hot.refusal(KAL, "move_authorised")
    scale.report("line_dispatcher", "crew_notified").report("undertaking", "ready")
    hot.report(KAL, "move_authorised")
    assert railway.stops() == [KAL]
    hot.report(KAL, "train_stopped", place=KAL, at="station").clear()
    assert "is not cleared" in hot.refusal(KAL, "released")


def test_a_permission_entered_late_is_judged_by_the_other_alarm_as_it_was_then():
    railway, hot, scale = pair("red", "R4")
    hot.report(KAL, "train_stopped", place=KAL, at="entry_signal")
    crew_allows(hot, KAL)
    scale.report(KAL, "crew_notified").clear([5])
    permitted = a_minute_ago(railway)
    # The arrival voids the scale's ready report.
    hot.report(KAL, "train_stopped", place=KAL, at="station")
    scale.report("undertaking", "inspected", axles=[5], outcome="inconclusive")
    hot.report(KAL, "move_authorised", occurred_at=permitted)
    assert not any(incident.violation for incident in hot.case.state.raised.values())


def test_a_release_cannot_be_dated_to_before_the_other_alarm_was_cleared():
    railway, hot, scale = pair("yellow", "R4")
    hot.stop(KAL).clear()
    too_early = a_minute_ago(railway)
    scale.report(KAL, "crew_notified").clear([5])
    assert "is not cleared" in hot.refusal(KAL, "released", occurred_at=too_early)
    hot.report(KAL, "released")


def test_a_miss_that_names_no_signal_ends_the_other_alarms_order_in_that_station():
    railway, hot, scale = pair("yellow", "R4")
    hot.report(KAL, "stop_missed", place=KAL).report(NAGYUT, "stop_missed", place=NAGYUT)
    assert railway.stops() == [] and scale.owed("name_next_place") == ["line_dispatcher"]
    assert "stop_ordered" not in rules_with("breach", scale)


def test_a_miss_at_the_entry_signal_alone_does_not():
    railway, hot, _ = pair("yellow", "R4")
    hot.report(KAL, "stop_missed", place=KAL)
    hot.report(NAGYUT, "stop_missed", place=NAGYUT, at="entry_signal")
    assert railway.stops() == [NAGYUT]


def test_a_retracted_stop_leaves_the_crew_told_if_that_was_at_an_earlier_stop():
    hot = AlarmStory(HOT, "red")
    hot.report(KAL, "train_stopped", place=KAL, at="entry_signal")
    crew_allows(hot, KAL)
    hot.report(KAL, "move_authorised").wait(60)
    hot.report(KAL, "train_stopped", place=KAL, at="station")
    hot.report(KAL, "stop_retracted", reason="That is another train")
    assert hot.owed("notify_crew") == []


def test_the_next_place_may_be_named_in_an_alarm_that_no_longer_holds_the_train():
    railway, train = Railway(), {"number": "45211"}
    hot = railway.open(HOT, train=train).report(KAL, "stop_missed", place=KAL)
    hot.stop(NAGYUT).clear().report(NAGYUT, "released")
    scale = railway.open(SCALE, "R4", train=train, detected_at=hot.message["detected_at"])
    scale.report(NAGYUT, "departed", place=NAGYUT)
    hot.report("line_dispatcher", "next_place_named", place="Vámosgyörk")
    assert scale.stops() == [(["Vámosgyörk"], "any_signal")] and hot.stops() == []


def test_a_reversal_that_is_entered_before_its_stop_is_no_fault_in_the_stop_orders():
    hot = AlarmStory(HOT, "red")
    hot.report(FUZES, "train_renumbered", train="45212", direction="even")
    hot.report(KAL, "departed", place=KAL)
    assert hot.stops() == [([NAGYUT], "any_signal")]
    assert "stop_ordered" not in rules_with("breach", hot)


def test_two_reversals_at_one_stop_order_no_place_that_the_train_has_passed():
    hot = AlarmStory(HOT, "red").report(KAL, "stop_missed", place=KAL)
    hot.report(FUZES, "train_stopped", place="Rowan")
    ordered = hot.stops()
    assert [KAL] not in [places for places, _ in ordered]
    for train, direction in (("45212", "even"), ("45213", "odd")) * 2:
        assert (
            hot.report(FUZES, "train_renumbered", train=train, direction=direction).stops()
            == ordered
        )


def test_the_wrong_trains_reversal_takes_no_stop_order_from_the_alarmed_one():
    hot = AlarmStory(HOT, "red").report(KAL, "train_stopped", place=KAL)
    hot.report(FUZES, "train_renumbered", train="45212", direction="even")
    hot.report(FUZES, "train_identified", train="7772", direction="even")
    assert hot.stops() == [([FUZES], "any_signal")]
    hot.report(FUZES, "train_stopped", place=FUZES)
    assert hot.case.headings == ["even"]


@pytest.mark.parametrize(
    ("detector", "reports"),
    [
        ("szajol-hotbox", [("Szajol", t) for t in ("train_stopped", "stop_missed", "departed")]),
        (HOT, [(KAL, "train_stopped"), (FUZES, "train_renumbered"), (KAL, "departed")]),
        (HOT, [(KAL, "train_stopped"), (FUZES, "train_renumbered"), (FUZES, "departed")]),
    ],
)
def test_what_was_seen_of_the_wrong_train_takes_no_order_from_the_right_one(detector, reports):
    story = AlarmStory(detector, "red", "odd", train={"number": "41"})
    fields = {"departed": {}, "train_renumbered": {"train": "52", "direction": "even"}}
    for who, type in reports:
        story.report(who, type, **fields.get(type, {"place": who}))
    owner = story.case.owning_station().name
    story.report(owner, "train_identified", train="7772", direction="even")
    [first] = AlarmStory(detector, "red", "even", train={"number": "7772"}).stops()
    assert first in story.stops()
    assert "stop_ordered" not in rules_with("breach", story)


def test_a_station_behind_the_train_that_reports_a_departure_means_its_own():
    hot = AlarmStory(HOT, "red").report(NAGYUT, "train_stopped", place=NAGYUT)
    assert hot.report(KAL, "departed").case.standing
    hot.report(NAGYUT, "crew_notified").report(
        "undertaking", "inspected", axles=[12], outcome="fit", findings="None"
    )
    hot.report("undertaking", "ready").report(NAGYUT, "released")
    assert "ready_before_departure" not in rules_with("breach", hot)


@pytest.mark.parametrize("level", ["yellow", "red"])
def test_so_does_a_station_before_the_detector_that_works_block_signals(level):
    story = AlarmStory("szajol-hotbox", level).report("Szajol", "train_stopped", place="Szajol")
    assert story.report("Törökszentmiklós", "departed").case.standing
    assert not rules_with("breach", story)


def test_a_departure_from_where_a_move_back_began_is_put_to_the_line_dispatcher():
    hot = AlarmStory(HOT, "red").report(KAL, "stop_missed", place=KAL)
    hot.report(NAGYUT, "train_stopped", place=NAGYUT, at="entry_signal").report(
        NAGYUT, "crew_notified"
    )
    hot.report(NAGYUT, "crew_inspected", outcome="may_move", findings="Warm", to=KAL, speed_kmh=20)
    hot.report(NAGYUT, "move_authorised").report(KAL, "train_stopped", place=KAL)
    hot.report(NAGYUT, "departed", place=NAGYUT)
    assert "Check that the train still stands" in str(hot.entries("incident")[-1].text)
    assert hot.stops() == [([KAL], "station")] and "line_dispatcher" in hot.case.state.alerted

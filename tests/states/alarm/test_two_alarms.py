"""One train under both of Füzesabony's detectors."""

from datetime import timedelta

import pytest

from states.alarm.runs import MOST_ALARMS
from tests.support.story import Railway
from tests.support.verdicts import rules_with

HOT, SCALE, OWNER = "fuzesabony-hotbox", "fuzesabony-scale", "Füzesabony"
FIRST, SECOND, POINT = "Kál-Kápolna", "Nagyút", "Vámosgyörk"
TRAIN = {"number": "41"}
MAY_MOVE = {"outcome": "may_move", "findings": "Warm", "speed_kmh": 15}


def pair(hot="yellow", scale="R5", **train):
    railway = Railway()
    return railway.open(HOT, hot, train=TRAIN), railway.open(SCALE, scale, train=TRAIN | train)


def standing(hot="yellow", scale="R5", **fields):
    one, other = pair(hot, scale)
    one.report(FIRST, "train_stopped", place=FIRST, **fields).report(FIRST, "crew_notified")
    return one, other.report("line_dispatcher" if scale == "R1" else FIRST, "crew_notified")


def with_written_order(scale):
    scale.report(FIRST, "written_order_issued", speed_kmh=60)
    return scale.report(FIRST, "written_order_handed_over", received_by="x", method="in_person")


def released(*stories):
    return [story.case.state.machines.get("release") == "released" for story in stories]


def test_a_stop_and_a_miss_count_in_both_alarms_whichever_has_the_report():
    hot, scale = pair("red", "R1")
    assert hot.case.state.run.id == scale.case.state.run.id
    scale.report(FIRST, "stop_missed", place=FIRST)
    assert hot.stops() == [([SECOND], "any_signal")]
    hot.report(SECOND, "train_stopped", place=SECOND)
    assert (scale.stage, scale.owed("stop_train")) == ("standing", [])
    assert "The train stands at Nagyút" in str(scale.entries("report")[-1].text)


def test_reporting_it_again_in_the_other_alarm_changes_nothing():
    hot, scale = standing()
    hot.clear(), scale.clear()
    for type, fields in [("train_stopped", {"place": FIRST}), ("released", {}), ("departed", {})]:
        hot.report(FIRST, type, **fields)
        before = [(s.case.state.machines, s.stops(), s.owed()) for s in (hot, scale)]
        scale.report(FIRST, type, **fields)
        assert [(s.case.state.machines, s.stops(), s.owed()) for s in (hot, scale)] == before
    assert "already released" in scale.refusal(FIRST, "released")


def test_an_alarm_that_joins_later_orders_no_stop_behind_the_train():
    railway = Railway()
    first = railway.open(HOT, train=TRAIN).stop(FIRST).clear().report(FIRST, "released")
    first.report(FIRST, "departed")
    later = railway.open(SCALE, "R5", train=TRAIN)
    assert [d.signal["places"] for d in later.deliveries if d.signal] == [[SECOND]]
    assert not later.entries("violation") and not first.entries("violation")


def test_an_alarm_that_joins_after_the_release_holds_the_train_and_says_it_may_have_left():
    railway = Railway()
    railway.open(HOT, train=TRAIN).stop(FIRST).clear().report(FIRST, "released")
    later = railway.open(SCALE, "R5", train=TRAIN)
    assert railway.stops() == [FIRST] and "may have left" in str(later.duty("review_incident").text)


def test_the_release_waits_for_both_and_repeats_the_restriction_of_either():
    hot, scale = standing()
    assert "A1 on the same train" in scale.clear().refusal(FIRST, "released")
    assert not scale.owed("release")
    limits = {"outcome": "restricted", "speed_kmh": 20, "destination": SECOND}
    hot.report("undertaking", "inspected", axles=[12], **limits).report("undertaking", "ready")
    assert "20 km/h, as far as Nagyút" in str(scale.duty("release").text)
    scale.report(FIRST, "released")
    [entry] = [e for e in scale.entries("report") if e.data["type"] == "released"]
    assert "20 km/h, as far as Nagyút" in str(entry.text)
    assert released(hot, scale) == [True, True] and not hot.railway.stops()


@pytest.mark.parametrize("in_the_ready_one", [True, False])
def test_a_departure_is_the_release_only_if_neither_alarm_lacks_anything(in_the_ready_one):
    hot, scale = standing()
    (hot.clear() if in_the_ready_one else hot.clear() and scale).report(FIRST, "departed")
    assert released(hot, scale) == [False, False] and hot.railway.stops() == [SECOND]
    assert [len(s.entries("violation")) for s in (hot, scale)] == [1, 1]
    assert not hot.entries("closed")

    hot, scale = standing()
    hot.clear(), scale.clear().report(FIRST, "departed")
    assert released(hot, scale) == [True, True] and not hot.railway.stops()


def test_a_new_finding_after_the_departure_stops_the_train_further_on():
    hot, scale = standing()
    hot.clear(), scale.clear().report(FIRST, "released").report(FIRST, "departed")
    hot.repeat({"level": "red", "axle": 3})
    assert (hot.stage, hot.railway.stops()) == ("stopping", [SECOND])
    assert hot.owed("review_incident") and rules_with("breach", hot) == set()


def test_a_stop_that_is_taken_back_is_withdrawn_in_both_and_revokes_the_release():
    hot, scale = standing()
    scale.report(FIRST, "train_stopped", place=FIRST)
    hot.clear(), scale.clear().report(FIRST, "released")
    hot.report(FIRST, "stop_retracted", reason="Another train")
    assert [(s.stage, s.owed("stop_train")) for s in (hot, scale)] == [("stopping", [FIRST])] * 2


def test_a_written_order_does_not_take_a_red_axle_further_than_its_crew_allowed():
    red, scale = standing("red", "R1", at="entry_signal")
    assert "A1" in with_written_order(scale).refusal(FIRST, "run_authorised")
    red.report(FIRST, "crew_inspected", to=FIRST, **MAY_MOVE)
    scale.report(FIRST, "run_authorised")
    assert "15 km/h, as far as Kál-Kápolna" in str(scale.entries("report")[-1].text)
    assert red.case.state.moving_to == scale.case.state.moving_to == FIRST
    scale.report(FIRST, "stop_missed", place=FIRST)
    assert red.entries("violation") and SECOND in red.railway.stops()


def test_an_inspectors_limit_holds_on_the_other_alarms_run():
    yellow, scale = standing(scale="R1")
    limits = {"outcome": "restricted", "speed_kmh": 20, "destination": SECOND}
    yellow.report("undertaking", "inspected", axles=[12], **limits).report("undertaking", "ready")
    with_written_order(scale).report(FIRST, "run_authorised")
    assert (scale.case.state.moving_to, scale.railway.stops()) == (SECOND, [SECOND, POINT])


@pytest.mark.parametrize(("type", "fields"), [("departed", {}), ("stop_missed", {"place": POINT})])
def test_an_overrun_leaves_no_order_behind_the_train_in_the_other_alarm(type, fields):
    yellow, scale = standing(scale="R1")
    yellow.clear(), with_written_order(scale).report(FIRST, "run_authorised")
    assert not yellow.owed("review_incident")
    scale.report(POINT, type, **fields)
    assert (yellow.stage, yellow.railway.stops()) == ("ladder_exhausted", [])
    assert scale.owed("designate_point") == scale.owed("name_next_place") == ["line_dispatcher"]
    yellow.report("line_dispatcher", "next_place_named", place="Hatvan", confirmed=True)
    assert scale.stops() == [(["Hatvan"], "any_signal")] and not scale.owed("name_next_place")


def test_a_vehicle_that_is_detached_in_one_alarm_is_gone_in_the_other():
    railway, wagon = Railway(), {"axle": 12, "vehicle": "W1"}
    hot = railway.open(HOT, train=TRAIN, findings=[{"level": "red"} | wagon]).stop(FIRST)
    scale = railway.open(SCALE, "R1", train=TRAIN, findings=[{"level": "R1"} | wagon])
    hot.report("undertaking", "inspected", vehicle="W1", outcome="vehicle_detached")
    scale.report("line_dispatcher", "crew_notified").report("undertaking", "ready")
    assert hot.report("undertaking", "ready").report(FIRST, "released").stage == "released"


def test_a_waived_alarm_is_not_held_by_a_stop_for_the_other_but_follows_the_train():
    hot, waived = pair(scale="R1", freight=False)
    waived.report(FIRST, "train_stopped", place=FIRST)
    assert (hot.stage, waived.stage) == ("standing", "waived")
    waived.report(FIRST, "departed")
    assert hot.stops() == [([SECOND], "entry_signal")]
    waived.report(OWNER, "train_identified", train="41", freight=True)
    assert waived.stops() == [([SECOND], "station")]


@pytest.mark.parametrize(
    ("other", "minutes", "relation"),
    [
        ({"train": {"number": "0041"}}, 100, "joined"),
        ({"train": {"number": "41-1"}, "direction": None}, 1, "joined"),
        ({"train": TRAIN}, 24 * 60, "apart"),
        ({"train": {"number": "43"}}, 1, "apart"),
        ({"train": {"number": "41-1"}, "direction": "even"}, 1, "suspected"),
        ({"train": TRAIN, "detector": "szajol-hotbox"}, 1, "suspected"),
        ({"train": {"number": None}}, 2, "suspected"),
        ({"train": {"number": None}}, 11, "apart"),
        ({"train": {"number": None}, "direction": "even"}, 2, "apart"),
        ({"train": {"number": None}, "direction": None}, 2, "apart"),
    ],
)
def test_which_alarms_are_of_one_train(other, minutes, relation):
    railway = Railway()
    first = railway.open(**{"detector": HOT, "level": "red"} | other)
    railway.now += timedelta(minutes=minutes)
    second = railway.open(SCALE, "R5", train=TRAIN).stop(SECOND).clear()
    assert (first.stage == "standing") == (relation == "joined")
    assert (first.case.state.run.id == second.case.state.run.id) == (relation == "joined")
    assert bool(second.attempt(SECOND, "released").reasons) == (relation != "apart")


def test_a_number_without_its_suffix_does_not_join_two_trains():
    railway = Railway()
    stories = [railway.open(HOT, train={"number": n}) for n in ("41-1", "41-2", "41")]
    assert stories[0].case.state.run.id != stories[1].case.state.run.id


def test_a_run_has_a_limit_and_further_alarms_still_hold_the_release():
    railway = Railway()
    *_, last = [railway.open(HOT, train=TRAIN) for _ in range(MOST_ALARMS + 1)]
    assert last.case.state.run.alarms == [] and last.stops() == [([FIRST], "station")]
    assert "may be about this train" in last.stop(FIRST).clear().refusal(FIRST, "released")


def test_a_suspicion_ends_by_a_number_or_by_a_persons_word():
    for who, type, fields, joined in [
        (0, "train_identified", {"train": "41"}, True),
        (0, "train_identified", {"train": "43"}, False),
        (0, "run_joined", {"alarm": "a2"}, True),
        (1, "run_joined", {"alarm": "A1"}, True),
        (1, "run_parted", {}, False),
    ]:
        railway = Railway()
        unnumbered = railway.open(HOT, train={"number": None})
        scale = railway.open(SCALE, "R5", train=TRAIN).stop(FIRST).clear()
        railway.stories[who].report(OWNER, type, **fields)
        assert scale.case.state.run.suspects == []
        assert (unnumbered.stage == "standing") == joined
        assert bool(scale.attempt(FIRST, "released").reasons) == joined


def test_only_an_alarm_that_exists_can_be_joined():
    assert "no other alarm" in pair()[0].refusal(OWNER, "run_joined", alarm="A1")


def test_a_number_that_is_corrected_before_any_stop_parts_the_alarms():
    hot, scale = pair()
    scale.report(OWNER, "train_identified", train="43")
    assert hot.case.state.run.id != scale.case.state.run.id
    assert scale.stop(FIRST).clear().report(FIRST, "released").stage == "released"
    assert hot.stage == "stopping"


@pytest.mark.parametrize("answer", ["train_renumbered", "run_parted"])
def test_once_seen_together_a_changed_number_asks_a_person_and_holds_the_release(answer):
    hot, scale = standing()
    hot.clear()
    scale.report(OWNER, "train_identified", train="43").report(FIRST, "crew_notified").clear()
    assert "Was it renumbered" in scale.refusal(FIRST, "released")
    assert hot.owed("settle_run") == scale.owed("settle_run") == [OWNER]
    scale.report(OWNER, answer, **{"train": "43"} if answer == "train_renumbered" else {})
    assert not hot.owed("settle_run")
    hot.report(FIRST, "released")
    # The other train was never reported as stopped.
    assert scale.stage == ("released" if answer == "train_renumbered" else "stopping")


@pytest.mark.parametrize(("gone", "in_doubt"), [("315553700016", False), ("315553700024", True)])
def test_a_doubt_ends_when_its_wagon_is_detached_in_the_other_alarm(gone, in_doubt):
    railway, wagon = Railway(), {"axle": 8, "vehicle": "315553700016"}
    hot = railway.open(HOT, train=TRAIN, findings=[{"level": "yellow", **wagon}])
    scale = railway.open(SCALE, "R5", train=TRAIN)
    hot.report(FIRST, "train_stopped", place=FIRST)
    hot.report("undertaking", "inspected", axles=[8], outcome="inconclusive")
    scale.report(
        "undertaking", "inspected", vehicles=[gone], outcome="vehicle_detached", vehicle=gone
    )
    assert (hot.attempt("undertaking", "ready").outcome == "refused") == in_doubt


def test_a_reversed_train_keeps_its_run_and_no_ladder_is_ahead_of_it():
    hot, scale = standing()
    scale.clear().report(OWNER, "train_renumbered", train="52", direction="even")
    assert (hot.case.alarm.train.number, hot.railway.stops()) == ("52", [FIRST])
    assert "A1" in scale.refusal(FIRST, "released")
    hot.report(OWNER, "train_stopped", place=OWNER)
    assert hot.entries("violation") and hot.railway.stops() == [OWNER]
    assert hot.report(OWNER, "departed").owed("name_next_place") == ["line_dispatcher"]


def test_passing_a_detector_again_is_an_escape_for_the_alarm_that_held_the_train():
    railway = Railway()
    first = railway.open(HOT, train=TRAIN).stop(FIRST)
    first.report(OWNER, "train_renumbered", train="52", direction="even").wait(600)
    again = railway.open(SCALE, "R5", "even", train={"number": "52"})
    assert again.case.state.run.id == first.case.state.run.id
    assert first.entries("violation") and again.stops() == [([OWNER], "station")]


def test_the_keys_of_an_opening_are_the_same_whether_or_not_the_alarm_joins_a_run():
    railway, even = Railway(), {"direction": "even", "train": {"number": "42"}}
    railway.open(HOT, **even)
    joined, alone = railway.open(SCALE, "R5", **even), Railway().open(SCALE, "R5", **even)
    keys = [[key[2:] for key in story.case.state.holds] for story in (joined, alone)]
    assert keys[0] == keys[1] and len(keys[0]) == 2

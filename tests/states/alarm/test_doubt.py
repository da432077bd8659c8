"""Doubtful wagons and full cases fall on the safe side, and the record says only what happened."""

import pytest

from review.checker import judge
from rulebook.composition.consist import Consist, PlacedVehicle
from rulebook.findings.alarm import MAX_FINDINGS
from states.alarm.case import MOST_FACTS
from states.core.records import Event
from tests.support.alarms import actor
from tests.support.story import START, AlarmStory, Railway
from tests.support.verdicts import record_of, rules_with
from wayside.web.console.cases.alarm_panel import AlarmPanel

HOT, SCALE, KAL, NAGYUT = "fuzesabony-hotbox", "fuzesabony-scale", "Kál-Kápolna", "Nagyút"
WAGON, OTHER = "247442204662", "318055230011"


def hot(*axles, vehicle=None, level="yellow", **more):
    findings = [{"level": level, "axle": axle, "vehicle": vehicle} for axle in axles or [12]]
    return AlarmStory(HOT, findings=findings, **more)


def compose(story, *wagons):
    """Each is a number and its count of axles."""
    vehicles, first = [], 1
    for number, axles in wagons:
        vehicles.append(PlacedVehicle(vehicle=number, first_axle=first, axles=axles))
        first += axles
    train = story.case.alarm.train.number
    consist = Consist(train=train, made_at=START, sender="x", vehicles=vehicles, axles=first - 1)
    return story.report("system", "composition_matched", consist=consist.model_dump(mode="json"))


def statuses(story, name):
    return [duty.status for duty in story.case.state.duties.values() if duty.name == name]


# Numbers that identify no wagon


@pytest.mark.parametrize("number", ["0" * 12, WAGON])
@pytest.mark.parametrize(
    "inspection",
    [
        {"axles": [6], "outcome": "vehicle_detached"},
        {"axles": [6], "vehicle": "?", "outcome": "vehicle_detached"},
        {"vehicles": ["?"], "outcome": "fit"},
    ],
)
def test_one_number_on_two_wagons_clears_only_the_axle_that_was_named(number, inspection):
    story = hot(6, 38, vehicle=number).stop(KAL)
    named = {"vehicle": number, "vehicles": [number]}
    story.report("undertaking", "inspected", **{k: named.get(k, v) for k, v in inspection.items()})
    assert "38" in story.refusal("undertaking", "ready")
    story.report(KAL, "departed")
    assert "release_before_departure" in rules_with("breach", story)


def test_a_number_that_the_composition_lists_twice_names_no_wagon():
    story = compose(hot(4, 5), (WAGON, 4), (WAGON, 4)).stop(KAL)
    assert [each.vehicle for each in story.case.vehicles()] == [None, None]
    assert "does not identify one wagon" in str(story.duty("inspect").text)
    story.report("undertaking", "inspected", axles=[4], outcome="vehicle_detached")
    assert "axle 5" in story.refusal("undertaking", "ready")
    story.clear([5]).report(KAL, "released")
    assert not rules_with("breach", story)


def test_a_long_wagon_that_the_composition_bears_out_is_one_wagon():
    story = compose(hot(5, 24, vehicle=WAGON), (OTHER, 4), (WAGON, 20)).stop(KAL)
    story.report("undertaking", "inspected", vehicle=WAGON, outcome="vehicle_detached")
    story.report("undertaking", "ready").report(KAL, "released")
    assert not rules_with("breach", story)


@pytest.mark.parametrize(("axle", "cleared"), [(7, True), (38, False)])
def test_a_detached_wagon_clears_another_alarm_only_at_the_same_place(axle, cleared):
    railway, train = Railway(), {"number": "41", "undertaking": "Example Cargo"}
    first = hot(6, vehicle=WAGON, railway=railway, train=train)
    second = railway.open(
        SCALE, findings=[{"level": "R4", "axle": axle, "vehicle": WAGON}], train=train
    )
    first.stop(KAL).report("undertaking", "inspected", vehicle=WAGON, outcome="vehicle_detached")
    assert (second.attempt("undertaking", "ready").outcome == "accepted") == cleared


# Limits


def ready(number):
    return Event(id=f"ready-{number}", actor=actor("undertaking"), report={"type": "ready"})


@pytest.fixture(scope="module")
def full():
    story = hot().stop(KAL).clear()
    for number in range(MOST_FACTS + 5):
        assert not story.case.apply(ready(number), story.now).reasons
    story.keep(story.case)
    assert len(story.case.state.facts) == MOST_FACTS
    return story.case


@pytest.mark.parametrize(
    ("who", "type", "fields"),
    [
        ("undertaking", "ready_withdrawn", {"reason": "Smoke"}),
        ("undertaking", "inspected", {"axles": [12], "outcome": "inconclusive"}),
        (KAL, "stop_retracted", {"reason": "Another train"}),
        ("Füzesabony", "train_identified", {"train": "43"}),
    ],
)
def test_a_full_case_takes_bad_news(full, who, type, fields):
    story = hot()
    story.case = full.copy()
    story.report(who, type, **fields).refusal(KAL, "released")


def test_a_full_case_takes_a_departure_and_a_miss_and_can_be_finished(full):
    story = hot()
    story.case = full.copy()
    story.report("undertaking", "ready_withdrawn", reason="Smoke").report(KAL, "departed")
    assert story.stops() == [([NAGYUT], "entry_signal")]
    assert story.report(NAGYUT, "stop_missed", place=NAGYUT).owed("name_next_place")
    story.report("Füzesabony", "train_stopped", place="Vámosgyörk").clear()
    assert story.report("Vámosgyörk", "released").stage == "released"


def test_a_finding_that_does_not_fit_needs_the_whole_train_inspected_each_time():
    axles = range(1, MAX_FINDINGS + 1)
    story = hot(*axles).repeat({"level": "yellow", "axle": 500}).stop(KAL)
    story.report("undertaking", "inspected", axles=list(axles), outcome="fit")
    assert "the whole train" in story.refusal("undertaking", "ready")
    story.report("undertaking", "inspected", whole_train=True, outcome="fit")
    story.report("undertaking", "ready").report(KAL, "released")
    assert story.repeat({"level": "yellow", "axle": 501}).case.held


def test_a_ninth_alarm_follows_its_train():
    railway = Railway()
    first, *_, ninth = [hot(railway=railway, train={"number": "41"}) for _ in range(9)]
    first.report(KAL, "stop_missed", place=KAL)
    assert ninth.stops() == [([NAGYUT], "entry_signal")]


# The record


@pytest.mark.parametrize("type", ["stop_missed", "departed", "train_stopped"])
def test_a_stop_that_was_not_made_is_missed(type):
    place = NAGYUT if type == "train_stopped" else KAL
    story = hot().report(place, type, place=place)
    assert statuses(story, "stop_train")[0] == "missed"
    assert not [e for e in story.entries("duty_done") if e.data["duty"] == "stop_train"]
    assert next(v.outcome for v in judge(record_of(story)) if v.rule == "stop_train") == "missed"


def withdraw(story, type):
    seq = next(e.seq for e in story.entries("report") if e.data["type"] == type)
    return story.report("line_dispatcher", "corrected", seq=seq, reason="Another train")


@pytest.mark.parametrize("type", ["stop_missed", "departed", "train_stopped"])
def test_a_withdrawn_report_leaves_no_stop_missed_or_done(type):
    place = NAGYUT if type == "train_stopped" else KAL
    story = hot(speed_kmh=60).wait(70).report(place, type, place=place)
    withdraw(story.wait(600), type).stop(KAL)
    ended = [d for d in story.case.state.duties.values() if d.status in ("done", "missed")]
    assert [(d.values["place"], d.status) for d in ended if d.name == "stop_train"] == [
        (KAL, "done")
    ]
    judged = [v.outcome for v in judge(record_of(story)) if v.rule == "stop_train"]
    assert judged[0] == "not_needed" and "missed" not in judged


def test_a_miss_stays_while_another_report_bears_it_out():
    story = hot().report(KAL, "stop_missed", place=KAL).stop(NAGYUT)
    assert statuses(withdraw(story, "stop_missed"), "stop_train") == ["missed", "done"]
    story = hot().report(KAL, "stop_missed", place=KAL).stop(NAGYUT)
    assert statuses(withdraw(story, "train_stopped"), "stop_train") == ["missed", "pending"]


def test_a_miss_that_is_withdrawn_in_the_trains_other_alarm():
    railway = Railway()
    one, other = (railway.open(HOT, train={"number": "43"}) for _ in range(2))
    one.report(KAL, "stop_missed", place=KAL)
    assert "missed" in statuses(other, "stop_train")
    withdraw(one, "stop_missed")
    assert "missed" not in statuses(other, "stop_train")


def test_a_stop_for_the_other_direction_is_not_missed():
    story = hot(direction=None, train={"number": "41-1"})
    story.report("Füzesabony", "train_identified", train="41-1", direction="even")
    assert sorted(statuses(story, "stop_train")) == ["lapsed", "pending"]


@pytest.mark.parametrize(
    ("who", "type", "status"),
    [
        ("Füzesabony", "station_called", "done"),
        ("Füzesabony", "train_stopped", "lapsed"),
        (KAL, "stop_missed", "lapsed"),
    ],
)
def test_a_call_is_done_only_if_somebody_made_it(who, type, status):
    story = hot(rules={"gateway": False}).report(who, type, place=KAL)
    assert statuses(story, "call_station")[0] == status


def test_nobody_named_the_place_where_the_train_turned_up():
    story = hot().report(NAGYUT, "stop_missed", place=NAGYUT)
    story.report("Füzesabony", "train_stopped", place="Vámosgyörk")
    assert statuses(story, "name_next_place") == ["lapsed"]


def test_the_crews_word_stays_as_it_was_said_and_allows_one_move():
    story = hot(level="red").report(KAL, "train_stopped", place=KAL, at="open_line")
    word = {"outcome": "may_move", "findings": "Warm", "to": KAL, "speed_kmh": 20}
    story.report(KAL, "crew_notified").report(KAL, "crew_inspected", **word)
    story.report(KAL, "move_authorised")
    assert [str(text) for text in AlarmPanel(story.case).cautions] == [
        str(AlarmPanel(story.case).limited_move)
    ]
    story.report(KAL, "train_stopped", place=KAL, at="station")
    assert story.case.state.crew_verdict.outcome == "may_move"
    assert not AlarmPanel(story.case).cautions
    assert "has not reported that the train may move" in story.refusal(KAL, "move_authorised")


@pytest.mark.parametrize("told_in_time", [True, False])
def test_withdrawing_that_the_other_crews_were_told_asks_for_it_again(told_in_time):
    story = AlarmStory(level="red").stop("Szajol").wait(5)
    then = story.now.isoformat()
    told = story.report("Szajol", "other_crews_notified").entries("report")[-1]
    story.wait(5).report("Szajol", "block_signals_lifted").wait(5)
    story.report("Szajol", "corrected", seq=told.seq, reason="One was forgotten")
    [violation] = story.entries("violation")
    assert "before the other crews" in str(violation.text) and "5.2" in violation.clause
    assert story.owed("notify_other_crews") and "block_signals_held" in rules_with("breach", story)
    when = {"occurred_at": then} if told_in_time else {}
    story.report("Szajol", "other_crews_notified", **when)
    assert statuses(story, "notify_other_crews") == ["done"]
    assert ("block_signals_held" in rules_with("breach", story)) != told_in_time


def test_a_released_alarm_takes_the_miss_at_a_place_that_was_named_in_it():
    railway, train = Railway(), {"number": "41", "undertaking": "Example Cargo"}
    first = hot(railway=railway, train=train).stop(KAL).clear().report(KAL, "released")
    second = railway.open(SCALE, "R4", train=train)
    second.report(KAL, "departed").report(NAGYUT, "stop_missed", place=NAGYUT)
    first.report("line_dispatcher", "next_place_named", place="Rowan", confirmed=True)
    first.report("Rowan", "stop_missed", place="Rowan")
    assert not second.stops() and second.owed("name_next_place")


def test_a_stop_that_is_done_does_not_say_that_the_crew_was_told():
    story = hot().report(KAL, "stop_missed", place=KAL)
    assert "Tell the crew" in str(story.duty("stop_train").text)
    story.report(NAGYUT, "train_stopped", place=NAGYUT)
    done = [e for e in story.entries("duty_done") if e.data["duty"] == "stop_train"]
    assert [str(e.text) for e in done] == ["Done: Stop the train at the entry signal of Nagyút."]

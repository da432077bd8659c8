"""Stories of a train and its alarms, played in the core and judged by the checker."""

from datetime import timedelta

import pytest

from review.checker import Judgement, judge
from tests.support.story import START, AlarmStory, Railway
from tests.support.verdicts import doctored, record_of, rules_with, verdicts

HOT, SCALE = "fuzesabony-hotbox", "fuzesabony-scale"
KAL, NAGYUT, FUZES, VAMOS = "Kál-Kápolna", "Nagyút", "Füzesabony", "Vámosgyörk"
WAGON, OTHER_WAGON = "315500000013", "315500000021"
ESCAPE = {"release_before_departure", "ready_before_departure"}


def breaches(story, entries=None):
    return rules_with("breach", story, entries)


def minute(number):
    return (START + timedelta(minutes=number)).isoformat()


def pair(**second):
    railway, train = Railway(), {"number": "501"}
    return railway.open(HOT, train=train), railway.open(SCALE, "R5", **{"train": train} | second)


def unguarded(story, type, like="crew_notified", **fields):
    """Its journal with one more report, as if the core had let it through."""
    story.wait(1)
    model = [entry for entry in story.entries("report") if entry.data["type"] == like][-1]
    data = {"type": type, "received_at": story.now.isoformat(), **fields}
    return [*story.journal, model.model_copy(update={"seq": 999, "event_id": "x", "data": data})]


# Sightings


@pytest.mark.parametrize("sighting", ["train_stopped", "stop_missed", "departed"])
def test_a_held_train_that_turns_up_further_on_has_escaped(sighting):
    story = AlarmStory(HOT).stop(KAL).report(NAGYUT, sighting, place=NAGYUT)
    assert breaches(story) == ESCAPE


@pytest.mark.parametrize(("place", "sighting"), [(KAL, "departed"), (NAGYUT, "train_stopped")])
def test_a_departure_with_nothing_missing_is_the_release(place, sighting):
    story = AlarmStory(HOT).stop(KAL).clear().report(place, sighting, place=place)
    assert breaches(story) == set() and rules_with("met", story) >= ESCAPE


def test_late_news_of_the_station_before_is_judged_and_moves_nothing():
    story = AlarmStory(HOT, "red").stop(NAGYUT)
    assert breaches(story) == set()
    story.report(KAL, "departed", place=KAL).clear().report(NAGYUT, "released")
    [breach] = [verdict for verdict in verdicts(story) if verdict.outcome == "breach"]
    assert f"it left {KAL}" in str(breach.text)


def test_a_stop_at_the_last_place_wins_over_its_miss():
    story = AlarmStory(HOT).report(KAL, "stop_missed", place=KAL)
    assert breaches(story.report(NAGYUT, "stop_missed", place=NAGYUT)) == {"stopped_where_required"}
    assert breaches(story.stop(NAGYUT)) == set()


@pytest.mark.parametrize("going", ["released", "departed"])
def test_a_train_that_runs_the_other_way_is_stopped_though_the_wrong_one_was_let_go(going):
    story = AlarmStory(level="red", direction=None, train={"number": "502-1"})
    story.stop("Tiszatenyő", "Szajol").clear().report("Tiszatenyő", going)
    story.report("Szajol", "train_identified", train="502-1", direction="even")
    assert (["Törökszentmiklós"], "entry_signal") in story.stops()
    assert "stop_ordered" not in breaches(story)


def test_a_standing_train_with_no_order_is_found():
    story = AlarmStory(HOT).stop(KAL)
    [order] = story.entries("order")
    ended = order.model_copy(update={"kind": "order_ended", "seq": 999})
    assert breaches(story, [*story.journal, ended]) == {"stop_ordered"}


# Runs


def test_what_is_reported_in_one_alarm_counts_in_the_other():
    hot, scale = pair()
    hot.stop(KAL).clear()
    scale.report(KAL, "crew_notified").clear()
    hot.report(KAL, "released")
    scale.report(KAL, "departed", place=KAL)
    for story in (hot, scale):
        assert breaches(story) == set()
        assert rules_with("met", story) >= {"stopped_where_required", "other_alarms_cleared"}


def test_a_departure_that_one_alarm_forbids_is_a_breach_in_both():
    hot, scale = pair()
    hot.stop(KAL).clear().report(KAL, "departed")
    assert (breaches(hot), breaches(scale)) == ({"other_alarms_cleared"}, ESCAPE)


def test_an_alarm_that_opens_afterwards_makes_no_escape_of_it():
    railway, train = Railway(), {"number": "501"}
    hot = railway.open(HOT, train=train).stop(KAL).clear().report(KAL, "departed").wait(5)
    scale = railway.open(SCALE, "R5", train=train)
    assert breaches(hot) == breaches(scale) == set()


def test_yesterdays_number_is_another_run():
    railway, train = Railway(), {"number": "501"}
    old = railway.open(HOT, "red", train=train, detected_at=minute(-24 * 60)).stop(KAL)
    new = railway.open(HOT, train=train).stop(KAL).clear().report(KAL, "departed")
    assert breaches(old) == breaches(new) == set()
    assert len(Judgement(record_of(new)).timeline.alarms) == 1


def test_a_renumbered_train_keeps_its_alarms_and_its_inspections():
    hot, scale = pair()
    scale.stop(KAL).clear().report(FUZES, "train_renumbered", train="602", direction="even")
    assert breaches(scale, unguarded(scale, "released")) == {"other_alarms_cleared"}
    hot.report(KAL, "crew_notified").clear()
    assert breaches(scale.report(KAL, "released")) == breaches(hot) == set()


def test_a_changed_number_does_not_part_alarms_that_were_seen_together():
    _, scale = pair()
    scale.stop(KAL).report(FUZES, "train_identified", train="503", direction="odd")
    scale.report(KAL, "crew_notified").clear()
    assert breaches(scale, unguarded(scale, "released")) == {"other_alarms_cleared"}


def test_a_person_parts_them():
    hot, scale = pair()
    scale.report(FUZES, "run_parted").stop(KAL).clear().report(KAL, "departed")
    assert breaches(hot) == breaches(scale) == set()


# Paper first


def entered_afterwards(inspected_at):
    story = AlarmStory(HOT).wait(3600)
    story.report(KAL, "train_stopped", place=KAL, occurred_at=minute(3))
    story.report(KAL, "crew_notified", occurred_at=minute(4))
    story.report(KAL, "departed", place=KAL, occurred_at=minute(45))
    assert breaches(story) == ESCAPE
    story.report("undertaking", "inspected", axles=[12], outcome="fit", occurred_at=inspected_at)
    return story.report("undertaking", "ready", occurred_at=minute(45))


def test_a_right_handling_entered_late_is_no_breach_and_shows_what_its_dates_undid():
    story = entered_afterwards(minute(30))
    assert breaches(story) == set()
    late = Judgement(record_of(story)).amendments
    assert [(step.entered - step.happened).seconds // 60 for step in late] == [57, 56, 15, 30, 15]
    assert [len(step.undoes) for step in late] == [0, 0, 0, 0, 2]
    assert "it left without being released" in str(late[-1].undoes[0])


def test_it_does_not_matter_which_alarm_was_written_to_the_journal_first():
    hot, scale = pair()
    hot.stop(KAL).clear().wait(600).report(KAL, "departed")
    scale.report(KAL, "crew_notified", occurred_at=minute(1))
    scale.report("undertaking", "inspected", axles=[12], outcome="fit", occurred_at=minute(2))
    scale.report("undertaking", "ready", occurred_at=minute(3))
    record = record_of(hot)
    record.others[0].rows = {entry.seq: 1 for entry in scale.journal}
    assert [verdict.rule for verdict in judge(record) if verdict.outcome == "breach"] == []


@pytest.mark.parametrize("dated", [1, 50])
def test_an_inspection_dated_before_the_stop_or_after_the_departure_mends_nothing(dated):
    story = entered_afterwards(minute(30))
    assert breaches(story, doctored(story, "inspected", occurred_at=minute(dated))) >= ESCAPE


def test_a_departure_dated_before_a_new_finding_shows_what_its_date_avoids():
    story = AlarmStory(HOT).stop(KAL).clear().wait(600).repeat({"level": "red", "axle": 20})
    story.wait(60).report(KAL, "departed", occurred_at=minute(5))
    [step] = Judgement(record_of(story)).amendments
    assert breaches(story) == set() and step.undoes


def test_a_correction_withdraws_a_report_and_stays_in_sight():
    story = AlarmStory(HOT).stop(KAL).report(KAL, "departed")
    mistake = story.entries("report")[-1]
    story.wait(9).report(KAL, "corrected", seq=mistake.seq, reason="Wrong button")
    assert breaches(story.clear().report(KAL, "released")) == set()
    [step] = Judgement(record_of(story)).amendments
    assert step.withdraws == mistake and len(step.undoes) == 2
    assert [s.entry for s in Judgement(record_of(story)).timeline.steps if s.withdrawn] == [mistake]


def test_a_correction_in_one_alarm_is_shown_in_the_other():
    hot, scale = pair()
    mistake = hot.stop(KAL).report(KAL, "departed").entries("report")[-1]
    hot.report(KAL, "corrected", seq=mistake.seq, reason="Wrong button")
    [step] = Judgement(record_of(scale)).amendments
    assert breaches(scale) == set() and step.alarm == "A1" and step.undoes


@pytest.mark.parametrize(("left", "expected"), [(False, set()), (True, ESCAPE)])
def test_a_release_on_an_inspection_that_never_was_is_a_breach_once_the_train_goes(left, expected):
    story = AlarmStory(HOT).stop(KAL).clear().report(KAL, "released")
    inspection = story.entries("report")[-3]
    if left:
        story.report(KAL, "departed")
    story.report("undertaking", "corrected", seq=inspection.seq, reason="Another train")
    assert breaches(story) == expected


def test_informing_the_wrong_undertaking_does_not_count_once_the_name_is_withdrawn():
    story = AlarmStory(train={"number": "501"})
    story.report("Szajol", "train_identified", train="501", undertaking="Another Rail")
    mistake = story.entries("report")[-1]
    story.inform_chain().report("Szajol", "corrected", seq=mistake.seq, reason="A slip")
    assert story.owed("inform_undertaking") == ["regional_controller"]
    assert "inform_undertaking" in rules_with("pending", story)


def test_the_right_undertaking_stays_informed_once_a_wrong_name_is_withdrawn():
    story = AlarmStory(train={"number": "501"}).inform_chain()
    story.report("Szajol", "train_identified", train="501", undertaking="Another Rail")
    assert "inform_undertaking" in rules_with("pending", story)
    story.report("Szajol", "corrected", seq=story.entries("report")[-1].seq, reason="A slip")
    assert "inform_undertaking" in rules_with("met", story)


# Coverage

ON_AXLE = {"level": "yellow", "axle": 12, "vehicle": WAGON}
ON_WAGON, ANYWHERE = {"level": "yellow", "vehicle": WAGON}, {"level": "yellow"}
DETACHED = {"outcome": "vehicle_detached", "axles": [12]}


@pytest.mark.parametrize(
    ("finding", "inspection", "covers"),
    [
        (ON_AXLE, {"axles": [12]}, True),
        (ON_AXLE, {"vehicles": ["31 55 0000 001-3"]}, True),
        (ON_AXLE, {"axles": [13], "vehicles": [OTHER_WAGON]}, False),
        (ON_AXLE, DETACHED, True),
        (ON_AXLE, DETACHED | {"vehicle": WAGON}, True),
        (ON_AXLE, DETACHED | {"vehicle": OTHER_WAGON}, False),
        (ON_AXLE, DETACHED | {"vehicle": OTHER_WAGON, "vehicles": [WAGON]}, True),
        (ON_WAGON, DETACHED | {"vehicle": OTHER_WAGON, "vehicles": [WAGON]}, True),
        (ON_WAGON, {"axles": [12]}, False),
        (ON_WAGON, {"vehicles": [WAGON]}, True),
        (ON_WAGON, {"whole_train": True}, True),
        (ANYWHERE, {"axles": [12], "vehicles": [WAGON]}, False),
        (ANYWHERE, {"whole_train": True, "outcome": "inconclusive"}, False),
    ],
)
def test_what_an_inspection_covers(finding, inspection, covers):
    story = AlarmStory(HOT, findings=[finding]).stop(KAL)
    story.report("undertaking", "inspected", whole_train=True, outcome="fit")
    story.report("undertaking", "ready")
    journal = doctored(story, "inspected", **{"whole_train": None} | inspection)
    assert breaches(story, journal) == (set() if covers else {"inspection_before_ready"})


@pytest.mark.parametrize(("train", "covers"), [("501", True), ("503", False)])
def test_a_composition_of_its_own_train_names_the_wagon_over_an_axle(train, covers):
    story = AlarmStory(HOT, train={"number": "501"}).stop(KAL)
    story.report(KAL, "note", text="stands in for the composition").clear()
    wagons = [{"vehicle": WAGON, "first_axle": 9, "axles": 4}]
    composition = {"type": "composition_matched", "train": train, "wagons": wagons, "applied": True}
    story.journal = doctored(story, "note", **composition)
    journal = doctored(story, "inspected", axles=None, vehicles=[WAGON])
    assert breaches(story, journal) == (set() if covers else {"inspection_before_ready"})


def test_a_detached_overload_needs_no_technological_point():
    story = AlarmStory(SCALE, findings=[ON_AXLE | {"level": "R1"}]).stop(KAL, "line_dispatcher")
    story.report("undertaking", "inspected", **DETACHED, vehicle=WAGON)
    story.report("undertaking", "ready").report(KAL, "released")
    assert breaches(story) == set()
    assert "written_order_given" in breaches(story, doctored(story, "inspected"))


def test_after_a_new_finding_the_crew_is_told_again_before_the_release():
    story = AlarmStory(HOT).stop(KAL).repeat({"level": "yellow", "axle": 20}).clear([12, 20])
    assert breaches(story, unguarded(story, "released")) == {"crew_told"}
    assert breaches(story.report(KAL, "crew_notified").report(KAL, "released")) == set()


# Moves and notices


@pytest.mark.parametrize(
    ("at", "to", "allowed"),
    [
        ("entry_signal", FUZES, True),
        ("open_line", KAL, True),
        ("entry_signal", "Mezőkövesd", False),
        ("open_line", "Miskolc-Rendező", False),
        ("station", "Mezőkövesd", False),
    ],
)
def test_a_crews_word_takes_the_train_only_into_the_next_station(at, to, allowed):
    story = AlarmStory(HOT, "red", "even").report(FUZES, "train_stopped", place=FUZES, at=at)
    story.report(FUZES, "crew_notified")
    story.journal = unguarded(story, "crew_inspected", outcome="may_move", to=to)
    journal = unguarded(story, "move_authorised")
    journal[-1] = journal[-1].model_copy(update={"event_id": "y", "seq": 1000})
    assert breaches(story, journal) == (set() if allowed else {"move_permitted"})


@pytest.mark.parametrize(("level", "expected"), [("yellow", set()), ("red", {"move_permitted"})])
def test_drawing_in_needs_a_permission_only_if_the_crew_must_inspect(level, expected):
    story = AlarmStory(HOT, level).report(KAL, "train_stopped", place=KAL, at="entry_signal")
    assert breaches(story.report(KAL, "train_stopped", place=KAL, at="station")) == expected


@pytest.mark.parametrize(("moved", "expected"), [(False, set()), (True, {"move_permitted"})])
def test_a_move_on_a_word_that_is_withdrawn_is_a_breach_once_it_is_made(moved, expected):
    story = AlarmStory(HOT, "red").report(KAL, "train_stopped", place=KAL, at="entry_signal")
    story.report(KAL, "crew_notified")
    story.report(KAL, "crew_inspected", outcome="may_move", findings="Warm", to=KAL, speed_kmh=20)
    word = story.entries("report")[-1]
    story.report(KAL, "move_authorised")
    if moved:
        story.report(KAL, "train_stopped", place=KAL, at="station")
    assert breaches(story.report(KAL, "corrected", seq=word.seq, reason="Misheard")) == expected


def test_a_permit_issued_after_a_stop_must_be_announced():
    story = AlarmStory("szob-scale", "R3", "even").inform_chain().stop("Szob")
    story.report("Szob", "permit_confirmed", permit="individual", axle=12).clear()
    assert "permit_announced" in rules_with("pending", story.report("Szob", "released"))
    story.report("Szob", "permit_announced", to="the next station")
    assert story.stage == "closed" and breaches(story) == set()
    assert breaches(story, doctored(story, "permit_announced")) == {"permit_announced"}


def test_the_call_to_the_point_stays_owed_after_the_arrival():
    story = AlarmStory(SCALE, "R1").inform_chain().stop(KAL, "line_dispatcher")
    story.report(KAL, "written_order_issued", speed_kmh=60)
    story.report(KAL, "written_order_handed_over", received_by="Driver", method="in_person")
    story.report(KAL, "run_authorised").report(KAL, "permit_announced", to=NAGYUT)
    story.report(VAMOS, "train_stopped", place=VAMOS)
    story.report("undertaking", "ready").report(VAMOS, "released")
    assert {"inform_point", "point_informed"} <= rules_with("pending", story)
    story.report(story.owed("inform_point")[0], "point_informed")
    assert story.stage == "closed" and breaches(story) == set()
    assert breaches(story, doctored(story, "point_informed")) == {"point_informed"}


def test_a_duty_that_was_owed_and_lapsed_is_not_called_needless():
    story = AlarmStory().inform_chain().stop("Szajol")
    story.report("undertaking", "inspected", axles=[12], outcome="fit").report("Szajol", "departed")
    [skipped] = [verdict for verdict in verdicts(story) if verdict.rule == "report_ready"]
    assert skipped.outcome == "late" and "Owed and never done" in str(skipped.text)


def test_the_inspection_of_a_train_that_left_without_it_is_still_pending():
    story = AlarmStory().inform_chain().stop("Szajol").report("Szajol", "departed")
    assert [v.outcome for v in verdicts(story) if v.rule == "inspect"] == ["pending"]

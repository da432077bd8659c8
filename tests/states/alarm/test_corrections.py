"""Reports that come late, out of order, or take back an earlier one."""

import pytest

from tests.support.story import AlarmStory
from tests.support.verdicts import rules_with


def on_its_run(direction="odd", origin="Kál-Kápolna"):
    story = AlarmStory("fuzesabony-scale", "R1", direction).stop(origin, "line_dispatcher")
    story.report(origin, "written_order_issued", speed_kmh=60)
    story.report(origin, "written_order_handed_over", received_by="Driver", method="in_person")
    return story.report(origin, "run_authorised")


@pytest.mark.parametrize("told_by", ["detector", "operator"])
def test_another_train_does_not_inherit_being_a_passenger_train(told_by):
    freight = False if told_by == "detector" else None
    story = AlarmStory("szob-scale", "R3", "even", train={"number": "512", "freight": freight})
    if told_by == "operator":
        story.report("Szob", "train_identified", train="512", freight=False)
    assert story.report("Szob", "train_identified", train="512-1").stage == "waived"
    story.report("Szob", "train_identified", train="45218")
    assert story.stops() == [(["Szob"], "station")]


def test_another_train_inherits_neither_a_permit_nor_a_route():
    story = AlarmStory("fuzesabony-scale", "R1", "even", train={"via": "Maklár"})
    assert story.report("Füzesabony", "permit_confirmed", permit="65", axle=12).stage == "waived"
    story.report("Füzesabony", "train_identified", train="512")
    story.report("Füzesabony", "stop_missed", place="Füzesabony")
    assert story.stops() == [(["Mezőkövesd", "Maklár"], "station")]
    assert story.case.undertaking.name == "Example Cargo"


@pytest.mark.parametrize("excuse", [{"permits": ["65"]}, {"traction": True}])
@pytest.mark.parametrize(("said", "stage"), [("510", "stopping"), (None, "waived")])
def test_a_detector_that_named_another_train_excuses_no_wagon(excuse, said, stage):
    findings = [{"level": "R1", "axle": 12} | excuse]
    story = AlarmStory("szob-scale", "R1", "even", train={"number": said}, findings=findings)
    assert story.report("Szob", "train_identified", train="512").stage == stage
    assert rules_with("breach", story) == set()
    assert ("stop_ordered" in rules_with("met", story)) == (stage == "stopping")


def test_one_permit_does_not_waive_two_wagons():
    wagons = [{"level": "R1", "axle": axle, "vehicle": f"W{axle}"} for axle in (12, 20)]
    story = AlarmStory("szob-scale", "R1", "even", findings=wagons)
    story.report("Szob", "permit_confirmed", permit="65", axle=12, vehicle="W20")
    assert story.case.alarmed_axles == [12]


def test_an_undertaking_retyped_in_capitals_is_the_same_one():
    story = AlarmStory().inform_chain().stop("Szajol").clear()
    number = story.case.alarm.train.number
    story.report("Szajol", "train_identified", train=number, undertaking="EXAMPLE CARGO")
    assert story.report("Szajol", "released").stage == "closed"


def test_a_direction_taken_from_a_mistaken_stop_is_unsettled_again():
    permitted = [{"level": "R1", "axle": 12, "permits": ["65"]}]
    train = {"number": "47370-1"}
    story = AlarmStory("nagykanizsa-scale", "R1", None, train=train, findings=permitted)
    story.stop("Bajcsa").report("Bajcsa", "stop_retracted", reason="Another train")
    assert story.owed("stop_train") == ["Nagykanizsa", "Bajcsa"]


def test_a_direction_that_a_person_confirmed_outlives_a_mistaken_stop():
    story = AlarmStory("szob-scale", "R3", None, train={"number": "47370-1"}).stop("Szob")
    story.report("Szob", "train_identified", train="47370-1", direction="even")
    story.report("Szob", "stop_retracted", reason="Too early")
    assert story.owed("stop_train") == ["Szob"]


def test_the_other_direction_works_down_its_ladder_while_an_unknown_train_stands():
    story = AlarmStory("szob-scale", "R3", None, train={"number": None}).stop("Szob")
    assert story.owed("stop_train") == ["Nagymaros"]
    story.report("Nagymaros", "stop_missed", place="Nagymaros")
    assert story.owed("stop_train") == ["Verőce"]
    story.report("Szob", "train_identified", train="42")
    assert (story.owed("stop_train"), story.stops()) == ([], [(["Szob"], "station")])


@pytest.mark.parametrize(
    ("reporter", "train", "stage"),
    [
        ("Kál-Kápolna", "41", "ready"),
        ("Füzesabony", "41", "ready"),
        ("Kál-Kápolna", "42", "stopping"),
    ],
)
def test_a_train_on_the_open_line_stays_stopped_if_its_direction_fits(reporter, train, stage):
    story = AlarmStory("fuzesabony-hotbox", "red", None, train={"number": None})
    story.report(reporter, "train_stopped", place="km 114").clear()
    assert story.report("Füzesabony", "train_identified", train=train).stage == stage


def test_a_train_that_stands_on_a_later_rung_is_held_there():
    story = AlarmStory("szob-scale", "R3", "odd").stop("Verőce")
    assert story.stops() == [(["Verőce"], "any_signal")]


def test_a_miss_reported_after_the_stop_further_on_is_recorded():
    story = AlarmStory("szob-scale", "R3", "odd").stop("Verőce")
    assert story.report("Nagymaros", "stop_missed", place="Nagymaros").stage == "standing"
    assert "standing" in story.refusal("Verőce", "stop_missed", place="Verőce")


def test_a_miss_reported_late_is_no_overrun_of_a_permitted_move():
    story = on_its_run("even", "Mezőkövesd")
    story.report("Füzesabony", "stop_missed", place="Füzesabony")
    assert (story.stage, story.entries("violation")) == ("moving", [])
    assert story.stops() == [(["Miskolc-Rendező"], "station")]


@pytest.mark.parametrize("stood", [False, True])
@pytest.mark.parametrize(("who", "fields"), [("Verőce", {}), ("Nagymaros", {"place": "veroce"})])
def test_a_departure_further_down_the_ladder_orders_no_stop_behind_it(stood, who, fields):
    story = AlarmStory("szob-scale", "R3", "odd")
    if stood:
        story.stop("Nagymaros")
    assert story.report(who, "departed", **fields).stage == "ladder_exhausted"
    assert story.stops() == []


def test_a_train_that_leaves_its_technological_point_is_past_the_ladder():
    story = on_its_run().report("Vámosgyörk", "train_stopped", place="Vámosgyörk")
    story.report("Vámosgyörk", "departed")
    assert (story.owed("name_next_place"), story.stops()) == (["line_dispatcher"], [])
    assert story.owed("designate_point") == ["line_dispatcher"]


def test_a_withdrawn_arrival_leaves_the_train_on_its_move_with_the_order_ahead():
    story = on_its_run().report("Vámosgyörk", "train_stopped", place="Vámosgyörk")
    story.report("Vámosgyörk", "stop_retracted", reason="Another train")
    assert (story.stage, story.stops()) == ("moving", [(["Vámosgyörk"], "station")])


def test_a_technological_point_is_past_the_ladder_only_if_the_train_was_there():
    left, mistaken = (AlarmStory("szob-scale", "R3", "odd").stop("Vác") for _ in range(2))
    assert left.report("Vác", "departed").stage == "ladder_exhausted"
    mistaken.report("Vác", "stop_retracted", reason="Another train")
    assert mistaken.stops() == [(["Nagymaros"], "station")]


def test_a_mistaken_stop_does_not_fix_the_technological_point():
    story = AlarmStory("fuzesabony-scale", "R1", "even").stop("Miskolc-Rendező", "line_dispatcher")
    story.report("Füzesabony", "stop_retracted", reason="Another train")
    assert story.stop("Füzesabony", "line_dispatcher").case.point == "Füzesabony"


def test_a_designated_point_that_is_missed_must_be_designated_again():
    story = AlarmStory("szob-scale", "R1", "odd")
    story.report("line_dispatcher", "point_designated", place="Nagymaros")
    story.report("Nagymaros", "stop_missed", place="Nagymaros").stop("Verőce")
    assert (story.case.point, story.owed("designate_point")) == (None, ["line_dispatcher"])
    assert "Verőce or Vác" in story.refusal(
        "line_dispatcher", "point_designated", place="Nagymaros"
    )


def test_a_worse_finding_after_a_waiver_on_the_move_orders_the_stop_again():
    story = on_its_run().report("Füzesabony", "permit_confirmed", permit="65", axle=12)
    assert story.stops() == []
    assert story.repeat({"level": "R5", "axle": 20}).owed("stop_train") == ["Vámosgyörk", "Nagyút"]


def test_the_dispatcher_can_cut_a_permitted_move_short():
    story = on_its_run().repeat({"level": "R5", "axle": 20})
    story.report("line_dispatcher", "next_place_named", place="Nagyút")
    story.report("Nagyút", "stop_missed", place="Nagyút")
    assert (story.owed("stop_train"), story.entries("violation")) == (["Vámosgyörk"], [])
    story.report("line_dispatcher", "next_place_named", place="Ludas", confirmed=True)
    story.report("Ludas", "train_stopped", place="Ludas")
    assert story.stops() == [(["Ludas"], "any_signal")]
    assert not [entry for entry in story.entries("incident") if "unplanned" in str(entry.text)]


def test_whoever_relays_a_stop_at_a_place_with_no_account_can_finish_the_case():
    story = AlarmStory("szob-scale", "R4", "even").report("Szob", "stop_missed", place="Szob")
    story.report("line_dispatcher", "next_place_named", place="Párkány", confirmed=True)
    story.report("Szob", "train_stopped", place="Párkány").report("Szob", "crew_notified")
    assert story.clear().report("Szob", "released").stage == "released"


def test_block_signals_that_a_station_chose_to_use_wait_for_the_other_crews():
    story = AlarmStory("fuzesabony-hotbox", "red", "odd").inform_chain()
    story.refusal("Nagyút", "block_signals_set", "forbidden", place="Kál-Kápolna")
    story.report("Kál-Kápolna", "block_signals_set", place="kal-kapolna")
    story.stop("Kál-Kápolna").clear().report("Kál-Kápolna", "released")
    assert "other trains" in story.refusal("Kál-Kápolna", "block_signals_lifted")
    story.report("Kál-Kápolna", "other_crews_notified")
    assert story.report("Kál-Kápolna", "block_signals_lifted").stage == "closed"


def test_the_chain_keeps_its_deadline_when_the_other_reporting_point_takes_over():
    story = AlarmStory("szob-scale", "R3", None, train={"number": None})
    due_at = story.duty("inform_line_dispatcher").due_at
    story.wait(20).report("Nagymaros", "train_identified", train="42")
    assert story.owed("inform_line_dispatcher") == ["Szob"]
    assert story.duty("inform_line_dispatcher").due_at == due_at


def test_past_the_last_point_the_place_where_it_stands_may_be_designated():
    story = AlarmStory("szob-scale", "R1", "even").report("Szob", "stop_missed", place="Szob")
    too_early = story.refusal("line_dispatcher", "point_designated", place="Szob")
    assert "behind the train" in too_early
    story.report("Szob", "train_stopped", place="Párkány")
    story.report("line_dispatcher", "point_designated", place="Párkány")
    assert story.case.point == "Párkány"


@pytest.mark.parametrize("released", [True, False])
def test_to_have_left_on_a_ready_report_that_is_corrected_is_a_violation_for_both(released):
    story = AlarmStory().stop("Szajol").clear().wait(5)
    ready = story.entries("report")[-1].seq
    if released:
        story.report("Szajol", "released")
    story.report("Szajol", "departed").report("undertaking", "corrected", seq=ready, reason="Slip")
    assert story.entries("violation") and story.stops()
    assert "release_before_departure" in rules_with("breach", story)


def test_a_ready_report_that_is_withdrawn_after_the_departure_stops_the_train_and_blames_nobody():
    story = AlarmStory().inform_chain().stop("Szajol").clear().report("Szajol", "released")
    story.report("Szajol", "departed").wait(5).report("undertaking", "ready_withdrawn", reason="x")
    assert story.stops() and not story.entries("violation") and not rules_with("breach", story)


def test_telling_the_technological_point_stays_owed_after_the_arrival():
    story = on_its_run().inform_chain().report("Kál-Kápolna", "permit_announced", to="Nagyút")
    story.report("Vámosgyörk", "train_stopped", place="Vámosgyörk").report("undertaking", "ready")
    story.report("Vámosgyörk", "released")
    assert story.owed() == [("inform_point", "line_dispatcher")]
    assert "point_informed" in rules_with("pending", story)
    story.report("line_dispatcher", "point_informed")
    assert (story.stage, story.duty("inform_point").status) == ("closed", "done")
    assert not rules_with("breach", story)


def test_what_was_done_at_a_retracted_stop_does_not_release_the_train_at_an_earlier_one():
    story = AlarmStory().inform_chain().stop("Szajol").wait(5)
    story.report("Szolnok", "train_stopped", place="Millér").clear().report("Szolnok", "released")
    story.wait(5).report("line_dispatcher", "stop_retracted", reason="Another train").wait(5)
    assert story.stage == "standing" and story.owed("inspect")
    assert [places for places, _ in story.stops()] == [["Szajol"]]
    assert "inspection_before_ready" in rules_with("pending", story)
    story.clear().report("Szajol", "released")
    assert not rules_with("breach", story)


def test_a_crew_that_was_told_before_a_retracted_stop_stays_told():
    story = AlarmStory().inform_chain().report("Szajol", "crew_notified").wait(5)
    story.report("Szajol", "train_stopped", place="Szajol")
    story.report("Szajol", "stop_retracted", reason="Another train").wait(5)
    story.report("Szajol", "train_stopped", place="Szajol").clear().report("Szajol", "released")
    assert not rules_with("breach", story)

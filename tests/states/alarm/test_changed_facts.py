"""What was known, allowed or passed before a fact changed."""

import pytest

from rulebook.findings.alarm import MAX_FINDINGS
from tests.support.story import AlarmStory
from tests.support.verdicts import doctored, rules_with

MAY_MOVE = {"outcome": "may_move", "findings": "Warm", "to": "Szajol", "speed_kmh": 15}
RED = {"level": "red", "axle": 12}


def heard_by(story, role):
    sent = [d for d in story.deliveries if d.party and d.party.role == role]
    return " ".join(str(line) for delivery in sent for line in delivery.lines)


def test_the_crew_hears_of_a_worse_finding_before_any_move():
    story = AlarmStory().report("Szajol", "train_stopped", place="Szajol", at="entry_signal")
    story.report("Szajol", "crew_notified").repeat(RED).report(
        "Szajol", "crew_inspected", **MAY_MOVE
    )
    assert "new finding" in story.refusal("Szajol", "move_authorised")
    story.report("Szajol", "crew_notified").report("Szajol", "move_authorised")
    assert rules_with("breach", story) == set()
    assert rules_with("breach", story, doctored(story, "crew_notified", 1)) == {"crew_told"}


def test_a_new_finding_does_not_end_an_inspectors_doubt():
    story = AlarmStory("fuzesabony-scale", "R1", "even").stop("Füzesabony", "line_dispatcher")
    story.report("undertaking", "inspected", axles=[12], outcome="inconclusive")
    story.repeat({"level": "R1", "axle": 20})
    assert "inconclusive" in story.refusal("undertaking", "ready")


def test_a_crew_that_forbids_a_move_voids_an_earlier_ready_report():
    story = AlarmStory(level="red").stop("Szajol").clear()
    story.report("Szajol", "crew_inspected", outcome="must_not_move", findings="Smoke")
    assert "ready" in story.refusal("Szajol", "released")


def test_a_withdrawn_ready_report_voids_the_crews_leave_to_move():
    story = AlarmStory(level="red").stop("Szajol").report("Szajol", "crew_inspected", **MAY_MOVE)
    story.clear().report("undertaking", "ready_withdrawn", reason="A crack")
    assert "may move" in story.refusal("Szajol", "move_authorised")


def test_a_move_keeps_to_the_inspectors_limit():
    story = AlarmStory(level="red").stop("Szajol").report("Szajol", "crew_inspected", **MAY_MOVE)
    limits = {"outcome": "restricted", "speed_kmh": 5, "destination": "Millér"}
    story.report("undertaking", "inspected", axles=[12], **limits)
    assert (["Millér"], "station") in story.report("Szajol", "move_authorised").stops()
    assert "At most 5 km/h" in str(story.entries("report")[-1].text)


@pytest.mark.parametrize(
    ("detector", "direction", "place", "red_orders"),
    [
        ("fuzesabony-hotbox", "odd", "Kál-Kápolna", [(["Nagyút"], "any_signal")]),
        ("szajol-hotbox", "even", "Törökszentmiklós", [(["Törökszentmiklós"], "block_signals")]),
        ("szajol-hotbox", "odd", "Szajol", []),
    ],
)
def test_red_orders_no_stop_at_a_station_missed_on_yellow(detector, direction, place, red_orders):
    story = AlarmStory(detector, "yellow", direction).report(place, "stop_missed", place=place)
    yellow_orders = story.stops()
    assert story.repeat(RED).stops() == yellow_orders + red_orders
    assert bool(story.owed("name_next_place")) == (not red_orders)
    assert rules_with("breach", story) == set()


def test_red_does_not_relieve_the_dispatcher_of_a_train_past_the_yellow_ladder():
    story = AlarmStory("fuzesabony-hotbox").report("Nagyút", "stop_missed", place="Nagyút")
    assert story.repeat(RED).owed("review_incident") == ["line_dispatcher"]


def test_a_waived_train_that_has_left_is_stopped_further_on_and_the_chain_is_told():
    story = AlarmStory("szob-scale", "R3", train={"number": "41", "freight": False})
    assert "No stop is ordered for this alarm. R3 does not" in heard_by(story, "line_dispatcher")
    story.inform_chain().report("Nagymaros", "departed")
    story.report("Nagymaros", "train_identified", train="41", freight=True)
    assert story.stops() == [(["Verőce"], "station")]
    assert "A stop is ordered at Verőce" in heard_by(story, "undertaking")
    assert rules_with("breach", story) == set()


def test_a_released_train_is_stopped_again_beyond_where_it_was_last_seen():
    story = AlarmStory("szob-scale", "R3").stop("Nagymaros").clear().report("Nagymaros", "released")
    story.report("Verőce", "departed").repeat({"level": "R5", "axle": 3})
    assert (story.stage, story.stops()) == ("ladder_exhausted", [])


def test_a_stop_that_was_reported_for_another_train_is_put_to_the_dispatcher():
    story = AlarmStory(train={"number": "41"}).inform_chain().stop("Szajol")
    story.report("Szajol", "train_identified", train="43")
    assert "Check where 43 is" in str(story.duty("review_incident").text)
    assert "Train identified: 43" in heard_by(story, "regional_controller")


@pytest.mark.parametrize(("point", "place"), [("Nagymaros", "Verőce"), ("Verőce", "Vác")])
def test_no_train_is_sent_back_to_a_point_before_the_place_where_it_stands(point, place):
    story = AlarmStory("szob-scale", "R1").report(
        "line_dispatcher", "point_designated", place=point
    )
    assert story.stop(place).case.point is None
    story.refusal("line_dispatcher", "point_designated", place=point)
    assert story.report("line_dispatcher", "point_designated", place=place).case.point == place


def test_a_train_that_stands_beyond_the_ladder_is_held_there_and_its_miss_is_recorded():
    story = AlarmStory("szob-scale", "R3").stop("Vác")
    assert story.stops() == [(["Vác"], "any_signal")]
    assert story.report("Nagymaros", "stop_missed", place="Nagymaros").stage == "standing"


def test_a_stop_by_block_signals_may_be_on_the_open_line():
    story = AlarmStory(level="red").report("Szajol", "train_stopped", place="Szajol")
    for text in (story.entries("report")[-1].text, story.duty("inspect").text):
        assert "block signals of Szajol, perhaps on the open line" in str(text)
    story.report("Szajol", "crew_notified")
    story.report("Szajol", "crew_inspected", **MAY_MOVE | {"to": "Szajol"})
    story.report("Szajol", "move_authorised").report("Szajol", "train_stopped", place="Szajol")
    assert str(story.entries("report")[-1].text) == "The train stands at Szajol."


@pytest.mark.parametrize(("fields", "caught"), [({}, True), ({"place": "Szajol"}, False)])
def test_a_train_that_leaves_the_open_line_can_still_be_stopped_at_the_station(fields, caught):
    story = AlarmStory(level="red").stop("Szajol").report("Szajol", "departed", **fields)
    assert ((["Szajol"], "any_signal") in story.stops()) == caught
    assert "stop_ordered" not in rules_with("breach", story)


def full_of(detector, **finding):
    findings = [finding | {"axle": axle} for axle in range(1, MAX_FINDINGS + 1)]
    return AlarmStory(detector, direction="even", findings=findings)


@pytest.mark.parametrize(
    ("detector", "known", "level"),
    [
        ("szajol-hotbox", {"level": "yellow"}, "red"),
        ("szob-scale", {"level": "R2", "permits": ["individual"]}, "R1"),
    ],
)
def test_a_full_case_makes_room_for_worse_findings(detector, known, level):
    story = full_of(detector, **known).repeat(*({"level": level, "axle": n} for n in (500, 501)))
    case = story.case
    assert (case.plan.stopping_levels[0], case.alarmed_axles[-2:]) == (level, [500, 501])
    assert len(case.alarm.findings) <= MAX_FINDINGS
    assert "whole train" in str(story.duty("review_incident").text)
    story.stop(story.stops()[0][0][0])
    story.report("undertaking", "inspected", whole_train=True, outcome="fit")
    story.report("undertaking", "ready")
    assert rules_with("breach", story) == set()

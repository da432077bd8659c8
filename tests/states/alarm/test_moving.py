"""The estimate, precautions, call-offs, and naming the next place."""

from datetime import timedelta

import pytest

from review.checker import Judgement, judge
from review.checker.record import Record
from review.reports.figures import _of_alarm
from rulebook.findings.alarm import Passage
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.case import AlarmCase
from states.alarm.moving import estimate
from states.alarm.moving.next_place import stations_ahead
from tests.support.alarms import actor, alarm
from tests.support.story import START, AlarmStory, sites
from wayside.services.intake.clean_passages import report_for

KAL, NAGYUT, VAMOS, FUZES = "Kál-Kápolna", "Nagyút", "Vámosgyörk", "Füzesabony"
TOROK, DISPATCHER = "Törökszentmiklós", "line_dispatcher"


def odd(level="yellow", speed=60, ago=0, **more):
    """At 60 km/h: 221 s to Kál-Kápolna, 641 s to Nagyút and 1721 s to Vámosgyörk."""
    at = (START - timedelta(seconds=ago)).isoformat()
    return AlarmStory("fuzesabony-hotbox", level, "odd", speed_kmh=speed, detected_at=at, **more)


def without_kilometres():
    return sites()["fuzesabony-hotbox"].model_copy(update={"network": None})


def ordered(story):
    return [place for places, _ in story.stops() for place in places]


def expected(story):
    """Seconds from the start, for each order."""
    times = (estimate.expected_for_hold(story.case, o.key) for o in story.case.open_orders())
    return [at and round((at - START).total_seconds()) for at in times]


def told(story, name):
    lines = (line for d in story.deliveries if d.party and d.party.name == name for line in d.lines)
    return " ".join(map(str, lines))


def missed_stops(story):
    return _of_alarm(Judgement(record(story)))["missed_stops"]


def record(story):
    return Record("A1", "alarm", story.case.rules.model_dump(mode="json"), story.journal, story.now)


def verdicts(story, rule):
    return [verdict.outcome for verdict in judge(record(story)) if verdict.rule == rule]


# The estimate


def test_the_speed_is_the_detectors_or_else_the_assumed_one():
    assert expected(odd()) == [221]
    assert expected(odd(speed=None)) == [110]
    assert expected(odd(speed=None, rules={"running": {"speed_kmh": 30}})) == [442]
    assert expected(odd(site=without_kilometres())) == [None]


@pytest.mark.parametrize("speed", [0, -5, 900, "fast"])
def test_an_impossible_speed_is_a_warning(speed):
    story = odd(speed=speed)
    assert "speed_kmh" in str(story.case.state.warnings[0]) and expected(story) == [110]


@pytest.mark.parametrize(
    ("first", "again", "seconds"), [(30, 120, 110), (None, 240, 55), (60, 30, 221)]
)
def test_a_resend_may_bring_the_estimate_forward_and_never_puts_it_back(first, again, seconds):
    story = odd(speed=first)
    for _ in range(2):
        story.repeat(*story.message["findings"], speed_kmh=again)
    assert expected(story) == [seconds] and len(story.case.state.facts) == (again > 30)


def test_the_deadline_follows_from_the_time_to_the_place():
    def seconds(story):
        return (story.duty("stop_train").due_at - START).total_seconds()

    assert seconds(odd()) == 221 + 90
    assert seconds(AlarmStory("szajol-hotbox", "yellow", "even")) == 35 + 90
    assert seconds(odd(ago=400)) >= 90
    assert seconds(odd(site=without_kilometres())) == 240
    assert seconds(odd(deadlines={"stop": 100})) == 100


def test_a_miss_moves_the_estimate_later_only_if_it_says_when():
    undated = odd().report(KAL, "acknowledged").wait(300).report(KAL, "stop_missed", place=KAL)
    assert expected(undated) == [641]
    dated = odd().report(KAL, "acknowledged").wait(300)
    dated.report(
        KAL, "stop_missed", place=KAL, occurred_at=(START + timedelta(seconds=280)).isoformat()
    )
    assert expected(dated) == [280 + 420]


def test_an_old_time_counts_unless_the_clock_is_known_to_be_wrong():
    story = odd(ago=3600)
    assert ordered(story) == [KAL, NAGYUT] and story.owed("name_next_place")
    passage = Passage(alarm=story.case.state.alarm, clock_is_wrong=True)
    case = AlarmCase.open("A2", passage, story.case.rules, actor("detector"), START)
    assert [order.rung.places for order in case.open_orders()] == [[KAL]]


# When a precaution is given


@pytest.mark.parametrize("site", [None, without_kilometres()], ids=["km", "no km"])
def test_a_silent_station_has_the_next_ordered_and_then_the_dispatcher_asked(site):
    story = odd(site=site).report(FUZES, "acknowledged")
    assert ordered(story.wait(59)) == [KAL]
    assert ordered(story.wait(1)) == [KAL, NAGYUT]
    assert [hold.signal.get("precaution") for hold in story.case.state.holds.values()] == [
        None,
        True,
    ]
    assert "As a precaution" in told(story, NAGYUT)
    assert not story.wait(59).owed("name_next_place")
    assert story.wait(1).owed("name_next_place") == [DISPATCHER]
    assert ordered(story.wait(86_400)) == [KAL, NAGYUT]


def test_silence_counts_sooner_where_the_train_comes_sooner():
    story = AlarmStory("szajol-hotbox", "yellow", "even")
    assert ordered(story.wait(34)) == [TOROK]
    assert ordered(story.wait(1)) == [TOROK, "Fegyvernek-Örményes"]


@pytest.mark.parametrize(("site", "due"), [(None, 311), (without_kilometres(), 240)])
def test_a_station_that_has_answered_has_until_its_deadline(site, due):
    story = odd(site=site).report(KAL, "acknowledged")
    assert ordered(story.wait(due - 1)) == [KAL]
    assert ordered(story.wait(1)) == [KAL, NAGYUT]


def test_the_next_place_is_ordered_when_the_train_may_be_near_it():
    story = odd(rules={"running": {"lead": 500}}).report(KAL, "acknowledged")
    assert ordered(story.wait(140)) == [KAL]
    assert ordered(story.wait(1)) == [KAL, NAGYUT]


def test_a_late_answer_takes_no_order_back_but_ends_the_question():
    story = odd().wait(120).report(KAL, "acknowledged")
    assert ordered(story) == [KAL, NAGYUT]
    assert story.duty("name_next_place").status == "lapsed"


def test_both_directions_and_both_branches_get_one():
    story = AlarmStory("fuzesabony-hotbox", "red", None, train={"number": None}).wait(60)
    assert set(ordered(story)) == {KAL, NAGYUT, FUZES, "Mezőkövesd", "Maklár"}
    story.report(FUZES, "train_identified", train="47301")
    assert ordered(story) == [KAL, NAGYUT] and "called off" in told(story, "Maklár")


def test_the_other_direction_goes_on_while_an_unidentified_train_stands():
    story = AlarmStory("fuzesabony-hotbox", "red", None, train={"number": None})
    story.report(FUZES, "train_stopped", place=FUZES).wait(60)
    assert set(ordered(story)) == {FUZES, KAL, NAGYUT}


def test_the_rungs_of_the_silent_station_are_skipped():
    story = AlarmStory("szajol-hotbox", "red", "even").wait(35)
    assert story.stops() == [([TOROK], "entry_signal")]
    assert "Fegyvernek-Örményes (about 10:21)" in str(story.duty("name_next_place").text)


def test_block_signals_given_as_a_precaution_come_off_only_on_a_persons_word():
    story = AlarmStory("szajol-hotbox", "red", "odd").wait(60)
    assert story.stops() == [(["Szajol"], "block_signals"), ([TOROK], "block_signals")]
    story.report("Szajol", "train_stopped", place="Szajol", at="station")
    assert TOROK in story.owed("notify_other_crews") and "called off" not in told(story, TOROK)
    assert ([TOROK], "block_signals") in story.stops()


def test_after_an_escape_the_estimate_starts_there_at_the_assumed_speed():
    story = AlarmStory("szob-scale", "R3", "odd", speed_kmh=30).stop("Nagymaros").wait(1000)
    story.report("Nagymaros", "departed")
    assert expected(story) == [1000 + 240] and not story.owed("name_next_place")
    assert story.wait(60).owed("name_next_place")


def test_on_a_limited_move_the_estimate_goes_by_the_permitted_speed():
    story = odd("red").report(KAL, "train_stopped", place=KAL, at="open_line")
    story.report(KAL, "crew_notified")
    story.report(KAL, "crew_inspected", outcome="may_move", findings="warm", to=KAL, speed_kmh=20)
    story.report(KAL, "move_authorised")
    assert ordered(story.wait(7 * 180 - 121)) == [KAL]
    assert ordered(story.wait(1)) == [KAL, NAGYUT]
    assert ordered(story.report(KAL, "train_stopped", place=KAL, at="station")) == [KAL]


def test_a_traffic_systems_doubt_calls_for_the_next_place_at_once():
    story = odd().report(KAL, "acknowledged").report("system", "train_may_have_passed", place=KAL)
    assert ordered(story) == [KAL, NAGYUT]


def test_an_order_of_an_earlier_release_brings_none():
    story = odd()
    story.case.state.orders[0].given_at = story.case.state.next_precaution_at = None
    assert ordered(story.wait(3600)) == [KAL] and not story.entries("precaution")


def test_prompt_reports_leave_no_trace_of_it():
    story = odd().report(FUZES, "acknowledged").stop(KAL)
    assert story.case.state.next_precaution_at is None
    story.inform_chain().clear().report(KAL, "released")
    assert story.stage == "closed" and "called off" not in told(story, KAL)


# How it ends


def test_a_stop_short_of_it_ends_it_and_blames_nobody_there():
    story = odd().wait(900).stop(KAL)
    assert ordered(story) == [KAL] and "precaution is called off" in told(story, NAGYUT)
    assert verdicts(story, "stop_train") == ["late", "not_needed"]
    assert missed_stops(story) == 0


def test_a_stop_at_it_keeps_the_order_and_counts_as_one_miss():
    story = odd().wait(60)
    key = list(story.case.state.holds)[1]
    story.wait(100).stop(NAGYUT).inform_chain().clear()
    assert list(story.case.state.holds) == [key] and missed_stops(story) == 1
    story.report(NAGYUT, "released")
    assert "breach" not in {verdict.outcome for verdict in judge(record(story))}


def test_after_a_miss_it_is_the_order_and_its_station_hears_that():
    story = odd().wait(60).report(KAL, "stop_missed", place=KAL)
    assert len(story.entries("order")) == 2 and "no longer a precaution" in told(story, NAGYUT)
    assert "precaution" not in str(story.duty("stop_train").text)


def test_it_comes_back_when_the_stop_is_withdrawn():
    story = odd().wait(60).stop(KAL).report(KAL, "stop_retracted", reason="another train")
    assert ordered(story) == [KAL, NAGYUT]


def test_an_estimate_alone_makes_no_station_late():
    story = AlarmStory("szajol-hotbox", "yellow", "even").report(TOROK, "acknowledged")
    story.wait(200).stop(TOROK)
    assert story.entries("reminder") and verdicts(story, "stop_train")[0] == "met"


def test_what_was_given_by_phone_is_called_off_by_phone():
    story = odd(rules={"gateway": False}).wait(60)
    assert "as a precaution" in str(story.duty("call_station").text)
    story.report(FUZES, "station_called", place=NAGYUT).stop(KAL)
    assert story.owed("call_off") == [FUZES]
    story.inform_chain().clear().report(KAL, "released")
    assert story.stage != "closed"
    story.report(FUZES, "station_called", place=NAGYUT)
    assert (story.duty("call_off").status, story.stage) == ("done", "closed")


def test_the_silent_station_is_not_the_one_to_phone_the_precaution():
    story = AlarmStory("szajol-hotbox", "yellow", "odd", rules={"gateway": False}).wait(60)
    assert story.owed("call_station")[0] == DISPATCHER
    assert set(story.report("Szajol", "acknowledged").owed("call_station")) == {"Szajol"}


def test_nor_is_it_when_the_gateway_fails():
    story = AlarmStory("szajol-hotbox", "yellow", "odd").wait(60)
    failed = {"key": "k", "lines": [{"en": "Stop"}], "cause": "down"}
    story.report("system", "delivery_failed", tag=story.case.open_orders()[1].key, **failed)
    assert story.owed("phone") == [DISPATCHER]


def test_an_ordinary_order_is_called_off_too():
    story = odd(rules={"gateway": False}).report(FUZES, "station_called", place=KAL)
    story.report(FUZES, "dismissal_proposed", kind="test", reason="a trial")
    story.report(DISPATCHER, "dismissal_confirmed")
    assert story.owed("call_off") == [FUZES] and "order is called off" in told(story, KAL)


def test_an_order_that_the_gateway_did_not_take_was_phoned_too():
    story = odd().wait(60)
    key = list(story.case.state.holds)[1]
    story.report(
        "system", "delivery_failed", key="k", tag=key, lines=[{"en": "Stop"}], cause="down"
    )
    assert story.report(FUZES, "phoned", message="k").stop(KAL).owed("call_off") == [FUZES]


def test_the_other_branch_is_called_off_when_the_train_stands():
    story = AlarmStory("fuzesabony-hotbox", "yellow", "even").wait(60).stop("Maklár")
    assert "called off" in told(story, "Mezőkövesd") and "called off" not in told(story, "Maklár")


# Naming the next place


def past_the_ladder():
    return odd().report(KAL, "stop_missed", place=KAL).report(NAGYUT, "stop_missed", place=NAGYUT)


def test_the_stations_ahead_are_offered_with_their_times():
    ahead = dict(stations_ahead(past_the_ladder().case))
    assert ahead == {VAMOS: START + timedelta(minutes=18), "Visonta Kombinát": None}


@pytest.mark.parametrize(
    ("place", "why"),
    [(KAL, "behind"), (FUZES, "behind"), ("szajol", "another line")],
)
def test_a_place_that_the_train_cannot_reach_is_refused_even_if_confirmed(place, why):
    assert why in past_the_ladder().refusal(
        DISPATCHER, "next_place_named", place=place, confirmed=True
    )


def test_a_place_with_no_station_is_refused_or_phoned():
    assert "is a detector" in odd().refusal(
        DISPATCHER, "next_place_named", place=odd().case.site.id
    )
    story = AlarmStory("szajol-hotbox", "yellow", "odd", rules={"gateway": True})
    story.report(DISPATCHER, "next_place_named", place="Szajol junction")
    assert story.owed("call_station") == [DISPATCHER]


def test_the_branch_that_the_train_did_not_take_is_another_line():
    story = AlarmStory("fuzesabony-hotbox", "yellow", "even")
    story.report("Mezőkövesd", "stop_missed", place="Mezőkövesd")
    assert "another line" in story.refusal(DISPATCHER, "next_place_named", place="Maklár")


def test_an_unknown_name_needs_a_confirmation_and_a_call():
    story = past_the_ladder()
    assert f"Did you mean {VAMOS}?" in story.refusal(
        DISPATCHER, "next_place_named", place="Vamosgyor"
    )
    story.report(DISPATCHER, "next_place_named", place="Ludas", confirmed=True)
    assert story.owed("call_station") == [DISPATCHER]
    story.report(DISPATCHER, "station_called", place="Ludas")
    story.report(DISPATCHER, "next_place_named", place="vamosgyork")
    assert ordered(story) == [VAMOS] and story.duty("call_off").call.name == "Ludas"


def test_a_place_that_is_asked_for_in_time_stands_beside_the_others():
    story = odd().wait(120).report(DISPATCHER, "next_place_named", place=VAMOS)
    assert ordered(story) == [KAL, NAGYUT, VAMOS] and story.duty("name_next_place").status == "done"
    assert story.case.open_orders()[-1].precaution
    assert story.wait(60).owed("name_next_place")
    story.report(DISPATCHER, "next_place_named", place="Hatvan", confirmed=True)
    assert ordered(story) == [KAL, NAGYUT, VAMOS, "Hatvan"]
    assert ordered(story.stop(KAL)) == [KAL]


def test_the_dispatcher_is_not_asked_again_at_once_whatever_the_estimate():
    story = odd(ago=3600).report(DISPATCHER, "next_place_named", place=VAMOS)
    assert not story.wait(59).owed("name_next_place")


def test_a_place_named_far_ahead_holds_back_no_precaution_before_it():
    story = odd().report(DISPATCHER, "next_place_named", place=VAMOS).report(VAMOS, "acknowledged")
    assert ordered(story.wait(59)) == [KAL, VAMOS]
    assert ordered(story.wait(1)) == [KAL, VAMOS, NAGYUT]
    story.report(KAL, "stop_missed", place=KAL)
    assert "no longer a precaution" in told(story, NAGYUT)
    assert "no longer a precaution" not in told(story, VAMOS)


def test_a_rung_that_was_named_is_not_ordered_again():
    story = odd().report(DISPATCHER, "next_place_named", place=NAGYUT)
    assert ordered(story.wait(600)) == [KAL, NAGYUT]


@pytest.mark.parametrize("place", ["Millér", "Szolnok"])
def test_a_place_named_on_one_branch_does_not_cover_the_other(place):
    story = AlarmStory("szajol-hotbox", "yellow", "odd")
    story.report(DISPATCHER, "next_place_named", place=place).report("Szolnok", "acknowledged")
    assert "Tiszatenyő" in ordered(story.wait(60)) and not story.owed("name_next_place")
    assert story.wait(60).owed("name_next_place") == [DISPATCHER]
    story.report(DISPATCHER, "next_place_named", place="Martfű", confirmed=True)
    assert not story.owed("name_next_place")


def test_the_crew_hears_a_precautions_speed_only_once_the_place_before_is_missed():
    story = AlarmStory("szajol-hotbox", "yellow", "odd").wait(60)
    assert "40 km/h" not in str(story.duty("notify_crew").text)
    assert not story.report("Szajol", "crew_notified").owed("notify_entry_speed")
    story.report("Szajol", "stop_missed", place="Szajol")
    assert "40 km/h" in str(story.duty("notify_entry_speed").text)


# A clean passage


def clean(story, detector="fuzesabony-scale", direction="even", number="47302"):
    message = alarm(detector, direction=direction, train={"number": number}, findings=[])
    passage = parse_alarm(message | {"detected_at": story.now.isoformat()}, sites(), story.now)
    return report_for(story.case, passage, story.now)


def test_a_clean_passage_is_a_sighting_only_if_it_is_surely_this_train():
    story = AlarmStory("fuzesabony-hotbox", "red", "even", train={"number": "47302"}).wait(40)
    assert clean(story).type == "train_passed"
    assert clean(story, number="47302-1").type == "traffic_notice"
    assert clean(story, direction="odd").type == "traffic_notice"
    assert clean(story, "fuzesabony-hotbox") is clean(story, "szob-scale") is None
    assert clean(story.stop(FUZES)) is None


def test_a_station_that_the_train_has_passed_is_not_told_to_let_it_go():
    story = odd().report(FUZES, "stop_missed", place=KAL)
    assert "must still stop" in told(story, KAL) and "do not stop" not in told(story, KAL)


def test_a_rung_that_is_ordered_for_the_other_direction_is_not_ordered_again():
    story = AlarmStory("szajol-hotbox", "red", None, train={"number": None})
    for signal in ("entry_signal", "exit_signal"):
        story.report(TOROK, "stop_missed", place=TOROK, at=signal)
    assert story.wait(60).stops().count(([TOROK], "block_signals")) == 1
    assert story.owed("name_next_place")

"""Where the train is, from reports that come in any order."""

import itertools

import pytest

from rulebook.rules.loading import PACKAGED_SITES, load_site
from tests.support.alarm_messages import INVENTED_SITE
from tests.support.story import AlarmStory
from tests.support.verdicts import rules_with

HOT, FIRST, SECOND, POINT = "fuzesabony-hotbox", "Kál-Kápolna", "Nagyút", "Vámosgyörk"
TOROK = "Törökszentmiklós"
MAY_MOVE = {"outcome": "may_move", "findings": "Warm", "speed_kmh": 15}
WITHOUT_NETWORK = load_site(PACKAGED_SITES / f"{HOT}.toml")


def red_at(place, at, **more):
    story = AlarmStory(HOT, "red", **more).report(place, "train_stopped", place=place, at=at)
    return story.report(place, "crew_notified")


def may_move(story, who, to):
    story.report(who, "crew_inspected", to=to, **MAY_MOVE)
    return not story.attempt(who, "move_authorised").reasons


@pytest.mark.parametrize("site", [None, WITHOUT_NETWORK], ids=["network", "ladders alone"])
def test_every_order_of_a_journeys_reports_leaves_the_train_held_at_its_last_stop(site):
    journey = [("train_stopped", FIRST), ("departed", FIRST), ("train_stopped", SECOND)]
    for reports in itertools.permutations([*journey, journey[1]]):
        story = AlarmStory(HOT, "red", site=site)
        for type, place in reports:
            story.report(place, type, place=place)
        assert (story.case.state.stand.place, story.stops()) == (SECOND, [([SECOND], "any_signal")])
        assert len(story.entries("violation")) == 1, reports


@pytest.mark.parametrize("type", ["train_stopped", "stop_missed", "departed"])
def test_a_held_train_that_turns_up_further_on_has_escaped(type):
    story = AlarmStory(HOT).stop(FIRST).report(SECOND, type, place=SECOND)
    assert len(story.entries("violation")) == 1
    assert FIRST not in [place for places, _ in story.stops() for place in places]


def test_a_cleared_train_that_turns_up_further_on_was_released():
    story = AlarmStory(HOT).stop(FIRST).clear().report(SECOND, "departed")
    assert (story.stage, story.stops(), story.entries("violation")) == ("released", [], [])


@pytest.mark.parametrize(("who", "type"), [("system", "train_passed"), ("Szob", "departed")])
def test_only_a_station_that_knows_can_make_a_departure_the_release(who, type):
    story = AlarmStory(HOT).stop(FIRST).clear().report(who, type, place=FIRST)
    assert (story.stops(), story.entries("violation")) == ([([SECOND], "entry_signal")], [])
    assert story.owed("confirm_departure") == [FIRST]
    assert (story.report(FIRST, "departed").stage, story.stops()) == ("released", [])


def test_a_stop_that_succeeded_outweighs_the_word_that_it_could_not_be_made():
    story = AlarmStory(HOT).report(FIRST, "stop_missed", place=FIRST).stop(FIRST)
    assert story.stops() == [([FIRST], "any_signal")]


def test_a_stop_behind_the_detector_ends_no_order_and_is_put_to_the_dispatcher():
    story = AlarmStory(HOT).report("Füzesabony", "train_stopped", place="Füzesabony")
    assert (story.stage, story.owed("stop_train")) == ("stopping", [FIRST])
    assert "behind it" in str(story.duty("review_incident").text)


def test_a_train_that_leaves_a_place_off_the_network_has_the_dispatcher_asked():
    story = AlarmStory(HOT).report(FIRST, "train_stopped", place="Hatvan")
    assert (["Hatvan"], "any_signal") in story.stops()
    assert story.report(FIRST, "departed").owed("name_next_place") == ["line_dispatcher"]


def test_no_place_behind_the_train_can_be_named():
    story = AlarmStory(HOT).report(SECOND, "stop_missed", place=SECOND)
    assert "behind" in story.refusal("line_dispatcher", "next_place_named", place=FIRST)


@pytest.mark.parametrize(
    ("place", "at", "allowed"),
    [
        (FIRST, "open_line", {FIRST, "Füzesabony"}),
        (SECOND, "entry_signal", {SECOND, FIRST}),
        (FIRST, None, {FIRST}),
        (FIRST, "station", set()),
        (FIRST, "exit_signal", set()),
    ],
)
def test_the_crews_word_takes_a_red_axle_only_into_the_next_station(place, at, allowed):
    places = ["Füzesabony", FIRST, SECOND, POINT, "Hatvan"]
    assert {to for to in places if may_move(red_at(place, at), place, to)} == allowed


def test_on_the_open_line_after_a_missed_station_the_next_one_is_ahead():
    story = AlarmStory(HOT, "red").report(FIRST, "stop_missed", place=FIRST)
    story.report(FIRST, "train_stopped", place=FIRST, at="open_line").report(FIRST, "crew_notified")
    assert story.stops() == [([SECOND], "any_signal")]
    assert may_move(story, FIRST, SECOND)


def test_with_no_network_the_dispatcher_names_the_next_station():
    story = AlarmStory(HOT, "red", site=WITHOUT_NETWORK)
    story.report(FIRST, "train_stopped", place="km 114").report(FIRST, "crew_notified")
    assert not may_move(story, FIRST, FIRST)
    assert story.owed("name_next_station") == ["line_dispatcher"]
    story.report("line_dispatcher", "next_place_named", place=FIRST)
    assert story.report(FIRST, "move_authorised").stops() == [([FIRST], "station")]


@pytest.mark.parametrize(
    ("level", "permitted", "lawful"),
    [("yellow", False, True), ("red", True, True), ("red", False, False)],
)
def test_drawing_in_from_the_entry_signal_is_ordinary(level, permitted, lawful):
    story = AlarmStory(HOT, level).report(SECOND, "train_stopped", place=SECOND, at="entry_signal")
    assert not permitted or may_move(story.report(SECOND, "crew_notified"), SECOND, SECOND)
    story.report(SECOND, "train_stopped", place=SECOND, at="station")
    assert (story.case.state.stand.at, not story.owed("review_incident")) == ("station", lawful)


def moving_back():
    story = red_at(SECOND, "entry_signal")
    assert may_move(story, SECOND, FIRST)
    return story


def test_a_move_back_puts_the_stations_after_it_ahead_of_the_train_again():
    story = moving_back().report(SECOND, "departed").report(FIRST, "train_stopped", place=FIRST)
    assert (story.stops(), story.entries("violation")) == ([([FIRST], "station")], [])
    assert story.report(FIRST, "departed").stops() == [([SECOND], "any_signal")]


def test_the_late_start_of_a_move_back_ends_no_hold():
    story = moving_back().report(FIRST, "train_stopped", place=FIRST).report(SECOND, "departed")
    assert (story.stage, story.stops()) == ("standing", [([FIRST], "station")])


def test_a_move_back_that_overruns_orders_no_stop_behind_the_train():
    story = moving_back().report(FIRST, "stop_missed", place=FIRST)
    assert (story.stops(), story.owed("name_next_place")) == ([], ["line_dispatcher"])
    story.report("line_dispatcher", "next_place_named", place="Füzesabony")
    assert story.report("Füzesabony", "train_stopped", place="Füzesabony").stage == "standing"
    assert rules_with("breach", story) == {"move_permitted"}


def test_an_overrun_stays_a_breach_when_the_train_is_moved_back_to_that_station():
    story = red_at(FIRST, "entry_signal")
    assert may_move(story, FIRST, FIRST)
    story.report(FIRST, "stop_missed", place=FIRST)
    assert may_move(
        story.report(SECOND, "train_stopped", place=SECOND, at="entry_signal"), SECOND, FIRST
    )
    story.report(FIRST, "train_stopped", place=FIRST)
    assert rules_with("breach", story) == {"move_permitted"}


def test_the_duties_pass_on_what_the_crew_must_know():
    assert "inspect the vehicle on the spot" in str(AlarmStory(HOT, "red").duty("notify_crew").text)
    untold, told = AlarmStory(HOT), AlarmStory(HOT).report(FIRST, "crew_notified")
    for story, name in ((untold, "notify_crew"), (told, "notify_entry_speed")):
        story.report(FIRST, "stop_missed", place=FIRST)
        story.report(SECOND, "train_stopped", place=SECOND)
        assert story.owed(name) and "40 km/h" in str(story.duty(name).text)
        assert not story.report(SECOND, "crew_notified").owed(name)
    assert "straight route" in str(AlarmStory("fuzesabony-scale", "R4").duty("stop_train").text)


@pytest.mark.parametrize(("at", "reminded"), [("open_line", True), ("station", False)])
def test_the_dispatcher_is_reminded_of_a_crew_beside_the_adjacent_track(at, reminded):
    sent = [
        d for d in red_at(FIRST, at).deliveries if d.party and d.party.role == "line_dispatcher"
    ]
    assert any("adjacent track" in str(line) for d in sent for line in d.lines) == reminded


@pytest.mark.parametrize(
    ("who", "type", "fields"),
    [
        (FIRST, "acknowledged", {}),
        ("Füzesabony", "station_called", {"place": "kal-kapolna"}),
        ("Füzesabony", "train_stopped", {"place": FIRST}),
    ],
)
def test_with_no_gateway_the_reporting_point_first_calls_the_stopping_station(who, type, fields):
    story = AlarmStory(HOT, rules={"gateway": False})
    assert story.owed()[0] == ("call_station", "Füzesabony")
    assert story.duty("call_station").call.name == FIRST
    assert story.report(who, type, **fields).duty("call_station").status == (
        "done" if type == "station_called" else "lapsed"
    )


def test_it_calls_again_after_each_miss_but_never_itself_or_beside_a_gateway():
    story = AlarmStory(HOT, rules={"gateway": False}).report(FIRST, "stop_missed", place=FIRST)
    assert story.owed("call_station") and story.duty("call_station").call.name == SECOND
    assert not AlarmStory(HOT, direction="even", rules={"gateway": False}).owed("call_station")
    assert not AlarmStory(HOT).owed("call_station")


def test_a_late_departure_from_before_the_detector_is_no_violation():
    story = AlarmStory(level="red").report("Szajol", "train_stopped", place="Szajol", at="station")
    story.report("Törökszentmiklós", "departed", place="Törökszentmiklós")
    assert (story.stage, story.entries("violation")) == ("standing", [])


def test_a_ladder_may_try_the_exit_signal_of_a_station_that_was_missed():
    site, place = load_site(INVENTED_SITE), "Felsőpélda"
    story = AlarmStory(site.id, "flat", "even", site=site).report(place, "stop_missed", place=place)
    assert story.stops() == [([place], "exit_signal")] and not rules_with("breach", story)
    assert story.report(place, "departed").stops()[0][1] == "entry_signal"


@pytest.mark.parametrize(("told_again", "breaches"), [(True, set()), (False, {"crew_told"})])
@pytest.mark.parametrize("draws_in", [False, True])
def test_entry_speeds_that_were_owed_and_never_passed_on_are_a_finding(
    told_again, breaches, draws_in
):
    story = AlarmStory(HOT).inform_chain().report(FIRST, "crew_notified")
    story.report(FIRST, "stop_missed", place=FIRST).report(SECOND, "train_stopped", place=SECOND)
    if told_again:
        story.report(SECOND, "crew_notified")
    if draws_in:
        story.report(SECOND, "train_stopped", place=SECOND, at="station")
    assert rules_with("breach", story.clear().report(SECOND, "released")) == breaches


def test_past_a_missed_entry_signal_the_open_line_is_beyond_the_station():
    story = AlarmStory(level="red", direction="even")
    story.report(TOROK, "stop_missed", place=TOROK, at="entry_signal")
    story.report(TOROK, "train_stopped", place=TOROK, at="open_line")
    assert story.stops() == [(["Fegyvernek-Örményes"], "any_signal")]


def test_a_train_that_may_stand_on_either_side_of_a_station_is_held_on_both():
    story = AlarmStory(level="red", direction="even")
    story.report(TOROK, "train_stopped", place=TOROK, at="open_line")
    assert story.railway.stops() == ["Fegyvernek-Örményes", TOROK]


def test_a_stop_in_the_station_before_the_detector_ends_no_order():
    story = AlarmStory(level="red")
    story.report("Szajol", "stop_missed", place="Szajol", at="block_signals")
    story.report(TOROK, "stop_missed", place=TOROK, at="block_signals")
    story.report(TOROK, "train_stopped", place=TOROK, at="station")
    assert story.stage == "stopping" and (["Szajol"], "any_signal") in story.stops()


def test_a_late_miss_moves_the_ladder_on_while_the_train_stands_off_the_network():
    story = AlarmStory("fuzesabony-scale", "R4")
    story.report("Füzesabony", "train_stopped", place="Larch", at="station")
    story.report("Kál-Kápolna", "stop_missed", place="Kál-Kápolna")
    assert story.railway.stops() == ["Larch", "Nagyút"]

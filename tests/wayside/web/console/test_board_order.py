"""Priorities, order and filters, and what a card makes of a train, without a server."""

import random
from dataclasses import replace
from datetime import timedelta

import pytest

from register.cases.open_cases import Outline, Task
from rulebook.rules.network import Place
from tests.support.alarms import actor
from tests.support.story import START, AlarmStory, Railway, sites
from wayside.web.console.board.overview import BoardFilters, owed_in, terms_of
from wayside.web.console.cases.line_diagram import diagrams
from wayside.web.console.cases.trains import TrainPanel
from wayside.web.console.feed.board_order import CARDS_PER_PAGE, Board, Priority, Viewer
from wayside.web.console.feed.change_feed import ChangeFeed

SOON, LATE = START + timedelta(minutes=1), START - timedelta(minutes=1)


def outline(id, stage="standing", urgency=0, run=None, tasks=None):
    return Outline(
        id, "alarm", 1, "szajol-hotbox", urgency, None, False, stage, run or id, tasks=tasks or {}
    )


def board_of(who, *cases):
    board = Board(Viewer.of(actor(who), sites()))
    for run in dict.fromkeys(case.run for case in cases):
        board.put(run, [case for case in cases if case.run == run], START)
    return board


def board(who, *cases):
    return board_of(who, *cases).at(START).items


@pytest.mark.parametrize(
    ("stage", "urgency", "task", "priority"),
    [
        ("stopping", 200, Task(SOON, False), Priority.DANGER),
        ("standing", 0, Task(SOON, True), Priority.ATTENTION),
        ("standing", 100, Task(SOON, False), Priority.ROUTINE),
        ("ready", 100, Task(SOON, True), Priority.ROUTINE),
        ("ready", 0, Task(LATE, True), Priority.ATTENTION),
    ],
)
def test_only_trouble_has_a_priority(stage, urgency, task, priority):
    [item] = board("Szajol", outline("A", stage, urgency, tasks={"station:szajol": task}))
    assert item.priority == priority


def test_danger_comes_first_and_ones_own_work_second():
    own = dict.fromkeys(("station:szajol", "line_dispatcher"), Task(SOON, False))
    cases = [
        outline("standing red", urgency=100),
        outline("own standing", tasks=own),
        outline("yellow", "stopping", 200),
        outline("own yellow", "stopping", 200, tasks=own),
        outline("red", "stopping", 300),
        outline("no order", "ladder_exhausted", 200),
    ]
    running = {
        "line_dispatcher": ["no order", "red", "own yellow", "yellow"],
        "Szajol": ["own yellow", "no order", "red", "yellow"],
    }
    for who, first in running.items():
        assert [item.run for item in board(who, *cases)] == [*first, "own standing", "standing red"]


def test_a_train_is_as_urgent_as_its_worst_alarm():
    [item] = board("Szajol", outline("A", "ready", run="R"), outline("B", "stopping", 200, "R"))
    assert (item.priority, item.cases) == (Priority.DANGER, (("A", 1), ("B", 1)))


def test_a_duty_shows_as_overdue_with_no_word_from_its_workflow():
    own = board_of("Szajol", outline("A", tasks={"station:szajol": Task(SOON, False)}))
    before, after = own.at(START), own.at(SOON)
    assert before.items[0].priority == Priority.ROUTINE
    assert after.items[0].priority == Priority.ATTENTION
    assert before.digest != after.digest


def test_a_station_fetches_its_board_only_when_the_first_page_changes():
    full = [outline(f"A{number:02}", urgency=1) for number in range(CARDS_PER_PAGE)]
    behind, further_behind, running = outline("B"), outline("C"), outline("D", "stopping", 200)

    def digest(who, *more):
        return board_of(who, *full, *more).at(START).digest

    assert digest("Szajol") != digest("Szajol", behind), "the page gains a link to the next"
    assert digest("Szajol", behind) == digest("Szajol", behind, further_behind)
    assert digest("Szajol", behind) != digest("Szajol", behind, running)
    assert digest("line_dispatcher", behind) != digest("line_dispatcher", behind, further_behind)


def test_a_board_that_followed_each_change_is_the_one_that_another_process_makes_afresh():
    chance = random.Random(1)
    cases = {}
    feed = ChangeFeed(*[None] * 6)
    viewers = [Viewer.of(actor(who), sites()) for who in ("Szajol", "Szob", "line_dispatcher")]
    for step in range(300):
        parties = chance.sample(["station:szajol", "station:szob", "line_dispatcher"], step % 3)
        tasks = {
            party: Task(chance.choice([None, LATE]), chance.random() < 0.5) for party in parties
        }
        case = outline(chance.choice("ABCDE"), "stopping", chance.choice([0, 200]), None, tasks)
        case = replace(case, seq=step, run=chance.choice("PQR"), closed=chance.random() < 0.4)
        cases[case.id] = case
        feed._replace(case)
        fresh = ChangeFeed(*[None] * 6)
        for each in cases.values():
            fresh._replace(each)
        assert [feed.board(one) for one in viewers] == [fresh.board(one) for one in viewers]


def test_a_territory_hides_only_trains_that_are_known_to_be_in_another():
    site = sites()["szajol-hotbox"]
    places = site.network.places | {"Szajol": Place(territory="East")}
    network = site.network.model_copy(update={"places": places})
    placed = AlarmStory(site=site.model_copy(update={"network": network})).case
    unplaced = AlarmStory().case

    def shown(case, territory):
        return terms_of([case], ["Szajol"]).match(BoardFilters(territory=territory))

    assert [shown(placed, name) for name in ("", "East", "West")] == [True, True, False]
    assert shown(unplaced, "West")


def test_the_nearer_of_two_stop_orders_is_the_one_to_carry_out():
    railway = Railway()
    scale = railway.open("fuzesabony-scale", "R3", "even")
    box = railway.open("fuzesabony-hotbox", "yellow", "even", train=scale.message["train"])
    scale.report("Füzesabony", "stop_missed", place="Füzesabony")
    steps = TrainPanel([scale.case, box.case]).actions(actor("Maklár"), None).steps
    [stop] = [step for step in steps if step.duty.name == "stop_train"]
    assert str(stop.duty.text) == "Stop the train at the entry signal of Maklár."
    assert stop.action.case is box.case


def test_a_stop_at_any_signal_leaves_no_second_button_for_the_station():
    railway = Railway()
    scale = railway.open("fuzesabony-scale", "R3")
    box = railway.open("fuzesabony-hotbox", "red", train=scale.message["train"])
    train = TrainPanel([scale.case, box.case])
    steps = train.actions(actor("Kál-Kápolna"), None).steps
    [stop] = [step for step in steps if step.duty.name == "stop_train"]
    assert str(stop.duty.text) == "Stop the train at any signal of Kál-Kápolna."
    assert len(train.stops) == 1


def test_conditions_that_are_folded_away_leave_their_level_and_speed_in_view():
    railway = Railway()
    box = railway.open("fuzesabony-hotbox", "red", "even")
    scale = railway.open("fuzesabony-scale", "R5", "even", train=box.message["train"])
    shown, warnings = TrainPanel([box.case, scale.case]).entry_in_short
    assert "the shortest way" in str(shown[0])
    assert list(map(str, warnings)) == ["R5 entry conditions, 20 km/h"]
    assert not TrainPanel([scale.case]).entry_in_short[1]


def test_an_escalated_duty_stays_its_owners():
    story = AlarmStory()
    story.report("Szajol", "train_stopped", place="Szajol")
    story.railway.wait(1800)
    owed = owed_in([story.case], actor("line_dispatcher"))
    assert str(owed.task) == "Call Szajol, whose duty is overdue."
    assert owed.theirs.owner.name == "Szajol"
    assert not owed_in([story.case], actor("Szajol")).chased


def test_a_stations_own_stop_order_is_never_folded_away():
    unknown = {"train": {"number": None}, "rules": {"gateway": False}}
    story = AlarmStory("fuzesabony-hotbox", "red", None, **unknown)
    actions = TrainPanel([story.case]).actions(actor("Füzesabony"), None)
    assert [step.duty.name for step in actions.in_view] == ["call_station", "stop_train"]


def with_a_precaution():
    return AlarmStory("szajol-hotbox", "yellow", "odd", rules={"gateway": False}).wait(60)


def test_each_place_is_given_its_own_conditions_only():
    story = with_a_precaution()
    train = TrainPanel([story.case])
    calls = [str(train.script(d)) for d in story.case.open_duties() if d.name == "call_station"]
    assert [("40 km/h" in say, "no speed" in say) for say in calls] == [(True, False)] * 2
    [own], _ = train.at("Szajol").entry_in_short
    assert str(own) == "Entry by signal, with no speed restriction."
    named = [str(line.text).partition(":")[0] for line in train.entry]
    assert named == ["Szajol", "Millér or Tiszatenyő"]


@pytest.mark.parametrize("seconds", [0, 130])
def test_a_stations_own_stop_comes_before_phoning_a_precaution(seconds):
    story = with_a_precaution().report("Szajol", "acknowledged").wait(seconds)
    actions = TrainPanel([story.case]).actions(actor("Szajol"), None)
    assert [s.duty.name for s in actions.in_view[:3]] == ["stop_train", *["call_station"] * 2]
    assert owed_in([story.case], actor("Szajol")).mine.name == "stop_train"
    assert next(iter(story.case.required_duties())).name == "stop_train"


def drawn(case):
    [diagram] = diagrams(case)
    return [(str(mark.name), mark.standing, mark.train_after) for mark in diagram.marks]


def test_the_diagram_follows_the_train_in_running_order():
    story = AlarmStory("fuzesabony-scale", "R1", "even")
    story.report("Füzesabony", "stop_missed", place="Füzesabony")
    assert drawn(story.case)[:3] == [
        ("Detector", "detector", False),
        ("Füzesabony", "passed", True),
        ("Mezőkövesd or Maklár", "ordered", False),
    ]
    story.report("Mezőkövesd", "train_stopped", place="Mezőkövesd")
    assert drawn(story.case)[2:] == [
        ("Mezőkövesd", "stands", False),
        ("Miskolc-Rendező", "ahead", False),
    ]

"""A composition in a running alarm."""

from rulebook.composition.consist import consist_of
from rulebook.composition.model import Received
from rulebook.composition.taf import parse_taf
from tests.support import taf
from tests.support.story import AlarmStory
from tests.support.taf import WAGONS


def compose(story, *sections):
    case = story.case
    sent = parse_taf(taf.composition(case.alarm.train.number, *sections, made=story.now))
    received = Received(composition=sent, sender="tms", received_at=story.now)
    consist = consist_of(received, case.alarm, case.plan.direction, None)
    return story.report("system", "composition_matched", consist=consist.model_dump(mode="json"))


def named(story):
    return [vehicle.vehicle for vehicle in story.case.vehicles()]


REORDERED = taf.section(
    wagons=[taf.wagon(WAGONS[1], 1), taf.wagon(WAGONS[0], 2), taf.wagon(WAGONS[2], 3, 6)]
)


def test_the_duty_names_the_wagon_and_an_inspection_of_it_covers_the_axle():
    story = compose(AlarmStory().stop("Szajol"))
    duty = str(story.duty("inspect").text)
    assert WAGONS[1] in duty and "UN 1203" in duty and "wagon 2 from the head" in duty
    story.report("undertaking", "inspected", vehicles=[WAGONS[0]], outcome="fit")
    assert story.refusal("undertaking", "ready")
    story.report("undertaking", "inspected", vehicles=[WAGONS[1]], outcome="fit")
    story.report("undertaking", "ready").report("Szajol", "released")


def test_late_news_of_dangerous_goods_is_sent_and_moves_no_order():
    story = AlarmStory()
    stops, sent = story.stops(), len(story.deliveries)
    compose(story)
    news = story.deliveries[sent:]
    assert story.stops() == stops and {d.party.key for d in news} == {
        "station:szajol",
        "line_dispatcher",
    }
    assert all("UN 1203" in str(d.lines[0]) for d in news)


def test_it_gives_only_what_nobody_else_has_said():
    assert compose(AlarmStory()).case.alarm.train.undertaking == "Example Cargo"
    # A company code that the server has not looked up is no undertaking's name.
    train = compose(AlarmStory(train={"undertaking": None})).case.alarm.train
    assert (train.undertaking, train.destination) == (None, "Place 2")


def test_a_later_composition_renames_the_wagon_until_it_is_inspected():
    story = compose(AlarmStory().stop("Szajol"), REORDERED)
    assert named(story) == [WAGONS[0]]
    compose(story)
    assert named(story) == [WAGONS[1]]
    story.report("undertaking", "inspected", vehicles=[WAGONS[1]], outcome="vehicle_detached")
    assert named(compose(story, REORDERED)) == [WAGONS[1]]
    story.report("undertaking", "ready")


def test_a_first_composition_after_an_inspection_changes_nothing_in_it():
    story = AlarmStory().stop("Szajol")
    story.report("undertaking", "inspected", axles=[12], vehicle="1", outcome="vehicle_detached")
    assert named(compose(story)) == [None] and "perhaps" in str(story.case.dangerous_goods()[0])
    story.report("undertaking", "ready").report("Szajol", "released")


def test_the_composition_goes_with_a_wrong_train_number():
    story = compose(AlarmStory()).report("Szajol", "train_identified", train="77771")
    assert named(story) == [None] and not story.case.dangerous_goods()


def test_a_later_finding_is_placed_too():
    story = compose(AlarmStory()).repeat({"level": "red", "axle": 20})
    assert named(story) == [WAGONS[1], WAGONS[2]]

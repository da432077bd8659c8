"""The line's logbook says what happened, and no limit keeps bad news out of it."""

import pytest

from states.line.state import MOST_OPEN
from tests.support.line import CALLER, CONTROLLER, JUNCTION, TERMINUS, LineStory


def test_an_arrival_before_the_departure_frees_nothing():
    line = LineStory().send("1").wait(600)
    assert "before the last departure" in line.cannot("arrived", train="1", at=line.at(-12))
    assert line.case.train("1").status == "running"
    line.do("arrived", train="1", at=line.at(-3))


def test_a_departure_that_is_entered_after_its_arrival_starts_no_second_run():
    line = LineStory().authorise("1").wait(600).arrive("1")
    assert "before the last" in line.cannot("departed", train="1", at=line.at(-8))
    assert not line.violations()


def test_a_time_in_whole_minutes_may_seem_a_little_early():
    line = LineStory().wait(50).send("1")
    line.do("arrived", train="1", at=line.now.replace(second=0).isoformat())


def test_a_refused_authority_is_in_the_logbook_with_its_train_and_reason():
    line = LineStory().send("1").check_in("3")
    reason = line.cannot("authorised", train="3")
    [entry] = line.entries("refused")
    assert entry.logbook == [CONTROLLER]
    assert "(train 3)" in str(entry.text) and reason in str(entry.text)


def test_a_slip_in_the_form_or_a_strangers_attempt_is_not_in_the_logbook():
    line = LineStory()
    line.cannot("authorised", "invalid")
    line.refusal("Szajol", "authorised", "forbidden", train="3")
    assert [entry.logbook for entry in line.entries("refused")] == [[], []]


def test_a_full_list_of_trains_takes_a_departure_without_authority():
    line = LineStory()
    for number in range(MOST_OPEN):
        line.case.keep(line.case.train(str(2 * number + 1)))
    assert "the limit" in line.cannot("checked_in", train="999", place=JUNCTION, **CALLER)
    line.do("departed", train="998")
    assert line.holders == ["998"] and "without authority" in line.violations()


@pytest.mark.parametrize(
    ("group", "type", "fields"),
    [
        ("faults", "fault_reported", {"kind": "points", "place": TERMINUS, "text": "Stuck"}),
        ("detachments", "vehicle_detached", {"place": TERMINUS, "vehicles": "one wagon"}),
        ("events", "extraordinary_event", {"text": "A fire"}),
        ("permits", "line_obstructed", {"place": TERMINUS, "area": "track 2"}),
        ("orders", "order_dictated", {"train": "1", "text": "Run on sight."}),
    ],
)
def test_no_limit_refuses_bad_news(group, type, fields):
    line = LineStory().check_in("1").do(type, **fields)
    items = getattr(line.case.state, group)
    [item] = items.values()
    items |= {1000 + number: item.clone() for number in range(MOST_OPEN)}
    line.do(type, **fields)
    assert len(getattr(line.case.state, group)) == MOST_OPEN + 2

"""Period reports count what a resend, or the train's other alarm, says."""

import pytest

from register.cases.transaction import Transaction
from review import index
from review.reports.periods import period
from review.reports.selection import Selection, newest
from tests.support.story import AlarmStory, Railway
from wayside.settings import Settings
from wayside.storage import open_register

KAL = "Kál-Kápolna"


@pytest.fixture
def db(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        yield db


def keep(db, *stories):
    for story in stories:
        story.case.entries = story.journal
        Transaction(db).add(story.case, "detector")
    index.store_batch(db, index.next_batch(db), story.now, 900)


def test_an_undertaking_that_a_resend_named(db):
    story = AlarmStory(train={"undertaking": None})
    train = story.message["train"] | {"undertaking": "Late Rail"}
    keep(db, story.repeat(*story.message["findings"], train=train))
    assert [group.name for group in period(db, Selection(), "undertaking").groups] == ["Late Rail"]


@pytest.mark.parametrize(("axle", "nothing_found"), [(12, 0), (40, 1)])
def test_a_bearing_that_was_found_destroyed_in_the_trains_other_alarm(db, axle, nothing_found):
    railway, train = Railway(), {"number": "45211"}
    box = railway.open("fuzesabony-hotbox", "red", train=train)
    scale = railway.open("fuzesabony-scale", "R3", axle=axle, train=train)
    box.stop(KAL).report("undertaking", "inspected", axles=[12], outcome="fit")
    scale.report("undertaking", "inspected", axles=[axle], outcome="vehicle_detached")
    keep(db, box, scale)
    [group] = period(db, Selection(subject="fuzesabony-hotbox"), "detector").groups
    assert (group.settled, group.nothing_found) == (1, nothing_found)


def test_a_renumbered_train_is_in_the_queue_under_both_numbers(db):
    story = AlarmStory(train={"number": "45211"})
    keep(db, story.report("Szajol", "train_renumbered", train="45299"))
    found = [len(newest(db, Selection(train=number), 9)) for number in ("45211", "45299", "45213")]
    assert found == [1, 1, 0]

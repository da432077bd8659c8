"""Which stored passage a message repeats."""

from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import create_engine

from register.intake import stored_passages
from register.tables import metadata
from rulebook.findings.alarm import Alarm, Train
from states.core.parties import IMPORT

START = datetime(2026, 3, 2, 10, tzinfo=UTC)


def alarm(minutes, train):
    at = START + timedelta(minutes=minutes)
    return Alarm(detector="d", passage="17", detected_at=at, train=Train(number=train))


def repeated(db, minutes, train, arrives=0):
    row = stored_passages.find_passage(
        db, alarm(minutes, train), START + timedelta(minutes=arrives)
    )
    return row and row.case_id


@pytest.mark.parametrize(
    ("minutes", "train", "case"),
    [
        *[(60, "563", "A"), (-60, "IC 563", "A"), (1, None, "A"), (0, "777", "A")],
        *[(61, "563", None), (-61, "563", None), (5, "777", None), (-5, "777", None)],
        *[(0.01, "777", None), (2, None, None)],
    ],
)
def test_an_id_names_one_passage_only_for_so_long(db, minutes, train, case):
    stored_passages.keep_passage(db, alarm(0, "563"), "A", "detector", START)
    assert repeated(db, minutes, train) == case


def test_each_of_two_passages_with_one_id_gets_its_own_repeats(db):
    stored_passages.keep_passage(db, alarm(0, "563"), "A", "detector", START)
    stored_passages.keep_passage(db, alarm(12, "777"), "B", "detector", START)
    asked = [(7, "563"), (5, "777"), (1, None), (11.5, None)]
    assert [repeated(db, *each) for each in asked] == ["A", "B", "A", "B"]


def test_an_unnumbered_train_does_not_take_the_number_of_the_next(db):
    stored_passages.keep_passage(db, alarm(0, None), "A", "detector", START)
    asked = [(0, "563"), (1, "563"), (5, "563"), (5, None)]
    assert [repeated(db, *each) for each in asked] == ["A", "A", None, None]


def test_a_clock_that_restarts_with_the_counter_does_not_hide_a_train(db):
    stored_passages.keep_passage(db, alarm(0, "563"), "A", "detector", START)
    assert repeated(db, 0, "777", arrives=600) is None
    assert repeated(db, 0, "563", arrives=600) == "A"


def test_a_live_message_repeats_no_imported_one(db):
    stored_passages.keep_passage(db, alarm(0, "563"), "A", IMPORT.name, START)
    assert repeated(db, 0, "563") is None
    assert stored_passages.find_passage(db, alarm(0, "563")).case_id == "A"


@pytest.fixture
def db():
    engine = create_engine("sqlite://")
    metadata.create_all(engine)
    with engine.begin() as connection:
        yield connection
    engine.dispose()

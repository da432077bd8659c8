"""A line is never closed, so what a report reads must not grow with its journal."""

from hashlib import sha256

import pytest

from common.text import msg
from register.cases.transaction import Transaction
from register.journals import journal
from register.tables.cases import cases as case_rows
from review import index
from states.core.records import Entry
from states.line.case import LineCase
from tests.support.line import LineStory
from tests.support.story import START
from wayside.settings import Settings
from wayside.storage import open_register

READS = {
    "the latest page": lambda db: journal.page_of(db, "L1", 100),
    "an earlier page": lambda db: journal.page_of(db, "L1", 100, before=250),
    "an idempotency key": lambda db: journal.event_starting(db, "L1", "0" * 24),
    "the last change": lambda db: journal.last_change(db, "L1"),
}


@pytest.fixture
def db(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        Transaction(db).add(LineCase.open("L1", LineStory().first_rules, START), "")
        yield db


def age(db, first, last):
    note = {"at": START, "kind": "report", "text": msg("Acknowledged."), "data": {"type": "note"}}
    ids = {seq: sha256(str(seq).encode()).hexdigest() for seq in range(first, last + 1)}
    journal.append(
        db, "L1", [Entry(seq=seq, event_id=id, **note) for seq, id in ids.items()], "a seal"
    )
    db.execute(case_rows.update(), {"seq": last})


def steps(db, read):
    """SQLite's own count of work, which no busy machine disturbs."""
    counted, connection = [], db.connection.driver_connection
    connection.set_progress_handler(lambda: counted.append(1), 10)
    read(db)
    connection.set_progress_handler(None, 0)
    return len(counted)


def test_no_read_grows_with_the_journal(db):
    age(db, 2, 300)
    young = {name: steps(db, read) for name, read in READS.items()}
    age(db, 301, 3000)
    assert [name for name, read in READS.items() if steps(db, read) > young[name] + 10] == []


def test_a_long_journal_is_judged_with_its_archiving_and_not_after_each_report(db):
    age(db, 2, 300)
    assert (list(index.next_batch(db).figures), index.judge_long(db, "L1")) == (["L1"], {})
    age(db, 301, 3000)
    batch = index.next_batch(db)
    assert (batch.figures, batch.changed) == ({}, {"L1": False})
    assert index.judge_long(db, "L1")["L1"]["kind"] == "line"

"""Storing many passages at once gives what storing them one by one gives."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from register import clock
from register.cases import cases
from register.intake import stored_passages
from register.tables import whole_schema
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.loading import load_sites
from states.alarm.state import AlarmRules
from tests.support.alarms import alarm
from tests.support.both_databases import database_url  # noqa: F401
from tests.support.readings import reading
from wayside.services.importing import importer
from wayside.services.importing.passages import grouped
from wayside.services.importing.rows import read_export
from wayside.settings import Settings
from wayside.storage import open_register

SITES = load_sites()
RULES = {id: AlarmRules(site=site) for id, site in SITES.items()}
NOW = datetime(2026, 3, 2, 12, tzinfo=UTC)


@pytest.fixture
def new_register(tmp_path, database_url):  # noqa: F811
    return lambda name: open_register(
        Settings(data=tmp_path / name, database={"url": database_url()})
    )


def take_in(database, messages):
    groups = grouped(read_export("\n".join(map(json.dumps, messages)).encode()).lines, None)
    return [r.outcome for r in importer.Import(database, RULES, "past", dry=False).run(groups)]


def every_row(database):
    with database.reading() as db:
        tables = whole_schema().tables.values()
        return {t.name: db.execute(t.select().order_by(*t.primary_key)).all() for t in tables}


def crowded_file(dice, seconds):
    """So few ids, trains and minutes that most passages resemble another in some way.

    Each has a time of its own, from which the test makes its case's id.
    """
    for second in seconds:
        message = reading(20, detector=dice.choice(["szajol-hotbox", "fuzesabony-hotbox"]))
        ago = timedelta(minutes=4 * dice.randrange(90), seconds=second)
        yield message | {
            "passage": dice.choice([None, f"p{dice.randrange(40)}"]),
            "detected_at": (NOW - ago).isoformat(),
            "train": {"number": dice.choice(["45219", "45219-1", "G 45219", "501", None])},
            "findings": dice.choice([[], [{"level": "yellow", "axle": dice.randrange(1, 3)}]]),
        }


def test_every_row_is_the_same_as_one_by_one(new_register, monkeypatch):
    dice, stored, bulk_inserts = random.Random(1), [], []
    files = [list(crowded_file(dice, range(start, start + 70))) for start in (0, 70)]
    monkeypatch.setattr(clock, "now", lambda: NOW)
    monkeypatch.setattr(cases, "random_id", lambda prefix, at: f"A-{at:%H%M%S}")
    monkeypatch.setattr(importer, "_BATCH", 25)
    monkeypatch.setattr(importer, "_PAUSE_SECONDS", 0)
    insert = importer.past_passages.insert
    monkeypatch.setattr(
        importer.past_passages,
        "insert",
        lambda db, rows: (bulk_inserts.extend(rows), insert(db, rows)),
    )
    for name in ("in bulk", "one by one"):
        with new_register(name) as database:
            outcomes = [outcome for file in files for outcome in take_in(database, file)]
            stored.append((outcomes, every_row(database)))
        monkeypatch.setattr(importer, "resembling", lambda db, batch: [True] * len(batch))
    assert {outcome.status for outcome in outcomes} >= {"imported", "reading", "known"}
    assert len(bulk_inserts) > 20
    assert stored[0] == stored[1]


def test_a_passage_that_comes_live_after_the_look_up_is_not_stored_again(new_register, monkeypatch):
    first, overtaken = (reading(20, minutes_ago=minutes) for minutes in (300, 100))
    resembling = importer.resembling
    with new_register("data") as database:

        def then_it_comes_live(db, batch):
            verdicts = resembling(db, batch)
            with database.writing() as live:
                passage = parse_alarm(overtaken, SITES)
                stored_passages.keep_passage(live, passage.alarm, None, "detector", clock.now())
            return verdicts

        monkeypatch.setattr(importer, "resembling", then_it_comes_live)
        assert [o.status for o in take_in(database, [first, overtaken])] == ["reading", "known"]
        assert len(every_row(database)["passages"]) == 2


def test_a_random_id_that_is_taken_is_drawn_again(new_register, monkeypatch):
    drawn = iter(["A-1", "A-1", "A-2", "A-2", "A-3", "A-4"])
    monkeypatch.setattr(cases, "random_id", lambda *_: next(drawn))
    with new_register("data") as database:
        outcomes = take_in(database, [alarm()]) + take_in(database, [alarm(), alarm(), alarm()])
    assert [outcome.case for outcome in outcomes] == ["A-1", "A-3", "A-2", "A-4"]

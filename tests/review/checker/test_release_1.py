"""`verdicts.json.xz` is what release 1 itself said: of its register, and of journals it played."""

import gzip
import json
import lzma
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from common.text import msg
from register.cases.transaction import Transaction
from review.checker import judge
from review.checker.record import Record
from review.findings import verdict_document
from states.core.records import Entry
from tests.support import verdicts as checked
from tests.support.record_release import RELEASES
from tests.support.reviewer import run_json
from tests.support.story import AlarmStory
from wayside.settings import Settings
from wayside.storage import open_register

RELEASE = RELEASES / "1.0.0"
SAID = json.loads(lzma.decompress((RELEASE / "verdicts.json.xz").read_bytes()))
# Journals that release 1 played and found clean.
CORRECTED = json.loads(lzma.decompress((RELEASE / "corrected-places.json.xz").read_bytes()))


def record_of(played, *more):
    entries = [*map(Entry.model_validate, played["journal"]), *more]
    now = datetime.fromisoformat(played["now"])
    return Record("A1", "alarm", SAID["rules"][played["rules"]], entries, now)


def documents(record):
    return [verdict_document("A1", verdict) for verdict in judge(record)]


def outcomes(verdicts):
    return {(verdict["alarm"], verdict["rule"], verdict["outcome"]) for verdict in verdicts}


def rules_with(outcome, verdicts):
    return {verdict["rule"] for verdict in verdicts if verdict["outcome"] == outcome}


def upgrade_of(played):
    seq, data = played["journal"][-1]["seq"] + 1, {"format": 2, "run": "R1"}
    return Entry(seq=seq, at=played["now"], kind="upgraded", text=msg("Opened again."), data=data)


def is_closed(played):
    turns = [e["kind"] for e in played["journal"] if e["kind"] in ("closed", "reopened")]
    return turns[-1:] == ["closed"]


def restore_register(data):
    """The ids of its closed cases."""
    with closing(sqlite3.connect(data / "register.db")) as db:
        db.executescript(gzip.decompress((RELEASE / "register.sql.gz").read_bytes()).decode())
        return [id for (id,) in db.execute("SELECT id FROM cases WHERE closed")]


def test_its_open_alarms_are_upgraded_with_no_breach_and_no_later_duty(tmp_path):
    closed = restore_register(tmp_path)
    ids = {v["alarm"] for v in SAID["register"] if v["alarm"].startswith("A")} - set(closed)
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        for id in ids:
            Transaction(db).upgrade(id)
            assert Transaction(db).load(id).state.format > 1
    audit = run_json("audit", "--data", tmp_path, *(f"--case={id}" for id in ids))
    assert (len(ids), audit["tampering"], audit["violations"]) == (5, [], [])
    # One of them runs to its technological point, which was never told.
    told = [v["outcome"] for v in audit["verdicts"] if v["rule"] == "point_informed"]
    assert told == ["not_needed"] * 5


@pytest.mark.parametrize("migrated", [False, True])
def test_the_closed_cases_of_its_register_keep_their_outcomes(tmp_path, migrated):
    closed = restore_register(tmp_path)
    if migrated:
        with open_register(Settings(data=tmp_path)):
            pass
    audit = run_json("audit", "--data", tmp_path, *(f"--case={id}" for id in closed))
    assert audit["tampering"] == []
    then = outcomes(verdict for verdict in SAID["register"] if verdict["alarm"] in closed)
    now = outcomes(audit["verdicts"])
    assert len(then) > 20 and then <= now
    assert {(rule, outcome) for _, rule, outcome in now - then} == {
        ("point_informed", "not_needed")
    }


def test_what_it_found_clean_stays_clean():
    clean = [played for played in SAID["played"] if not rules_with("breach", played["verdicts"])]
    assert len(clean) > 30
    for played in clean:
        today = documents(record_of(played))
        assert rules_with("breach", today) == set()
        assert rules_with("late", today) == rules_with("late", played["verdicts"])
        assert not (is_closed(played) and rules_with("pending", today))


@pytest.mark.parametrize("name", CORRECTED)
def test_a_place_that_was_put_right_by_another_stop_is_no_breach(name):
    record = record_of(CORRECTED[name])
    assert rules_with("breach", documents(record)) == set()
    # Today the wrong report would have to be withdrawn.
    record.entries[0].data["format"] = 2
    assert rules_with("breach", documents(record))


def test_what_it_found_in_breach_still_is_unless_the_reading_has_changed():
    excused = {
        number
        for number, played in enumerate(SAID["played"])
        if rules_with("breach", played["verdicts"])
        and not rules_with("breach", documents(record_of(played)))
    }
    # Today a departure with nothing missing is the release (7, 9, 19, 84). A place that the train
    # cannot have reached moves nothing (1, 46, 47).
    assert excused == {1, 7, 9, 19, 46, 47, 84}


def test_an_upgrade_changes_no_breach():
    for played in SAID["played"]:
        before, after = record_of(played), record_of(played, upgrade_of(played))
        assert rules_with("breach", documents(after)) == rules_with("breach", documents(before))


def as_release_1_wrote_it(story):
    opening, *rest = story.journal
    data = {name: value for name, value in opening.data.items() if name != "format"}
    return [opening.model_copy(update={"data": data}), *rest]


def test_a_later_duty_is_required_only_of_a_later_journal():
    story = AlarmStory().stop("Szajol").repeat({"level": "yellow", "axle": 20})
    story.report("Szajol", "crew_notified").clear([12, 20]).report("Szajol", "released")
    told_of_the_news = [e for e in story.journal if e.data.get("type") == "crew_notified"][1]
    story.journal.remove(told_of_the_news)
    assert "crew_told" in checked.rules_with("breach", story)
    assert checked.rules_with("breach", story, as_release_1_wrote_it(story)) == set()


@pytest.mark.parametrize(("other_is_cleared", "outcome"), [(True, "met"), (False, "breach")])
def test_a_release_is_held_against_the_other_alarms_own_account(other_is_cleared, outcome):
    ours, other = (AlarmStory(train={"number": "501"}).stop("Szajol") for _ in range(2))
    if other_is_cleared:
        other.clear()
    ours.clear().report("Szajol", "released")

    def record(id, story, first_row, *others):
        rows = {entry.seq: first_row + entry.seq for entry in story.journal}
        rules = story.case.rules.model_dump(mode="json")
        return Record(id, "alarm", rules, as_release_1_wrote_it(story), story.now, others, rows)

    verdicts = judge(record("A1", ours, 1000, record("A2", other, 0)))
    assert [v.outcome for v in verdicts if v.rule == "other_alarms_cleared"] == [outcome]


def test_a_stop_by_block_signals_fits_the_direction_that_is_settled_later():
    story = AlarmStory("szajol-hotbox", "red", None, train={"number": None})
    story.report("Törökszentmiklós", "train_stopped", place="Törökszentmiklós")
    story.report("Szajol", "train_identified", train="501", direction="odd")
    story.report("Szajol", "crew_notified").clear().report("Törökszentmiklós", "released")
    assert checked.rules_with("breach", story) == set()

"""`verdicts.json.xz` is what release 1 itself said: of its register, and of journals it played."""

import gzip
import json
import lzma
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from common.text import msg
from register import clock
from register.cases.state_upgrade import upgrade_state
from review.checker import judge
from review.checker.record import Record
from review.findings import verdict_document
from states.core.records import Entry
from tests.support.record_release import RELEASES
from tests.support.reviewer import run_json
from wayside.settings import Settings
from wayside.storage import open_register

RELEASE = RELEASES / "1.0.0"
SAID = json.loads(lzma.decompress((RELEASE / "verdicts.json.xz").read_bytes()))


def record_of(played, *more):
    entries = [*map(Entry.model_validate, played["journal"]), *more]
    now = datetime.fromisoformat(played["now"])
    return Record("A1", "alarm", SAID["rules"][played["rules"]], entries, now)


def documents(record):
    return [verdict_document("A1", verdict) for verdict in judge(record)]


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
        assert all(upgrade_state(db, id, lambda delivery: [], clock.now()) for id in ids)
    audit = run_json("audit", "--data", tmp_path, *(f"--case={id}" for id in ids))
    assert (len(ids), audit["tampering"], audit["violations"]) == (5, [], [])
    # One of them runs to its technological point, which was never told.
    told = [v["outcome"] for v in audit["verdicts"] if v["rule"] == "point_informed"]
    assert told == ["not_needed"] * 5


@pytest.mark.parametrize("migrated", [False, True])
def test_the_closed_cases_of_its_register_keep_every_verdict(tmp_path, migrated):
    closed = restore_register(tmp_path)
    if migrated:
        with open_register(Settings(data=tmp_path)):
            pass
    audit = run_json("audit", "--data", tmp_path, *(f"--case={id}" for id in closed))
    assert audit["tampering"] == []
    expected = [verdict for verdict in SAID["register"] if verdict["alarm"] in closed]
    assert len(expected) > 20 and audit["verdicts"] == expected


def test_its_journals_keep_every_verdict():
    assert sum(v["outcome"] == "breach" for p in SAID["played"] for v in p["verdicts"]) == 100
    for played in SAID["played"]:
        assert documents(record_of(played)) == played["verdicts"]


def test_an_upgrade_changes_no_verdict_of_a_closed_case():
    closed = list(filter(is_closed, SAID["played"]))
    assert len(closed) > 20
    for played in closed:
        assert documents(record_of(played, upgrade_of(played))) == played["verdicts"]


def test_an_upgrade_neither_adds_a_breach_to_an_open_case_nor_takes_one_away():
    def breaches(verdicts):
        return [verdict for verdict in verdicts if verdict["outcome"] == "breach"]

    still_open = [played for played in SAID["played"] if not is_closed(played)]
    assert len(still_open) > 20
    for played in still_open:
        upgraded = documents(record_of(played, upgrade_of(played)))
        assert breaches(upgraded) == breaches(played["verdicts"])

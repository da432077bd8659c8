"""`verdicts.json.xz` is what release 2 itself said: of its register, and of journeys it played.

The wording may change and rules may be added, but no old verdict has another outcome.
"""

import gzip
import json
import lzma
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import replace
from datetime import datetime

from review.checker import judge
from review.checker.record import Record
from review.findings import verdict_document
from states.core.records import Entry
from tests.support.record_release import SECOND
from tests.support.reviewer import run_json

SAID = json.loads(lzma.decompress((SECOND / "verdicts.json.xz").read_bytes()))


def records_of(journey):
    def record(id, alarm):
        entries = [Entry.model_validate(entry) for entry in alarm["journal"]]
        rows = {entry.seq: row for entry, row in zip(entries, alarm["rows"], strict=True)}
        now = datetime.fromisoformat(journey["now"])
        return Record(id, "alarm", SAID["rules"][alarm["rules"]], entries, now, rows=rows)

    alone = [record(*item) for item in journey["alarms"].items()]
    return [replace(own, others=[other for other in alone if other is not own]) for own in alone]


def assert_kept(then, now):
    old, new = (Counter((v["alarm"], v["rule"], v["outcome"]) for v in vs) for vs in (then, now))
    assert not old - new
    assert [added for added in new - old if added[2] == "breach"] == []


def test_its_journals_keep_every_verdict():
    outcomes = Counter()
    for journey in SAID["journeys"]:
        for record in records_of(journey):
            said = journey["alarms"][record.id]["verdicts"]
            assert_kept(said, [verdict_document(record.id, verdict) for verdict in judge(record)])
            outcomes.update(verdict["outcome"] for verdict in said)
    assert outcomes["breach"] > 5 and outcomes["met"] > 500


def test_the_closed_cases_of_its_register_keep_every_verdict(tmp_path):
    with closing(sqlite3.connect(tmp_path / "register.db")) as db:
        db.executescript(gzip.decompress((SECOND / "register.sql.gz").read_bytes()).decode())
    closed = {verdict["alarm"] for verdict in SAID["register"]}
    audit = run_json("audit", "--data", tmp_path, *(f"--case={id}" for id in closed))
    assert audit["tampering"] == [] and len(SAID["register"]) > 20
    assert_kept(SAID["register"], audit["verdicts"])

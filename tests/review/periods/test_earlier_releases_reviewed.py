"""The cases that each release stored can be looked into, drawn and exported."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest
from temporalio.api.history.v1 import History
from temporalio.client import WorkflowHistory

from common.language import renderer
from register.tables.cases import cases
from review import case_record
from review.evidence.integrity import examine
from review.evidence.readable_history import history_steps
from review.train import moments
from review.train.reviewed_train import ReviewedTrain
from states.core.journal_reading import up_to
from tests.support.archiving import register_in
from tests.support.record_release import RELEASES
from tests.support.reviewer import run, run_json
from tests.support.story import START
from wayside.services.histories import history_archive


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def unmigrated(release, tmp_path):
    with closing(sqlite3.connect(tmp_path / "register.db")) as db:
        db.executescript(gzip.decompress((release / "register.sql.gz").read_bytes()).decode())
    return tmp_path


def test_the_commands_need_no_migration(unmigrated):
    days = ("--from", "2000-01-01", "--to", "2999-01-01", "--data", unmigrated)
    found = run_json("period", *days)
    assert found["exit"] == 0 and any(row["duty"] == "stop_train" for row in found["rows"])
    assert run("export", "--format", "xes", "--out", unmigrated / "log.xes", *days).exit_code == 0
    assert "The train stands" in (unmigrated / "log.xes").read_text()


def test_their_moments_pictures_and_histories(release, unmigrated):
    recorded = json.loads(gzip.decompress((release / "histories.json.gz").read_bytes()))
    with register_in(unmigrated) as database, database.writing() as db:
        for number, each in enumerate(recorded):
            events = WorkflowHistory.from_json(id := each.pop("id"), each).events
            packed = history_archive.packed_run(f"run-{number}", History(events=events), START)
            if not case_record.load_one(db, id).workflow_runs:
                history_archive.store(db, id, [packed])
        stored = list(case_record.load(db, list(db.scalars(cases.select()))))
    stages, updates = set(), 0
    for case in stored:
        steps = history_steps(examine(case, START))
        assert sum(len(step.entries) for step in steps) == len(case.entries)
        assert not [step.differences for step in steps if step.text and step.differences]
        updates += sum(step.kind == "update" and bool(step.entries) for step in steps)
        if train := ReviewedTrain.of(case, case.entries[-1].at):
            assert all(drawing.shapes for drawing in train.pictures(renderer("hu")))
            for head in moments.heads_of_events(case.entries):
                then = moments.moment_of(train, up_to(case.entries, head.seq), head.at).case
                stages.add(then.stage())
            assert then.stage() == case.case["stage"], case.id
            owed = [{d.tag for d in each.open_duties()} for each in (then, train.case)]
            assert owed[0] == owed[1] and then.state.holds.keys() == train.case.state.holds.keys()
    assert updates > 20 and stages >= {"stopping", "standing", "inspected", "ready", "closed"}

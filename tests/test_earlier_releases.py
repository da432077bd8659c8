"""What each release stored still opens, and what it offered is still there.

The upgrade of running workflows is in `tests/wayside/services/histories/test_upgrade.py`.
"""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from temporalio.api.history.v1 import History
from temporalio.client import WorkflowHistory

from activities.contacts import Channels, read_contacts
from register.cases import cases
from register.tables import whole_schema
from register.tables.cases import cases as case_rows
from review.evidence.histories import entry_in, read
from review.evidence.replaying import is_of_earlier_release
from states.core.records import Entry
from states.kinds import KINDS
from tests.support.record_release import GENERATIONS, RELEASES, SECOND
from tests.support.replaying import replays_to_the_same_journal
from tests.support.server import Server
from tests.support.surface import surface
from wayside.services.rules.files import RuleFolders
from workflows.generation import GENERATION

# Each has its upgrade step in the changelog.
REMOVED = {"setting one_core"}

releases = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda p: p.name)


def histories_of(release):
    recorded = json.loads(gzip.decompress((release / "histories.json.gz").read_bytes()))
    return [WorkflowHistory.from_json(run.pop("id"), run) for run in recorded]


def register_of(release, path):
    db = sqlite3.connect(path)
    db.executescript(gzip.decompress((release / "register.sql.gz").read_bytes()).decode())
    return closing(db)


@releases
async def test_histories_agree_with_the_journal_and_replay_unless_the_generation_has_changed(
    release,
):
    with register_of(release, ":memory:") as db:
        rows = db.execute("SELECT case_id, body FROM journal").fetchall()
    journal = {(id, json.loads(body).get("seq")): body for id, body in rows}
    compared = 0
    for history in histories_of(release):
        packed = History(events=history.events).SerializeToString()
        for entry in map(entry_in, read(packed).recorded):
            body, compared = journal[history.workflow_id, entry.seq], compared + 1
            assert entry == Entry.model_validate_json(body)
        earlier = is_of_earlier_release(packed)
        assert earlier == (GENERATIONS[release] < GENERATION)
        assert earlier or await replays_to_the_same_journal(history)
    assert compared > 300


@releases
def test_a_register_opens_whole_and_carries_on_without_temporals_database(release, tmp_path):
    data = tmp_path / "data"
    data.mkdir()
    with register_of(release, data / "register.db"):
        pass
    with Server(data) as server:
        with server.register() as database, database.reading() as db:
            assert compare_metadata(MigrationContext.configure(db), whole_schema()) == []
            stored = [cases.from_row(db, row) for row in db.execute(case_rows.select()).all()]
        assert {case.kind for case in stored} <= set(KINDS)
        assert all(str(case.headline()) for case in stored)
        alarms = {case.alarm.passage: case.state.id for case in stored if case.kind == "alarm"}
        assert all(server.case(id)["journal"] for id in alarms.values())
        id = alarms["left-open"]
        server.report(id, "Szajol", "crew_notified")
        server.report(id, "undertaking", "inspected", axles=[12, 20], outcome="fit")
        server.report(id, "undertaking", "ready")
        assert server.report(id, "Szajol", "released")["released"]
    assert json.loads(server.command("audit", "--json").stdout)["intact"]


@releases
def test_no_command_route_report_or_setting_is_gone(release):
    offered = gzip.decompress((release / "surface.txt.gz").read_bytes()).decode().splitlines()
    assert {"wayside audit --json", "setting deadlines line_dispatcher"} < set(offered)
    # A report no longer waits for Temporal, so it gets 200 where it got 202.
    assert {line.replace("/reports 202", "/reports 200") for line in offered} - surface() <= REMOVED


@releases
def test_site_line_and_contact_files_still_load(release, tmp_path):
    shutil.unpack_archive(release / "rules.zip", tmp_path)
    rules = RuleFolders(None, tmp_path / "sites", tmp_path / "lines", with_packaged=False).rules()
    assert "szob-scale" in rules.sites and "zalaszentgrot" in rules.lines
    assert read_contacts(tmp_path / "contacts.toml", Channels(True, ["sms"]))


@releases
def test_an_evidence_bundle_still_verifies(release, tmp_path):
    bundle = release / "evidence.zip"
    done = Server(tmp_path / "none").command("evidence", "verify", bundle, "--replay")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def restored(tmp_path):
    server = Server(tmp_path / "data")
    server.command("restore", SECOND / "backup.zip", check=True)
    return server, json.loads((SECOND / "backup.json").read_text())


def test_a_backup_is_restored_with_its_archive_file_and_its_open_case(restored):
    server, ids = restored
    audit = json.loads(server.command("audit", "--json", "--key", SECOND / "backup.pem").stdout)
    assert audit["intact"] and audit["violations"] == []
    with server:
        for id in ids["archived"]:
            assert server.case(id)["closed"]
        server.report(ids["ready"], "Szajol", "train_stopped", place="Szajol")
        assert server.report(ids["ready"], "Szajol", "released")["released"]


def test_an_archive_file_verifies_by_itself(restored):
    server, ids = restored
    [file] = (server.data / "archives").glob("*.zip")
    done = server.command("archive", "verify", file, "--json", "--key", SECOND / "backup.pem")
    found = json.loads(done.stdout)
    assert done.returncode == 0 and found["violations"] == []
    assert found["intact"] and found["cases"] == len(ids["archived"])

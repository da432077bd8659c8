"""Moving cases to archive files changes no verdict, and loses nothing."""

import errno
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest

from common.errors import BadInput
from register import clock
from register.cases.transaction import Transaction
from register.journals import journal
from review import index
from review.archives.files import NewArchive
from review.archives.removing import remove
from tests.review.checker.test_release_1 import SAID, outcomes, restore_register
from tests.support.alarms import actor
from tests.support.archiving import move_register, register_in, review
from tests.support.offline_command import run_in
from tests.support.postgres import Postgres
from tests.support.reviewer import edit, run, run_json
from wayside.services.review import sign_off

SAMPLES = Path(__file__).parents[2] / "data" / "archives"


def move(data, *flags, days=1):
    return run_json("archive", "move", f"--older-than={days}", "--data", data, *flags)


def verdicts(data, *flags):
    """The audit, without what says how long the journal is and where it is kept."""
    found = run_json("audit", "--data", data, *flags)
    assert found["tampering"] == []
    changing = ("rows", "unsigned_rows", "archive_files", "moved")
    return {name: value for name, value in found.items() if name not in changing}


def count(data, table):
    with register_in(data) as database, database.reading() as db:
        return db.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar()


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request, data):
    if request.param == "sqlite":
        yield data
    else:
        with Postgres() as postgres:
            move_register(data, postgres.fresh_url())
            yield data


def test_the_audit_says_the_same_after_the_move(either, ids, tmp_path):
    data, key, kept = either, tmp_path / "key.pem", tmp_path / "kept.jsonl"
    key.write_text(run("evidence", "key", "--data", data).stdout)
    kept.write_text(run("evidence", "checkpoints", "--data", data).stdout)
    each = [f"--case={id}" for id in (*ids, "A1", "A2")]
    asked = [("--key", key, "--checkpoints", kept), each, each[2:3]]
    before, rows = [verdicts(data, *flags) for flags in asked], count(data, "journal")
    assert ("A1", "other_alarms_cleared") in [
        (v["alarm"], v["rule"]) for v in before[0]["violations"]
    ]

    planned = move(data, "--dry-run")
    assert count(data, "journal") == rows and not (data / "archives").exists()
    done = move(data)
    assert done["moved"] == planned["moved"] and done["not_signed_off"] == 1
    assert set(done["moved"]) == {*ids, "A1", "A2"} - {ids[2]}
    assert count(data, "journal") < rows / 4 and count(data, "histories") <= 2
    assert [verdicts(data, *flags) for flags in asked] == before
    assert move(data)["files"] == []

    # A bundle's proofs lead across archived rows, whether its own case is archived or not.
    for id in ("A1", ids[0], ids[2]):
        run("evidence", "bundle", id, "--data", data, "--out", tmp_path / id)
        bundle = run_json("evidence", "verify", tmp_path / id, "--key", key)
        assert bundle["intact"] and bundle["unsigned_rows"] == 0
        assert bundle["verdicts"] == [v for v in before[1]["verdicts"] if v["alarm"] == id]

    # As after an upgrade, which judges every case afresh.
    with register_in(data) as database, database.writing() as db:
        index.set_progress(db, 0)
    review(data, but=[ids[2]])
    assert verdicts(data, *asked[0]) == before[0]


def test_histories_replay_from_an_archive_and_processes_share_its_cases(moved, ids, monkeypatch):
    assert verdicts(moved, "--replay", "--case", ids[0])["replayed"] >= 1
    alone = verdicts(moved)
    monkeypatch.setattr("review.audit._WORTH_SHARING", 0)
    assert verdicts(moved) == alone


def test_a_file_is_judged_by_itself_as_the_audit_judges_it(reviewed, moved):
    alone = [run_json("archive", "verify", path) for path in (moved / "archives").iterdir()]
    assert [found["exit"] for found in alone] == [0, 0]
    assert sum(found["cases"] for found in alone) == 7
    assert [v for found in alone for v in found["violations"]] == verdicts(reviewed)["violations"]


@pytest.mark.parametrize(
    ("script", "why"),
    [
        ("UPDATE cases SET closed = 0 WHERE id = 'A2'", "A2 is still open"),
        ("UPDATE cases SET closed_at = '2999-01-01' WHERE id = 'A2'", "A2 was closed too recently"),
        ("DELETE FROM journal WHERE case_id = 'review/A2'", "A2 is not signed off"),
        ("INSERT INTO inbox VALUES (1, 'A2', NULL, 0, '2026-01-01', NULL)", "not done with it"),
        ("DELETE FROM review_progress", "not done with it"),
        ("UPDATE reviews SET breaches = 0 WHERE case_id = 'A1'", "A1 is not intact"),
        ("UPDATE journal SET body = body || ' ' WHERE case_id = 'A2'", "is not intact"),
    ],
)
def test_a_trains_alarms_stay_together(data, script, why):
    edit(data, script)
    planned = move(data, "--dry-run")
    assert why in planned["stayed"]["A1"] and not {"A1", "A2"} & set(planned["moved"])


def test_young_cases_stay(data, ids):
    assert set(move(data, "--dry-run", days=4)["moved"]) & set(ids) <= set(ids[:4])
    assert move(data, days=30_000)["moved"] == []


KILLED_AT = """
import os, signal, sys
from wayside.cli.main import main
from wayside.ops import archiving
owner, name, calls = archiving{}, [{}]
real = getattr(owner, name)
def dying(*arguments):
    result = real(*arguments)
    calls[0] -= 1
    return result if calls[0] else os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, dying)
sys.argv[1:3] = []
main()
"""


@pytest.mark.parametrize(
    ("where", "calls", "gone"),
    [(".NewArchive, 'add'", 3, 0), (".NewArchive, 'finish'", 1, 0), (", 'remove'", 3, 3)],
)
def test_killed_half_way_it_loses_nothing_and_the_next_run_finishes(data, where, calls, gone):
    before, script = verdicts(data), KILLED_AT.format(where, calls)
    command = ("archive", "move", "--older-than=1", "--data", data)
    assert run_in(data.parent, *command, python=("-c", script)).returncode == -9
    assert count(data, "archived_cases") == gone and verdicts(data) == before
    assert len(move(data)["moved"]) == 7 - gone and verdicts(data) == before


def test_a_case_that_changes_while_the_file_is_written_stays(data, ids, monkeypatch):
    def after_a_comment(db, group, *more):
        if group[0].id == ids[0]:
            sign_off.comment(db, ids[0], actor("auditor"), "One more thing", clock.now())
        return remove(db, group, *more)

    before = verdicts(data)
    monkeypatch.setattr("wayside.ops.archiving.remove", after_a_comment)
    assert list(move(data)["stayed"]) == [ids[0]] and verdicts(data) == before
    review(data, but=[ids[2]])
    monkeypatch.undo()
    assert move(data)["moved"] == [ids[0]] and verdicts(data) == before


def test_a_full_disk_leaves_every_case_in_the_register(data, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(NewArchive, "finish", full)
    with pytest.raises(BadInput, match="No space left"):
        move(data)
    assert count(data, "archived_rows") == 0 and list((data / "archives").iterdir()) == []


def test_release_1s_closed_cases_keep_their_verdicts_in_an_archive(tmp_path, monkeypatch):
    closed = restore_register(tmp_path)
    review(tmp_path)
    later = clock.now() + timedelta(days=3650)
    monkeypatch.setattr("wayside.ops.archiving.clock.now", lambda: later)
    moved = move(tmp_path)["moved"]
    monkeypatch.undo()
    assert len(moved) > 2 and set(moved) <= set(closed)
    with register_in(tmp_path) as database, database.writing() as db:
        before = journal.head(db)
        for id in moved:
            Transaction(db).upgrade(id)
        assert journal.head(db) == before
    found = verdicts(tmp_path, *(f"--case={id}" for id in closed))
    assert outcomes(found["verdicts"]) >= outcomes(
        v for v in SAID["register"] if v["alarm"] in closed
    )


def test_a_recorded_file_of_format_1_is_still_read_and_judged():
    found = run_json("archive", "verify", SAMPLES / "1.zip", "--key", SAMPLES / "1.pub")
    assert (found["exit"], found["cases"], found["not_archived"][0]["alarm"]) == (0, 3, "A1")
    assert ("A1", "other_alarms_cleared") in [(v["alarm"], v["rule"]) for v in found["violations"]]
    assert any(
        name.startswith("histories/") for name in zipfile.ZipFile(SAMPLES / "1.zip").namelist()
    )

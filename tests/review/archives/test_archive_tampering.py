"""A missing, altered or swapped archive file is found, and a removal disguised as a move."""

import json
import sqlite3
import zipfile
from contextlib import closing

import pytest

from common.errors import BadInput
from register import clock
from register.journals.hash_chain import row_digest
from review.archives.files import ArchiveFile, NewArchive
from review.evidence.keys import load_signer
from tests.support.reviewer import edit, run, run_json

# A row of the case that stayed, whose loss leaves no gap in its numbers.
UNNUMBERED = (
    "SELECT min(position) FROM journal WHERE case_id = 'LIVE' AND body NOT LIKE '{\"seq%'"
    " AND seal IS NULL"
)
TAKEN_OUT = f"""
    INSERT INTO archived_rows SELECT position, OWNER, digest(case_id, body, seal), hash
    FROM journal WHERE position = ({UNNUMBERED});
    DELETE FROM journal WHERE position IN (SELECT position FROM archived_rows)"""
WHOLE_CASE = """
    INSERT INTO archived_rows SELECT position, case_id, digest(case_id, body, seal), hash
    FROM journal WHERE case_id LIKE '%LIVE';
    DELETE FROM journal WHERE case_id LIKE '%LIVE'; DELETE FROM histories; """
FORGOTTEN = "DELETE FROM cases WHERE id = 'ID'; DELETE FROM reviews WHERE case_id = 'ID'; "

EDITS = [
    (TAKEN_OUT.replace("OWNER", "case_id"), "row_deleted"),
    (TAKEN_OUT.replace("OWNER", "'MOVED'"), "row_deleted"),
    (WHOLE_CASE + FORGOTTEN.replace("ID", "LIVE"), "row_deleted"),
    (WHOLE_CASE + "INSERT INTO archived_cases VALUES ('LIVE', 'gone.zip')", "archive_file_missing"),
    (
        WHOLE_CASE + "INSERT INTO archived_cases SELECT 'LIVE', min(file) FROM archived_cases",
        "row_deleted",
    ),
    (FORGOTTEN.replace("ID", "MOVED"), "case_deleted"),
    ("DELETE FROM archived_cases WHERE case_id = 'MOVED'", "row_deleted"),
    ("DELETE FROM archived_rows WHERE position = 5", "row_deleted"),
    ("DELETE FROM archived_rows", "row_deleted"),
    ("UPDATE archived_rows SET digest = x'ff' WHERE position = 5", "row_edited"),
    ("UPDATE archived_rows SET hash = 'f' WHERE position = 5", "row_edited"),
    ("UPDATE archived_cases SET file = '../register.db'", "archive_file_missing"),
    ("UPDATE archived_cases SET file = x'00ff' WHERE case_id = 'MOVED'", "archive_file_missing"),
    ("DELETE FROM journal WHERE case_id = 'archives'", "archive_file_edited"),
    ("UPDATE cases SET train = '1' WHERE id = 'MOVED'", "state_edited"),
    ("UPDATE reviews SET breaches = 0 WHERE case_id = 'A1'", "figures_edited"),
    ("DELETE FROM reviews WHERE case_id = 'MOVED'", "figures_edited"),
    ("DELETE FROM books WHERE position = 2", "book_edited"),
]


def kinds(data, *flags):
    found = run_json("audit", "--data", data, *flags)
    assert found["exit"] == 1
    return {problem["what"] for problem in found["tampering"]}


def files(data):
    return sorted((data / "archives").iterdir())


def rezip(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, content)


@pytest.mark.parametrize(("script", "what"), EDITS)
def test_an_edit_to_the_register_is_found(moved, ids, script, what):
    with closing(sqlite3.connect(moved / "register.db")) as db:
        db.create_function("digest", 3, row_digest)
        db.executescript(script.replace("LIVE", ids[2]).replace("MOVED", ids[0]))
    assert what in kinds(moved)
    if what == "row_deleted":
        assert what in kinds(moved, "--case", ids[3])


def test_a_missing_file_is_one_finding_and_may_be_kept_elsewhere(moved, tmp_path):
    elsewhere = (moved / "archives").rename(tmp_path / "elsewhere")
    found = run_json("audit", "--data", moved)
    assert [p["what"] for p in found["tampering"]] == ["archive_file_missing"] * 2
    assert {f["state"] for f in run_json("archive", "list", "--data", moved)["files"]} == {
        "missing"
    }
    assert run_json("audit", "--data", moved, "--archives", elsewhere)["intact"]


def test_swapped_files_are_found(moved):
    first, second = files(moved)
    one, other = first.read_bytes(), second.read_bytes()
    first.write_bytes(other), second.write_bytes(one)
    assert kinds(moved) == {"archive_file_edited"}


def own_case(members):
    return max(name for name in members if name.startswith("cases/"))


CHANGES = {
    "entry": lambda m: m.update({own_case(m): m[own_case(m)].replace(b"fit", b"fat")}),
    "case": lambda m: m.pop(own_case(m)),
    "extra": lambda m: m.update({"notes.txt": b""}),
    "manifest": lambda m: m.update({"manifest.json": m["manifest.json"].replace(b"20", b"19", 1)}),
    "signature": lambda m: m.pop("manifest.sig"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_altered_file_is_found_with_the_register_and_without(moved, change):
    rezip(path := files(moved)[0], CHANGES[change])
    assert kinds(moved) == {"archive_file_edited"}
    assert run_json("archive", "verify", path)["exit"] == 1


def test_damage_to_one_case_leaves_the_others_readable(moved):
    rezip(files(moved)[0], CHANGES["entry"])
    assert run_json("audit", "--data", moved)["cases"] == 7


@pytest.mark.parametrize("content", [b"", b"PK\x05\x06" + bytes(18), b"text"])
def test_what_is_no_archive_is_named_as_that(moved, content):
    (path := files(moved)[0]).write_bytes(content)
    assert kinds(moved) == {"archive_file_edited"}
    assert "is damaged" in run("archive", "verify", path).stdout


def test_a_newer_format_is_named_as_that(moved):
    rezip(
        path := files(moved)[0], lambda members: members.update({"manifest.json": '{"format":3}'})
    )
    with pytest.raises(BadInput, match="from a newer Wayside"):
        run("archive", "verify", path)


def test_a_file_written_anew_is_found_even_if_the_forger_has_the_key(moved):
    old = ArchiveFile(path := files(moved)[0])
    new = NewArchive(moved, clock.now())
    for id in old.manifest.cases:
        case = old.record(id)
        case.rows = [row for row in case.rows if "signed_off" not in row.body]
        new.add(case, case.archived_figures, [])
    new.finish(load_signer(moved / "signing-key.pem")).path.replace(path)
    assert "archive_file_edited" in kinds(moved)


def test_a_move_under_another_key_is_found(data, tmp_path, monkeypatch):
    key, other = tmp_path / "key.pub", tmp_path / "other.pem"
    key.write_text(run("evidence", "key", "--data", data).stdout)
    load_signer(other, create=True)
    (data / "wayside.toml").write_text(f"review.key_file = {json.dumps(str(other))}")
    monkeypatch.setattr("wayside.ops.archiving.sign_last", lambda *_: None)
    [path] = run_json("archive", "move", "--older-than=1", "--data", data)["files"]
    (data / "wayside.toml").unlink()
    assert kinds(data) == kinds(data, "--key", key) == {"other_key"}
    assert run_json("archive", "verify", path, "--key", key)["exit"] == 1


def test_checkpoints_still_pin_archived_rows(moved):
    edit(moved, "UPDATE archived_rows SET hash = 'f'")
    assert "chain_rewritten" in kinds(moved)

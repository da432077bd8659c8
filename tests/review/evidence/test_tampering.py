"""Each way of changing a register is found, and located."""

import shutil

import pytest

from common.errors import BadInput
from register import clock
from tests.support.alarms import actor
from tests.support.offline_command import run_in
from tests.support.reviewer import edit, recompute_chain, run, run_json
from wayside.services.review import checkpoint_signing, sign_off
from wayside.settings import Settings
from wayside.settings_sources import load_settings
from wayside.storage import open_register

FORGERY = (
    "UPDATE journal SET body = replace(body, '\"fit\"', '\"restricted\"') WHERE case_id = 'ID'"
)
SWAP = """UPDATE journal SET position = -position WHERE position IN (4, 5);
          UPDATE journal SET position = 9 + position WHERE position < 0"""
# No gap in a case's numbers betrays the loss of this one.
UNNUMBERED = "SELECT min(position) FROM journal WHERE body NOT LIKE '{\"seq%' AND seal IS NULL"
WHOLE_CASE = """
    DELETE FROM books WHERE position IN (SELECT position FROM journal WHERE case_id = 'ID');
    DELETE FROM journal WHERE case_id LIKE '%ID'; DELETE FROM cases WHERE id = 'ID';
    DELETE FROM histories WHERE case_id = 'ID'; DELETE FROM reviews WHERE case_id = 'ID'"""

# The edit, what it must be called, and its row or case. ID is the first case, LAST the last.
EDITS = [
    (
        "UPDATE journal SET body = replace(body, 'Szajol', 'Szob') WHERE position = 2",
        "row_edited",
        2,
    ),
    ("UPDATE journal SET body = '{' WHERE position = 1", "unreadable", 1),
    ("UPDATE journal SET body = x'ff00fe' WHERE position = 3", "row_edited", 3),
    ("UPDATE journal SET body = CAST(x'ff' AS TEXT) WHERE position = 3", "row_edited", 3),
    ("UPDATE journal SET case_id = 'other' WHERE position = 3", "row_edited", 3),
    *(
        (
            f"UPDATE journal SET case_id = {hidden} WHERE position = ({UNNUMBERED})",
            "row_edited",
            None,
        )
        for hidden in (
            "'review/review/' || case_id",
            "CAST(case_id AS BLOB)",
            "CAST(x'ff' AS TEXT)",
        )
    ),
    ("UPDATE journal SET event_id = 'other' WHERE position = 3", "row_edited", 3),
    ("UPDATE journal SET hash = 'f' WHERE position = 3", "row_edited", 3),
    ("DELETE FROM journal WHERE position = 1", "row_deleted", 1),
    ("DELETE FROM journal WHERE position = 7", "row_deleted", 7),
    (SWAP, "reordered", 5),
    ("DELETE FROM journal WHERE position > 50", "end_cut_off", 51),
    ("DELETE FROM journal; DELETE FROM checkpoints", "end_cut_off", 1),
    (WHOLE_CASE, "row_deleted", None),
    (WHOLE_CASE.replace("ID", "LAST") + "; DELETE FROM checkpoints", "end_cut_off", None),
    ("DELETE FROM cases WHERE id = 'ID'", "case_deleted", "ID"),
    (FORGERY, "history_differs", "ID"),
    ("UPDATE rules SET body = replace(body, 'Szajol', 'Szob')", "rules_edited", "ID"),
    ("UPDATE rules SET body = '['", "rules_edited", "ID"),
    ("DELETE FROM rules", "rules_edited", "ID"),
    ("UPDATE cases SET rules = (SELECT rules FROM cases WHERE id = 'LAST')", "state_edited", "ID"),
    ("UPDATE cases SET state = replace(state, 'fit', 'fat') WHERE id = 'ID'", "state_edited", "ID"),
    ("UPDATE cases SET train = '1' WHERE id = 'ID'", "state_edited", "ID"),
    ("UPDATE cases SET opened_at = 'never', seq = 'x' WHERE id = 'ID'", "state_edited", "ID"),
    ("UPDATE cases SET seq = 1e15 WHERE id = 'ID'", "state_edited", "ID"),
    ("UPDATE histories SET body = x'00' WHERE case_id = 'ID'", "archive_edited", "ID"),
    ("UPDATE histories SET body = (SELECT max(body) FROM histories)", "archive_edited", None),
    ("DELETE FROM histories WHERE case_id = 'ID'", "archive_edited", "ID"),
    ("DELETE FROM books WHERE position = 2", "book_edited", 2),
    ("UPDATE books SET at = 'never' WHERE position = 2", "book_edited", 2),
    ("UPDATE books SET number = 999 WHERE position = 2", "book_edited", 2),
    ("UPDATE books SET number = number + 1000", "book_edited", 1),
    ("UPDATE books SET book = 'fault_book' WHERE position = 2", "book_edited", 2),
    ("DELETE FROM books WHERE position = (SELECT max(position) FROM books)", "book_edited", None),
    ("UPDATE books SET position = 3 WHERE position = 2", "book_edited", 3),
    ("UPDATE books SET position = 'x' WHERE position = 2", "book_edited", 2),
    ("UPDATE reviews SET signed_off = 1 WHERE case_id = 'ID'", "figures_edited", "ID"),
    ("DELETE FROM reviews WHERE case_id = 'ID'", "figures_edited", "ID"),
    (
        'UPDATE checkpoints SET body = replace(body, \'"at":"2\', \'"at":"1\')',
        "bad_checkpoint",
        None,
    ),
    ("UPDATE checkpoints SET position = position + 1", "bad_checkpoint", None),
    ("UPDATE checkpoints SET key = 'x'", "bad_checkpoint", None),
    ("UPDATE checkpoints SET body = x'ff'", "bad_checkpoint", None),
]


def audit(data, *flags):
    return run_json("audit", "--data", data, *flags)


def kinds(found):
    return {problem["what"] for problem in found["tampering"]}


def test_an_untouched_register_is_clean_and_stays_untouched(data):
    before = {path: path.read_bytes() for path in data.iterdir()}
    found = audit(data, "--strict", "--replay")
    assert (found["exit"], found["intact"], found["cases"], found["violations"]) == (0, True, 6, [])
    assert found["replayed"] >= 6 and found["unsigned_rows"] == 0
    assert {path: path.read_bytes() for path in data.iterdir()} == before


@pytest.mark.parametrize(("script", "what", "where"), EDITS)
def test_it_is_found_and_located(data, ids, script, what, where):
    edit(data, script.replace("ID", ids[0]).replace("LAST", ids[-1]))
    found = audit(data)
    assert (found["intact"], found["exit"]) == (False, 1)
    places = [(p["position"], p["alarm"]) for p in found["tampering"] if p["what"] == what]
    assert places
    assert where is None or any((ids[0] if where == "ID" else where) in place for place in places)
    assert "NOT INTACT" in run("audit", "--data", data).stdout


def test_a_recomputed_chain_fails_its_checkpoints_and_temporals_history(data, ids):
    edit(data, FORGERY.replace("ID", ids[2]) + "; DELETE FROM checkpoints; DELETE FROM reviews")
    recompute_chain(data)
    found = audit(data)
    assert {"chain_rewritten", "history_differs"} <= kinds(found)
    assert "row_edited" not in kinds(found)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_forger_with_the_whole_folder_is_caught_by_what_was_kept_elsewhere(data, encoding):
    key, kept = data.parent / "key.pem", data.parent / "kept.jsonl"
    for path, command in ((key, "key"), (kept, "checkpoints")):
        printed = run("evidence", command, "--data", data).stdout
        path.write_text(printed, encoding, newline="\r\n")
    assert audit(data, "--key", key, "--checkpoints", kept)["exit"] == 0

    edit(
        data,
        "UPDATE journal SET body = replace(body, 'On the', 'Off the'); DELETE FROM checkpoints",
    )
    recompute_chain(data)
    settings = Settings(data=data)
    settings.key_file.unlink()
    settings.checkpoint_file.unlink()
    with open_register(settings) as database:
        checkpoint_signing.sign_last(settings, database)
    assert audit(data)["intact"]
    assert kinds(audit(data, "--key", key)) == {"other_key"}
    assert kinds(audit(data, "--checkpoints", kept)) == {"chain_rewritten"}


def test_a_key_that_has_signed_nothing_vouches_for_nothing(data):
    key = data.parent / "key.pem"
    key.write_text(run("evidence", "key", "--data", data).stdout)
    edit(data, "DELETE FROM checkpoints")
    (data / "checkpoints.jsonl").unlink()
    assert kinds(audit(data, "--key", key)) == {"checkpoints_missing"}


def test_a_lost_checkpoint_file_is_noticed_but_a_torn_last_line_is_not(data):
    path = data / "checkpoints.jsonl"
    path.write_text(path.read_text() + '{"format":1,"posi')
    assert audit(data)["intact"]
    path.unlink()
    assert kinds(audit(data)) == {"checkpoints_missing"}


def test_it_exits_2_and_creates_nothing_without_a_register(tmp_path):
    done = run_in(tmp_path, "audit", "--data", "nowhere", "--json")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    (tmp_path / "register.db").write_text("Not a database. " * 100)
    with pytest.raises(BadInput, match="cannot read the register"):
        audit(tmp_path)


def test_one_case_is_shown_with_every_verdict(data, ids):
    found = audit(data, "--case", ids[0])
    [ready] = [v for v in found["verdicts"] if v["rule"] == "ready_before_departure"]
    assert (found["cases"], ready["outcome"], ready["clause"]) == (1, "met", "003 §5.3")
    assert [entry["by"] for entry in ready["evidence"]] == ["undertaking", "Szajol"]
    for typed in ("A1", "\udcff", f"review/{ids[0]}"):
        with pytest.raises(BadInput, match="there is no case"):
            audit(data, "--case", typed)


def test_the_wrong_file_for_checkpoints_is_a_mistake_and_no_tampering(data):
    with pytest.raises(BadInput, match="holds no checkpoint"):
        audit(data, "--checkpoints", data / "signing-key.pem")


def test_shared_among_processes_it_finds_the_same(data, ids, monkeypatch):
    edit(
        data, FORGERY.replace("ID", ids[0]) + f"; DELETE FROM histories WHERE case_id = '{ids[1]}'"
    )
    edit(data, FORGERY.replace("ID", ids[2]).replace("fit", "crew_notified"))
    alone = audit(data)
    monkeypatch.setattr("review.audit._WORTH_SHARING", 0)
    assert alone["tampering"] and alone["violations"]
    assert audit(data) == alone


def test_the_audit_of_one_case_misses_no_row_that_was_taken_from_it(data, ids):
    """Only the row after it shows the loss of a comment, and that is another case's."""
    with open_register(Settings(data=data)) as database, database.writing() as db:
        for id in ids[:2]:
            sign_off.comment(db, id, actor("auditor"), "Awkward", clock.now())
    edit(data, "DELETE FROM journal WHERE position = (SELECT max(position) - 1 FROM journal)")
    edit(data, "UPDATE journal SET hash = 'f' WHERE position = 3")
    found = audit(data, "--case", ids[0])
    assert [p["what"] for p in found["tampering"]] == ["row_edited", "row_edited", "row_deleted"]


def test_a_rehearsed_restore_keeps_out_of_the_real_checkpoint_file(data, ids, tmp_path):
    elsewhere = (data / "checkpoints.jsonl").rename(tmp_path / "elsewhere.jsonl")
    (data / "wayside.toml").write_text(f'review.checkpoint_file = "{elsewhere}"')
    copy = load_settings(shutil.copytree(data, tmp_path / "copy"))
    rehearsal = copy.model_copy(update={"training": True})
    with open_register(rehearsal) as database:
        with database.writing() as db:
            sign_off.comment(db, ids[0], actor("auditor"), "Only a rehearsal", clock.now())
        checkpoint_signing.sign_last(rehearsal, database)
    assert kinds(audit(data)) == set()

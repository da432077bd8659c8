import io
import json
import shutil
import zipfile
from hashlib import sha256

import pytest
from pypdf import PdfReader
from temporalio.api.history.v1 import History

from common.errors import BadInput
from review.evidence import keys, replaying
from tests.support.reviewer import edit, recompute_chain, run, run_json
from wayside.services.review import checkpoint_signing
from wayside.settings import Settings
from wayside.storage import open_register


def bundled(data, id):
    path = data.parent / "evidence.zip"
    run("evidence", "bundle", id, "--data", data, "--out", path, "--language", "en")
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def verify(folder, files, *flags):
    with zipfile.ZipFile(folder / "given.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return run_json("evidence", "verify", folder / "given.zip", *flags)


def test_a_bundle_verifies_after_the_register_is_gone(data, ids, tmp_path):
    files, key = bundled(data, ids[1]), tmp_path / "key.pem"
    key.write_text(run("evidence", "key", "--data", data).stdout)
    shutil.rmtree(data)
    found = verify(tmp_path, files, "--key", key, "--replay")
    assert (found["exit"], found["intact"], found["unsigned_rows"]) == (0, True, 0)
    assert found["replayed"] and found["verdicts"]
    assert {"report.pdf", "sheet.pdf", "journal.jsonl", "rules.json", "manifest.json"} < set(files)
    pages = [page.extract_text() for page in PdfReader(io.BytesIO(files["report.pdf"])).pages]
    assert "No breach of the instruction was found." in pages[0] and "§2.1.7" in "".join(pages)
    assert not any(ids[2].encode() in content for content in files.values())


def test_a_change_to_any_file_is_found(data, ids, tmp_path):
    files = bundled(data, ids[0])
    for name, content in files.items():
        assert verify(tmp_path, files | {name: b"AAAA" + content})["exit"] == 1, name
    assert verify(tmp_path, files | {"extra.txt": b""})["exit"] == 1
    assert verify(tmp_path, {n: c for n, c in files.items() if n != "sheet.pdf"})["exit"] == 1


def test_a_forged_chain_that_the_server_has_signed_again_fails_in_the_bundle(data, ids, tmp_path):
    forgery = "UPDATE journal SET body = replace(body, 'On the', 'Off the')"
    edit(data, f"{forgery}; DELETE FROM checkpoints")
    recompute_chain(data)
    with open_register(settings := Settings(data=data)) as database:
        checkpoint_signing.sign_last(settings, database)
    found = verify(tmp_path, bundled(data, ids[0]))
    assert {problem["what"] for problem in found["tampering"]} == {"chain_rewritten"}


def test_it_says_when_a_bundle_has_no_history(data, ids, tmp_path):
    edit(data, f"DELETE FROM histories WHERE case_id = '{ids[0]}'")
    for id in ids[:2]:
        done = run("evidence", "bundle", id, "--data", data, "--out", tmp_path / id)
        assert ("history is archived yet" in done.stderr) == (id == ids[0])


def test_a_bundle_signed_anew_fails_against_the_real_key(data, ids, tmp_path):
    files, key = bundled(data, ids[0]) | {"report.pdf": b"All was well."}, tmp_path / "key.pem"
    key.write_text(run("evidence", "key", "--data", data).stdout)
    other = keys.load_signer(Settings(data=tmp_path).key_file, create=True)
    manifest = json.loads(files["manifest.json"]) | {"key": other.public}
    manifest["files"]["report.pdf"] = sha256(files["report.pdf"]).hexdigest()
    files["manifest.json"] = json.dumps(manifest).encode()
    files["manifest.sig"] = other.sign(files["manifest.json"]).encode()
    assert [p["what"] for p in verify(tmp_path, files, "--key", key)["tampering"]] == ["other_key"]


def test_a_bundle_of_a_rewritten_register_shows_it(data, ids, tmp_path):
    edit(data, "UPDATE journal SET body = replace(body, 'On the', 'Off the')")
    recompute_chain(data)
    files = bundled(data, ids[0])
    assert {p["what"] for p in verify(tmp_path, files)["tampering"]} == {"chain_rewritten"}
    assert "not intact" in PdfReader(io.BytesIO(files["report.pdf"])).pages[0].extract_text()


@pytest.mark.parametrize(
    "damage",
    [
        "json_set(body, '$.at', '9999-12-31T23:59:59Z')",
        "json_set(body, '$.text.args.due.args.at', 'never')",
        "json_remove(body, '$.data.duty', '$.data.started_at')",
    ],
)
def test_a_damaged_record_still_gives_its_verdicts_and_a_bundle(data, ids, tmp_path, damage):
    chosen = """body LIKE '%"kind":"duty%' OR body LIKE '%"kind":"archived"%'"""
    edit(data, f"UPDATE journal SET body = {damage} WHERE {chosen}")
    assert run_json("audit", "--data", data, "--case", ids[0])["exit"] == 1
    assert not verify(tmp_path, bundled(data, ids[0]))["intact"]


def test_what_is_no_bundle_is_refused(tmp_path):
    with pytest.raises(BadInput, match="no evidence bundle"):
        verify(tmp_path, {"notes.txt": b""})
    (tmp_path / "cut.zip").write_bytes((tmp_path / "given.zip").read_bytes()[:40])
    with pytest.raises(BadInput, match="damaged"):
        run("evidence", "verify", tmp_path / "cut.zip")


async def test_a_history_that_the_workflow_would_not_make_fails_to_replay(data, ids):
    [body, *_] = [body for name, body in bundled(data, ids[0]).items() if name.endswith(".binpb")]
    assert await replaying.replay(ids[0], body) is None
    history = History.FromString(body)
    updates = [e.workflow_execution_update_accepted_event_attributes for e in history.events]
    first = next(each for each in updates if each.HasField("accepted_request"))
    first.accepted_request.input.name = "other"
    assert await replaying.replay(ids[0], history.SerializeToString())

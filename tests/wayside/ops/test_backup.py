import json
import os
import shutil
import sqlite3
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from common.errors import BadInput
from register.delivery import inbox, outbox
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.gateway import Gateway
from tests.support.offline_command import run_in
from tests.support.server import Server
from tests.support.temporal import ask, ask_with_key
from tests.support.waiting import eventually
from wayside.ops.backup import back_up
from wayside.ops.restore import restore
from wayside.settings import Settings
from wayside.temporal.embedded import running_in
from wayside.temporal.workflow_runs import history_of

WATCHFUL = {"watchdog__interval": 0.5, "watchdog__grace": 5}


def kinds(server, id):
    return [entry["kind"] for entry in server.case(id)["journal"]]


def notes(server, id):
    journal = server.case(id)["journal"]
    return [entry["data"]["text"] for entry in journal if entry["data"].get("type") == "note"]


def nothing_waits(server, queue):
    with server.register() as database, database.reading() as db:
        return not queue(db)


def run_of(server, id, run=None):
    address = running_in(server.data)[1]
    return ask(address, lambda client: client.get_workflow_handle(id, run_id=run).describe())


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """A server that is backed up while reports pour in, and goes on running afterwards."""
    folder, gateway = tmp_path_factory.mktemp("backup"), Gateway()
    settings = {
        "signalling__url": gateway.url,
        "deadlines__stop": 3,
        "deadlines__longest_silence": 3,
    }
    with Server(folder / "data", **settings) as server:
        closed, cleared, busy = (server.raise_alarm(alarm()) for _ in range(3))
        for id in (closed, cleared, busy):
            server.clear(id)
        server.report(closed, "Szajol", "released")
        server.inform_chain(closed)
        eventually(lambda: nothing_waits(server, lambda db: outbox.pending_on(db, "gateway")))
        gateway.status = 503
        unsent = server.raise_alarm(alarm())
        # A report is answered before its workflow has it, and the backup is to hold these runs.
        eventually(lambda: nothing_waits(server, lambda db: inbox.waiting(db, 1)))
        runs = {id: run_of(server, id).run_id for id in (closed, unsent)}
        (server.data / "kept.txt").write_text("as it is")
        with ThreadPoolExecutor() as pool:
            job, count = pool.submit(server.command, "backup", folder / "backup.zip"), 0
            while not job.done():
                server.report(busy, "Szajol", "note", text=str(count := count + 1))
        assert job.result().returncode == 0, job.result().stderr
        server.report(cleared, "Szajol", "note", text="after the backup")
        ids = {"closed": closed, "cleared": cleared, "busy": busy, "unsent": unsent, "runs": runs}
        yield SimpleNamespace(server=server, gateway=gateway, file=folder / "backup.zip", **ids)
    gateway.close()


def restored(before, folder, **settings):
    done = run_in(folder, "restore", before.file, "--data", "copy")
    assert done.returncode == 0, done.stderr
    assert "checked on the console: 3." in done.stdout
    return Server(folder / "copy", **settings)


def test_open_cases_carry_on_after_a_restore(before, tmp_path):
    gateway = Gateway()
    with restored(before, tmp_path, signalling__url=gateway.url) as server:
        assert (server.data / "kept.txt").read_text() == "as it is"
        token = {"Authorization": f"Bearer {before.server.token('Szajol')}"}
        assert server.http.get(f"/api/v1/alarms/{before.closed}", headers=token).json()["closed"]

        so_far = kinds(server, before.unsent).count("escalation")
        eventually(lambda: kinds(server, before.unsent).count("escalation") > so_far)
        assert not gateway.attempts, "a rehearsal disturbs nobody"
        new = server.raise_alarm(alarm())
        eventually(lambda: gateway.signals(new))
        server.report(before.unsent, "line_dispatcher", "restore_checked")
        [order, *_] = eventually(lambda: gateway.signals(before.unsent))
        old_keys = {s["key"] for s in before.gateway.attempts if s["alarm"] == before.unsent}
        assert order["key"] not in old_keys
        [end, *_] = eventually(lambda: gateway.signals(before.unsent, "hold_ended"))
        assert end["hold"] in old_keys

        assert notes(server, before.cleared) == []
        assert server.attempt(before.cleared, "Szajol", "released").status_code == 409
        server.report(before.cleared, "Szajol", "restore_checked")
        assert server.report(before.cleared, "Szajol", "released")["released"]
        assert server.inform_chain(before.cleared)["closed"]
        eventually(lambda: "register was restored" in Client(server, "Szajol").get("/").text)

        server.report(before.busy, "Szajol", "note", text="restored")
        *copied, last = notes(server, before.busy)
        assert (copied, last) == (notes(before.server, before.busy)[: len(copied)], "restored")

        for id, run in before.runs.items():
            assert ask_with_key(server.data, partial(history_of, id=id, run_id=run)).events
        audit = server.command("audit", "--json")
        assert json.loads(audit.stdout)["intact"], audit.stdout
        assert len(json.loads(audit.stdout)["restores"]) == 1
        assert not json.loads(audit.stdout)["violations"]
        assert "The register was restored as it was at" in server.command("audit").stdout
    assert not before.server.case(before.cleared)["released"], "the original is untouched"
    gateway.close()


def test_the_register_alone_carries_open_cases_on(before, tmp_path):
    server = restored(before, tmp_path, **WATCHFUL)
    shutil.rmtree(server.data / "temporal")
    with server:
        server.report(before.cleared, "Szajol", "restore_checked")
        assert server.report(before.cleared, "Szajol", "released")["released"]
        so_far = kinds(server, before.unsent).count("escalation")
        eventually(lambda: kinds(server, before.unsent).count("escalation") > so_far)


@pytest.mark.long
@pytest.mark.parametrize("older", ["register.db", "temporal"], ids=["ahead", "behind"])
def test_a_temporal_out_of_step_with_the_register_swallows_no_report(before, tmp_path, older):
    with restored(before, tmp_path, **WATCHFUL) as server:
        server.report(before.cleared, "Szajol", "note", text="one")
        server.report(before.cleared, "Szajol", "note", text="two")
    assert run_in(tmp_path, "restore", before.file, "--data", "older").returncode == 0
    for newer in server.data.glob(f"{older}*"):
        newer.rename(tmp_path / newer.name)
    (tmp_path / "older" / older).rename(server.data / older)

    with Server(server.data, **WATCHFUL) as server:

        def send():
            return server.attempt(before.cleared, "Szajol", "note", key="3", text="three")

        assert [send().status_code for _ in range(2)] == [200, 200]
        kept = ["one", "two"] if older == "temporal" else []
        assert notes(server, before.cleared) == [*kept, "three"]


def test_a_register_that_other_tools_took_back_is_noticed_once(tmp_path):
    """As after PostgreSQL's own restore: the data folder's checkpoints are ahead of it."""
    server, copy = Server(tmp_path / "data"), tmp_path / "copy.db"
    server.start().clear(id := server.raise_alarm(alarm()))
    with closing(sqlite3.connect(server.data / "register.db")) as db:
        db.execute("VACUUM INTO ?", [str(copy)])
    server.report(id, "undertaking", "ready_withdrawn", reason="Smoke")
    server.stop()
    for file in server.data.glob("register.db*"):
        file.unlink()
    copy.rename(server.data / "register.db")
    server.start()
    assert "restored" in server.attempt(id, "Szajol", "released").text
    server.report(id, "Szajol", "restore_checked")
    server.stop()
    with server:
        assert server.report(id, "Szajol", "released")["released"]
        assert len(json.loads(server.command("audit", "--json").stdout)["restores"]) == 1
        assert "console: 1." in server.command("restore", "--mark").stdout


def test_a_backup_is_private_and_never_overwrites(before, tmp_path):
    assert before.file.stat().st_mode & 0o077 == 0
    assert "exists already" in before.server.command("backup", before.file).stderr
    assert "outside" in before.server.command("backup", before.server.data / "b.zip").stderr
    assert "cannot write" in before.server.command("backup", tmp_path / "no" / "b.zip").stderr
    assert "cannot write" in before.server.command("backup", f"{tmp_path}/folder/").stderr
    assert "no register" in run_in(tmp_path, "backup", "b.zip").stderr
    assert (
        "pg_dump" in run_in(tmp_path, "backup", "b", WAYSIDE_DATABASE__URL="postgresql://").stderr
    )


def test_a_register_is_private_even_in_a_folder_that_is_not(tmp_path):
    tmp_path.chmod(0o755)
    with Server(tmp_path).register():
        modes = {path.name: path.stat().st_mode & 0o077 for path in tmp_path.iterdir()}
    assert modes == {"register.db": 0, "register.db-wal": 0, "register.db-shm": 0}


def test_a_restore_never_overwrites(before, tmp_path):
    assert "already using" in before.server.command("restore", before.file).stderr
    (tmp_path / "precious").touch()
    assert "not empty" in run_in(tmp_path, "restore", before.file, "--data", ".").stderr


def test_a_volume_of_its_own_counts_as_an_empty_folder(before, tmp_path):
    (tmp_path / "lost+found").mkdir()
    restore(Settings(data=tmp_path), before.file)
    assert (tmp_path / "register.db").is_file()


def test_a_folder_that_cannot_be_read_fails_the_backup(before, tmp_path, monkeypatch):
    def closed(path):
        raise PermissionError(13, "Permission denied", path)

    with monkeypatch.context() as patch, pytest.raises(BadInput, match="cannot read"):
        patch.setattr(os, "scandir", lambda p, real=os.scandir: real(p) if p != "." else closed(p))
        patch.chdir(before.server.data)
        back_up(Settings(data=Path()), tmp_path / "backup.zip")


def flip_a_byte(source, target):
    # Uncompressed, since a changed bit in compressed data or in a header may change no file.
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
        register = new.getinfo("data/register.db")
    content = bytearray(target.read_bytes())
    content[register.header_offset + register.file_size // 2] ^= 1
    target.write_bytes(content)


def with_manifest(**changes):
    def forge(source, target):
        with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
            new.writestr("backup.json", json.dumps(json.loads(old.read("backup.json")) | changes))
            new.writestr("data/register.db", old.read("data/register.db"))
            new.writestr("data/../../escaped", "")

    return forge


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (flip_a_byte, "cannot restore"),
        (lambda source, target: target.write_bytes(source.read_bytes()[:-99]), "not a zip file"),
        (with_manifest(format=2), "not a whole backup"),
        (with_manifest(), "not a whole backup"),
        (with_manifest(files=["../../escaped"]), "outside the data folder"),
    ],
)
def test_a_damaged_backup_restores_nothing(before, tmp_path, damage, complaint):
    damage(before.file, tmp_path / "damaged.zip")
    done = run_in(tmp_path, "restore", "damaged.zip", "--data", "copy")
    assert (done.returncode, complaint in done.stderr) == (2, True), done.stderr
    assert {path.name for path in tmp_path.rglob("*")} == {"damaged.zip", "copy", "serve.lock"}

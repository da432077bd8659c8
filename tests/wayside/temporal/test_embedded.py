import json
import signal
import socket
import sqlite3
from contextlib import closing, suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path

import psutil
import pytest
from temporalio.api.history.v1 import History

from common.errors import BadInput
from tests.support import server as harness
from tests.support.alarms import UNDERTAKING, alarm
from tests.support.postgres import is_alive
from tests.support.server import Server
from tests.support.temporal import Temporal, ask, ask_with_key
from tests.support.waiting import eventually
from wayside.locations import history_key_in
from wayside.settings import Settings
from wayside.temporal import embedded
from wayside.temporal.connection import describe_namespace
from wayside.temporal.embedded import running_in
from wayside.temporal.encryption import history_key
from wayside.temporal.workflow_runs import history_of


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("embedded") / "data") as server:
        yield server


def retention_days(server):
    found = ask(running_in(server.data)[1], describe_namespace)
    return found.config.workflow_execution_retention_ttl.ToTimedelta().days


def test_servers_that_start_together_never_get_the_same_port(monkeypatch):
    monkeypatch.setattr(embedded, "_QUIET_PORTS", range(11_000, 12_000))
    ports = [embedded.free_port() for _ in range(150)]
    assert len(set(ports)) == 150
    socket.create_server(("127.0.0.1", ports[0])).close()


def test_it_listens_on_loopback_only(server):
    listening = [c for c in running_in(server.data)[0].net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}


def test_another_user_of_the_machine_reads_nothing_of_a_case_in_it(server):
    id = server.raise_alarm(alarm(train={"number": "4711047", "undertaking": UNDERTAKING}))
    server.report(id, "Szajol", "note", text="The driver is called Example")
    server.wait_for_workflows()

    async def as_stored(client):
        return History(events=(await client.get_workflow_handle(id).fetch_history()).events)

    stored = ask(running_in(server.data)[1], as_stored).SerializeToString()
    decoded = ask_with_key(server.data, lambda c: history_of(c, id, None)).SerializeToString()
    for words in ("4711047", UNDERTAKING, "Szajol", "The driver is called"):
        assert (words.encode() in decoded, words.encode() in stored) == (True, False), words


def test_a_case_is_carried_on_and_audited_after_the_key_is_lost(tmp_path):
    with Server(tmp_path / "data") as server:
        id = server.raise_alarm(alarm())
        server.wait_for_workflows()
        server.stop()
        history_key_in(server.data).unlink()
        server.start().command("revive", id, check=True)
        server.inform_chain(id)
        server.clear(id)
        assert server.report(id, "Szajol", "released")["closed"]
        server.wait_for_workflows()
        eventually(lambda: "encrypted with another history-key" in server.log.read_text())
        assert json.loads(server.command("audit", "--json").stdout)["intact"]


def test_a_damaged_key_is_named(tmp_path):
    (tmp_path / "temporal").mkdir()
    history_key_in(tmp_path).write_bytes(history_key(tmp_path)[:5])
    with pytest.raises(BadInput, match="history-key is damaged"):
        history_key(tmp_path)


def test_its_call_to_its_makers_version_service_is_turned_off(server):
    """Temporal ignores a key that it does not know, so the program must contain this one."""
    process, key = running_in(server.data)[0], "frontend.enableServerVersionCheck"
    assert f"--dynamic-config-value={key}=false" in process.cmdline()
    with (
        Path(process.exe()).open("rb") as file,
        mmap(file.fileno(), 0, access=ACCESS_READ) as program,
    ):
        assert program.find(key.encode()) > 0


def test_it_is_restarted_if_it_dies_and_keeps_its_raised_retention(server):
    assert retention_days(server) == 90
    id = server.raise_alarm(alarm())
    server.clear(id)
    first, _ = running_in(server.data)
    first.kill()
    eventually(lambda: (now := running_in(server.data)) and now[0] != first)
    eventually(server.ready)
    assert server.report(id, "Szajol", "released")["released"]
    assert retention_days(server) == 90


@pytest.mark.parametrize("settings", [{}, {"temporal__address": "127.0.0.1:1"}])
def test_a_second_server_on_its_folder_is_refused(server, settings):
    temporal = running_in(server.data)
    second = server.command("serve", "--port", 0, env=settings, timeout=60)
    assert (second.returncode, "already using" in second.stderr) == (2, True)
    assert running_in(server.data) == temporal and server.ready()


def test_one_part_alone_cannot_embed_it(server):
    assert "set temporal.address" in server.command("serve", "--only", "api", timeout=60).stderr


@pytest.mark.parametrize("setpriv", [True, False], ids=["with setpriv", "without setpriv"])
def test_it_never_outlives_the_server(tmp_path, monkeypatch, setpriv):
    if not setpriv:
        usual = harness.environment
        monkeypatch.setattr(harness, "environment", lambda s: usual(s) | {"PATH": str(tmp_path)})
    for ending in (signal.SIGKILL, signal.SIGTERM):
        with Server(tmp_path / "data") as server:
            children = psutil.Process(server.process.pid).children()
            assert running_in(server.data)[0] in children
            assert len(children) == (1 if setpriv else 2)
            server.process.send_signal(ending)
            assert server.process.wait(60) == (0 if ending == signal.SIGTERM else -ending)
            eventually(lambda children=children: not any(map(is_alive, children)))


@pytest.mark.parametrize("tables", [0, 1, 20])
def test_it_starts_after_a_kill_during_its_first_start(tmp_path, tables):
    path = tmp_path / "temporal" / "temporal.db"

    def is_that_far():
        with (
            suppress(sqlite3.Error),
            closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db,
        ):
            return db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] >= tables

    first = embedded.EmbeddedTemporal(Settings(data=tmp_path))
    first.start()
    eventually(is_that_far, pause=0.001)
    eventually(lambda: running_in(tmp_path), pause=0.001)[0].kill()
    first.stop()
    with Temporal(tmp_path) as temporal:
        assert temporal.ask(lambda client: client.count_workflows()).count == 0

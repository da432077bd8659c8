import json
import os
import time
from datetime import UTC, datetime, timedelta

import pytest
from freezegun import freeze_time

from register import leases
from register.access import accounts
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.invented_line import network, site, write
from tests.support.mail import MailServer, everyone
from tests.support.offline_command import run_in
from tests.support.pure_register import PureRegister
from tests.support.reviewer import edit, run_json
from tests.support.server import Server
from tests.support.waiting import eventually
from tests.support.webhook import URL_TOKEN, Receiver
from wayside.locations import backup_mark
from wayside.ops.doctor.core import of_register
from wayside.ops.doctor.readiness import of_readiness
from wayside.services.rules.files import RuleFolders
from wayside.services.rules.in_force import RulesInForce
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.temporal.embedded import free_port
from workflows.generation import GENERATION


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, gateway, hook = tmp_path_factory.mktemp("doctor"), Gateway(), Receiver()
    with MailServer(folder) as mail:
        settings = mail.settings | hook.settings | {"signalling__url": gateway.url}
        with Server(folder / "data", contacts=everyone(folder), **settings) as server:
            server.gateway = gateway
            server.heard = lambda: [*gateway.attempts, *hook.attempts, *mail.attempts]
            yield server
    gateway.close()
    hook.close()


def examine(server, **settings):
    done = server.command("doctor", "--json", env=settings)
    report = json.loads(done.stdout)
    assert done.returncode == (0 if report["healthy"] else 1)
    return {check["check"]: f"{check['status']}: {check['detail']}" for check in report["checks"]}


def test_a_healthy_server_passes_and_nobody_gets_a_message(server):
    done = eventually(
        lambda: (d := server.command("doctor")).returncode == 0 and "last success" in d.stdout and d
    )
    passed = {line.split()[1] for line in done.stdout.splitlines() if line.startswith("ok")}
    assert passed >= {"engine", "retention", "workers", "database", "contacts", "cases"}
    assert passed >= {"gateway", "e-mail", "webhook", "sites", "deliveries", "jobs"}
    assert server.heard() == []
    assert URL_TOKEN not in done.stdout


def test_a_job_that_keeps_failing_is_named_by_the_doctor_and_the_metrics(tmp_path):
    (tmp_path / "key").write_text("This is no key.")
    with Server(tmp_path / "data", review__key_file=tmp_path / "key") as server:
        found = eventually(
            lambda: (f := examine(server)["jobs"]).startswith("failed") and f, pause=2
        )
        text = server.call("auditor", "GET", "/metrics").text
    assert found.startswith("failed: failing: signing in") and found.count(" in ") == 1
    gauges = dict(
        line.rsplit(" ", 1) for line in text.splitlines() if line.startswith("wayside_job")
    )
    assert float(gauges['wayside_job_failures{name="signing"}']) > 0
    assert float(gauges['wayside_job_last_success_timestamp_seconds{name="signing"}']) == 0
    assert float(gauges['wayside_job_last_success_timestamp_seconds{name="review"}']) > 0
    assert server.log.read_text().count("The job signing failed") == 1


def test_a_monitor_may_ask_with_head_and_a_detector_add_a_slash(server):
    assert [server.http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    assert server.call("detector", "POST", "/api/v1/alarms/", json=alarm()).status_code == 201


def test_each_broken_channel_is_named(server, tmp_path):
    (tmp_path / "few.toml").write_text('contact = [{ role = "line_dispatcher", task_list = true }]')
    gone = f"http://127.0.0.1:{free_port()}/orders"
    found = examine(
        server, smtp__password="wrong", signalling__url=gone, contacts=tmp_path / "few.toml"
    )
    assert found["e-mail"].startswith("failed: the login was refused")
    assert found["gateway"].startswith("failed") and "nothing listens" in found["gateway"]
    assert found["contacts"].startswith("warning: must be phoned: regional controller")
    assert "Szajol" in found["contacts"]
    assert found["engine"].startswith("ok")


def test_a_clock_that_went_back_is_noticed(server):
    server.raise_alarm(alarm())
    earlier, settings = datetime.now(UTC) - timedelta(hours=1), Settings()
    with server.register() as database, database.reading() as db, freeze_time(earlier):
        [clock] = (found for found in of_register(db, settings) if found.check == "clock")
    assert (clock.status, "behind the journal" in clock.detail) == ("failed", True)


def test_a_channel_that_takes_connections_but_does_not_work_fails(server):
    server.gateway.status = 401
    id = server.raise_alarm(alarm())
    eventually(lambda: any("HTTP 401" in entry["text"] for entry in server.case(id)["journal"]))
    # Any open port stands for a broker that refuses the login.
    broker = {"mqtt__host": "127.0.0.1", "mqtt__port": server.port, "mqtt__tls": False}
    found = examine(server, delivery__phone_after=0.1, **broker)
    assert found["mqtt"].startswith("failed") and "no server is subscribed" in found["mqtt"]
    assert found["deliveries"].startswith("failed: gateway")
    assert id in found["deliveries"] and "HTTP 401" in found["deliveries"]


def test_a_stopped_server_fails(server):
    server.stop()
    found = examine(server)
    assert found["engine"].startswith("failed: no server is running")
    assert found["workers"].startswith("failed")
    assert found["database"].startswith("ok")


def test_a_mistyped_folder_is_named_and_not_made(tmp_path):
    done = run_in(tmp_path, "doctor", "--data", "typo")
    assert (done.returncode, "there is no register in typo" in done.stdout) == (1, True)
    assert not list(tmp_path.iterdir())


def test_what_a_server_would_only_log_is_named(tmp_path):
    (tmp_path / "lines").mkdir()
    (tmp_path / "lines" / "own.toml").write_text("format = 1")
    with open_register(Settings(data=tmp_path)) as database:
        PureRegister(database).open("A1", alarm())
    edit(tmp_path, "UPDATE journal SET body = '{' WHERE position > 1")
    found = {check["check"]: check for check in run_json("doctor", "--data", tmp_path)["checks"]}
    assert (found["sites"]["status"], found["signing"]["status"]) == ("failed", "warning")
    assert found["clock"]["status"] != "failed"


def test_a_misspelt_station_and_a_malformed_host_are_named(tmp_path):
    (tmp_path / "wayside.toml").write_text(
        'mqtt = { host = "a..b" }\nsmtp = { host = "a..b", sender = "a@b.example" }'
    )
    (tmp_path / "contacts.toml").write_text(
        'contact = [{ role = "station", name = "Szajoll", task_list = true }]'
    )
    with open_register(Settings(data=tmp_path)):
        found = {c["check"]: c for c in run_json("doctor", "--data", tmp_path)["checks"]}
    assert (found["mqtt"]["status"], found["e-mail"]["status"]) == ("failed", "failed")
    assert "Zalaszentiván" in found["contacts"]["detail"]
    assert found["contacts"]["detail"].endswith("in no site or line file: Szajoll")


def test_an_installation_that_can_reach_nobody_is_not_approved(tmp_path):
    write(tmp_path / "sites", box=site(), network=network(), lost=site("lost"))
    settings = Settings(data=tmp_path, packaged_sites=False)
    with open_register(settings) as database:
        RulesInForce(RuleFolders.of(settings), database)

        def examined(*accounts_added):
            with database.writing() as db:
                for name in accounts_added:
                    accounts.add(db, actor(name))
                    accounts.issue_token(db, name)
                return {f.check: f"{f.status}: {f.detail}" for f in of_readiness(db, settings)}

        found = examined("Alder", "Birch", "Cedar", "Elm")
        assert found["reach"].startswith("failed: an escalation would reach nobody: line disp")
        assert "a stop order would reach nobody: Fir." in found["reach"]
        assert found["network"].startswith("warning") and "no estimate: lost" in found["network"]
        assert {found[c][:7] for c in ("posts", "administrator", "backup", "rules")} == {"warning"}
        backup_mark(tmp_path).touch()
        os.utime(backup_mark(tmp_path), (time.time(), time.time()))
        found = examined("Fir", "line_dispatcher", "regional_controller", "admin")
        assert {found[c][:2] for c in ("reach", "posts", "administrator", "backup")} == {"ok"}
        with database.writing() as db:
            for me in ("1@a", "2@b"):
                leases.take(db, f"worker/default/wayside/{me}/generation-{GENERATION}", me, 60)
        assert examined()["embedded"].startswith("warning")

"""Changing the rules of a running server, by its commands and its console."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from register import clock
from register.journals import setup_log
from rulebook.rules.rule_set import packaged_texts
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.invented_line import network, site, write
from tests.support.server import Server
from tests.support.waiting import eventually
from wayside.services.rules.files import RuleFolders
from wayside.services.rules.in_force import RulesInForce

CHANGES = "/api/v1/rules/changes"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("rules") / "data"
    write(data / "sites", box=site(), network=network())
    with Server(data, packaged_sites=False) as running:
        yield running


def rules(server, who, *arguments):
    return server.command("rules", *arguments, env={"url": server.url, "token": server.token(who)})


def propose(server, status=201, files=None, **more):
    answer = server.call("admin", "POST", CHANGES, json={"files": files or {}, **more})
    assert answer.status_code == status, answer.text
    return answer.json()


def decide(server, change, deed, who="auditor"):
    return server.call(who, "POST", f"{CHANGES}/{change['id']}/{deed}")


def passing(server, celsius, detector="box"):
    wagon = {"first_axle": 1, "bearing_left_c": [celsius, 30], "bearing_right_c": [30, 30]}
    return server.send(alarm(detector, direction="even", findings=[], measurements=[wagon]))


def test_a_change_needs_a_second_person_and_no_restart_and_can_be_undone(server, tmp_path):
    before = passing(server, 110).json()
    assert passing(server, 90).status_code == 202
    folder = write(tmp_path, box=site(red_from=80, even=["Cedar", "Fir"]))
    said = rules(server, "admin", "propose", folder).stdout
    assert "Would be stopped: 1" in said and "Otherwise changed: 1" in said
    assert "at Cedar, Elm, Fir" in said and "becomes at least 80 °C" in said
    id = said.splitlines()[-1]
    assert "second person" in rules(server, "admin", "approve", id).stderr
    assert decide(server, {"id": id}, "approve", "line_dispatcher").status_code == 403
    assert passing(server, 90).status_code == 202
    assert rules(server, "auditor", "approve", id).returncode == 0
    assert passing(server, 90).json()["rules_version"] == id
    assert server.case(before["id"])["rules_version"] == "R1"

    assert decide(server, {"id": id}, "withdraw").status_code == 409
    undo = decide(server, {"id": id}, "undo", "admin").json()
    assert decide(server, undo, "approve").is_success
    assert passing(server, 90).status_code == 202
    with server.register() as database, database.reading() as db:
        steps = [e.data["change"] for e in setup_log.page(db, 9)[0] if "rule_change" in e.data]
    assert steps[::-1] == ["unapproved", "proposed", "approved", "proposed", "approved"]


async def test_a_change_applies_at_its_time_in_every_process_unless_withdrawn(server, monkeypatch):
    start = {"from": (datetime.now(UTC) + timedelta(hours=1)).isoformat()}
    kept, dropped = (propose(server, files={id: site(id)}, **start) for id in ("kept", "dropped"))
    assert "NOT on the network" in kept["warnings"][0]
    with server.register() as database:
        other = RulesInForce(RuleFolders(None, None, with_packaged=False), database)
        for change, deed in ((kept, "approve"), (dropped, "approve"), (dropped, "withdraw")):
            assert decide(server, change, deed).is_success
        await other.refresh()
    assert "kept" not in other.current.sites and passing(server, 110, "kept").status_code == 422
    with monkeypatch.context() as later:
        later.setattr(clock, "now", lambda: datetime.fromisoformat(start["from"]))
        assert sorted(other.current.sites) == ["box", "kept"]
    assert decide(server, kept, "withdraw").is_success

    soon = datetime.now(UTC) + timedelta(seconds=3)
    change = propose(server, files={"kept": site("kept")}, **{"from": soon.isoformat()})
    assert decide(server, change, "approve").is_success
    opened = eventually(lambda: passing(server, 110, "kept").json().get("opened_at"), pause=0.5)
    assert datetime.fromisoformat(opened) >= soon


def test_what_is_faulty_or_overtaken_is_refused(server):
    assert "a.toml: format" in json.dumps(propose(server, 422, {"a.toml": "format = 2"}))
    assert "the network has" in json.dumps(propose(server, 422, {"a": site(even=["Elm", "Cedar"])}))
    propose(server, 409, {"a": site()})
    one, other = (propose(server, files={"a": site("new", red_from=c)}) for c in (70, 75))
    assert decide(server, one, "approve").is_success
    assert "has changed since" in decide(server, other, "approve").text


def test_the_console_proposes_and_approves(server):
    with Client(server, "admin") as admin, Client(server, "auditor", "hu") as auditor:
        assert "at_least = 100" in admin.get("/rules?edit=site/box").text
        page = admin.submit("/rules", item="site/box", text=site(red_from=95)).headers["location"]
        assert "legalább 95 °C" in auditor.get(page).text
        assert auditor.submit(f"{page}/approve").status_code == 303
    assert passing(server, 96).status_code == 201


def test_an_edited_file_fails_the_doctor_and_applies_unapproved_at_the_next_start(server):
    assert "approved changes have replaced the files of site/box" in server.command("doctor").stdout
    assert "at_least = 95" in server.command("sites", "show", "box", "--toml").stdout
    write(server.data / "sites", box=site(red_from=60))
    checks = json.loads(server.command("doctor", "--json").stdout)["checks"]
    assert next(check["status"] for check in checks if check["check"] == "rules") == "failed"
    server.stop()
    server.start()
    assert passing(server, 61).status_code == passing(server, 110, "kept").status_code == 201
    shown = server.call("auditor", "GET", "/api/v1/rules").json()
    assert (shown["changes"][0]["id"], shown["changes"][0]["status"]) == (
        shown["version"],
        "unapproved",
    )


def test_a_branch_line_comes_and_changes_with_no_restart(server):
    text, path = packaged_texts()["line/zalaszentgrot"], "/api/v1/lines/zalaszentgrot"
    assert server.call("auditor", "GET", path).status_code == 404
    decide(server, propose(server, files={"line.toml": text}), "approve")
    note = {"type": "note", "text": "First use"}
    assert server.call("line_dispatcher", "POST", f"{path}/reports", json=note).is_success
    change = propose(server, files={"line.toml": text.replace("value = true", "value = false", 1)})
    assert "drivers check in both ways, setting: was yes; becomes no" in change["differences"][0]
    decide(server, change, "approve")
    eventually(lambda: server.call("auditor", "GET", path).json()["rules_version"] == change["id"])

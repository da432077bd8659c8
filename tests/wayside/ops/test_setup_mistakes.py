"""Faulty files, posts that nobody can work, and tokens that do not work."""

from datetime import timedelta

import pytest
from freezegun import freeze_time

from common.text import msg
from register import clock
from register.access import accounts
from register.health import setup_findings
from rulebook.rules.loading import PACKAGED_SITES
from tests.support.alarms import actor, alarm
from tests.support.browser import Client
from tests.support.server import Server
from tests.support.waiting import eventually
from wayside.auth import staffing
from wayside.ops.monitoring.setup_watch import apply, changes_in
from wayside.services.rules.files import RuleFolders
from wayside.settings import Settings
from wayside.storage import open_register

SITE = (PACKAGED_SITES / "szajol-hotbox.toml").read_text()


def own_site(data, name, text):
    (data / "sites").mkdir(parents=True, exist_ok=True)
    (data / "sites" / name).write_text(text)
    return RuleFolders.of(Settings(data=data)).read(forgiving=True, keep=True)[1]


def renamed(id):
    return SITE.replace('"szajol-hotbox"', f'"{id}"')


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("setup") / "data"
    own_site(data, "own.toml", renamed("own-hotbox"))
    own_site(data, "own.toml", "id = ")
    with Server(data, watchdog__interval=0.3) as server:
        yield server


def lasting(server, kind):
    found = server.call("line_dispatcher", "GET", "/api/v1/troubles").json()
    return " ".join(f["text"] for f in found if f["trouble"] == kind and not f["ended_at"])


def test_a_broken_site_file_still_takes_alarms_under_its_last_good_version(server):
    server.raise_alarm(alarm(detector="own-hotbox"))
    assert "own.toml is faulty, so its last good" in eventually(
        lambda: lasting(server, "faulty_file")
    )


def test_disabling_the_last_account_of_a_post_is_said_three_times(server):
    id = server.raise_alarm(alarm(train={"number": "45219"}))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    assert "45219" in server.command("user", "disable", "Szajol").stderr
    assert "no usable account: Szajol" in server.command("doctor").stdout
    assert "45219" in eventually(lambda: lasting(server, "unworked_post"))
    with Client(server, "line_dispatcher") as console:
        eventually(lambda: "no usable account: Szajol" in console.get("/").text)
    assert not server.command("user", "enable", "Szajol").stderr
    eventually(lambda: not lasting(server, "unworked_post"))


def test_a_revoked_token_is_named_until_its_account_has_another(server):
    with server.register() as database, database.writing() as db:
        accounts.add(db, actor("detector").model_copy(update={"name": "old"}))
        token = accounts.issue_token(db, "old")
        accounts.revoke_tokens(db, "old")
    sent = server.http.post("/api/v1/alarms", headers={"Authorization": f"Bearer {token}"})
    assert sent.status_code == 401 and "The account old" in lasting(server, "refused_token")
    with server.register() as database, database.writing() as db:
        accounts.issue_token(db, "old")
    eventually(lambda: not lasting(server, "refused_token"))
    assert server.http.get("/api/v1/alarms").status_code == 401
    assert not lasting(server, "refused_token")
    server.http.post("/api/v1/alarms", headers={"Authorization": "Bearer wrong"})
    assert "wrong or missing token" in lasting(server, "refused_token")


def test_a_file_that_was_never_good_is_left_out_and_the_others_load(tmp_path):
    own_site(tmp_path, "good.toml", renamed("good"))
    own_site(tmp_path, "network.toml", "lines = [")
    faulty = own_site(tmp_path, "new.toml", renamed("new").replace("format", "fromat", 1))
    rules = RuleFolders.of(Settings(data=tmp_path)).rules(forgiving=True)
    assert "good" in rules.sites and "new" not in rules.sites and rules.network.find("Szob")
    assert [(file.path.name, file.copy_from) for file in faulty] == [
        ("network.toml", None),
        ("new.toml", None),
    ]


def test_a_stray_copy_of_a_site_file_does_not_displace_it(tmp_path):
    own_site(tmp_path, "own.toml", renamed("own"))
    [fault] = own_site(tmp_path, "own - Copy.toml", renamed("own"))
    assert fault.path.name == "own - Copy.toml" and "also has the id own" in fault.cause


def test_a_post_is_worked_while_any_of_its_accounts_can_get_in(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:

        def alarming():
            return [p.party.name for p in staffing.unworked(db, ["Szob", "Vác"]) if p.is_alarming]

        for name in ("day", "night"):
            accounts.add(db, actor("Szob").model_copy(update={"name": name}))
            accounts.issue_token(db, name)
        accounts.set_disabled(db, "day", True)
        assert alarming() == []
        accounts.revoke_tokens(db, "night")
        assert alarming() == ["Szob"]
        apply(db, changes_in(db, {}, ["Szob"]))
        assert changes_in(db, {}, ["Szob"]) == {}


def test_a_wrong_token_is_forgotten_an_hour_after_its_last_call(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        setup_findings.record(db, "refused_token", "", msg("text"), clock.now())
        assert changes_in(db, {}, []) == {}
        with freeze_time(clock.now() + timedelta(minutes=61)):
            assert changes_in(db, {}, []) == {("refused_token", ""): None}


def test_why_a_message_was_refused_is_shown_in_the_readers_language(server):
    server.call("detector", "POST", "/api/v1/alarms", content=b'{"a" 1}')
    with Client(server, "Szob", "hu") as console:
        eventually(lambda: "hibás JSON: hiányzik egy kettőspont" in console.get("/").text)
    [kept] = server.call("auditor", "GET", "/api/v1/refused-messages").json()
    assert kept["reason"] == "not JSON: Expecting ':' delimiter at line 1, column 6"

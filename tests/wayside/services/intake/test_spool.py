"""Alarms that arrive while a real PostgreSQL, behind PgBouncer, takes no writes."""

import json
import re
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from sqlalchemy import select

from register.intake import refused_messages
from register.tables.cases import outbox
from register.tables.intake import passages
from tests.support.alarms import alarm
from tests.support.broker import Broker
from tests.support.browser import Client, browser, consoles, csrf_in  # noqa: F401
from tests.support.gateway import Gateway
from tests.support.mail import MailServer
from tests.support.postgres import Postgres
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import Receiver

CONTACTS = """
language = "en"
contact = [
  { role = "station", name = "*", webhook = "sms" },
  { role = "line_dispatcher", email = "line@railway.example" },
]
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spool")
    (folder / "contacts.toml").write_text(CONTACTS)
    with ExitStack() as stack:
        enter = stack.enter_context
        site = SimpleNamespace(postgres=enter(Postgres()), broker=enter(Broker(folder)))
        site.gateway, site.sms = enter(closing(Gateway())), enter(closing(Receiver()))
        site.mail = enter(MailServer(folder))
        site.server = server = Server(
            folder / "data",
            database__url=enter(site.postgres.behind_pgbouncer(site.postgres.fresh_url())),
            database__write_timeout=4,
            running__speed_kmh=1,
            signalling__url=site.gateway.url,
            contacts=folder / "contacts.toml",
            **site.broker.settings | site.sms.settings | site.mail.settings | UNHURRIED,
        )
        server.settings["public_url"] = server.url
        for who in ("detector", "auditor", "Szajol", "undertaking"):
            server.token(who)
        enter(server).wait_for_copy_of_token("detector")
        eventually(lambda: site.broker.logged("Sending SUBACK to wayside"))
        yield site


@pytest.fixture
def server(site):
    eventually(site.server.ready)
    yield site.server
    filed(site.server)


def filed(server):
    eventually(server.ready)
    eventually(lambda: not list((server.data / "spool").glob("*/*.json")))


def spool(server, sent):
    answer = server.send(sent)
    assert (answer.status_code, answer.json().get("spooled")) == (202, True), answer.text
    return answer.json()["id"]


def cases_of(server, sent):
    asked = {"train": sent["train"]["number"]}
    found = server.call("auditor", "GET", "/api/v1/alarms", params=asked).json()["alarms"]
    return [case["id"] for case in found]


def orders_for(site, sent, action="stop"):
    return site.gateway.each_once(train=sent["train"]["number"], action=action)


def arrivals_in_the_spool(server, id):
    """The adapters by which it knows that something has got through."""
    files = [json.loads(file.read_text()) for file in (server.data / "spool").glob("*/*.json")]
    sent = (each for file in files if file["case_id"] == id for each in file["outgoing"])
    return {each["channel"].split()[0] for each in sent if each.get("arrived_at")}


def times_sent(site, id):
    return sum(signal["alarm"] == id for signal in site.gateway.attempts)


def all_sent(server, id):
    with server.register() as database, database.reading() as db:
        return set(db.scalars(select(outbox.c.status).where(outbox.c.case_id == id))) == {"sent"}


@pytest.mark.parametrize(
    "fault", ["stalled", "read_only", pytest.param("frozen", marks=pytest.mark.long), "down"]
)
def test_the_train_is_stopped_and_the_alarm_is_filed_later_with_its_keys_and_times(
    site, server, fault
):
    open_case, sent, began = server.raise_alarm(alarm()), alarm(), datetime.now(UTC)
    with getattr(site.postgres, fault)():
        id = spool(server, sent)
        [order] = eventually(lambda: orders_for(site, sent))
        eventually(lambda: site.sms.about(id) and site.mail.to("line@railway.example", id))
        assert order["alarm"] == id == spool(server, sent)
        assert server.http.get("/readyz").status_code == 503
        assert server.attempt(open_case, "Szajol", "acknowledged").status_code == 503
        eventually(lambda: arrivals_in_the_spool(server, id) >= {"gateway", "e-mail"})
        back, sent_before = datetime.now(UTC), times_sent(site, id)
    filed(server)
    assert cases_of(server, sent) == [id]
    assert server.send(sent).status_code == 200
    journal = server.case(id)["journal"]
    assert began < datetime.fromisoformat(journal[0]["at"]) < back
    [arrival] = [e for e in journal if e["kind"] == "delivery" and e["data"]["key"] == order["key"]]
    assert began < datetime.fromisoformat(arrival["at"]) < back
    assert [entry["kind"] for entry in journal].count("spooled") == 1
    eventually(lambda: all_sent(server, id))
    assert {s["key"] for s in orders_for(site, sent)} == {order["key"]}
    assert not orders_for(site, sent, "hold_ended")
    if fault != "stalled":
        # A stalled commit gets through by itself, so its workflow may send a copy under the key.
        assert times_sent(site, id) == sent_before
        assert len(site.mail.to("line@railway.example", id)) == 1
    server.clear(id)
    assert server.report(id, "Szajol", "released")["released"]


def test_a_worse_resend_joins_the_spooled_alarm(site, server):
    sent = alarm("fuzesabony-hotbox", "yellow", "even")
    with site.postgres.read_only():
        id = spool(server, sent)
        assert spool(server, sent | {"findings": [{"level": "red", "axle": 13}]}) == id
        eventually(lambda: len(orders_for(site, sent)) == 2)
    filed(server)
    assert cases_of(server, sent) == [id]
    assert set(server.case(id)["plan"]["levels"]) == {"yellow", "red"}
    eventually(lambda: all_sent(server, id))
    assert len(orders_for(site, sent)) == 2


@pytest.mark.parametrize("filed_first", [False, True])
def test_a_corrected_train_number_reaches_the_gateway(site, server, filed_first):
    sent = alarm()
    right = sent | {"train": alarm()["train"]}
    id = filed_first and server.raise_alarm(sent)
    with site.postgres.down():
        id = id or spool(server, sent)
        [first] = eventually(lambda: orders_for(site, sent))
        assert spool(server, right) == id
        [renamed] = eventually(lambda: orders_for(site, right, "train_identified"))
        assert renamed["hold"] == first["key"]
    filed(server)
    holds = server.call("Szajol", "GET", "/api/v1/signalling/holds").json()["holds"]
    assert [hold["train"] for hold in holds if hold["alarm"] == id] == [right["train"]["number"]]


def test_a_message_that_changes_after_it_was_tried_from_the_spool_gets_another_id(site, server):
    def tries():
        return [m for m in site.sms.attempts if m["data"]["case"] == id]

    sent, site.sms.status = alarm(), 503
    with site.postgres.read_only():
        id = spool(server, sent)
        first = eventually(tries)[0]
        spool(server, sent | {"findings": [{"level": "yellow", "axle": 13}]})
        eventually(lambda: [m for m in tries() if m["id"] == f"{first['id']}-2"])
    filed(server)
    server.report(id, "Szajol", "acknowledged")
    site.sms.status = 200
    eventually(lambda: [m for m in site.sms.about(id) if m["id"].startswith(first["id"])])
    assert len({str(m) for m in tries()}) == len({m["id"] for m in tries()})


def test_a_resend_of_a_released_trains_alarm_stops_nothing(site, server):
    server.clear(id := server.raise_alarm(sent := alarm()))
    server.report(id, "Szajol", "released")
    for fault in (site.postgres.read_only, site.postgres.frozen):
        with fault():
            assert spool(server, sent) == id
        filed(server)
    assert len({order["key"] for order in orders_for(site, sent)}) == 1


def test_it_outlives_a_kill_and_a_start_without_the_database(site, server):
    known, first, second = alarm(), alarm(), alarm()
    known_id = server.raise_alarm(known)
    eventually(lambda: all_sent(server, known_id))
    with site.postgres.down():
        site.gateway.status = 503
        id = spool(server, first)
        files = (server.data / "spool").glob
        eventually(lambda: any(b'"address":"sms"' in f.read_bytes() for f in files("*/*.json")))
        server.kill()
        # As if the known alarm's train stood already.
        (server.data / "spool" / "running.json").unlink(missing_ok=True)
        site.gateway.status = 200
        server.start(wait=False)
        eventually(lambda: orders_for(site, first))
        second_id = spool(server, second)
        # This process cannot know that it is a resend, so it stops the train to be safe.
        needless = spool(server, known | {"ambient_c": 12})
        eventually(lambda: site.gateway.signals(needless) and site.gateway.signals(second_id))
        site.broker.publish(by_mqtt := alarm())
        eventually(lambda: orders_for(site, by_mqtt))
        stranger = {"Authorization": "Bearer ws_unknown"}
        assert server.http.post("/api/v1/alarms", json=alarm(), headers=stranger).status_code == 503
    filed(server)
    assert [cases_of(server, sent) for sent in (first, second, known)] == [
        [id],
        [second_id],
        [known_id],
    ]
    assert server.http.get(site.sms.about(id)[0]["data"]["answer_link"]).status_code == 200
    [ended] = eventually(lambda: orders_for(site, known, "hold_ended"))
    assert ended["hold"] == site.gateway.signals(needless)[0]["key"]
    assert known_id in [other["alarm"] for other in ended["still_held_by"]]
    assert '"intact": true' in server.command("audit", "--json").stdout


def test_by_mqtt_neither_a_bad_message_nor_a_reading_holds_an_alarm_up(site, server):
    reading = alarm("szob-scale") | {"findings": [], "measurements": [{"axle_loads_t": [9, 9]}]}
    sent = alarm(level="red")
    with site.postgres.read_only():
        site.broker.publish(b"not json", reading, sent)
        [order] = eventually(lambda: orders_for(site, sent))
        assert server.send(alarm("nowhere")).status_code == 422
    filed(server)
    assert cases_of(server, sent) == [order["alarm"]]
    with server.register() as database, database.reading() as db:
        reasons = " ".join(row.reason for row in refused_messages.latest(db, 10))
        assert reading["passage"] in set(db.scalars(select(passages.c.passage)))
    assert "not JSON" in reasons and "nowhere is unknown" in reasons


def test_the_console_shows_the_outage_and_each_spooled_alarm(site, server, consoles):  # noqa: F811
    page, sent = consoles.open("Szajol"), alarm()
    expect(page.locator("#register-down")).to_be_hidden()
    with site.postgres.down():
        expect(page.locator("#register-down")).to_be_visible()
        spool(server, sent)
        expect(page.locator("#spooled")).to_contain_text(sent["train"]["number"])
        # As when the board changed just before the outage.
        page.evaluate("refresh()")
        expect(page.locator("body")).to_have_class(re.compile("stale"))
        expect(page.locator("#register-down")).to_be_visible()
        expect(page.locator("#lost")).to_be_hidden()
        # As when a proxy has cut the stream.
        page.evaluate("listen()")
        spool(server, later := alarm())
        expect(page.locator("#spooled")).to_contain_text(later["train"]["number"])
        assert server.http.get("/live").status_code == 303
    expect(page.locator("#register-down")).to_be_hidden()
    expect(page.locator("#spooled")).to_be_hidden()


@pytest.mark.parametrize("outage", ["down", "read_only"])
def test_an_alarm_raised_by_hand_stops_the_train_too(site, server, outage):
    operator, sent = Client(server, "Szajol"), alarm()
    form = {"csrf": csrf_in(operator.get("/password").text), "key": sent["passage"]}
    form |= {"detector": "szajol-hotbox", "level": "yellow", "direction": "odd"}
    form |= {"number": sent["train"]["number"]}
    with getattr(site.postgres, outage)():
        assert 'href="/raise"' in operator.get("/").text
        assert 'id="raise"' in operator.get("/raise").text
        assert operator.post("/raise", data=form | {"csrf": "0"}).status_code == 403
        [page] = {operator.post("/raise", data=form).headers["location"] for _ in range(2)}
        assert "Do not raise it again" in operator.get(page).text
        [order] = eventually(lambda: orders_for(site, sent))
    filed(server)
    assert cases_of(server, sent) == [order["alarm"]] == [page.rpartition("/")[2]]


@pytest.mark.long
def test_twenty_alarms_by_http_and_twenty_by_mqtt_get_through_pgbouncer(site, server):
    by_http, by_mqtt = ([alarm(level="red") for _ in range(20)] for _ in range(2))
    site.broker.publish(*by_mqtt)
    assert {server.send(sent).status_code for sent in by_http} <= {201, 202}
    eventually(lambda: all(orders_for(site, sent) for sent in by_http + by_mqtt))
    filed(server)
    assert all(len(cases_of(server, sent)) == 1 for sent in by_http + by_mqtt)

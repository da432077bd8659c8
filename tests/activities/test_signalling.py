"""What the gateway is told beside stop orders, in which order, and what it may say back."""

import threading
from contextlib import closing

import pytest

from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually

TOKEN = "the-gateway's-own-token"


@pytest.fixture(scope="module")
def gateway():
    with closing(Gateway()) as gateway:
        yield gateway


@pytest.fixture(scope="module")
def server(tmp_path_factory, gateway):
    settings = {"signalling__url": gateway.url, "signalling__report_token": TOKEN} | UNHURRIED
    with Server(tmp_path_factory.mktemp("gw") / "data", **settings, delivery__phone_after=3) as s:
        yield s


def says(server, id, type, place, key="k", token=TOKEN, **more):
    headers = {"Authorization": f"Bearer {token}"} | ({"Idempotency-Key": key} if key else {})
    body = {"alarm": id, "type": type, "place": place, **more}
    return server.http.post("/api/v1/signalling/reports", json=body, headers=headers)


def actions(gateway, id):
    return [signal["action"] for signal in gateway.each_once(alarm=id)]


def test_line_permission_is_held_until_the_release(server, gateway):
    id = server.raise_alarm(alarm("fuzesabony-hotbox", direction="even"))
    [hold] = eventually(lambda: gateway.signals(id, "hold_line_permission"))
    assert hold["places"] == ["Füzesabony"]
    server.clear(id, "Füzesabony")
    assert not gateway.signals(id, "hold_ended")
    server.report(id, "Füzesabony", "released")
    eventually(lambda: len(gateway.signals(id, "hold_ended")) == 2)
    ended = {signal["was"]: signal["hold"] for signal in gateway.signals(id, "hold_ended")}
    assert ended == {"stop": gateway.signals(id)[0]["key"], "hold_line_permission": hold["key"]}


def test_an_ended_hold_names_the_cases_that_still_hold_its_place_or_train(server, gateway):
    sent = alarm()
    first, behind = server.raise_alarm(sent), server.raise_alarm(alarm())
    elsewhere = server.raise_alarm(alarm(direction="even"))
    same_train = server.raise_alarm(alarm("fuzesabony-hotbox", train=sent["train"]))
    [order] = eventually(lambda: gateway.signals(first))
    server.report(first, "Szajol", "stop_missed", place="Szajol")
    [ended] = eventually(lambda: gateway.signals(first, "hold_ended"))
    assert ended["hold"] == order["key"]
    others = {o["alarm"]: (o["places"], o["same_train"]) for o in ended["still_held_by"]}
    assert others[behind] == (["Szajol"], False)
    assert others[same_train] == ([], True)
    assert not {first, elsewhere} & set(others)

    server.clear(behind)
    server.report(behind, "Szajol", "released")
    [ended] = eventually(lambda: gateway.signals(behind, "hold_ended"))
    assert first not in [other["alarm"] for other in ended["still_held_by"]]


def test_a_hold_ends_only_after_the_order_that_replaces_it_has_arrived(server, gateway):
    id = server.raise_alarm(alarm())
    eventually(lambda: gateway.signals(id))
    gateway.answer = lambda signal: 503 if signal["action"] == "stop" else None
    server.report(id, "Szajol", "stop_missed", place="Szajol")
    eventually(lambda: any("signalling" in d["text"] for d in server.case(id)["duties"]))
    assert actions(gateway, id) == ["stop"]
    gateway.answer = None
    eventually(lambda: actions(gateway, id) == ["stop", "stop", "hold_ended"])
    eventually(lambda: all(d["done"] for d in server.case(id)["duties"] if d["name"] == "phone"))


def test_a_hold_does_not_end_while_its_own_order_is_in_flight(server, gateway):
    arrive = threading.Event()
    gateway.answer = lambda s: (
        s["action"] == "stop" and "Szajol" in s["places"] and not arrive.wait(60)
    )
    id = server.raise_alarm(alarm())
    server.report(id, "Szajol", "stop_missed", place="Szajol")
    eventually(lambda: any("by gateway." in entry["text"] for entry in server.case(id)["journal"]))
    assert actions(gateway, id) == ["stop"]
    arrive.set()
    eventually(lambda: gateway.signals(id, "hold_ended"))
    assert actions(gateway, id)[-1] == "hold_ended"
    gateway.answer = None


@pytest.mark.parametrize("level", ["yellow", "red"])
def test_a_gateway_that_was_told_no_train_learns_its_number(server, gateway, level):
    number = {"yellow": "701", "red": "703"}[level]
    id = server.raise_alarm(alarm(level=level, train={"number": None}))
    [order] = eventually(lambda: gateway.signals(id))
    assert order["train"] is None
    server.report(id, "Szajol", "train_identified", train=number, direction="odd")
    [named] = eventually(lambda: gateway.signals(id, "train_identified"))
    assert (named["hold"], named["train"]) == (order["key"], number)
    assert actions(gateway, id) == ["stop", "train_identified"]


def test_the_gateway_reports_a_pass_a_stop_and_a_departure_once_each(server):
    id = server.raise_alarm(alarm())
    for type, place, state in [
        ("stop_missed", "Szajol", "stopping"),
        ("train_stopped", "Tiszatenyő", "standing"),
        ("departed", "Tiszatenyő", None),
    ]:
        for _ in range(2):
            answer = says(server, id, type, place, key=type)
            assert answer.status_code == 200, answer.text
            assert state in (None, answer.json()["state"])
    journal = server.case(id)["journal"]
    said = [e["data"]["type"] for e in journal if e["actor"] == "signalling gateway"]
    assert said == ["stop_missed", "train_stopped", "departed"]
    assert sum(entry["kind"] == "violation" for entry in journal) == 1


def test_the_gateway_and_the_staff_can_ask_what_should_stand(server, gateway):
    def ask(token):
        headers = {"Authorization": f"Bearer {token}"}
        return server.http.get("/api/v1/signalling/holds", headers=headers)

    def listed():
        return [hold for hold in ask(TOKEN).json()["holds"] if hold["alarm"] == id]

    id = server.raise_alarm(alarm())
    eventually(lambda: gateway.signals(id))
    server.report(id, "Szajol", "stop_missed", place="Szajol")
    eventually(lambda: gateway.signals(id, "hold_ended"))
    assert listed() == gateway.signals(id)[-1:]
    statuses = [ask(server.token(who)).status_code for who in ("Szajol", "undertaking", "detector")]
    assert statuses == [200, 403, 403] and ask("wrong").status_code == 401
    server.clear(id, "Tiszatenyő")
    server.report(id, "Tiszatenyő", "released")
    assert listed() == []


def test_the_gateway_may_say_nothing_else_and_nobody_else_may_speak_for_it(server):
    id = server.raise_alarm(alarm())
    for status, type, fault in [
        (401, "train_stopped", {"token": "wrong"}),
        (401, "train_stopped", {"token": server.token("Szajol")}),
        (422, "train_stopped", {"key": None}),
        (422, "released", {}),
        (422, "delivery_ended", {}),
        (409, "train_stopped", {"train": "99"}),
    ]:
        assert says(server, id, type, "Szajol", **fault).status_code == status
    assert says(server, "A0", "train_stopped", "Szajol").status_code == 404
    assert server.case(id)["state"] == "stopping"
    as_account = {"Authorization": f"Bearer {TOKEN}"}
    assert server.http.get(f"/api/v1/alarms/{id}", headers=as_account).status_code == 401

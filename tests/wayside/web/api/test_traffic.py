"""Compositions and TAF messages on a running server."""

import json
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from rulebook.rules.loading import PACKAGED_SITES
from tests.support import taf
from tests.support.alarms import UNDERTAKING, alarm
from tests.support.browser import Client
from tests.support.gateway import Gateway
from tests.support.pdfs import words_of
from tests.support.server import ROOT, Server
from tests.support.taf import WAGONS
from tests.support.waiting import eventually

FUZESABONY, KAL, NAGYUT = 11, 12, 13
CODES = {"Füzesabony": FUZESABONY, "Kál-Kápolna": KAL, "Nagyút": NAGYUT}


@pytest.fixture(scope="module")
def gateway():
    with closing(Gateway()) as gateway:
        yield gateway


@pytest.fixture(scope="module")
def server(tmp_path_factory, gateway):
    data = tmp_path_factory.mktemp("traffic") / "data"
    (data / "sites").mkdir(parents=True)
    coded = "".join(
        f'"{name}" = {{ location_code = "HU{code:05}" }}\n' for name, code in CODES.items()
    )
    (data / "sites/network.toml").write_text((PACKAGED_SITES / "network.toml").read_text() + coded)
    (data / "wayside.toml").write_text(f'[traffic.companies]\n9901 = "{UNDERTAKING}"\n')
    with Server(data, signalling__url=gateway.url) as server:
        yield server


def send(server, content, who="traffic_system", status=200):
    answer = server.call(who, "POST", "/api/v1/taf", content=content)
    assert answer.status_code == status, answer.text
    return answer.json()


def new_alarm(**more):
    sent = alarm("fuzesabony-hotbox", **more)
    return sent, sent["train"]["number"]


def stops(server, id):
    return [place for order in server.case(id)["stop_orders"] for place in order["places"]]


def test_a_composition_before_the_alarm_is_in_its_first_answer_and_on_its_sheet(server):
    sent, train = new_alarm(train={"undertaking": None})
    assert send(server, taf.composition(train))["alarms"] == []
    case = server.send(sent).json()
    petrol = {"un_number": "1203", "rid_class": "3", "hazard_number": "33"}
    assert case["vehicles"] == [
        {"axle": 12, "vehicle": WAGONS[1], "position": 2, "axle_on_vehicle": 2}
        | {"dangerous_goods": [petrol]}
    ]
    assert "UN 1203" in case["warnings"][0] and case["alarm"]["train"]["undertaking"] == UNDERTAKING
    with Client(server, "Kál-Kápolna", "hu") as console:
        card = console.get("/").text
    assert card.index("VESZÉLYES ÁRU") < card.index('class="findings"')
    sheet = server.call("auditor", "GET", f"/api/v1/alarms/{case['id']}/sheet.pdf")
    assert "UN 1203" in words_of(sheet.content)


def test_a_composition_after_the_alarm_is_journalled_once_and_the_audit_follows_it(server):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    assert server.case(id)["vehicles"][0] == dict.fromkeys(
        ("vehicle", "position", "axle_on_vehicle", "dangerous_goods")
    ) | {"axle": 12}
    assert [send(server, taf.composition(train))["alarms"] for _ in range(2)] == [[id], []]
    server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    server.report(id, "Kál-Kápolna", "crew_notified")
    server.report(id, "undertaking", "inspected", vehicles=[WAGONS[1]], outcome="fit")
    send(server, taf.ready(train), "undertaking")
    [duty] = [d for d in server.case(id)["duties"] if d["name"] == "report_ready"]
    assert not duty["done"] and "information only" in duty["text"]
    assert server.attempt(id, "Kál-Kápolna", "released").status_code == 409
    server.report(id, "undertaking", "ready")
    server.report(id, "Kál-Kápolna", "released")
    audit = json.loads(server.command("audit", "--json").stdout)
    assert audit["intact"] and not audit["violations"]


def test_a_composition_from_before_a_detachment_names_no_wagon_in_a_later_alarm(server):
    sent, train = new_alarm()
    send(server, taf.composition(train))
    id = server.raise_alarm(sent)
    server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    server.report(id, "undertaking", "inspected", axles=[12], outcome="vehicle_detached")
    later = server.send(alarm(train={"number": train})).json()
    assert later["vehicles"][0]["vehicle"] is None
    assert "A vehicle was detached" in " ".join(later["warnings"])


def test_an_alarm_without_a_number_gets_its_composition_once_it_is_identified(server):
    sample = re.search(
        r"```json\n(.*?)```", (ROOT / "docs/integrator/compositions.md").read_text(), re.S
    )[1]
    answer = server.call("traffic_system", "POST", "/api/v1/compositions", content=sample)
    assert answer.status_code == 200, answer.text
    id = server.raise_alarm(new_alarm(train={"number": None}, axle=9)[0])
    server.report(id, "Füzesabony", "train_identified", train=answer.json()["train"])
    assert eventually(lambda: server.case(id)["vehicles"][0]["vehicle"]) == WAGONS[1]


def test_running_information_moves_the_order_ahead(server, gateway):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    earlier = datetime.now(UTC) - timedelta(minutes=5)
    for no_news in (taf.running(train, KAL, "03"), taf.running(train, KAL, at=earlier)):
        assert send(server, no_news)["alarms"] == []
    assert "location code HU99" in send(server, taf.running(train, 99))["warnings"][0]
    assert stops(server, id) == ["Kál-Kápolna"]
    passed = taf.running(train, KAL)
    assert [send(server, passed)["alarms"] for _ in range(2)] == [[id], []]
    assert stops(server, id) == ["Nagyút"]
    eventually(lambda: "Nagyút" in str(gateway.signals(id)))


@pytest.mark.parametrize(("cleared", "seen"), [(False, (KAL, "04")), (True, (NAGYUT, "03"))])
def test_running_information_never_releases(server, cleared, seen):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    if cleared:
        server.clear(id, "Kál-Kápolna")
    else:
        server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    send(server, taf.running(train, *seen))
    case = server.case(id)
    assert not case["released"] and case["stands_at"] is None
    assert ("violation" in [entry["kind"] for entry in case["journal"]]) != cleared


def test_who_may_send_and_read(server):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    send(server, taf.composition(train), "Füzesabony", 403)
    send(server, taf.composition(train, taf.section(company=9902)), "other_undertaking", 403)
    send(server, taf.composition("71"), "other_undertaking", 403)
    send(server, taf.running(train, KAL), "other_undertaking", 403)
    assert send(server, taf.composition(train), "undertaking")["alarms"] == [id]
    assert server.call("traffic_system", "GET", f"/api/v1/alarms/{id}").status_code == 404
    assert server.call("traffic_system", "GET", "/api/v1/alarms").json()["alarms"] == []


def test_a_rivals_composition_sent_in_advance_is_not_used(server):
    sent, train = new_alarm()
    send(server, taf.composition(train, taf.section(company=9902)), "other_undertaking")
    assert server.send(sent).json()["vehicles"][0]["vehicle"] is None


def test_bad_messages_are_refused_with_their_cause(server):
    assert "not well-formed" in send(server, b"<a>", status=422)["detail"]
    assert "2000000 bytes" in send(server, b" " * 2_000_001, status=413)["detail"]
    later = datetime.now(UTC) + timedelta(hours=1)
    assert "in the future" in send(server, taf.running("1", KAL, at=later), status=422)["detail"]
    body = {"train": "1", "vehicles": [{"axles": 0}]}
    answer = server.call("traffic_system", "POST", "/api/v1/compositions", json=body)
    assert answer.status_code == 422 and "vehicles[1].axles" in answer.json()["detail"]


def test_a_traffic_system_has_no_console(server):
    with Client(server, "traffic_system") as console:
        for path in ("/", "/search", "/detectors", "/lines", "/books"):
            assert console.get(path).status_code in (303, 403)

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
from tests.support.server import ROOT, UNHURRIED, Server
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
    network = (PACKAGED_SITES / "network.toml").read_text()
    for name, code in CODES.items():
        network = network.replace(f'"{name}" = {{', f'"{name}" = {{ location_code = "HU{code:05}",')
    (data / "sites/network.toml").write_text(network)
    (data / "wayside.toml").write_text(f'[traffic.companies]\n9901 = "{UNDERTAKING}"\n')
    with Server(data, signalling__url=gateway.url, **UNHURRIED) as server:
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
    for no_news in (taf.running(train, KAL, "03"), taf.running(train, FUZESABONY, at=earlier)):
        assert send(server, no_news)["alarms"] == []
    assert "location code HU99" in send(server, taf.running(train, 99))["warnings"][0]
    assert stops(server, id) == ["Kál-Kápolna"]
    passed = taf.running(train, KAL)
    assert [send(server, passed)["alarms"] for _ in range(2)] == [[id], []]
    assert stops(server, id) == ["Nagyút"]
    eventually(lambda: "Nagyút" in str(gateway.signals(id)))


def notices(server, id):
    journal = server.case(id)["journal"]
    return " ".join(e["text"] for e in journal if e["data"].get("type") == "traffic_notice")


@pytest.mark.parametrize("minutes", [-3, -120, 4, 60])
@pytest.mark.parametrize(("stands", "status"), [(False, "05"), (True, "04"), (False, "15")])
def test_a_report_by_a_wrong_clock_moves_the_order(server, minutes, stands, status):
    sent, train = new_alarm(detected_at=(datetime.now(UTC) - timedelta(minutes=9)).isoformat())
    id = server.raise_alarm(sent)
    if stands:
        server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    send(server, taf.running(train, KAL, status, datetime.now(UTC) + timedelta(minutes=minutes)))
    assert "Nagyút" in stops(server, id) and "Kál-Kápolna" not in stops(server, id)


@pytest.mark.parametrize(
    ("place", "status", "hours", "doubt"),
    [
        (KAL, "05", -24, "does not fit"),
        (KAL, "05", 24, "does not fit"),
        (KAL, "00", 0, "may have left"),
        (99, "05", 0, "does not have that place"),
    ],
)
def test_a_doubtful_report_ends_no_order_and_is_put_to_a_person(
    server, place, status, hours, doubt
):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    report = taf.running(train, place, status, datetime.now(UTC) + timedelta(hours=hours))
    assert [send(server, report)["alarms"] for _ in range(2)] == [[id], []]
    assert doubt in notices(server, id) and "Kál-Kápolna" in stops(server, id)


def test_a_report_with_no_status_gives_a_precaution_and_passes_the_stations_before(server):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    assert send(server, taf.running(train, ("NL", NAGYUT)))["alarms"] == []
    send(server, taf.running(train, KAL, "00"))
    assert stops(server, id) == ["Kál-Kápolna", "Nagyút"]
    send(server, taf.running(train, NAGYUT, "00"))
    assert "Nagyút" in stops(server, id) and "Kál-Kápolna" not in stops(server, id)


def test_a_report_under_a_new_number_finds_the_train_by_its_reference(server):
    sent, train = new_alarm()
    id = server.raise_alarm(sent)
    assert send(server, taf.running("98765", KAL, reference=train))["alarms"] == [id]
    assert "Nagyút" in stops(server, id) and "under the number 98765" in notices(server, id)


def test_an_unlisted_company_code_is_no_undertaking(server):
    sent, train = new_alarm(train={"undertaking": None})
    [warning] = send(server, taf.composition(train, taf.section(company="ZZ99")))["warnings"]
    case = server.send(sent).json()
    assert "ZZ99" in warning and "ZZ99" not in json.dumps(case)
    assert case["vehicles"][0]["vehicle"] == WAGONS[1]


def test_two_undertakings_trains_under_one_number_each_get_their_own_composition(server):
    sent, train = new_alarm()
    ours = server.raise_alarm(sent)
    theirs = server.raise_alarm(
        new_alarm(train={"number": train, "undertaking": "Another Rail"})[0]
    )
    assert send(server, taf.composition(train))["alarms"] == [ours]
    own = taf.composition(train, taf.section(company=9902, axles=22))
    assert send(server, own, "other_undertaking")["alarms"] == [theirs]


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
    body = {"train": "1", "vehicles": [{"axles": 0}]}
    answer = server.call("traffic_system", "POST", "/api/v1/compositions", json=body)
    assert answer.status_code == 422 and "vehicles[1].axles" in answer.json()["detail"]


def test_a_traffic_system_has_no_console(server):
    with Client(server, "traffic_system") as console:
        for path in ("/", "/search", "/detectors", "/lines", "/books"):
            assert console.get(path).status_code in (303, 403)

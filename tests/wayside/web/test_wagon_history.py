"""A wagon or a train is found whoever named it."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.server import Server
from tests.support.waiting import eventually

_wagons = count(318066501000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("wagons") / "data") as server:
        yield server


def get(server, path, who="auditor"):
    return server.call(who, "GET", f"/api/v1/{path}").raise_for_status().json()


def found(server, query):
    return [each["id"] for each in get(server, f"alarms?{query}")["alarms"]]


def compose(server, sent, wagon):
    vehicles = [{"traction": True, "axles": 8}, {"vehicle": wagon, "axles": 4}]
    body = {"train": sent["train"]["number"], "vehicles": vehicles}
    server.call("traffic_system", "POST", "/api/v1/compositions", json=body).raise_for_status()


def found_fit(server, wagon, source):
    """An alarm on axle 12, whose wagon only this source names."""
    id = server.raise_alarm(sent := alarm())
    if source == "composition":
        compose(server, sent, wagon)
    if source == "resend":
        server.send(sent | {"findings": [sent["findings"][0] | {"vehicle": wagon}]})
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    named = {"vehicles": [wagon]} if source == "inspection" else {}
    server.report(id, "undertaking", "inspected", axles=[12], outcome="fit", **named)
    if source == "late composition":
        compose(server, sent, wagon)
    return id


@pytest.mark.parametrize("source", ["resend", "composition", "late composition", "inspection"])
def test_it_has_a_history_is_found_and_raises_a_repeat_advisory(server, source):
    wagon = str(next(_wagons))
    first = found_fit(server, wagon, source)
    assert found(server, f"wagon={wagon}") == [first]
    for reader in ("auditor", "undertaking"):
        [passage] = get(server, f"wagons/{wagon}", reader)["passages"]
        assert (passage["alarm"], passage["findings"][0]["axle"]) == (first, 12)
        assert [done["outcome"] for done in passage["inspections"]] == ["fit"]
    assert get(server, f"wagons/{wagon}", "other_undertaking")["passages"] == []
    second = found_fit(server, wagon, source)
    eventually(lambda: f"repeats alarm {first}" in json.dumps(server.case(second)))
    assert len(get(server, f"wagons/{wagon}")["advisories"]) == 1


def test_a_wagon_that_was_detached_in_place_of_the_alarmed_one(server):
    alarmed, detached = str(next(_wagons)), str(next(_wagons))
    id = server.raise_alarm(alarm(findings=[{"level": "red", "axle": 12, "vehicle": alarmed}]))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "undertaking", "inspected", vehicle=detached, outcome="vehicle_detached")
    [passage] = get(server, f"wagons/{detached}")["passages"]
    assert (passage["alarm"], passage["findings"], len(passage["inspections"])) == (id, [], 1)
    assert get(server, f"wagons/{alarmed}")["passages"][0]["inspections"] == []


def test_an_undertakings_own_passage_is_found_behind_newer_ones_of_others(server):
    wagon, now = str(next(_wagons)), datetime.now(UTC)
    measured = {"findings": [], "measurements": [{"vehicle": wagon, "bearing_left_c": [30, 31]}]}
    own = alarm(detected_at=(now - timedelta(minutes=2)).isoformat(), **measured)
    for sent in (own, *(alarm(train={"undertaking": "Another Rail"}, **measured) for _ in "123")):
        assert server.send(sent).status_code == 202
    eventually(lambda: len(get(server, f"wagons/{wagon}")["passages"]) == 4)
    [passage] = get(server, f"wagons/{wagon}?limit=2", "undertaking")["passages"]
    assert passage["passage"] == own["passage"]


@pytest.mark.parametrize("kind", ["false", "test"])
def test_a_dismissed_alarm_says_so_and_is_not_plotted(server, kind):
    wagon = str(next(_wagons))
    finding = {"level": "red", "axle": 12, "vehicle": wagon, "temperature_c": 140}
    id = server.raise_alarm(alarm(findings=[finding]))
    server.report(id, "line_dispatcher", "dismissal_proposed", kind=kind, reason="Sun")
    assert get(server, f"wagons/{wagon}")["passages"][0]["dismissed"] is None
    server.report(id, "regional_controller", "dismissal_confirmed")
    assert get(server, f"wagons/{wagon}")["passages"][0]["dismissed"] == kind
    with Client(server, "auditor") as console:
        page = console.get(f"/wagons?number={wagon}").text
        assert f"{kind} alarm" in page and 'class="plot"' not in page
        assert "False or test alarm" in console.get(f"/search?wagon={wagon}").text


def test_a_renumbered_train_is_found_under_each_number_but_not_under_a_mistaken_one(server):
    id = server.raise_alarm(sent := alarm())
    server.report(id, "Szajol", "train_identified", train="71001", direction="odd")
    for number in ("71003", "71005"):
        server.report(id, "Szajol", "train_renumbered", train=number)
    assert [found(server, f"train={n}") for n in (71001, 71003, 71005)] == [[id]] * 3
    assert found(server, f"train={sent['train']['number']}") == []

"""The moving train through a real server, its workflow's timer and a gateway."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.server import Server
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def gateway():
    with closing(Gateway()) as listening:
        yield listening


@pytest.fixture(scope="module")
def server(tmp_path_factory, gateway):
    settings = {"signalling__url": gateway.url, "deadlines__silent_station": 2}
    with Server(tmp_path_factory.mktemp("moving") / "data", **settings) as running:
        yield running


def ago(**span):
    return (datetime.now(UTC) - timedelta(**span)).isoformat()


def send(server, message):
    assert server.send(message).status_code == 202


def test_the_timer_sends_a_precaution_and_the_stop_ends_it(server, gateway):
    message = alarm("fuzesabony-hotbox", speed_kmh=60)
    id = server.raise_alarm(message)
    eventually(lambda: gateway.each_once(alarm=id, places=["Nagyút"]))
    # While no station answers, one more place is ordered every two seconds.
    by_place = {s["places"][0]: s.get("precaution") for s in gateway.signals(id)}
    assert (by_place["Kál-Kápolna"], by_place["Nagyút"]) == (None, True)
    passed = datetime.fromisoformat(message["detected_at"])
    orders = server.case(id)["stop_orders"]
    times = [(datetime.fromisoformat(order["expected_at"]) - passed).seconds for order in orders]
    assert times[:2] == [221, 641]
    server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")

    def still_ordered():
        ended = {end["hold"] for end in gateway.signals(id, "hold_ended")}
        return [order["places"] for order in gateway.signals(id) if order["key"] not in ended]

    eventually(lambda: still_ordered() == [["Kál-Kápolna"]])


def test_a_clean_passage_is_one_sighting_and_gives_a_new_speed(server):
    message = alarm("fuzesabony-hotbox", "red", "even")
    id = server.raise_alarm(message)
    server.report(id, "Füzesabony", "acknowledged")
    clean = alarm(
        "fuzesabony-scale", None, "even", train=message["train"], findings=[], speed_kmh=30
    )
    send(server, clean)
    send(server, clean)
    case = server.case(id)
    assert [entry["data"].get("type") for entry in case["journal"]].count("train_passed") == 1
    left = datetime.fromisoformat(case["stop_orders"][0]["expected_at"]) - datetime.fromisoformat(
        clean["detected_at"]
    )
    assert left.seconds == round(7.911 / 30 * 3600)


def test_an_old_time_counts_until_the_detectors_clock_is_known_to_be_wrong(server):
    def orders():
        id = server.raise_alarm(alarm("szob-scale", "R3", detected_at=ago(hours=1)))
        return datetime.fromisoformat(server.case(id)["stop_orders"][0]["expected_at"])

    assert orders() < datetime.now(UTC)
    for _ in range(5):
        send(server, alarm("szob-scale", findings=[], detected_at=ago(hours=1)))
    eventually(lambda: orders() > datetime.now(UTC))

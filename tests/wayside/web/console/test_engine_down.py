"""While Temporal is down, every report is decided, and the pages show it."""

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.server import UNHURRIED, Server
from tests.support.temporal import Temporal
from tests.wayside.web.console.acting import card_of, do


@pytest.fixture(scope="module")
def temporal(tmp_path_factory):
    with Temporal(tmp_path_factory.mktemp("temporal")) as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory, temporal):
    with Server(
        tmp_path_factory.mktemp("down") / "data", **temporal.settings, **UNHURRIED
    ) as running:
        yield running


def test_a_train_is_taken_to_its_release(server, temporal, consoles):
    sent = alarm("fuzesabony-hotbox", direction="even")
    id, number = server.raise_alarm(sent), sent["train"]["number"]
    first, second = consoles.open("Füzesabony"), consoles.open("Mezőkövesd")
    overview, page = consoles.open("line_dispatcher"), consoles.open("undertaking", f"/cases/{id}")
    temporal.kill()
    expect(first.locator("#engine-down")).to_be_visible()

    do(first, "stop_missed", "[data-run]")
    expect(card_of(overview, number)).to_contain_text("Mezőkövesd")
    expect(second.locator("#sounding")).to_be_visible()
    do(second, "train_stopped", "[data-run]")
    do(second, "crew_notified", "[data-run]")
    expect(page.locator(".where")).to_contain_text("Mezőkövesd")
    do(page, "inspected", outcome="fit")
    do(page, "ready")
    expect(card_of(overview, number)).to_contain_text("Reported ready")
    do(second, "released", "[data-run]")
    assert server.case(id)["released"]

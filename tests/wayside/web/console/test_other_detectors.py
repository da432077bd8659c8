"""A detector of another kind runs from its site file through the console, sheet and audit."""

import json
import re

import pytest

from rulebook.rules.loading import NEW_SITE
from tests.support.alarms import alarm
from tests.support.pdfs import words_of
from tests.support.server import Server

WAGON, PLACE = "247442204662", "Eastfield"
OF_BEARINGS = re.compile("bearing|hot part|hot box|temperature|axle not known", re.IGNORECASE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("gauge") / "data"
    (data / "sites").mkdir(parents=True)
    rules = NEW_SITE.read_text("utf-8").replace('kind = "hotbox"', 'kind = "gauge"')
    (data / "sites" / "gauge.toml").write_text(
        rules.replace("# must_detach", "must_detach"), "utf-8"
    )
    with Server(data) as running:
        yield running


@pytest.mark.long
def test_a_second_warning_stops_the_train_until_its_wagon_is_detached(server, consoles):
    findings = [{"level": "warning", "vehicle": WAGON}]
    first, id = (
        server.raise_alarm(alarm("my-site", direction="even", findings=findings)) for _ in range(2)
    )
    assert not server.case(first)["stop_orders"] and server.case(id)["stop_orders"]
    server.report(id, PLACE, "train_stopped", place=PLACE)
    server.report(id, PLACE, "crew_notified")
    server.report(id, "undertaking", "inspected", vehicles=[WAGON], outcome="fit")
    assert "must be detached" in server.attempt(id, PLACE, "released").json()["detail"]
    for path in ("/", f"/cases/{id}", "/raise"):
        page = consoles.open(PLACE, path)
        assert not OF_BEARINGS.search(page.locator("main").text_content())
    assert f"{WAGON}: fit to run" in consoles.open(PLACE, f"/cases/{id}").inner_text("main")
    server.report(id, "undertaking", "inspected", vehicle=WAGON, outcome="vehicle_detached")
    server.report(id, "undertaking", "ready")
    server.report(id, PLACE, "released")
    assert [server.inform_chain(case, PLACE)["state"] for case in (first, id)] == ["closed"] * 2
    sheet = server.call("auditor", "GET", f"/api/v1/alarms/{id}/sheet.pdf?lang=en")
    assert "vehicle detached" in (words := words_of(sheet.content)) and not OF_BEARINGS.search(
        words
    )
    audit = json.loads(server.command("audit", "--json").stdout)
    assert audit["intact"] and audit["violations"] == []

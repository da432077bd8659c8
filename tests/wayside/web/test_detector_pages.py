import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from common.text import local_time
from tests.support.alarms import alarm
from tests.support.browser import (  # noqa: F401
    Client,
    accessibility_faults,
    browser,
    consoles,
    fits_the_screen,
)
from tests.support.readings import reading, wagons
from tests.support.server import Server
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("pages") / "data") as running:
        yield running


def in_hours(hours):
    """With an offset, so that it also runs on the night when the clocks change."""
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat(timespec="minutes")


def command(server, who, *arguments, **options):
    env = {"url": server.url, "token": server.token(who)}
    return server.command(*arguments, env=env, **options)


def test_a_fault_from_its_report_to_its_repair(consoles):  # noqa: F811
    overview = consoles.open("auditor", "/detectors")
    page = consoles.open("Szajol", "/detectors/szajol-hotbox", phone=True)
    page.click("#fault-fold summary")
    page.fill("#fault-description", "<b>Cable</b> cut")
    page.check("#fault [name=out_of_service][value=yes]")
    page.click("#fault button")
    expect(overview.locator("#szajol-hotbox .state")).to_have_text("Out of service")
    expect(page.locator(".card .title")).to_contain_text("<b>Cable</b> cut")
    assert fits_the_screen(page)
    assert accessibility_faults(page) == accessibility_faults(overview) == []
    page.click(".card .title a")
    page.wait_for_url("**/cases/*")
    page.get_by_text("The detector is repaired").first.click()
    form = page.locator("[data-type=repaired]")
    form.locator("[name=work]").fill("New cable")
    form.locator("[name=reported_by]").fill("on duty")
    form.locator("button").click()
    expect(overview.locator("#szajol-hotbox .state")).not_to_have_text("Out of service")


def test_a_removal_is_planned_from_a_pasted_table(server):
    szob = Client(server, "Szob", "hu")
    table = f"kezdete\tvége\r\n{in_hours(30)}\t{in_hours(40)}\r\n"
    assert szob.submit("/detectors/szob-scale/outages", table=table).status_code == 303
    [outage] = server.call("Szob", "GET", "/api/v1/outages?detector=szob-scale").json()["cases"]
    shown = server.call("Szob", "GET", f"/api/v1/outages/{outage['id']}").text
    assert "'kezdete' = start, 'vége' = end" in shown
    faulty = szob.submit("/detectors/szob-scale/outages", table=f"{table}tomorrow\t")
    assert "A táblázat nem olvasható be" in faulty.text and "3. sor" in faulty.text
    assert "Tervezett leszerelés" in szob.get("/detectors/szob-scale").text
    wrong = szob.submit("/detectors/szob-scale/outages", start=in_hours(2), end=in_hours(1))
    assert (wrong.status_code, "a kezdés után kell" in wrong.text) == (422, True)
    assert szob.submit("/detectors/szajol-hotbox/faults", description="x").status_code == 403
    assert "nem szabályozza" in szob.get("/detectors/nagykanizsa-scale").text
    assert Client(server, "undertaking").get("/detectors").status_code == 403


def test_a_wagons_page_plots_its_passages(server, consoles):  # noqa: F811
    number = wagons(3)[2]
    server.send(reading(21, 60, fleet=3))
    server.send(reading(57, 30, fleet=3))
    server.send(reading(141, fleet=3, findings=[{"level": "red", "axle": 5}]))
    eventually(
        lambda: (
            len(server.call("auditor", "GET", f"/api/v1/wagons/{number}").json()["passages"]) == 3
        )
    )
    page = consoles.open("auditor", f"/wagons?number={number}", phone=True)
    assert page.locator(".plot .value").all_text_contents() == ["21", "57", "141"]
    assert page.locator(".plot .alarmed").count() == 1
    assert fits_the_screen(page)
    assert accessibility_faults(page) == []
    page.goto("/wagons?number=1")
    expect(page.locator("main")).to_contain_text("No passage of this wagon")


def test_an_imported_alarm_is_in_the_wagons_history_and_raises_no_advisory(server, tmp_path):
    findings = [{"level": "R5", "axle": 3, "vehicle": "247442204662"}]
    past = alarm("nagykanizsa-scale", findings=findings, detected_at="2024-05-06T10:00:00Z")
    (tmp_path / "past.json").write_text(json.dumps(past))
    assert server.command("import", tmp_path / "past.json").returncode == 0
    # Passages are analysed in order, so once this one has its advisory the import had its turn.
    server.raise_alarm(alarm("fuzesabony-scale", "R5"))
    listed = ("advisories", "list", "--detector")
    eventually(lambda: "impact" in command(server, "auditor", *listed, "fuzesabony-scale").stdout)
    assert command(server, "auditor", *listed, "nagykanizsa-scale").stdout == "There are none.\n"
    shown = command(server, "auditor", "wagon", "24 74 4220 466-2").stdout
    assert "2024-05-06 12:00:00  nagykanizsa-scale" in shown
    assert "(R5)" in shown


def test_an_outage_and_a_fault_from_the_command_line(server):
    def run(*arguments, **options):
        done = command(server, "Füzesabony", *arguments, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    end = in_hours(5)
    planned = run(
        "outages", "plan", "fuzesabony-hotbox", "-", input=f"start,end\n{in_hours(1)},{end}"
    )
    refit_by = local_time(datetime.fromisoformat(end) + timedelta(hours=12))
    removal = ("outages", "report", planned.split()[0], "removed", "worker=technician")
    assert f"{refit_by}  Füzesabony: Have the detector refitted" in run(
        *removal, f"at={in_hours(-1)}"
    )
    assert command(server, "Füzesabony", *removal).returncode == 1
    fault = run("faults", "open", "fuzesabony-scale", "Cabinet broken open", "--vandalism").split()[
        0
    ]
    run("faults", "report", fault, "service-changed", "out_of_service=yes")
    states = dict(line.split()[:2] for line in run("detectors").splitlines())
    assert (states["fuzesabony-hotbox"], states["fuzesabony-scale"]) == (
        "removed",
        "out_of_service",
    )

"""A train's card: all its alarms at once, corrections and late entries, and what they cost."""

import html
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.browser import Client, accessibility_faults
from tests.support.typed_times import ago, typed
from tests.support.waiting import eventually
from tests.wayside.web.console.acting import card_of, do, fill_in, form_of, press, reports_in

WAGON = "247442204662"
BEARING = {"axle": 37, "side": "right", "part": "bearing", "temperature_c": 118}


def two_alarms(server, **fields):
    """Both of Füzesabony's detectors, on one train."""
    first = alarm("fuzesabony-hotbox", direction="even", **fields)
    second = alarm("fuzesabony-scale", "R4", "even", 30, first["train"], **fields)
    return first["train"]["number"], [server.raise_alarm(sent) for sent in (first, second)]


def own_reports(server, id):
    return [type for type in reports_in(server, id) if type != "run_changed"]


def test_two_alarms_are_worked_once_and_the_release_repeats_every_restriction(server, consoles):
    number, ids = two_alarms(server)
    page, at = consoles.open("Füzesabony"), f"[data-train='{number}']"
    card = card_of(page, number)
    expect(card).to_have_attribute("data-run", server.case(ids[0])["run"])
    expect(card.locator(".level")).to_have_text(["yellow", "R4"])
    expect(card).to_contain_text("Ask for no line permission")
    for report in ("train_stopped", "crew_notified", "informed"):
        do(page, report, at)
    expect(card.locator("[data-report=acknowledged]")).to_have_count(0)
    assert sum(own_reports(server, id).count("train_stopped") for id in ids) == 1
    assert all("informed" in own_reports(server, id) for id in ids)

    examiner = consoles.open("undertaking", f"/cases/{ids[0]}", phone=True)
    expect(form_of(examiner, "inspected").locator("[name=axles]")).to_have_value("12, 30")
    do(examiner, "inspected", axles=30, outcome="restricted", speed_kmh=40, destination="Maklár")
    do(examiner, "inspected", axles=12, outcome="vehicle_detached", vehicle=WAGON)
    do(examiner, "ready")

    expect(card.locator("[data-report=released]")).to_be_visible()
    expect(card.locator(".cautions li")).to_have_text(
        ["At most 40 km/h, as far as Maklár.", f"Detached from the train: {WAGON}."]
    )
    do(page, "released", at)
    assert [server.case(id)["released"] for id in ids] == [True, True]


def test_one_undo_withdraws_what_one_click_recorded(server, consoles):
    number, ids = two_alarms(server)
    page, at = consoles.open("Füzesabony"), f"[data-train='{number}']"
    card = card_of(page, number)
    do(page, "informed", at)
    expect(card.locator(".undo summary")).to_have_text(f"Undo: {number} reported")
    do(page, "corrected", at)
    for id in ids:
        owed = [duty["name"] for duty in server.case(id)["duties"] if not duty["done"]]
        assert "inform_line_dispatcher" in owed

    do(page, "stop_missed", at)
    expect(card).to_contain_text("Mezőkövesd")
    page.goto(f"/cases/{next(id for id in ids if 'stop_missed' in reports_in(server, id))}")
    do(page, "corrected", "#timeline", reason="The wrong train")
    expect(page.locator(".step.main .order")).to_have_text("Stop the train at Füzesabony station.")
    expect(page.locator("#timeline del")).to_have_count(2)


def test_a_report_is_dated_as_on_paper_and_says_where_the_train_stands(server, consoles):
    passed = datetime.now(UTC) - timedelta(minutes=30)
    id = server.raise_alarm(alarm(detected_at=passed.isoformat()))
    page = consoles.open("Szajol", f"/cases/{id}")
    form = form_of(page, "train_stopped")
    fill_in(form, occurred_at=typed(ago(minutes=45)))
    assert press(form).status == 422
    expect(form.locator(".refusal")).to_contain_text("It can only have happened between")

    stopped = ago(minutes=20)
    do(page, "train_stopped", occurred_at=typed(stopped), at="entry_signal")
    expect(page.locator("#case .where")).to_contain_text("entry signal")
    expect(page.locator("#timeline")).to_contain_text(f" {stopped:%H:%M}:00")
    do(page, "crew_notified")
    reports = [e["data"] for e in server.case(id)["journal"] if e["kind"] == "report"]
    assert all("based_on" in report for report in reports if report["type"] != "delivery_failed")

    do(page, "train_renumbered", "#reports", train="59001")
    expect(page.locator("h1 .train")).to_have_text("59001")


def test_a_time_in_whole_minutes_does_not_come_before_the_stop(server):
    id, szajol = server.raise_alarm(alarm()), Client(server, "Szajol")
    case = server.report(id, "Szajol", "train_stopped", place="Szajol")
    stop = next(entry for entry in case["journal"] if entry["data"].get("type") == "train_stopped")
    minute = typed(datetime.fromisoformat(stop["data"]["received_at"]))
    form = {"axles": 12, "outcome": "fit", "reported_by": "examiner", "seen": stop["seq"]}
    for _ in range(2):
        answer = szajol.submit(f"/cases/{id}/reports", type="inspected", occurred_at=minute, **form)
        assert answer.status_code == 303
    assert (server.case(id)["state"], reports_in(server, id).count("inspected")) == ("inspected", 1)


def test_runs_are_parted_and_joined(server, consoles):
    number, ids = two_alarms(server)
    board, page = consoles.open("Füzesabony"), consoles.open("Füzesabony", f"/cases/{ids[0]}")
    do(page, "run_parted", "#reports")
    expect(card_of(board, number)).to_have_count(2)
    do(page, "run_joined", "main", alarm=ids[1])
    expect(card_of(board, number)).to_have_count(1)


def test_the_crews_refusal_stays_in_view(server, consoles):
    id = server.raise_alarm(alarm(level="red"))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "Szajol", "crew_inspected", outcome="must_not_move", findings="Glowing")
    assert (
        "The crew reports that the train must not move." in Client(server, "Szajol").get("/").text
    )


def in_view(client, id):
    """The text of a case's card, up to its details."""
    card = client.get(f"/cases/{id}").text.partition('id="case"')[2].partition('class="details"')[0]
    return " ".join(re.sub(r"<.*?>", " ", card, flags=re.DOTALL).split())


def test_a_duty_that_is_due_sooner_is_not_folded_away_behind_a_slow_one(server):
    id = server.raise_alarm(alarm(level="red"))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "Szajol", "crew_notified")
    sooner = next(d for d in server.case(id)["duties"] if d["name"] == "notify_other_crews")
    assert sooner["text"] in html.unescape(in_view(Client(server, "Szajol"), id))


def test_a_call_to_another_station_gives_its_signal_and_the_speeds(server):
    id = server.raise_alarm(alarm())
    server.report(id, "Szajol", "stop_missed", place="Szajol")
    card = in_view(Client(server, "Szajol"), id)
    said = re.search(r"Say: (.*?) Order for \d+ phoned: Szolnok", card)[1]
    assert "entry signal of Millér" in said and "40 km/h" in said
    assert "phoned: Tiszatenyő" in card


def test_a_fault_takes_one_call_where_its_dispatcher_has_no_channel(server):
    path, szajol = "/api/v1/detectors/szajol-hotbox/faults", Client(server, "Szajol")
    id = server.call("Szajol", "POST", path, json={"description": "Cable cut"}).json()["id"]
    eventually(lambda: 'data-duty="phone"' in szajol.get(f"/cases/{id}").text)
    assert 'class="step main" data-duty="report_fault"' in szajol.get(f"/cases/{id}").text
    call = {"type": "fault_reported", "taken_by": "n"}
    fault = server.call("Szajol", "POST", f"/api/v1/faults/{id}/reports", json=call).json()
    assert [duty["name"] for duty in fault["duties"] if not duty["done"]] == ["repair"]


def test_nobody_must_phone_a_message_that_the_repair_has_overtaken(server):
    path = "/api/v1/detectors/szajol-hotbox/faults"
    id = server.call("Szajol", "POST", path, json={"description": "Lid bent"}).json()["id"]
    path = f"/api/v1/faults/{id}"
    eventually(lambda: "Pass it on by phone" in server.call("Szajol", "GET", path).text)
    repair = {"type": "repaired", "reported_by": "n", "work": "w"}
    assert server.call("Szajol", "POST", f"{path}/reports", json=repair).json()["closed"]


def test_what_a_composition_adds_reaches_every_page_and_the_examiner_once(server):
    tank = {"vehicle": "338078000015", "axles": 4, "dangerous_goods": [{"un_number": "1203"}]}
    sent = alarm(axle=6)
    train = {"train": sent["train"]["number"], "vehicles": [{"traction": True, "axles": 4}, tank]}
    assert server.call("traffic_system", "POST", "/api/v1/compositions", json=train).is_success
    id = server.raise_alarm(sent)
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    assert len(re.findall(r"\b1203\b", in_view(Client(server, "undertaking"), id))) == 1
    assert ">RID<" in Client(server, "line_dispatcher").get(f"/?find={id}").text
    assert "UN 1203" in Client(server, "Szajol").get("/handover").text.replace("\xa0", " ")
    for who, shown in (("undertaking", True), ("other_undertaking", False)):
        page = Client(server, who).get(f"/wagons?number={tank['vehicle']}").text
        assert (id in page.partition("<h1>")[2]) == shown


# A wagon each: a second alarm on one wagon adds advice for the examiner.
@pytest.mark.parametrize(("language", "wagon"), [("en", "318055210013"), ("hu", "318055210021")])
def test_an_examiner_needs_only_the_first_screen_of_a_phone(server, consoles, language, wagon):
    id = server.raise_alarm(alarm(findings=[{"level": "yellow", "vehicle": wagon} | BEARING]))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    page = consoles.open("undertaking", f"/cases/{id}", language, phone=True)
    menu = page.locator("header nav").bounding_box()["y"]
    button = form_of(page, "inspected").locator("> button").bounding_box()
    assert button["y"] + button["height"] <= menu
    expect(page.locator(".where")).to_contain_text("Szajol")
    expect(page.locator(".findings")).to_contain_text(wagon)
    assert page.evaluate("document.documentElement.scrollHeight") < 1200
    assert accessibility_faults(page) == []

    do(page, "inspected", axles="", vehicles=wagon, outcome="fit")
    expect(form_of(page, "ready")).to_be_visible()

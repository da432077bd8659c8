"""A card says which alarm a step is about, what a report did, and why a button is absent."""

import json
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from common.text import local_time
from register import clock
from register.cases.transaction import Transaction
from states.core.records import Event
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.wayside.web.console.acting import card_of, do, fill_in, form_of, press, reports_in

PLACE = "Füzesabony"


def two_alarms(server, level="yellow"):
    """A standing train with a hot box on axle 37 and an overload on axle 9."""
    box = alarm("fuzesabony-hotbox", level, "even", 37)
    scale = alarm("fuzesabony-scale", "R3", "even", 9, box["train"])
    ids = [server.raise_alarm(message) for message in (scale, box)]
    server.report(ids[1], PLACE, "train_stopped", place=PLACE)
    return ids[1], ids[0], box["train"]["number"]


def remarks(server, who, id):
    html = Client(server, who).get(f"/cases/{id}").text
    return html.partition('-remarks"')[2].partition("</div>")[0].replace("&#39;", "'")


def minutes_ago(minutes):
    return clock.now() - timedelta(minutes=minutes)


def test_both_people_see_and_choose_which_alarm_is_dismissed(server, consoles):
    box, scale, number = two_alarms(server, "red")
    station = consoles.open(PLACE, f"/cases/{box}")
    forms = station.locator("form[data-type=dismissal_proposed]")
    expect(forms).to_have_count(2)
    form = forms.filter(has_text="R3")
    fill_in(form, kind="false", reason="The scale is faulty")
    assert press(form).status == 204
    expect(station.locator(".remarks")).to_contain_text("until a second person agrees: R3")

    dispatcher = consoles.open("line_dispatcher", f"/cases/{box}")
    button = form_of(dispatcher, "dismissal_confirmed").locator("> button")
    expect(button).to_contain_text("R3")
    expect(button).not_to_contain_text("red")
    do(dispatcher, "dismissal_confirmed")
    assert ["dismissal_confirmed" in reports_in(server, id) for id in (box, scale)] == [False, True]
    for who in (PLACE, "undertaking"):
        card = card_of(consoles.open(who), number)
        expect(card.locator(".remarks")).to_contain_text("no longer holds the train: R3")
        expect(card.locator("header .level")).to_have_text(["red"])


@pytest.mark.parametrize(("seen", "left"), [(9, 37), (37, 9)])
def test_the_next_step_is_the_trains_not_one_alarms(server, consoles, seen, left):
    *_, number = two_alarms(server)
    page, card = consoles.open("undertaking"), f"[data-train='{number}']"
    do(page, "inspected", card, axles=seen, outcome="fit")
    expect(page.locator(f"{card} .step.main [name=axles]")).to_have_value(str(left))
    expect(page.locator(f"{card} [data-type=ready]")).to_have_count(0)
    do(page, "inspected", card, outcome="fit")
    expect(page.locator(f"{card} .step.main .primary")).to_have_text(f"{number} is ready")


def test_a_crews_word_for_too_long_a_move_is_no_limit_and_the_guard_says_why(server, consoles):
    id = server.raise_alarm(alarm(level="red"))
    server.report(id, "Szajol", "train_stopped", place="Szajol", at="entry_signal")
    server.report(id, "Szajol", "crew_notified")
    page = consoles.open("Szajol", f"/cases/{id}")
    word = {"outcome": "may_move", "findings": "Warm", "speed_kmh": 5}
    do(page, "crew_inspected", **word, to="Szolnok")
    expect(page.locator(".remarks")).to_contain_text("only into the next station: Szajol")
    expect(page.locator("#case .subject")).not_to_contain_text("5 km/h")
    server.report(id, "Szajol", "crew_inspected", **word, to="Szajol")
    expect(form_of(page, "move_authorised")).to_be_visible()
    expect(page.locator(".remarks")).to_have_count(0)


def test_an_inspection_of_another_axle_says_what_is_still_missing(server):
    id = server.raise_alarm(alarm())
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "undertaking", "inspected", axles=[13], outcome="fit")
    said = remarks(server, "undertaking", id)
    assert "Axle 13 inspected" in said and "No alarm names axle 13." in said
    assert "has not covered axle 12" in said
    server.report(id, "undertaking", "inspected", axles=[12], outcome="fit")
    assert not remarks(server, "undertaking", id)
    server.report(id, "undertaking", "ready")
    assert "cannot be released yet. The crew has not been notified" in remarks(server, "Szajol", id)


def test_a_step_that_is_dated_before_a_new_finding_says_that_it_does_not_count(server):
    message = alarm(detected_at=minutes_ago(20).isoformat())
    id, early = server.raise_alarm(message), minutes_ago(10).isoformat()
    stopped = minutes_ago(15).isoformat()
    server.report(id, "Szajol", "train_stopped", place="Szajol", occurred_at=stopped)
    server.send(message | {"findings": [{"level": "yellow", "axle": 14}]})
    server.report(id, "Szajol", "crew_notified", occurred_at=early)
    server.report(id, "undertaking", "inspected", axles=[12, 14], outcome="fit", occurred_at=early)
    assert remarks(server, "Szajol", id).count("It does not count") == 2
    server.report(id, "Szajol", "crew_notified")
    assert remarks(server, "Szajol", id).count("It does not count") == 1


def test_a_misspelt_undertaking_and_a_number_with_no_digit_are_remarked_on(server):
    id = server.raise_alarm(alarm(train={"number": None}))
    server.token("undertaking")
    server.report(id, "Szajol", "train_identified", train="abc", undertaking="Exampel Cargo")
    said = remarks(server, "Szajol", id)
    assert "“abc” does not look like a train number" in said and "Is it Example Cargo?" in said
    server.report(id, "Szajol", "train_identified", train="45001", undertaking="example cargo")
    assert not remarks(server, "Szajol", id)


def test_one_click_checks_a_restored_train_and_until_then_the_card_says_why(server, consoles):
    *ids, number = two_alarms(server)
    for id, teller in zip(ids, (PLACE, "line_dispatcher"), strict=True):
        server.report(id, teller, "crew_notified")
        server.report(id, "undertaking", "inspected", whole_train=True, outcome="fit")
        server.report(id, "undertaking", "ready")
    with server.register() as database, database.writing() as db:
        for id in ids:
            restored = {"type": "restored", "to": clock.now().isoformat()}
            Transaction(db).report(id, Event(id=f"restored-{id}", report=restored))
    page, card = consoles.open(PLACE), f"[data-train='{number}']"
    expect(page.locator(f"{card} .remarks")).to_contain_text("nobody has checked it yet")
    expect(page.locator(f"{card} [data-type=released]")).to_have_count(0)
    expect(page.locator(f"{card} [data-type=restore_checked]")).to_have_count(1)
    do(page, "restore_checked", card)
    assert all("restore_checked" in reports_in(server, id) for id in ids)
    expect(page.locator(f"{card} [data-type=released]")).to_be_visible()


def test_a_case_from_paper_has_its_own_times_and_gets_no_precaution(server, consoles):
    page = consoles.open("Szajol", "/raise")
    detected, stopped = (local_time(minutes_ago(n))[:16] for n in (600, 590))
    times = {"detected_at": detected[-5:], "stopped_at": stopped[-5:]}
    form = page.locator("#raise")
    fill_in(form, level="red", axle=37, number=45301, direction="odd", stands_at="Szajol", **times)
    form.locator("> button").click()
    expect(page.locator("#case .where")).to_contain_text("Stands at Szajol")
    expect(page.locator("#train")).to_contain_text(detected)
    expect(page.locator("#timeline")).to_contain_text(f"happened at {stopped}")
    id = page.url.rpartition("/")[2]
    audit = json.loads(server.command("audit", "--json").stdout)
    assert audit["intact"] and id not in str(audit["violations"])
    kinds = [entry["kind"] for entry in server.case(id)["journal"]]
    assert "precaution" not in kinds and "incident" not in kinds


def test_a_stop_that_the_post_may_not_report_leaves_the_train_to_be_stopped(server):
    form = {"detector": "szajol-hotbox", "level": "red", "direction": "odd", "key": "k"}
    form |= {"detected_at": local_time(minutes_ago(600))[:16]}
    client = Client(server, "line_dispatcher")
    id = client.submit("/raise", **form, stands_at="Szajol").headers["location"].rpartition("/")[2]
    assert {"refused", "precaution"} <= {entry["kind"] for entry in server.case(id)["journal"]}
    ahead = form | {"detected_at": local_time(minutes_ago(-60))[:16]}
    assert client.submit("/raise", **ahead).status_code == 422

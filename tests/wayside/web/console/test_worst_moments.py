"""What the pages say and accept when a train gets worse, changes hands, or is left waiting."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from common.text import joined, local_time, msg
from register import clock
from register.access import accounts
from states.core.parties import Actor
from tests.support.alarms import alarm
from tests.support.browser import Client, fits_the_screen
from tests.support.line import CONTROLLER, LineClient
from tests.support.pdfs import words_of
from tests.support.typed_times import typed
from tests.support.waiting import eventually
from tests.wayside.web.console.acting import card_of, do, fill_in, form_of, press, reports_in
from tests.wayside.web.console.test_handover import accept, hand_over, staff


def raised(server, *args, **more):
    message = alarm(*args, **more)
    return server.raise_alarm(message), message["train"]["number"], message


def turn_red(server, message):
    assert server.send(message | {"findings": [{"level": "red", "axle": 12}]}).is_success


def test_a_train_with_no_order_is_first_stands_out_and_is_found_by_its_state(server, consoles):
    _, red, _ = raised(server, level="red")
    id, number, _ = raised(server)
    while server.case(id)["state"] != "ladder_exhausted":
        server.report(
            id, "Szajol", "stop_missed", place=server.case(id)["stop_orders"][0]["places"][0]
        )
    page = consoles.open("line_dispatcher")
    expect(page.locator("tr[data-run]").first).to_have_attribute("data-train", number)
    colour = "row => getComputedStyle(row).backgroundColor"
    assert card_of(page, number).evaluate(colour) != card_of(page, red).evaluate(colour)
    cut = "cells => cells.filter(c => c.scrollWidth > c.clientWidth).map(c => c.textContent)"
    assert card_of(page, number).locator(".state, .place, .owed, .own").evaluate_all(cut) == []
    page.get_by_label("Every state").select_option("ladder_exhausted")
    expect(page.locator("tr[data-run]")).to_have_count(1)


def test_a_tick_does_not_outlive_the_level_that_it_was_given_on(server, consoles):
    id, number, message = raised(server)
    _, calm, _ = raised(server)
    page = consoles.open("line_dispatcher")
    for train in (number, calm):
        card_of(page, train).get_by_role("checkbox").check()
    turn_red(server, message)
    expect(card_of(page, number)).to_contain_text("red")
    expect(page.locator("#selected")).to_have_text("1")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#toast")).to_have_text(f"Acknowledged: {calm}")
    assert "acknowledged" not in reports_in(server, id)


def test_a_duty_that_is_another_posts_names_that_post_first(server):
    answer = Client(server, "Szob").submit("/detectors/szob-scale/faults", description="Bent.")
    html = Client(server, "line_dispatcher").get(answer.headers["location"]).text
    assert "signalling dispatcher has to do this:</strong> Have the detector repaired" in html


def test_words_that_end_a_sentence_get_no_second_full_stop():
    found = msg("The crew found: {findings}. It must not move.", findings="Smoke.")
    assert str(found) == "The crew found: Smoke. It must not move."
    assert str(joined([found, found], ". ")).count(".") == 4


def test_a_handover_is_accepted_only_as_it_was_shown(server, consoles):
    case, _, message = raised(server, "fuzesabony-hotbox", direction="even")
    id = hand_over(Client(server, staff(server, "leaving", "Füzesabony")))
    page = consoles.open(staff(server, "coming", "Füzesabony"), "/handover")
    turn_red(server, message)
    form = page.locator(f"#accept-{id}")
    assert press(form).status == 409
    expect(form.locator(".refusal")).to_contain_text("have changed since you looked")
    expect(page.locator(f"[data-case={case}] h3")).to_contain_text("red")
    form.locator("> button").click()
    expect(page.locator("#record")).to_contain_text("coming took over")


def test_a_refused_form_leads_back_to_its_page_without_scripts_too(server):
    client = Client(server, "Vác")
    client.headers["Referer"] = f"{server.url}/handover"
    assert 'href="/handover">Back to the form' in client.submit("/handover", id="x").text


def test_a_station_outside_the_sites_file_keeps_the_train_that_it_holds(server):
    id, number, _ = raised(server)
    place = "Püspökladány"
    server.report(id, "line_dispatcher", "next_place_named", place=place, confirmed=True)
    server.report(id, place, "train_stopped", place=place)
    server.report(id, place, "crew_notified")
    assert not [d for d in server.case(id)["duties"] if place in d["owner"] and not d["done"]]
    holder = Client(server, place)
    assert f'data-train="{number}"' in holder.get("/").text
    assert f'data-case="{id}"' in holder.get("/handover").text


def test_the_branch_lines_handover_has_a_train_that_has_only_checked_in(server):
    LineClient(server).check_in("36710")
    day, night = (Client(server, staff(server, name, CONTROLLER)) for name in ("one", "two"))
    id = hand_over(day)
    accept(night, id)
    assert "Train 36710: " in night.get(f"/handover/{id}").text
    assert not re.search(r"\b36710\b", Client(server, "Vác").get("/handover").text)


def test_an_undertaking_that_loses_a_train_loses_its_buttons(server, consoles):
    id, number, _ = raised(server)
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    page = consoles.open("undertaking", f"/cases/{id}")
    expect(form_of(page, "inspected")).to_be_visible()
    server.report(id, "Szajol", "train_identified", train=number, undertaking="Another Rail")
    expect(page.locator("h1")).to_have_text("Not found")


def test_a_form_that_is_typed_in_follows_the_trains_new_number(server, consoles):
    id, _, _ = raised(server)
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    form = form_of(consoles.open("undertaking", f"/cases/{id}"), "inspected")
    fill_in(form, findings="Warm")
    server.report(id, "Szajol", "train_renumbered", train="91001")
    expect(form.locator("> button")).to_have_text("91001 inspected")
    expect(form.locator("[name=findings]")).to_have_value("Warm")


def test_notes_of_every_kind_survive_a_reload_until_they_are_sent(server, consoles):
    id, _, _ = raised(server)
    desk, auditor = consoles.open("Szob", None), consoles.open("auditor", f"/cases/{id}")
    auditor.get_by_role("link", name="This case's review").click()
    expect(auditor).to_have_url(re.compile(f"/review/{id}$"))
    for page, path, form, name in [
        (desk, "/handover", "#offer", "note"),
        (desk, "/detectors/szob-scale", "#fault", "description"),
        (auditor, f"/review/{id}", "#comment", "text"),
    ]:
        page.goto(path)
        fill_in(page.locator(form), **{name: "Half a sentence"})
        page.reload()
        expect(page.locator(f"{form} [name={name}]")).to_have_value("Half a sentence")
    assert press(auditor.locator("#comment")).status == 204
    auditor.reload()
    expect(auditor.locator("#comment textarea")).to_have_value("")


def test_a_station_records_a_repair_on_the_detectors_page(server, consoles):
    path = "/detectors/szajol-hotbox"
    Client(server, "Szajol").submit(f"{path}/faults", description="Dark display")
    page = consoles.open("Szajol", path)
    do(page, "fault_reported", "main", taken_by="Kiss")
    do(page, "repaired", "main", reported_by="Kiss", work="New fuse")
    expect(page.locator("#closed")).to_contain_text("Repaired")


def test_every_page_finds_a_train_however_its_number_is_written(server):
    ids = [server.raise_alarm(alarm(train={"number": n})) for n in ("50115", "47370-1")]
    auditor, admin = Client(server, "auditor"), Client(server, "admin")
    for id, words in [(ids[0], "IC 50115"), (ids[1], "47370-1"), (ids[1], "047370")]:
        assert id in auditor.get("/", params={"find": words}).text
        assert id in admin.get("/search", params={"train": words}).text
        eventually(lambda: id in auditor.get("/review", params={"train": words}).text)  # noqa: B023
    assert ids[1] not in auditor.get("/", params={"find": "IC 50115"}).text
    assert admin.get("/").headers["location"] == "/accounts"


def test_a_typed_minute_is_printed_without_another_reports_seconds(server):
    id, _, _ = raised(server, detected_at=(clock.now() - timedelta(minutes=5)).isoformat())
    stopped = (clock.now() - timedelta(minutes=2)).replace(second=41, microsecond=250_000)
    server.report(id, "Szajol", "train_stopped", place="Szajol", occurred_at=stopped.isoformat())
    client, minute = Client(server, "undertaking"), local_time(stopped)[:16]
    seen = server.case(id)["journal"][-1]["seq"] or 0
    form = {"type": "inspected", "axles": "12", "outcome": "fit", "occurred_at": typed(stopped)}
    assert client.submit(f"/cases/{id}/reports", seen=seen, **form).status_code == 303
    times = re.findall(r"happened at ([^<]*)", client.get(f"/cases/{id}").text)
    assert times == [local_time(stopped.replace(second=0)), local_time(stopped)]
    sheet = server.call("auditor", "GET", f"/api/v1/alarms/{id}/sheet.pdf?lang=en")
    assert f"{minute}:00" in words_of(sheet.content)
    assert f"{minute}:00" in Client(server, "auditor").get(f"/review/{id}").text


def test_a_reloaded_token_page_issues_no_second_token(server, consoles):
    page = consoles.open("admin", "/accounts")
    form = page.locator("form[action='/accounts/token']").first
    fill_in(form)
    form.locator("button").click()
    expect(page.locator("#token")).to_be_visible()
    page.reload()
    expect(page.locator("main")).to_contain_text("This token was issued already")
    assert Client(server, "admin").get("/accounts").text.count("An API token was issued") == 1


def test_a_contact_is_not_added_twice_nor_removed_by_one_click(server, consoles):
    page = consoles.open("admin", "/accounts", "hu")
    form = page.locator("#new-contact")
    fill_in(form, phone="+3615550100")
    form.locator("[name=role]").select_option("line_dispatcher")
    assert press(form).status == 409
    fill_in(form, webhook="sms")
    assert press(form).status == 422
    expect(form.locator(".refusal")).to_contain_text("nem szerepel a beállításokban")
    expect(form.locator(".refusal")).not_to_contain_text("contact[")
    contact = page.locator("#contacts > details").last
    contact.locator("> summary").click()
    expect(contact.locator("form[action$=remove]")).to_be_hidden()
    contact.get_by_text("Elérhetőség törlése").click()
    expect(contact.locator("form[action$=remove] button")).to_contain_text("Igen, törlöm")


def test_posts_that_nobody_can_work_share_one_banner(server, consoles):
    names = ("Bajcsa", "Nagykanizsa", "Verőce", "Maklár")
    with server.register() as database, database.writing() as db:
        for name in names:
            accounts.add(db, Actor(name=f"gone {name}", role="station", posts=[name]))
    page = consoles.open("regional_controller", phone=True)
    expect(page.locator("#unworked summary")).to_contain_text("Nobody can work these posts")
    assert page.locator("#unworked").bounding_box()["height"] < 150 and fits_the_screen(page)


def test_badges_do_not_overlap_in_a_wagons_history_on_a_phone(server, consoles):
    wagon = "247442204662"
    levels = enumerate(("red", "yellow"), start=3)
    server.raise_alarm(
        alarm(findings=[{"level": code, "axle": n, "vehicle": wagon} for n, code in levels])
    )
    page = consoles.open("auditor", f"/wagons?number={wagon}", "hu", phone=True)
    upper, lower = (badge.bounding_box() for badge in page.locator("td .level").all())
    assert upper["y"] + upper["height"] < lower["y"]

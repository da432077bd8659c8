"""The page keeps up with the case, and neither a late click nor an update does harm."""

import re

from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.wayside.web.console.acting import (
    do,
    fill_in,
    form_of,
    go_deaf,
    press,
    reports_in,
    wait_until_at_rest,
)


def sound_of(page):
    return expect(page.locator("body"))


def test_a_new_alarm_shows_at_a_glance_and_sounds_until_it_is_acknowledged(server, consoles):
    board = consoles.open("Füzesabony")
    expect(board.locator("main")).to_contain_text("Nothing waits for you.")
    finding = {"level": "yellow", "axle": 37, "side": "left"}
    sent = alarm("fuzesabony-hotbox", direction="even", findings=[finding])
    server.raise_alarm(sent)
    card = f"[data-train='{sent['train']['number']}']"

    for fact in ("yellow", sent["train"]["number"], "axle 37, left side", "at Füzesabony station"):
        expect(board.locator(card)).to_contain_text(fact)
    expect(board.locator(f"{card} .call")).to_have_text("Call: line dispatcher +36 1 555 0100")
    # The tests' trains run at 1 km/h, so the stop is due in ten hours.
    expect(board.locator(f"{card} .main .countdown")).to_have_text(re.compile(r"^10:1\d:\d\d$"))
    sound_of(board).to_have_attribute("data-sound", "alarm")
    board.goto("/search")
    sound_of(board).to_have_attribute("data-sound", "alarm")

    board.goto("/")
    do(board, "acknowledged", card)
    expect(board.locator("#sounding")).to_be_hidden()
    assert board.locator("body").get_attribute("data-sound") in (None, "")
    do(board, "stop_missed", card)
    expect(board.locator(card)).to_contain_text("40 km/h")


def test_blocked_sound_is_announced_until_a_click_frees_it(server, consoles):
    page = consoles.open("Szob", None)
    # Whatever Playwright runs in a page counts as a gesture, so the page must speak by itself.
    page.add_init_script(
        "setInterval(() => document.querySelector('#muted:not([hidden])') && console.log('mute'))"
    )
    with page.expect_console_message(lambda message: message.text == "mute"):
        page.goto("/")
    page.locator("#muted button").click()
    expect(page.locator("#muted")).to_be_hidden()


def test_a_refused_message_sounds_until_somebody_has_looked_into_it(server, consoles):
    board = consoles.open("Verőce")
    assert server.send(alarm(detector="<b>elsewhere</b>")).status_code == 422
    expect(board.locator(".refused")).to_contain_text("<b>elsewhere</b> is unknown")
    sound_of(board).to_have_attribute("data-sound", "alarm")
    press(board.locator("form", has_text="I have looked into it"))
    expect(board.locator(".refused")).to_have_count(0)
    sound_of(board).to_have_attribute("data-sound", "")


def test_an_update_keeps_what_is_being_typed(server, consoles):
    id = server.raise_alarm(alarm())
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    page = consoles.open("undertaking", f"/cases/{id}")
    form = form_of(page, "inspected", "body")
    fill_in(form, axles="12, 13", outcome="restricted", findings="Half a sent")

    server.report(id, "Szajol", "note", text="Track 3")
    expect(page.locator("#notes")).to_contain_text("Track 3")
    page.keyboard.type("ence")
    expect(form.locator("[name=findings]")).to_have_value("Half a sentence")

    server.report(id, "Szajol", "stop_retracted", reason="Another train")
    expect(page.locator("#kept [name=findings]")).to_have_value("Half a sentence")
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    expect(page.locator("#next [name=axles]")).to_have_value("12, 13")
    expect(page.locator("#next [value=restricted]")).to_be_checked()
    expect(page.locator("#kept")).to_be_hidden()

    assert press(form).status == 422
    expect(form.locator(".refusal")).to_contain_text("give the highest speed")
    expect(form.locator("[name=findings]")).to_have_value("Half a sentence")

    page.goto("/")
    page.goto(f"/cases/{id}")
    expect(form.locator("[name=findings]")).to_have_value("Half a sentence")
    expect(form.locator("[value=restricted]")).to_be_checked()
    do(page, "inspected", outcome="inconclusive")
    page.reload()
    expect(form.locator("[name=findings]")).to_be_empty()


def test_a_double_click_makes_one_report_and_spares_the_next_button(server, consoles):
    id = server.raise_alarm(alarm())
    page = consoles.open("Szajol", f"/cases/{id}")
    do(page, "acknowledged")
    button = form_of(page, "train_stopped").locator("> button")
    button.hover()
    wait_until_at_rest(page)
    page.mouse.down(), page.mouse.up()
    expect(page.locator(".step.main")).to_contain_text("Tell the crew")
    following = form_of(page, "crew_notified").locator("> button")
    following.hover()
    page.mouse.down(click_count=2), page.mouse.up(click_count=2)

    do(page, "note", "#notes", text="Later")
    assert reports_in(server, id) == ["acknowledged", "train_stopped", "note"]


def test_a_stale_page_cannot_acknowledge_findings_that_it_has_not_shown(server, consoles):
    sent = alarm()
    id = server.raise_alarm(sent)
    page = consoles.open("Szajol", f"/cases/{id}")
    go_deaf(page)
    server.send(sent | {"findings": [{"level": "red", "axle": 40}]})

    assert press(form_of(page, "acknowledged")).status == 409
    expect(page.locator(".refusal")).to_contain_text("The case has changed")
    expect(page.locator("h1 .level")).to_have_text("red")
    assert "acknowledged" not in reports_in(server, id)


def test_a_stale_release_is_refused_with_what_is_missing(server, consoles):
    id = server.raise_alarm(alarm())
    server.clear(id)
    page = consoles.open("Szajol", f"/cases/{id}")
    go_deaf(page)
    server.report(id, "undertaking", "ready_withdrawn", reason="A second look")

    assert press(form_of(page, "released")).status == 409
    expect(page.locator("#toast")).to_contain_text("has not reported the train ready")
    assert not server.case(id)["released"]


def test_more_tabs_than_a_browser_has_connections_all_stay_live(server, consoles):
    id = server.raise_alarm(alarm())
    first = consoles.open("Szajol", f"/cases/{id}")
    tabs = [first.context.new_page() for _ in range(6)]
    for tab in tabs:
        tab.goto(f"/cases/{id}")
    first.close()
    server.report(id, "Szajol", "note", text="To all")
    for tab in tabs:
        expect(tab.locator("#notes")).to_contain_text("To all")


def test_a_disabled_account_is_told_at_once(server, consoles):
    page = consoles.open("Nagyút")
    assert server.command("user", "disable", "Nagyút").returncode == 0
    expect(page.locator("#signed-out")).to_be_visible()
    sound_of(page).to_have_attribute("data-sound", "fault")


def test_a_lost_connection_is_announced_and_the_page_catches_up(server, consoles):
    id = server.raise_alarm(alarm("nagykanizsa-scale", "R3"))
    page = consoles.open("Nagykanizsa", f"/cases/{id}")
    do(page, "acknowledged")
    fill_in(form_of(page, "note", "#notes"), text="Typed before")
    server.stop()
    expect(page.locator("#lost")).to_be_visible()
    sound_of(page).to_have_attribute("data-sound", "fault")
    form_of(page, "note", "#notes").locator("button").click()
    expect(page.locator(".refusal")).to_contain_text("No answer from the server")

    page.context.set_offline(True)
    server.start()
    server.report(id, "Nagykanizsa", "train_stopped", place="Nagykanizsa")
    page.context.set_offline(False)
    expect(page.locator(".stage")).to_have_text("Standing")
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator("#notes textarea")).to_have_value("Typed before")
    assert "Traceback" not in server.log.read_text()

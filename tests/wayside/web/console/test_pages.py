"""Every page in a browser: by keyboard, on a phone, under axe, and fed with markup."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.browser import accessibility_faults, fits_the_screen
from tests.support.waiting import eventually
from tests.wayside.web.console.acting import do, fill_in, form_of, press

MARKUP = "\"'><img src=x id=injected></textarea>{{7*7}}{x}"


def assert_inert(page):
    assert MARKUP in page.locator("body").text_content()
    assert page.locator("#injected").count() == 0


def test_the_first_admin_makes_an_account_whose_owner_signs_in(server, consoles):
    file = server.data / "setup-code"
    code = eventually(lambda: file.exists() and file.read_text())
    admin = consoles.open(None)
    admin.get_by_role("link", name="First start?").click()
    password = "hosszú őrzött jelszó"
    form = admin.locator("main form")
    expect(form).to_contain_text("A password needs 10 to 200 characters.")
    fill_in(form, code=code, name="first admin", password=password, again=password)
    form.locator("button").click()

    new = admin.locator("#new-account")
    fill_in(new, name=MARKUP, posts=f"szajol, {MARKUP}", password=password)
    new.locator("[name=role]").select_option("station")
    new.locator("> button").click()
    expect(admin.locator("main")).to_contain_text(f"Szajol, {MARKUP}")
    assert_inert(admin)

    operator = consoles.open(None, "/search")
    fill_in(operator.locator("main form"), name=MARKUP, password=password)
    operator.keyboard.press("Enter")
    expect(operator.locator("h1")).to_have_text("Search")
    assert_inert(operator)
    operator.get_by_role("link", name="Magyar").click()
    expect(operator.locator("h1")).to_have_text("Keresés")

    admin.locator("main summary", has_text=MARKUP).click()
    press(admin.locator("form", has=admin.get_by_role("button", name="Disable at once")))
    expect(operator.locator("#signed-out")).to_be_visible()


def test_an_alarm_is_raised_by_keyboard_and_its_train_named_later(server, consoles):
    page = consoles.open("Szajol", "/raise")
    expect(page.locator("[value=yellow]")).to_be_focused()
    for key in ("ArrowRight", "Tab", "3", "7", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("h1")).to_contain_text(re.compile(r"red\s+Train not identified"))
    id = page.url.rsplit("/", 1)[1]
    assert set(server.case(id)["plan"]["directions"]) == {"odd", "even"}
    expect(page.locator(".diagram")).to_have_count(2)

    do(page, "train_identified", train="45219")
    expect(page.locator("h1")).to_contain_text("45219")
    expect(page.locator(".findings")).to_have_text("axle 37")
    expect(page.locator(".diagram")).to_have_count(1)

    page.go_back()
    expect(page.locator("[value=yellow]")).to_be_visible()
    expect(page.locator("[name=level]:checked")).to_have_count(0)


def test_markup_in_every_field_stays_text(server, consoles):
    page = consoles.open("Szob", "/raise")
    form = page.locator("#raise")
    page.get_by_text("More details").click()
    texts = dict.fromkeys(("number", "vehicle", "undertaking", "destination", "note"), MARKUP)
    fill_in(form, level="R1", direction="even", **texts)
    form.locator("> button").click()
    expect(page.locator("#notes")).to_contain_text(MARKUP)

    said = dict.fromkeys(("train", "undertaking", "destination", "via"), MARKUP)
    do(page, "train_identified", "#reports", **said)
    do(page, "informed", "#reports", party="line_dispatcher", spoke_to=MARKUP)
    do(page, "train_stopped", "#reports", place=MARKUP)
    do(page, "crew_notified")
    do(page, "written_order_issued", speed_kmh=40)
    do(page, "written_order_handed_over", received_by=MARKUP, method="in_person")
    said = dict.fromkeys(("findings", "destination", "vehicle", "reported_by"), MARKUP)
    do(page, "inspected", "main", axles=1, outcome="vehicle_detached", speed_kmh=20, **said)
    do(page, "ready", "main", reported_by=MARKUP)
    do(page, "ready_withdrawn", "#reports", reason=MARKUP, reported_by=MARKUP)
    do(page, "dismissal_proposed", "#reports", kind="test", reason=MARKUP)
    assert_inert(page)
    expect(form_of(page, "train_identified", "main").locator("[name=via]")).to_have_value(MARKUP)

    for path in (page.url, "/", "/books", "/search"):
        page.goto(path)
        assert_inert(page)
    fill_in(page.locator("#search"), train=MARKUP)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert_inert(page)
    # It is no wagon's number, so it finds no case.
    fill_in(page.locator("#search"), wagon=MARKUP)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("[name=wagon]")).to_have_value(MARKUP)


@pytest.mark.parametrize(("language", "phone"), [("en", False), ("hu", True)])
def test_every_page_is_accessible_and_fits_the_screen(server, consoles, language, phone):
    running, standing = server.raise_alarm(alarm(level="red")), server.raise_alarm(alarm())
    server.report(standing, "Szajol", "train_stopped", place="Szajol")
    server.send(alarm(level="green"))
    pages = {
        None: ["/sign-in"],
        "Szajol": ["/", f"/cases/{running}", "/raise", "/search", "/books", "/password", "/none"],
        "line_dispatcher": ["/", f"/raise/{standing}"],
        "undertaking": [f"/cases/{standing}"],
        "admin": ["/accounts"],
    }
    for who, paths in pages.items():
        page = consoles.open(who, None, language, phone)
        for path in paths:
            page.goto(path)
            page.evaluate("document.querySelectorAll('main details').forEach(d => d.open = true)")
            assert accessibility_faults(page) == [], path
            assert fits_the_screen(page), path

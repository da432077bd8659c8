"""Nothing moves under the pointer or the focus, so a late click records nothing."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.waiting import eventually
from tests.wayside.web.console.acting import (
    card_of,
    middle_of,
    press,
    reports_in,
    wait_until_at_rest,
)


def trains_on(page):
    return page.locator("[data-train]").evaluate_all("all => all.map(card => card.dataset.train)")


def raised(server, *arguments, **fields):
    sent = alarm(*arguments, **fields)
    return server.raise_alarm(sent), sent["train"]["number"]


def test_a_second_click_after_a_second_records_nothing_on_any_train(server, consoles):
    (first, number), (second, _) = (raised(server, "szob-scale", "R3", "even") for _ in range(2))
    page = consoles.open("Szob", None)
    # The page's time passes only when the test says so.
    page.clock.install()
    page.clock.pause_at(datetime.now(UTC) + timedelta(minutes=10))
    page.goto("/")
    button = card_of(page, number).locator("[data-report=train_stopped]")
    expect(button).to_have_text(f"{number} stands")
    eventually(lambda: page.clock.run_for(200) or button.is_enabled())
    order, spot = trains_on(page), middle_of(button)

    page.mouse.click(*spot)
    expect(page.locator("#toast")).to_have_text(f"Recorded: {number} stands")
    expect(card_of(page, number).locator(".stage")).to_have_text("Standing")
    # The pause is the case itself: too long for the browser to call it a double click.
    page.clock.run_for(1200)
    page.mouse.click(*spot)
    following = card_of(page, number).locator("[data-report=crew_notified]")
    expect(page.locator("#toast")).to_have_class("notice warn")
    eventually(lambda: page.clock.run_for(200) or following.is_enabled())

    assert trains_on(page) == order
    assert (reports_in(server, first), reports_in(server, second)) == (["train_stopped"], [])
    page.get_by_role("button", name="Put the most urgent first").click()
    expect(page.locator("[data-train]").last).to_have_attribute("data-train", number)


def test_a_button_stays_under_the_pointer_whatever_happens_above_it(server, consoles):
    (above, _), (_, number) = raised(server), raised(server)
    page = consoles.open("Szajol")
    button = card_of(page, number).locator("[data-report=train_stopped]")
    button.hover()
    spot = middle_of(button)

    server.report(above, "Szajol", "train_stopped", place="Szajol")
    limit = {"outcome": "restricted", "speed_kmh": 30, "destination": "Szolnok"}
    server.report(above, "undertaking", "inspected", axles=[12], **limit)
    _, red = raised(server, level="red")
    expect(page.locator(".cautions").first).to_contain_text("30 km/h")
    expect(card_of(page, red)).to_be_attached()
    # A page scrolls by whole pixels, so each update may leave a fraction.
    assert middle_of(button) == pytest.approx(spot, abs=3)

    page.mouse.move(5, 5)
    expect(page.locator("[data-train]").first).to_have_attribute("data-train", red)


def test_a_released_train_keeps_its_place_and_the_key_is_not_passed_on(server, consoles):
    trains = [raised(server, "nagykanizsa-scale", "R3") for _ in range(2)]
    for id, _ in trains:
        server.inform_chain(id, "Nagykanizsa")
        server.clear(id, "Nagykanizsa")
    page = consoles.open("Nagykanizsa")
    first, second = (page.locator(".card").nth(place) for place in (0, 1))
    expect(page.locator("#sounding")).to_have_text("News for you: 2", use_inner_text=True)
    top = second.bounding_box()["y"]

    wait_until_at_rest(page)
    page.keyboard.press("Tab")
    first.locator("[data-report=released]").focus()
    page.keyboard.press("Enter")
    expect(first).to_have_class("card gone")
    page.keyboard.press("Enter")
    assert abs(second.bounding_box()["y"] - top) <= 1
    expect(first).to_be_focused()
    assert sorted(server.case(id)["released"] for id, _ in trains) == [False, True]


def test_a_missed_stop_needs_a_second_look(server, consoles):
    id, number = raised(server, "fuzesabony-hotbox", direction="even")
    card = card_of(consoles.open("Füzesabony"), number)
    card.locator("summary", has_text=f"{number} cannot stop here").click()
    assert reports_in(server, id) == []
    press(card.locator("form", has_text=f"Confirm: {number} cannot stop here"))
    expect(card).to_contain_text("Mezőkövesd")
    expect(card.locator(".diagram .passed > :first-child")).to_have_text("Füzesabony")
    assert reports_in(server, id) == ["stop_missed"]

"""The dispatchers' overview, with a busy night's trains."""

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.browser import Client, accessibility_faults, fits_the_screen
from tests.wayside.web.console.acting import (
    card_of,
    open_all_in_this_process,
    reports_in,
    wait_until_at_rest,
)

SCREEN = {"width": 1920, "height": 1080}
WAGON = "247442204662"


def rows(page):
    return page.locator("tr[data-run]")


def overview(consoles, who="line_dispatcher", language="en"):
    page = consoles.open(who, None, language)
    page.set_viewport_size(SCREEN)
    page.goto("/")
    return page


@pytest.fixture(scope="module")
def night(server):
    """35 trains by number, each with its alarms. The first has two, and the last is red."""
    first = alarm("fuzesabony-hotbox", direction="even")
    sent = [first, alarm("fuzesabony-scale", "R3", "even", 30, first["train"])]
    # On one axle each time, they would cast doubt on the detector.
    sent += [alarm("szob-scale", "R3", "even", axle) for axle in range(1, 34)]
    sent += [alarm(findings=[{"level": "red", "axle": 3, "vehicle": WAGON}])]
    trains = {}
    for message in sent:
        trains.setdefault(message["train"]["number"], []).append(server.raise_alarm(message))
    server.wait_for_analysis()
    return trains


@pytest.mark.parametrize("language", ["en", "hu"])
def test_35_trains_fit_one_screen_with_the_worst_first(consoles, night, language):
    page = overview(consoles, language=language)
    expect(rows(page)).to_have_count(35)
    expect(rows(page).first).to_have_attribute("data-train", list(night)[-1])
    expect(rows(page).last).to_be_in_viewport(ratio=1)
    rows(page).first.click()
    expect(page.locator("#pane .train")).to_have_text(list(night)[-1])
    expect(page.locator("[data-run]")).to_have_count(35)
    assert fits_the_screen(page) and accessibility_faults(page) == []


def test_rows_are_filtered_and_searched(consoles, night):
    page, (double, *_, red) = overview(consoles), night
    for fact in ("yellow", "R3", "Füzesabony: Stop the train", "To be stopped"):
        expect(card_of(page, double)).to_contain_text(fact)
    page.get_by_label("Every level").select_option("R3")
    expect(page.locator("#matching")).to_have_text("Shown: 34 of 35")
    page.get_by_label("Every detector").select_option("fuzesabony-scale")
    expect(rows(page)).to_have_count(1)
    page.reload()
    expect(rows(page)).to_have_attribute("data-train", double)

    page.goto("/")
    page.keyboard.press("/")
    page.keyboard.type("4220 466-2")
    expect(rows(page)).to_have_count(1)
    expect(rows(page)).to_have_attribute("data-train", red)


def test_a_selection_leaves_out_a_train_that_changed_unseen(server, night):
    sent = [alarm("nagykanizsa-scale", "R3") for _ in range(2)]
    ids = [server.raise_alarm(message) for message in sent]
    shown = [f"{id}:{server.case(id)['journal'][-1]['seq'] or 0}" for id in ids]
    server.send(sent[1] | {"findings": [{"level": "R4", "axle": 40}]})
    answer = Client(server, "line_dispatcher").submit("/acknowledge", selected=shown)
    assert answer.status_code == 409
    assert f"{sent[1]['train']['number']} has changed meanwhile" in answer.text
    assert ["acknowledged" in reports_in(server, id) for id in ids] == [True, False]


def test_a_dispatcher_works_by_keyboard_alone(server, consoles, night):
    page, (double, *_, red) = overview(consoles), night
    for key in ("ArrowDown", "Space", "Control+Enter"):
        page.keyboard.press(key)
    expect(page.locator("#toast")).to_have_text(f"Acknowledged: {red}")
    page.keyboard.press("Enter")
    expect(page.locator("#pane .card")).to_be_focused()
    button = page.locator("#pane [data-report=informed]")
    wait_until_at_rest(page)
    for _ in range(8):
        if not button.evaluate("button => button === document.activeElement"):
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_have_text(f"Recorded: {red} reported")
    wait_until_at_rest(page)
    page.keyboard.press("Escape")
    expect(card_of(page, red).locator("a")).to_be_focused()

    page.keyboard.press("Control+a")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#sounding")).to_be_hidden()
    assert reports_in(server, night[red][0]) == ["acknowledged", "informed"]
    assert all("acknowledged" in reports_in(server, id) for id in night[double])


@pytest.mark.long
def test_300_trains_stay_usable(server, consoles, night):
    page = overview(consoles)
    more = [alarm("szob-scale", "R3", "even", n % 99 + 1) for n in range(300 - rows(page).count())]
    open_all_in_this_process(server, more)
    expect(rows(page)).to_have_count(300)
    page.keyboard.press("End")
    expect(rows(page).last).to_be_in_viewport()
    last, top = rows(page).last.get_attribute("data-train"), rows(page).last.bounding_box()["y"]

    red = alarm(level="red")
    server.raise_alarm(red)
    expect(rows(page)).to_have_count(301)
    assert abs(card_of(page, last).bounding_box()["y"] - top) <= 1
    page.keyboard.press("Control+a")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#sounding")).to_be_hidden(timeout=170_000)
    page.keyboard.press("/")
    page.keyboard.type(red["train"]["number"])
    expect(rows(page)).to_have_count(1)

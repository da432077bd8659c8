"""The estimate on a card and in the overview, and naming the next place."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.browser import accessibility_faults, fits_the_screen
from tests.wayside.web.console.acting import do, fill_in, form_of, press


def test_the_overview_has_no_diagram_while_no_train_is_held(consoles):
    expect(consoles.open("line_dispatcher").locator("#lines")).to_have_count(0)


@pytest.fixture(scope="module")
def late(server):
    """By now it may be between Kál-Kápolna, which has not answered, and Nagyút."""
    passed = (datetime.now(UTC) - timedelta(minutes=15)).isoformat()
    message = alarm("fuzesabony-hotbox", "red", "odd", speed_kmh=20, detected_at=passed)
    return server.raise_alarm(message), message["train"]["number"]


def test_the_card_counts_down_and_says_what_is_an_estimate(consoles, late):
    page = consoles.open("Nagyút", phone=True)
    expect(page.locator(".step.main .order")).to_contain_text("As a precaution, stop the train")
    expect(page.locator(".arrivals")).to_contain_text("Estimated arrival Kál-Kápolna +")
    expect(page.locator(".diagram li:has(.ghost:visible)")).to_contain_text("Kál-Kápolna")
    expect(page.locator(".diagram .precaution")).to_contain_text("Nagyút")
    assert fits_the_screen(page) and accessibility_faults(page) == []


def test_the_overview_draws_the_line_with_the_train_and_its_orders(consoles, late):
    page, (_, number) = consoles.open("line_dispatcher"), late
    expect(page.locator(".map")).to_have_count(1)
    expect(page.locator(".map .ordered .spot")).to_have_text(f"Kál-Kápolna stop: {number}")
    expect(page.locator(".map .precaution .spot")).to_have_text(f"Nagyút precaution: {number}")
    # Odd trains run upwards, and a row holds the section above its place.
    expect(page.locator(".map .ordered .chip:visible")).to_have_text(f"▲ ≈{number}")
    expect(page.locator(".chip:visible")).to_have_count(1)
    assert accessibility_faults(page) == []


def test_a_misspelt_place_is_sent_back_with_the_likely_one(server, consoles):
    id = server.raise_alarm(alarm("szob-scale", "R3", "odd"))
    for place in ("Nagymaros", "Verőce"):
        server.report(id, place, "stop_missed", place=place)
    page = consoles.open("line_dispatcher", f"/cases/{id}")
    expect(page.locator("[data-duty=name_next_place]")).to_contain_text("Vác (about")
    fill_in(form := form_of(page, "next_place_named"), place="Vácc")
    press(form)
    expect(form).to_contain_text("Did you mean Vác?")
    do(page, "next_place_named", place="Sződ", confirmed="yes")
    expect(page.locator("[data-duty=call_station]")).to_contain_text("Sződ")


def test_each_station_reads_the_conditions_of_its_own_place(server, consoles):
    passed = (datetime.now(UTC) - timedelta(minutes=5)).isoformat()
    id = server.raise_alarm(
        alarm("szajol-hotbox", "yellow", "odd", speed_kmh=99, detected_at=passed)
    )
    for station, own in (("Szajol", "no speed restriction"), ("Szolnok", "40 km/h straight")):
        page = consoles.open(station, f"/cases/{id}", phone=True)
        expect(page.locator(".step.main .condition")).to_contain_text(own)

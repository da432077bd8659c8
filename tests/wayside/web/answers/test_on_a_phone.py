"""A link's page in a browser of a phone's size."""

import pytest
from playwright.sync_api import expect

from common.language import renderer
from common.text import msg
from tests.support.browser import accessibility_faults, fits_the_screen
from tests.support.photos import photo
from tests.support.waiting import eventually


@pytest.mark.parametrize("language", ["en", "hu"])
def test_from_the_stop_to_the_ready_report_with_no_account(world, consoles, language):
    def words(english):
        return renderer(language)(msg(english, place="Szajol"))

    def press(page, *titles):
        for title in titles:
            page.get_by_text(words(title), exact=True).locator("visible=true").last.click()
            page.wait_for_load_state()

    def look(page):
        assert fits_the_screen(page) and not accessibility_faults(page)

    id = world.open(findings=[{"level": "yellow", "axle": 12, "side": "left"}])
    station = consoles.open(None, world.link(id, "station"), language, phone=True)
    look(station)
    press(station, "The train stands: {place}", "Yes, it stands")
    expect(station.get_by_role("status")).to_be_visible()

    officer = consoles.open(None, world.link(id, "undertaking"), language, phone=True)
    look(officer)
    press(officer, "Acknowledge", "Give the inspector's arrival time")
    officer.select_option("[name=minutes]", "45")
    press(officer, "Send")
    eventually(lambda: world.reports(id)[-1]["data"]["type"] == "inspector_expected")
    officer.reload()
    press(officer, "Link for the inspector")
    officer.fill("[name=inspector]", "Tóth Éva")
    press(officer, "Make the link")
    look(officer)

    page = consoles.open(None, officer.input_value("#new-link"), language, phone=True)
    press(page, "Report the inspection", "may run with a restriction")
    page.fill("[name=speed_kmh]", "40")
    page.fill("[name=findings]", "Fék oldva")
    press(page, "Send")
    expect(page.get_by_role("alert")).to_be_visible()
    look(page)
    press(page, "fit to run", "Send")
    page.locator("details:has(#photos) summary").click()
    large = photo(size=(4000, 3000), quality=95)
    page.set_input_files(
        "[name=photo]", {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": large}
    )
    press(page, "Send the photos")
    page.wait_for_url("**done=photos")
    look(page)
    press(page, "Report the train ready", "Yes, it is ready")
    page.wait_for_url("**done=report")

    case = world.server.case(id)
    assert case["state"] == "ready" and case["inspections"][0]["findings"] == "Fék oldva"
    assert case["inspections"][0]["by"].startswith("Tóth Éva (link: Example Cargo")
    [kept] = [entry["data"] for entry in case["journal"] if entry["kind"] == "attachment"]
    assert kept["bytes"] < len(large) / 2

    press(page, "Withdraw the ready report")
    page.fill("[name=reason]", "Füstöl")
    press(page, "Send")
    eventually(lambda: world.server.case(id)["state"] == "inspected")

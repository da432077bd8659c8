"""The words on a station's new card and the clicks up to the release, as the docs have them.

The traffic controller always takes the card's blue button. The others report through the API.
"""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.wayside.web.console.acting import card_of, fill_in, press, wait_until_at_rest

DOCS = Path(__file__).parents[4] / "docs/maintainer/workload.md"
BEARING = {"axle": 37, "side": "right", "part": "bearing", "temperature_c": 118}
CASES = {
    "Yellow at Szajol": ("Szajol", "odd", [("szajol-hotbox", {"level": "yellow"} | BEARING)]),
    "Red at Szajol": ("Szajol", "odd", [("szajol-hotbox", {"level": "red"} | BEARING)]),
    "R1 at Füzesabony": ("Füzesabony", "even", [("fuzesabony-scale", {"level": "R1", "axle": 37})]),
    "Yellow and R3 at Füzesabony": (
        "Füzesabony",
        "even",
        [
            ("fuzesabony-hotbox", {"level": "yellow"} | BEARING),
            ("fuzesabony-scale", {"level": "R3", "axle": 9}),
        ],
    ),
    "Red and R5 at Füzesabony": (
        "Füzesabony",
        "even",
        [
            ("fuzesabony-hotbox", {"level": "red"} | BEARING),
            ("fuzesabony-scale", {"level": "R5", "axle": 9}),
        ],
    ),
}


def words_on(card):
    """Up to "Details". A phone number is one word."""
    text = re.sub(r"\+\d[\d ]+", "phone", card.inner_text().split("Details")[0])
    return len([word for word in text.split() if re.search(r"\w", word)])


def others_do_their_part(server, id):
    for duty in [duty for duty in server.case(id)["duties"] if not duty["done"]]:
        if duty["name"] == "notify_crew":
            server.report(id, "line_dispatcher", "crew_notified")
        elif duty["name"] == "inspect":
            server.report(id, "undertaking", "inspected", whole_train=True, outcome="fit")
    if not server.case(id)["released"]:
        server.attempt(id, "undertaking", "ready")


@pytest.mark.parametrize("name", CASES)
def test_the_docs_state_the_words_and_clicks(server, consoles, name):
    post, direction, findings = CASES[name]
    train = alarm(direction=direction)["train"]
    sent = [alarm(site, None, direction, train=train, findings=[one]) for site, one in findings]
    ids = [server.raise_alarm(message) for message in sent]
    server.wait_for_analysis()
    card = card_of(consoles.open(post), train["number"])
    words, clicks = words_on(card), 0

    while not all(server.case(id)["released"] for id in ids):
        if card.locator(".step.waiting").count():
            for id in ids:
                others_do_their_part(server, id)
            wait_until_at_rest(card.page)
        expect(card.locator(".step.main")).to_be_visible()
        form = card.locator(".step.main form").first
        if form.get_attribute("data-type") == "crew_inspected":
            fill_in(form, outcome="must_not_move", findings="Hot")
        assert press(form).status == 204
        clicks += 1

    assert f"| {name} | {words} | {clicks} |" in DOCS.read_text(), (words, clicks)

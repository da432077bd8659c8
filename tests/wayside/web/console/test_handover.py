import re

import pytest
from playwright.sync_api import expect

from register.access import accounts
from states.core.parties import Actor
from tests.support.alarms import alarm
from tests.support.browser import Client, accessibility_faults, fits_the_screen


def staff(server, name, *posts, role="station"):
    with server.register() as database, database.writing() as db:
        accounts.add(db, Actor(name=name, role=role, posts=list(posts)))
    return name


def field(page, name):
    return re.search(rf'name="{name}" value="([^"]*)"', page.text)[1]


def hand_over(client, note=""):
    id = field(client.get("/handover"), "id")
    assert client.submit("/handover", id=id, note=note).status_code == 303
    return id


def accept(client, id):
    return client.submit(f"/handover/{id}/accept", seen=field(client.get("/handover"), "seen"))


def test_a_shift_is_handed_over_and_stays_in_the_record(server, consoles):
    case = server.raise_alarm(alarm(train={"number": "45219"}))
    day = consoles.open(staff(server, "day", "Szajol"), "/handover")
    expect(day.locator(f"[data-case={case}] tr.own").first).to_contain_text("Szajol")
    day.fill("#handover-note", "<b>Track 3</b> is occupied.")
    day.click("#offer button")
    expect(day.locator("#withdraw")).to_be_visible()

    night = consoles.open(staff(server, "night", "Szajol"), "/handover", "hu", phone=True)
    expect(night.locator(".handover-note")).to_have_text("<b>Track 3</b> is occupied.")
    expect(night.locator(f"[data-case={case}]")).to_contain_text("Állítsa meg a vonatot")
    assert fits_the_screen(night) and not accessibility_faults(night)
    night.get_by_role("button", name="Átveszem a szolgálatot").click()
    expect(night.locator("#record")).to_contain_text("night átvette a szolgálatot")

    taken = "night took over the post (Szajol) from day."
    journal = [entry["text"] for entry in server.case(case)["journal"]]
    assert taken in journal and "Track 3" not in " ".join(journal)
    server.report(case, "Szajol", "train_stopped", place="Szajol")
    auditor = Client(server, "auditor")
    logbook = auditor.get("/books?station=Szajol").text
    assert taken in logbook and "Track 3" in logbook
    assert "Stop the train at Szajol" in auditor.get(night.url).text
    assert server.command("audit").returncode == 0


def test_a_case_that_the_incoming_person_did_not_see_stops_the_acceptance(server):
    day, night = (Client(server, staff(server, name, "Szob")) for name in ("early", "late"))
    id, seen = hand_over(day), field(night.get("/handover"), "seen")
    case = server.raise_alarm(alarm("szob-scale", "R3", "even", train={"number": "45220"}))
    refused = night.submit(f"/handover/{id}/accept", seen=seen)
    assert (refused.status_code, "Train 45220" in refused.text) == (409, True)
    assert accept(night, id).status_code == 303
    assert case in night.get(f"/handover/{id}").text


def test_it_is_accepted_once_and_only_by_another_holder_of_the_posts(server):
    posts = ("Bajcsa", "Nagykanizsa")
    first, second, third = (Client(server, staff(server, name, *posts)) for name in "ABC")
    id = hand_over(first)
    path = f"/handover/{id}/accept"
    assert first.submit("/handover", id=id).status_code == 303
    assert first.submit("/handover", id="0" * 16).status_code == 409
    assert first.submit(path).status_code == 403
    for who, status in [("Bajcsa", 403), ("Vác", 404), ("auditor", 403), ("undertaking", 403)]:
        assert Client(server, who).submit(path).status_code == status
    assert second.submit(f"/handover/{id}/withdraw").status_code == 403
    assert [second.submit(path).status_code for _ in range(2)] == [303, 303]
    for late in (third.submit(path), first.submit(f"/handover/{id}/withdraw")):
        assert (late.status_code, "B took over" in late.text) == (409, True)
    assert first.get("/books?station=Bajcsa").text.count("B took over") == 1


def test_a_withdrawn_handover_cannot_be_accepted(server):
    day, night = (Client(server, staff(server, name, role="line_dispatcher")) for name in "DE")
    id = hand_over(day)
    assert day.submit(f"/handover/{id}/withdraw").status_code == 303
    assert night.submit(f"/handover/{id}/accept").status_code == 409
    assert accept(night, hand_over(day, "Second try")).status_code == 303


def test_both_people_see_a_banner_until_it_is_accepted(server):
    def banners():
        pattern = r'id="handover-(\w+)" class="banner handover" role="status" >'
        return [re.findall(pattern, each.get("/search").text) for each in (day, night, elsewhere)]

    day, night = (Client(server, staff(server, name, "Maklár")) for name in "FG")
    elsewhere, id = Client(server, "Vác"), hand_over(day)
    assert banners() == [["own"], ["offered"], []]
    accept(night, id)
    assert banners() == [[], [], []]


@pytest.mark.parametrize("form", [{"id": "x"}, {"note": "\x00"}, {"note": "x" * 2001}])
def test_bad_input_is_refused(server, form):
    assert (
        Client(server, "Verőce").submit("/handover", **{"id": "1" * 16} | form).status_code == 422
    )

"""What a message's link and reply code can do, and when they stop working."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from register import clock
from register.tables.people import links
from states.alarm.case import AlarmCase
from tests.support.browser import Client
from tests.support.waiting import eventually
from tests.wayside.web.console.acting import press


def test_opening_a_link_changes_nothing_and_its_token_is_kept_nowhere(world):
    id = world.open(findings=[{"level": "yellow", "axle": 12, "side": "left"}])
    link = world.link(id, "station")
    for _ in range(2):
        page = world.http.get(link)
    assert "Stop the train at Szajol" in page.text and "axle 12, left" in page.text
    assert page.headers["referrer-policy"] == "no-referrer" and len(page.content) < 8000
    assert world.http.head(link).status_code == 200 and not world.reports(id)
    assert world.report(link, id, "acknowledged").status_code == 200
    token, server = link.rpartition("/")[2].encode(), world.server
    files = [server.log, *(path for path in server.data.rglob("*") if path.is_file())]
    assert not [path for path in files if token in path.read_bytes()]


@pytest.mark.parametrize(
    ("who", "allowed"),
    [
        ("station", {"acknowledged", "train_stopped", "stop_missed"}),
        ("line", {"acknowledged"}),
        (
            "undertaking",
            {"acknowledged", "inspector_expected", "inspected", "ready", "ready_withdrawn"},
        ),
    ],
)
def test_a_link_is_forbidden_every_other_report(world, who, allowed):
    link = world.link(id := world.open(stopped=True), who)
    for type, report in AlarmCase.reports.items():
        if type not in allowed and not report.internal:
            assert world.report(link, id, type).status_code == 403, type
    assert set(world.by_link(link, "GET", f"/alarms/{id}").json()["actions"]) <= allowed


def test_a_link_opens_its_own_case_and_nothing_else(world):
    link, other = world.link(id := world.open(), "station"), world.open()
    assert world.by_link(link, "GET", f"/alarms/{id}/sheet.pdf").status_code == 200
    assert world.by_link(link, "GET", f"/alarms/{id}/links").status_code == 403
    for path in (
        f"/alarms/{other}",
        "/alarms",
        "/events",
        "/detectors",
        "/stations/Szajol/logbook",
    ):
        assert world.by_link(link, "GET", path).status_code == 401, path
    assert world.by_link(link, "POST", "/alarms", json={}).status_code == 401
    assert world.http.get(link[:-1] + "_").status_code == 404


def test_the_journal_says_whose_link_was_used_and_the_name_given(world):
    link = world.link(id := world.open(), "station")
    world.report(link, id, "train_stopped", place="Szajol", reported_by="Kiss <b>Éva</b>")
    assert world.reports(id)[0]["actor"] == "Kiss <b>Éva</b> (link: Szajol, Nagy Béla)"


def test_a_second_press_on_a_poor_signal_is_the_same_report(world):
    link = world.link(id := world.open(), "station")
    form = {"key": "k", "do": "stop_missed:Szajol"}
    assert [world.http.post(link, data=form).status_code for _ in range(2)] == [303, 303]
    assert len(world.reports(id)) == 1


def close(world, id):
    world.server.inform_chain(id), world.server.clear(id)
    world.server.report(id, "Szajol", "released")


def hand_to_another(world, id):
    train = {"number": world.server.case(id)["alarm"]["train"]["number"], "undertaking": "Rival"}
    world.server.report(id, "Szajol", "train_identified", train=train)


def expire(world, id):
    with world.server.register() as database, database.writing() as db:
        past = clock.now() - timedelta(seconds=1)
        db.execute(links.update().where(links.c.case_id == id).values(expires_at=past))


def revoke(world, id):
    with Client(world.server, "line_dispatcher") as staff:
        row = staff.get(f"/cases/{id}").text.partition('id="links"')[2].partition("Cargo")[2]
        assert staff.submit(re.search(r'action="([^"]+/revoke)"', row)[1]).is_redirect
    assert "A link was revoked: Example Cargo" in str(world.server.case(id)["journal"])


@pytest.mark.parametrize(
    ("end", "said"),
    [
        (close, "is closed"),
        (hand_to_another, "no longer yours"),
        (expire, "expired"),
        (revoke, "revoked"),
    ],
)
def test_a_link_ends_and_so_does_its_inspectors(world, end, said):
    link = world.link(id := world.open(stopped=True), "undertaking")
    made = world.by_link(link, "POST", f"/alarms/{id}/links", json={"inspector": "Tóth"})
    inspectors = made.json()["answer_link"]
    assert "Have axle 12 inspected" in world.http.get(inspectors).text
    again = world.by_link(inspectors, "POST", f"/alarms/{id}/links", json={"inspector": "Kis"})
    assert again.status_code == 403
    end(world, id)
    for each in (link, inspectors):
        page = world.http.get(each)
        assert page.status_code == 410 and said in page.text and "Szajol" not in page.text
        assert world.report(each, id, "acknowledged").status_code == 401


def test_a_number_that_is_taken_out_of_the_contacts_loses_its_link(world):
    link, path = world.link(world.open(), "line"), world.server.data / "contacts.toml"
    contacts = path.read_text()
    path.write_text(contacts.replace("0003", "0009"))
    status = world.http.get(link).status_code
    path.write_text(contacts)
    assert status == 410


def test_a_reply_needs_the_gateways_token_the_code_and_the_contacts_number(world):
    id = world.open()
    code = eventually(lambda: world.messages(id, "station"))[0]["reply_code"]
    eventually(lambda: world.messages(id, "line"))

    def reply(sender, text, token=world.reply_token):
        headers = {"Authorization": f"Bearer {token}"}
        return world.http.post(
            "/api/v1/replies", headers=headers, json={"from": sender, "text": text}
        )

    assert reply(world.phones["station"], code, "wrong").status_code == 401
    # Each phone has codes of its own, and another's may be the same by chance.
    sent = [message["data"] for message in world.sms.received]
    taken = {data["to"]["phone"] for data in sent if data["reply_code"] == code}
    other = next(phone for phone in world.phones.values() if phone not in taken)
    for sender, text in [(other, code), (world.phones["station"], f"{code}0")]:
        assert reply(sender, text).json() == {"acknowledged": []}
    assert not world.reports(id)
    assert reply("06300000001", f"{code}, de füstöl a kerék").json() == {"acknowledged": [id]}
    note, acknowledged = world.reports(id)
    assert "füstöl a kerék" in note["text"] and acknowledged["data"]["type"] == "acknowledged"
    assert acknowledged["actor"] == "reply: Szajol, Nagy Béla"


def test_keypad_digits_come_as_a_form(world):
    id = world.open()
    code = eventually(lambda: world.messages(id, "line"))[0]["reply_code"]
    form = {"From": "+36300000003", "Digits": f"{code}#", "CallSid": "x"}
    answer = world.http.post("/api/v1/replies", auth=("voice", world.reply_token), data=form)
    assert answer.json() == {"acknowledged": [id]}


def test_the_card_shows_who_was_tried_and_whose_number_to_call(world):
    id = world.open()
    with Client(world.server, "line_dispatcher") as staff:
        card = eventually(
            lambda: staff.get(f"/cases/{id}").text.partition('data-silent="station')[2]
        )
    said = " ".join(re.sub("<[^>]+>", "", card.partition("</p>")[0]).split())
    assert re.search(r"Szajol Tried: Nagy Béla [\d:]+ Call: Nagy Béla \+36 30 000 0001", said)


def test_a_test_message_says_beside_its_button_what_became_of_it(world, consoles):
    page = consoles.open("admin", "/accounts")
    contact = page.locator("#contacts details:not(details details)", has_text="Nagy Béla")
    contact.locator("summary").first.click()
    assert press(contact.locator("form[action$=test]")).status == 204
    expect(contact.get_by_text("Nobody confirmed it yet")).to_be_visible()
    [link] = [m["data"]["answer_link"] for m in world.sms.received if m["type"] == "test"]
    assert "I got the message" in world.http.get(link).text
    page.reload()
    expect(contact).to_contain_text("Nobody confirmed it yet")
    assert world.http.post(link).is_redirect
    page.reload()
    expect(contact).to_contain_text("it was confirmed at")


def test_a_gap_in_the_roster_shows_in_the_doctor_and_on_set_up(world):
    roster = world.server.data / "roster.csv"
    roster.write_text("start,end,person\n2020-01-01 06:00,2020-01-01 18:00,Nagy Béla\n")
    with Client(world.server, "admin") as admin:
        said = admin.get("/accounts").text, world.server.command("doctor").stdout
    roster.unlink()
    assert all("The roster has a gap for traffic controller" in text for text in said)

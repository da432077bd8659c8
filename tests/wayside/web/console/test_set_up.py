"""The administrator's page, with a real mail server, SMS gateway and browser."""

import html
import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.support.alarms import alarm
from tests.support.browser import Client, accessibility_faults, fits_the_screen
from tests.support.gateway import Gateway
from tests.support.mail import MailServer, text_of
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import Receiver
from tests.wayside.web.console.acting import press

CONTACTS = """\
language = "en"

# The night desk answers this one.
[[contact]]
role = "line_dispatcher"
email = "line@railway.example"
webhook = "sms"
phone = "+36 1 000 0002"

[[contact]]
role = "station"
name = "*"
task_list = true
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set-up")
    contacts = folder / "contacts.toml"
    contacts.write_text(CONTACTS)
    with MailServer(folder) as mail, closing(Receiver()) as sms, closing(Gateway()) as gateway:
        settings = mail.settings | sms.settings | {"signalling__url": gateway.url}
        with Server(folder / "data", **settings, contacts=contacts, **UNHURRIED) as server:
            yield SimpleNamespace(server=server, mail=mail, sms=sms, contacts=contacts)


@pytest.fixture
def server(world):
    return world.server


@pytest.fixture
def admin(world):
    world.contacts.write_text(CONTACTS)
    return Client(world.server, "admin")


def section(admin, id):
    found = re.search(rf'<section id="{id}".*?</section>', admin.get("/accounts").text, re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", found[0])).split())


def version(admin):
    return re.search(r'name="version" value="(\w+)"', admin.get("/accounts").text)[1]


def test_a_post_that_is_given_away_takes_its_rights_along(server, admin):
    desk = Client(server, "Szajol")
    id = server.raise_alarm(message := alarm())
    assert "Szajol" not in section(admin, "attention")
    admin.submit("/accounts/edit", name="Szajol", role="station", posts="szob")
    assert server.attempt(id, "Szajol", "train_stopped", place="Szajol").status_code == 403
    assert desk.get("/").headers["location"] == "/sign-in"
    assert f"Szajol. Waiting for it: {message['train']['number']}" in section(admin, "attention")
    changed = "admin The account Szajol was changed. Before: traffic controller, Szajol. After:"
    assert changed in section(admin, "changes")
    admin.submit("/accounts/edit", name="Szajol", role="station", posts="Szajol")
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    assert admin.submit("/accounts/edit", name="admin", role="auditor").status_code == 409


def test_an_alarm_for_nearly_an_accounts_undertaking_is_pointed_out(server, admin):
    server.token("undertaking")
    server.raise_alarm(alarm(train={"undertaking": "Example Cargo Zrt."}))
    warnings = section(admin, "attention")
    assert "an open case and no account: Example Cargo Zrt." in warnings
    assert "Example Cargo and Example Cargo Zrt. are taken for two undertakings" in warnings


def test_an_edited_contact_gets_the_next_alarm_and_the_file_keeps_its_comments(world, admin):
    new = {"role": "line_dispatcher", "email": "day@railway.example"}
    old_version = version(admin)
    assert admin.submit("/accounts/contacts", version=old_version, position=0, **new).is_redirect
    assert "# The night desk" in world.contacts.read_text()
    assert "Before: line dispatcher, line@railway.example" in section(admin, "changes")
    id = world.server.raise_alarm(alarm())
    eventually(lambda: world.mail.to("day@railway.example", id))
    eventually(lambda: "E-mail Working Last delivered" in section(admin, "channels"))
    stale = admin.submit("/accounts/contacts/remove", version=old_version, position=0)
    assert stale.status_code == 409 and "day@railway.example" in world.contacts.read_text()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"role": "station", "phone": "1"}, "needs its name"),
        ({"role": "consignments_office", "name": "Ann", "phone": "1"}, "needs its name"),
        ({"role": "line_dispatcher"}, "needs a channel"),
        ({"role": "line_dispatcher", "email": "nobody"}, "E-mail"),
        ({"role": "line_dispatcher", "webhook": "pager"}, "(sms)"),
    ],
)
def test_a_faulty_contact_is_not_saved_or_logged(world, admin, fields, cause):
    logged = section(admin, "changes")
    answer = admin.submit("/accounts/contacts", version=version(admin), **fields)
    assert answer.status_code == 422 and cause in answer.text
    assert (world.contacts.read_text(), section(admin, "changes")) == (CONTACTS, logged)


def test_a_file_that_was_broken_by_hand_is_named_and_left_alone(world, admin):
    world.contacts.write_text("[[contact")
    assert "must be mended by hand" in section(admin, "attention")
    answer = admin.submit("/accounts/contacts", version="0", role="line_dispatcher", phone="1")
    assert answer.status_code == 409 and world.contacts.read_text() == "[[contact"


def test_a_test_message_goes_by_each_channel_and_a_failure_is_named(world, admin):
    chosen = {"version": version(admin), "position": 0}
    assert admin.submit("/accounts/contacts/test", **chosen).is_redirect
    assert any("This is a test, sent by admin" in text_of(mail) for mail in world.mail.received)
    [text] = [message["data"] for message in world.sms.received if message["type"] == "test"]
    assert text["to"]["phone"] == "+36 1 000 0002" and "no alarm" in text["text"]
    world.sms.status = 500
    assert admin.submit("/accounts/contacts/test", **chosen).is_redirect
    assert "to sms +36 1 000 0002 failed: HTTP 500" in section(admin, "contacts")
    assert "0002 failed" in section(admin, "changes")
    world.server.raise_alarm(alarm())
    eventually(lambda: "Webhooks: Failing since" in section(admin, "attention"))
    world.sms.status = 200


@pytest.mark.parametrize(("language", "phone"), [("en", False), ("hu", True)])
def test_a_contact_is_added_and_removed_in_a_browser(world, admin, consoles, language, phone):
    page = consoles.open("admin", "/accounts", language, phone)
    page.locator("#add-contact summary").click()
    form = page.locator("#new-contact")
    form.locator("[name=role]").select_option("undertaking")
    form.locator("[name=name]").fill('Ő "Rail" <b>')
    form.locator("[name=email]").fill("a@rail.example, b@rail.example")
    assert accessibility_faults(page) == [] and fits_the_screen(page)
    form.locator("> button").click()
    added = page.locator("#contacts > details", has_text='Ő "Rail" <b>')
    added.locator("> summary").click()
    expect(added.locator("[name=email]")).to_have_value("a@rail.example, b@rail.example")
    added.locator("[id$=removal] summary").click()
    assert press(added.locator("form[action$=remove]")).status == 204
    expect(added).to_have_count(0)
    assert world.contacts.read_text().strip() == CONTACTS.strip()

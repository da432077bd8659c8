"""A running server, a mail server and an SMS gateway."""

import io
import json
from contextlib import closing
from types import SimpleNamespace

import pytest
from pypdf import PdfReader

from tests.support import taf
from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.mail import PASSWORD, MailServer, text_of
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import SECRET, URL_TOKEN, Receiver

DISPATCHER, CONTROLLER = "line@railway.example", "regional@railway.example"
CONTACTS = f"""
language = "en"
contact = [
  {{ role = "station", name = "*", task_list = true }},
  {{ role = "station", name = "torokszentmiklos", webhook = "sms", phone = "+36 1 000 0001" }},
  {{ role = "line_dispatcher", email = "{DISPATCHER}", phone = "01 00-02" }},
  {{ role = "regional_controller", email = "{CONTROLLER}", language = "hu" }},
  {{ role = "undertaking", name = "Example Cargo", email = "control@cargo.example" }},
  {{ role = "undertaking", name = "Moved Rail", email = "gone@moved.example" }},
  {{ role = "consignments_office", email = "office@railway.example" }},
]
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("messages")
    contacts = folder / "contacts.toml"
    contacts.write_text(CONTACTS)
    with MailServer(folder) as mail, closing(Receiver()) as sms, closing(Gateway()) as gateway:
        settings = mail.settings | sms.settings | {"signalling__url": gateway.url}
        settings |= {"contacts": contacts, "public_url": "https://wayside.example/"} | UNHURRIED
        with Server(folder / "data", **settings, delivery__phone_after=3) as server:
            yield SimpleNamespace(
                server=server, mail=mail, sms=sms, gateway=gateway, contacts=contacts
            )


def calls(server, id):
    return [d for d in server.case(id)["duties"] if d["name"] == "phone" and not d["done"]]


def attempts(server, id, channel):
    entries = [e["data"] for e in server.case(id)["journal"] if e["kind"] == "delivery"]
    return [data["result"] for data in entries if data["channel"] == channel]


def test_each_link_of_the_chain_gets_the_facts_and_the_data_sheet(world):
    server, mail, sent = world.server, world.mail, alarm()
    id = server.raise_alarm(sent)
    first = eventually(lambda: mail.to(DISPATCHER, id))[0]
    number = sent["train"]["number"]
    for fact in (number, "Szajol", "yellow", "axle 12", "A stop is ordered at Szajol", id):
        assert fact.lower() in text_of(first).lower()
    assert f"https://wayside.example/cases/{id}" in text_of(first)
    assert not mail.to(CONTROLLER, id)

    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.inform_chain(id)
    second = eventually(lambda: mail.to(CONTROLLER, id))[0]
    assert "Megtett intézkedés" in text_of(second)
    eventually(lambda: any(m.is_multipart() for m in mail.to("control@cargo.example", id)))
    for message in (first, second, mail.to("control@cargo.example", id)[0]):
        [sheet] = message.iter_attachments()
        assert sheet.get_filename() == f"{id}.pdf"
        assert number in PdfReader(io.BytesIO(sheet.get_content())).pages[0].extract_text()


def test_the_first_message_warns_of_dangerous_goods_before_all_else(world):
    sent = alarm()
    composition = taf.composition(sent["train"]["number"])
    world.server.call("traffic_system", "POST", "/api/v1/taf", content=composition)
    id = world.server.raise_alarm(sent)
    text = text_of(eventually(lambda: world.mail.to(DISPATCHER, id))[0])
    assert text.index("UN 1203") < text.index("A stop is ordered") and "wagon 2 from" in text


def test_the_office_hears_of_an_overloaded_passenger_train(world):
    id = world.server.raise_alarm(alarm("fuzesabony-scale", "R2", train={"freight": False}))
    [message] = eventually(lambda: world.mail.to("office@railway.example", id))
    assert "R2" in message["Subject"]
    assert len(list(message.iter_attachments())) == 1


def test_a_station_gets_its_order_by_a_signed_webhook(world):
    id = world.server.raise_alarm(alarm(direction="even"))
    [message] = eventually(lambda: world.sms.about(id))
    assert message["type"] == "alarm.notice"
    assert message["data"]["to"]["phone"] == "+36 1 000 0001"
    assert "Törökszentmiklós" in message["data"]["text"] and id in message["data"]["text"]


def test_a_mail_server_that_stays_down_becomes_a_call_and_delays_nothing_else(world):
    server, mail = world.server, world.mail
    mail.reply = "451 Try again later"
    id = server.raise_alarm(alarm(direction="even"))
    eventually(lambda: world.gateway.signals(id) and world.sms.about(id))
    eventually(lambda: any(id in message["Subject"] for message in mail.attempts))
    call = eventually(lambda: [c for c in calls(server, id) if "01 00-02" in c["text"]])[0]
    assert call["owner"] == "Szajol"
    assert "A stop is ordered" in call["text"]

    mail.reply = "250 OK"
    eventually(lambda: not calls(server, id))
    tries = [m for m in mail.attempts if id in m["Subject"] and m["To"] == DISPATCHER]
    assert len(tries) > 1
    assert len({message["Message-ID"] for message in tries}) == 1
    results = attempts(server, id, f"e-mail {DISPATCHER}")
    assert results[-1] == "sent" and results.count("failed") == 1


def test_a_failed_webhook_is_repeated_under_one_id_and_no_secret_is_written(world):
    server, sms = world.server, world.sms
    sms.status = 503
    id = server.raise_alarm(alarm(direction="even"))
    eventually(lambda: any("+36 1 000 0001" in call["text"] for call in calls(server, id)))
    sms.status = 200
    [message] = eventually(lambda: sms.about(id))
    assert {m["id"] for m in sms.attempts if m["data"]["case"] == id} == {message["id"]}
    written = json.dumps(server.case(id), ensure_ascii=False) + server.log.read_text()
    assert "HTTP 503" in written
    assert not [secret for secret in (SECRET[6:], URL_TOKEN, PASSWORD) if secret in written]


def test_a_waiting_message_goes_to_the_next_shifts_phone(world):
    server, sms, night = world.server, world.sms, "+36 1 000 0002"
    sms.status = 503
    id = server.raise_alarm(alarm(direction="even"))
    eventually(lambda: any("+36 1 000 0001" in call["text"] for call in calls(server, id)))
    world.contacts.write_text(CONTACTS.replace("+36 1 000 0001", night))
    eventually(lambda: any(night in call["text"] for call in calls(server, id)))
    sms.status = 200
    assert eventually(lambda: sms.about(id))[0]["data"]["to"]["phone"] == night
    eventually(lambda: not calls(server, id))
    world.contacts.write_text(CONTACTS)


def test_a_refused_address_is_tried_once_and_then_phoned(world):
    server = world.server
    world.mail.unknown.add("gone@moved.example")
    id = server.raise_alarm(alarm(train={"undertaking": "Moved Rail"}))
    server.report(id, "Szajol", "informed", party="line_dispatcher")
    server.report(id, "line_dispatcher", "informed", party="regional_controller")
    eventually(lambda: any("Moved Rail" in call["text"] for call in calls(server, id)))
    channel = "e-mail gone@moved.example"
    eventually(lambda: attempts(server, id, channel) == ["failed", "abandoned"])


def test_a_missing_contact_is_phoned_and_can_be_added_while_serving(world):
    server = world.server

    def reach_the_undertaking():
        id = server.raise_alarm(alarm(train={"undertaking": "New Rail"}))
        server.inform_chain(id)
        return id

    id = reach_the_undertaking()
    [call] = eventually(lambda: [c for c in calls(server, id) if "New Rail" in c["text"]])
    case = server.report(id, call["owner"], "phoned", **call["values"])
    assert any("directory has no channel" in entry["text"] for entry in case["journal"])
    assert not [c for c in calls(server, id) if "New Rail" in c["text"]]

    entry = '{ role = "undertaking", name = "New Rail", email = "a@new.example" },'
    world.contacts.write_text(CONTACTS.replace("contact = [", f"contact = [{entry}"))
    id = reach_the_undertaking()
    eventually(lambda: world.mail.to("a@new.example", id))
    assert not attempts(server, id, "directory")

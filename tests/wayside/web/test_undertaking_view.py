"""Every text of one undertaking's cases is marked, and all that another can get is searched."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.support.alarms import UNDERTAKING, alarm
from tests.support.browser import Client
from tests.support.mail import MailServer, text_of
from tests.support.pdfs import words_of
from tests.support.readings import reading
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import Receiver

RIVAL, RIVAL_NAME, US = "other_undertaking", "Another Rail", "control@cargo.example"
THEIR_WAGON, SHARED_WAGON = "318066500012", "247442204662"
STAFF_PHONE = "+36 1 555 0177"
PUBLIC_URL = "https://wayside.example"
CONTACTS = f"""
language = "en"
contact = [
  {{ role = "station", name = "*", task_list = true }},
  {{ role = "line_dispatcher", task_list = true }},
  {{ role = "regional_controller", task_list = true }},
  {{ role = "station", name = "Kál-Kápolna", phone = "{STAFF_PHONE}" }},
  {{ role = "undertaking", name = "{UNDERTAKING}", email = "{US}", webhook = "sms", phone = "1" }},
  {{ role = "undertaking", name = "{RIVAL_NAME}", email = "secret@rival.example" }},
]
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    (folder / "contacts.toml").write_text(CONTACTS)
    with MailServer(folder) as mail, closing(Receiver()) as sms:
        settings = mail.settings | sms.settings | {"contacts": folder / "contacts.toml"}
        with Server(folder / "data", public_url=PUBLIC_URL, **settings, **UNHURRIED) as server:
            yield SimpleNamespace(server=server, mail=mail, sms=sms)


def theirs(**more):
    train = {"undertaking": RIVAL_NAME, "destination": "SECRET destination"} | more.pop("train", {})
    return alarm(train=train, **more) | {"passage": f"SECRET-{alarm()['passage']}"}


def all_that_we_get(world, id):
    """By where it was found."""
    server, got = world.server, {}
    eventually(lambda: any(m.is_multipart() for m in world.mail.to(US, id)))
    eventually(lambda: world.sms.about(id))
    wagons = [f"wagons/{wagon}" for wagon in (THEIR_WAGON, SHARED_WAGON)]
    for path in ("alarms", f"alarms/{id}", f"alarms?wagon={THEIR_WAGON}", *wagons):
        answer = server.call("undertaking", "GET", f"/api/v1/{path}")
        assert answer.status_code == 200, answer.text
        got[path] = json.dumps(answer.json() | {"wagon": None}, ensure_ascii=False)
    got["events"] = server.call("undertaking", "GET", "/api/v1/events?limit=1000").text
    assert id in got["events"]
    for entry in json.loads(got[f"alarms/{id}"])["journal"]:
        if entry["kind"] == "report":
            path = f"/api/v1/alarms/{id}?as_of={entry['seq']}"
            got[path] = server.call("undertaking", "GET", path).text
    sheet = server.call("undertaking", "GET", f"/api/v1/alarms/{id}/sheet.pdf?lang=en")
    got["sheet"] = words_of(sheet.content)
    with Client(server, "undertaking") as console:
        for path in ("/", f"/cases/{id}?whole=true", "/search", f"/wagons?number={SHARED_WAGON}"):
            got[path] = console.get(path).raise_for_status().text
    link = world.sms.about(id)[-1]["data"]["answer_link"]
    got["link"] = server.http.get(link.removeprefix(PUBLIC_URL)).raise_for_status().text
    bearer = {"Authorization": f"Bearer {link.rpartition('/')[2]}"}
    got["by link"] = server.http.get(f"/api/v1/alarms/{id}", headers=bearer).raise_for_status().text
    for number, message in enumerate(world.mail.to(US, id)):
        sheets = [words_of(part.get_content()) for part in message.iter_attachments()]
        got[f"mail {number}"] = " ".join([message["Subject"], text_of(message), *sheets])
    return got | {"webhooks": json.dumps(world.sms.about(id), ensure_ascii=False)}


def leaks(got, *marks):
    return [(where, mark) for where, text in got.items() for mark in marks if mark in text]


def test_two_undertakings_alarms_under_one_train_number(world):
    server, first = world.server, alarm()
    ours = server.raise_alarm(first)
    finding = {"level": "yellow", "axle": 9, "vehicle": THEIR_WAGON, "temperature_c": 87.25}
    other = server.raise_alarm(
        theirs(train={"number": first["train"]["number"]}, findings=[finding])
    )
    server.report(other, "Szajol", "train_stopped", place="Szajol")
    server.report(other, "Szajol", "stop_retracted", reason="SECRET retraction")
    server.report(other, "Szajol", "train_stopped", place="Szajol")
    server.report(other, "Szajol", "crew_notified")
    server.report(other, RIVAL, "note", text="SECRET note")
    detached = {"vehicle": THEIR_WAGON, "findings": "SECRET crack", "reported_by": "SECRET caller"}
    server.report(other, RIVAL, "inspected", axles=[9], outcome="vehicle_detached", **detached)
    limit = {"speed_kmh": 37, "destination": "SECRET works", "findings": "SECRET flat"}
    server.report(other, RIVAL, "inspected", whole_train=True, outcome="restricted", **limit)
    server.report(other, RIVAL, "ready")
    assert server.attempt(ours, RIVAL, "note", text="SECRET attempt").status_code == 403
    server.report(ours, "Szajol", "crew_notified")
    server.report(ours, "undertaking", "inspected", axles=[12], outcome="fit", findings="Our words")
    server.report(ours, "undertaking", "ready")
    server.report(ours, "Szajol", "released")
    server.inform_chain(ours)

    marks = ("SECRET", THEIR_WAGON, RIVAL, RIVAL_NAME, "87.25", "37 km/h")
    staff = json.dumps(server.case(ours))
    assert all(mark in staff for mark in ("SECRET crack", "SECRET works", THEIR_WAGON, RIVAL))
    got = all_that_we_get(world, ours)
    assert leaks(got, *marks) == []
    for where in (f"alarms/{ours}", "sheet", f"/cases/{ours}?whole=true"):
        assert "Our words" in got[where] and "Another alarm restricts" in got[where]
    assert json.loads(got[f"alarms/{ours}"])["stands_at"] == "Szajol"
    assert "37 km/h" in server.call(RIVAL, "GET", f"/api/v1/alarms/{other}").text
    server.report(other, "Szajol", "run_parted")
    assert leaks(all_that_we_get(world, ours), *marks) == []


def repeated_in_our_train(world, first):
    """Returns our alarm, once it is linked to the earlier one and its inspection is owed."""
    server, finding = world.server, {"level": "yellow", "axle": 30, "vehicle": SHARED_WAGON}
    id = server.raise_alarm(alarm(findings=[finding]))
    eventually(lambda: f"repeats alarm {first}" in json.dumps(server.case(id)))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.inform_chain(id)
    return id


def test_a_wagon_alarms_again_in_another_undertakings_train_and_then_in_our_own(world):
    server = world.server
    finding = {"level": "red", "axle": 77, "vehicle": SHARED_WAGON, "temperature_c": 131.5}
    first = server.raise_alarm(theirs(detector="fuzesabony-hotbox", findings=[finding]))
    server.report(first, "line_dispatcher", "dismissal_proposed", kind="false", reason="SECRET sun")
    server.report(first, "regional_controller", "dismissal_confirmed")
    second = repeated_in_our_train(world, first)
    got = all_that_we_get(world, second)
    assert leaks(got, "SECRET", first, "131.5", "axle 77", "dismissed as false") == []
    assert all("has alarmed before" in got[where] for where in ("/", "sheet", f"alarms/{second}"))
    eventually(lambda: second in json.dumps(server.case(first)))
    assert second not in server.call(RIVAL, "GET", f"/api/v1/alarms/{first}").text

    server.report(second, "undertaking", "inspected", axles=[30], outcome="fit")
    third = repeated_in_our_train(world, second)
    assert "found it fit to run" in all_that_we_get(world, third)[f"alarms/{third}"]


def test_an_undertaking_that_was_named_by_mistake(world):
    server, sent = world.server, alarm(train={"undertaking": RIVAL_NAME})
    id = server.raise_alarm(sent)
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, RIVAL, "note", text="SECRET note")
    server.report(id, RIVAL, "inspected", axles=[12], outcome="inconclusive", findings="SECRET")
    eventually(lambda: "secret@rival.example" in json.dumps(server.case(id)))
    number = sent["train"]["number"]
    server.report(id, "Szajol", "train_identified", train=number, undertaking=UNDERTAKING)
    got = all_that_we_get(world, id)
    assert leaks(got, "SECRET", RIVAL, "rival.example") == []
    assert json.loads(got[f"alarms/{id}"])["inspections"][0]["outcome"] == "inconclusive"
    assert server.call(RIVAL, "GET", f"/api/v1/alarms/{id}").status_code == 404


def test_a_bearing_that_has_warmed_since_it_ran_in_another_undertakings_train(world):
    server = world.server
    earlier = reading(27, 90, detector="fuzesabony-hotbox")
    server.send(earlier | {"train": {"number": "81003", "undertaking": RIVAL_NAME}})
    ours = {"number": "81005", "undertaking": UNDERTAKING}
    id = server.raise_alarm(reading(58, train=ours, findings=[{"level": "yellow", "axle": 1}]))
    eventually(lambda: "it was 27 K" in json.dumps(server.case(id)))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.inform_chain(id)
    got = all_that_we_get(world, id)
    assert leaks(got, "27 K", '"rise": 27', '"rise":27') == []
    assert "58 K above ambient, with no alarm. It has warmed" in got[f"alarms/{id}"]


def test_a_message_that_did_not_reach_a_station_gives_no_phone_number_away(world):
    server = world.server
    id = server.raise_alarm(alarm("fuzesabony-hotbox"))
    call = eventually(lambda: [d for d in server.case(id)["duties"] if d["name"] == "phone"])[0]
    assert STAFF_PHONE in call["text"]
    server.report(id, "line_dispatcher", "phoned", **call["values"])
    server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    server.report(id, "regional_controller", "informed", party="undertaking")
    server.report(id, "line_dispatcher", "informed", party="regional_controller")
    assert leaks(all_that_we_get(world, id), STAFF_PHONE) == []

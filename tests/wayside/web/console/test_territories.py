"""Boards, sounds and messages by territory, and a territory that is taken over."""

import html
import json
import re

import pytest

from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.invented_line import network, site, write
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import Receiver

PHONES = {"East": "+3610000001", "West": "+3610000002"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data, hook = tmp_path_factory.mktemp("territories") / "data", Receiver()
    write(data / "sites", box=site(), network=network())
    contact = '[[contact]]\nrole = "line_dispatcher"\nname = "{}"\nphone = "{}"\nwebhook = "sms"\n'
    write(data, contacts="".join(contact.format(*each) for each in PHONES.items()))
    server = Server(
        data, packaged_sites=False, watchdog__interval=0.3, **hook.settings, **UNHURRIED
    )
    server.settings["public_url"] = server.url
    for name in PHONES:
        server.command("user", "add", name, "--role", "line_dispatcher", "--territory", name)
    with server:
        server.hook = hook
        yield server
    hook.close()


def raised(server):
    return server.raise_alarm(alarm("box", "red", "even"))


def called(server, id):
    bodies = [json.dumps(attempt, default=str) for attempt in list(server.hook.attempts)]
    return [name for name, phone in PHONES.items() if any(id in b and phone in b for b in bodies)]


def board(server, who):
    with Client(server, who) as console:
        page = console.get("/").text
    return page, json.loads(html.unescape(re.search('data-status="(.*?)"', page)[1]))["sounding"]


def test_a_train_is_on_its_own_desk_s_board_and_passes_on(server):
    id = raised(server)
    assert eventually(lambda: called(server, id)) == ["East"]
    assert id in board(server, "East")[0] and board(server, "East")[1] == 1
    assert id not in board(server, "West")[0] and board(server, "West")[1] == 0
    server.report(id, "Cedar", "stop_missed", place="Cedar")
    assert id in board(server, "East")[0] and board(server, "West")[1] == 1
    duties = server.report(id, "West", "acknowledged")["duties"]
    open_duties = [duty for duty in duties if not duty["done"]]
    assert {d["territory"] for d in open_duties if d["owner"] == "line_dispatcher"} == {"West"}
    assert {d["territory"] for d in open_duties if d["owner_role"] == "station"} == {None}
    assert id not in board(server, "East")[0]
    with Client(server, "West") as west, Client(server, "East") as east:
        assert id in west.get("/handover").text and id not in east.get("/handover").text

    # Nobody works the third territory.
    server.report(id, "Elm", "stop_missed", place="Elm")
    assert board(server, "East")[1] == 1
    duties = server.report(id, "East", "acknowledged")["duties"]
    assert [d["status"] for d in duties if d["name"] == "take_over"] == ["done", "done"]
    eventually(lambda: "line dispatcher (North). Its trains fall" in board(server, "West")[0])
    assert json.loads(server.command("audit", "--json").stdout)["violations"] == []


def test_a_desk_s_link_lasts_until_the_train_has_passed_to_another(server):
    def messages(name):
        data = (message["data"] for message in server.hook.about(id))
        return [each for each in data if each["to"]["phone"] == PHONES[name]]

    def acknowledge(name):
        link = eventually(lambda: messages(name))[0]["answer_link"]
        assert server.http.post(link, data={"do": "acknowledged"}).status_code == 303
        assert server.http.get(link).status_code == 200
        return link

    id = raised(server)
    east = acknowledge("East")
    server.report(id, "Cedar", "stop_missed", place="Cedar")
    assert server.http.get(east).status_code == 200
    acknowledge("West")
    assert server.http.get(east).status_code == 410
    eventually(lambda: "körzetbe kerül" in str(messages("East")))


def test_a_desk_takes_a_territory_over_and_gives_it_back(server):
    with Client(server, "West") as west:
        assert "<option>East</option>" in west.get("/handover").text
        assert west.submit("/handover/territories/cover", territory="east").status_code == 303
    id = raised(server)
    assert eventually(lambda: called(server, id)) == ["West"]
    assert id in board(server, "West")[0]
    path = "/api/v1/territories/West/cover"
    assert server.call("East", "PUT", path, json={}).status_code == 409
    assert server.call("East", "DELETE", path.replace("West", "East")).status_code == 204
    assert id not in board(server, "West")[0]


def test_the_trial_names_the_gaps_and_who_has_confirmed(server):
    done = server.command("sites", "trial", "box", "--send")
    assert done.returncode == 1 and "Alder: no channel  NOBODY IS REACHED" in done.stdout
    assert "line dispatcher (East): console (East), sms to +3610000001" in done.stdout
    assert "0 of 2 confirmed" in done.stdout
    link = [m for m in server.hook.attempts if m["type"] == "test"][-1]["data"]["answer_link"]
    assert server.http.post(link).status_code < 400
    assert "1 of 2 confirmed" in server.command("sites", "trial", "box").stdout

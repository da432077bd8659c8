"""One server for these tests, whose contacts get their messages by a webhook."""

from contextlib import closing

import pytest

from tests.support.alarms import UNDERTAKING, alarm
from tests.support.browser import browser, consoles  # noqa: F401
from tests.support.night import contacts_file
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.support.webhook import Receiver

REPLY_TOKEN = "r" * 32
PHONES = {"station": "+36 30 000 0001", "undertaking": "+36 30 000 0002", "line": "+36 30 000 0003"}
CONTACTS = contacts_file(
    {"role": "station", "name": "*", "person": "Nagy Béla", "phone": PHONES["station"]},
    {"role": "undertaking", "name": UNDERTAKING, "phone": PHONES["undertaking"]},
    {"role": "undertaking", "name": "*", "task_list": True},
    {"role": "line_dispatcher", "phone": PHONES["line"]},
    {"role": "regional_controller", "task_list": True},
)


class World:
    phones, reply_token = PHONES, REPLY_TOKEN

    def __init__(self, server, sms):
        self.server, self.sms, self.http = server, sms, server.http

    def open(self, stopped=False, **more):
        id = self.server.raise_alarm(alarm(**more))
        if stopped:
            self.server.report(id, "Szajol", "train_stopped", place="Szajol")
        return id

    def messages(self, id, who):
        data = (message["data"] for message in self.sms.about(id))
        return [each for each in data if each["to"]["phone"] == PHONES[who]]

    def link(self, id, who):
        return eventually(lambda: self.messages(id, who))[-1]["answer_link"]

    def by_link(self, link, method, path, **request):
        headers = {"Authorization": f"Bearer {link.rpartition('/')[2]}"}
        return self.http.request(method, f"/api/v1{path}", headers=headers, **request)

    def report(self, link, id, type, **fields):
        return self.by_link(link, "POST", f"/alarms/{id}/reports", json={"type": type, **fields})

    def reports(self, id):
        return [entry for entry in self.server.case(id)["journal"] if entry["kind"] == "report"]


@pytest.fixture(scope="package")
def world(tmp_path_factory):
    with closing(Receiver()) as sms:
        server = Server(tmp_path_factory.mktemp("answers") / "data", **sms.settings)
        server.settings |= {"public_url": server.url, "replies__token": REPLY_TOKEN}
        server.settings |= {"log__level": "debug", "console__language": "en"} | UNHURRIED
        with server:
            # After the start: the first contacts file needs no restart.
            (server.data / "contacts.toml").write_text(CONTACTS)
            yield World(server, sms)


@pytest.fixture
def server(world):
    return world.server

"""Both directions through Apprise and a real SMS gateway."""

import re

from tests.support.alarms import alarm
from tests.support.kannel import FAKESMSC, PASSWORD, Kannel
from tests.support.night import contacts_file
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually, require

PHONE, TOKEN = "+36300000001", "t" * 32


def test_an_alarm_goes_as_two_sms_and_the_reply_acknowledges_it(tmp_path):
    require(FAKESMSC.exists(), "kannel and kannel-extras")
    kannel, contacts = Kannel(tmp_path), tmp_path / "contacts.toml"
    station = {"role": "station", "name": "*", "phone": "+36 30 000 0001", "notify": "sms"}
    others = (
        {"role": role, "task_list": True} for role in ("line_dispatcher", "regional_controller")
    )
    contacts.write_text(contacts_file(station, *others, language="hu"))
    settings = {
        "notify__sms__url": kannel.apprise_url,
        "replies__token": TOKEN,
        "log__level": "debug",
        **UNHURRIED,
    }
    server = Server(tmp_path / "data", **settings, contacts=contacts, delivery__phone_after=1)
    server.settings["public_url"] = server.url

    def owed():
        return {duty["name"] for duty in server.case(id)["duties"] if not duty["done"]}

    with server:
        id = server.raise_alarm(
            alarm("fuzesabony-hotbox", "red", "even", train={"number": "45218"})
        )
        # The gateway is still down.
        eventually(lambda: "phone" in owed())
        assert re.search(r"notify sms.*nothing listens", server.command("doctor").stdout)
        with kannel.running(server.url, TOKEN):
            eventually(lambda: len(kannel.received(PHONE)) >= 2 and "phone" not in owed())
            text = "".join(kannel.received(PHONE))
            assert len(kannel.received(PHONE)) == 2
            link, code = re.fullmatch(
                r"45218 sz. vonat, Füzesabony. (\S+) .* (\d{4})", text
            ).groups()
            assert server.http.get(link).status_code == 200
            kannel.reply("+36300000002", code)
            eventually(lambda: "acknowledged nothing" in server.log.read_text())
            assert "acknowledge" in owed()
            kannel.reply(PHONE, code)
            eventually(lambda: "acknowledge" not in owed())
        told = server.log.read_text() + str(server.case(id))
    assert PASSWORD not in told and link.rpartition("/")[2] not in told

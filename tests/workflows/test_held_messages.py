"""The workflow keeps the timers of deputies and merged reminders, on both databases."""

from contextlib import closing
from datetime import timedelta

from register import clock
from tests.support.alarms import alarm
from tests.support.both_databases import database_url, gateway, make_server  # noqa: F401
from tests.support.night import contacts_file
from tests.support.waiting import eventually
from tests.support.webhook import Receiver


def test_a_deputy_and_merged_reminders_outlast_a_crash(make_server, tmp_path):  # noqa: F811
    people = ({"role": "station", "name": "*", "person": who, "phone": who} for who in ("1", "2"))
    desks = (
        {"role": role, "task_list": True} for role in ("line_dispatcher", "regional_controller")
    )
    (tmp_path / "contacts.toml").write_text(contacts_file(*people, *desks))
    shift = ",".join((clock.now() + timedelta(hours=hours)).isoformat() for hours in (-1, 1))
    soon = {"deadlines__deputy": 4, "deadlines__acknowledge": 1, "delivery__merge_within": 6}
    with closing(Receiver()) as sms:
        server = make_server(**sms.settings, **soon, contacts=tmp_path / "contacts.toml")
        server.data.mkdir(exist_ok=True)
        (server.data / "roster.csv").write_text(f"start,end,person\n{shift},1\n{shift},2\n")

        def to(person):
            return [m["data"] for m in sms.received if m["data"]["to"]["person"] == person]

        with server:
            ids = {server.raise_alarm(alarm()) for _ in range(2)}
            eventually(lambda: len(to("1")) >= 2)
            server.kill(), server.start()
            eventually(lambda: {data["case"] for data in to("2")} == ids)
            merged = eventually(lambda: [data for data in to("1") if data["merged"]])[0]
            assert {merged["case"], merged["merged"][0]["case"]} == ids
            for id in ids:
                eventually(lambda id=id: "together with another" in str(server.case(id)["journal"]))

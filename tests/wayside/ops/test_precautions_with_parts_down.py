"""A server whose Temporal is dead, and then its database too, still keeps ahead of a train."""

from contextlib import closing

from register.delivery import inbox
from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.postgres import Postgres
from tests.support.server import Server
from tests.support.temporal import Temporal
from tests.support.waiting import eventually
from tests.support.webhook import Receiver

CONTACTS = 'language = "en"\ncontact = [{ role = "station", name = "*", webhook = "sms" }]\n'


def test_the_next_station_is_ordered_and_told(tmp_path):
    (tmp_path / "contacts.toml").write_text(CONTACTS)
    with (
        Postgres() as postgres,
        Temporal(tmp_path / "temporal") as temporal,
        closing(Gateway()) as gateway,
        closing(Receiver()) as sms,
        Server(
            tmp_path / "data",
            database__url=postgres.fresh_url(),
            signalling__url=gateway.url,
            contacts=tmp_path / "contacts.toml",
            deadlines__silent_station=3,
            **temporal.settings | sms.settings,
        ) as server,
    ):

        def precautions(id):
            return [s for s in gateway.signals(id) if s["places"] == ["Nagyút"]]

        def told(id):
            about = (message["data"] for message in sms.received if message["data"]["case"] == id)
            return [data for data in about if data["to"]["name"] == "Nagyút"]

        def precautions_have_ended(id):
            ended = {end["hold"] for end in gateway.signals(id, "hold_ended")}
            return {signal["key"] for signal in precautions(id)} <= ended

        server.wait_for_copy_of_token("detector")
        temporal.kill()
        first = server.raise_alarm(alarm("fuzesabony-hotbox", "red", "odd"))
        eventually(lambda: precautions(first) and told(first))

        second = server.raise_alarm(alarm("fuzesabony-hotbox", "red", "odd"))
        with postgres.down():
            third = server.send(alarm("fuzesabony-hotbox", "red", "odd")).json()["id"]
            eventually(lambda: precautions(second) and precautions(third) and told(third))
        eventually(lambda: not list((server.data / "spool").glob("*/*.json")))

        fourth = server.raise_alarm(alarm("fuzesabony-hotbox", "red", "odd"))
        copy = server.data / "spool" / "running.json"
        eventually(lambda: fourth in copy.read_text() or precautions(fourth))
        server.kill()
        with postgres.down():
            server.start(wait=False)
            eventually(lambda: precautions(fourth))
        eventually(lambda: not list((server.data / "spool").glob("*/*.json")))

        temporal.start()
        for id in (first, second, third, fourth):
            server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
            assert "precaution" in [entry["kind"] for entry in server.case(id)["journal"]]
            eventually(lambda id=id: precautions_have_ended(id))
        with server.register() as database:

            def has_notes():
                with database.reading() as db:
                    return inbox.waiting(db, 1)

            eventually(lambda: not has_notes())
        troubles = server.call("line_dispatcher", "GET", "/api/v1/troubles").json()
        assert "differed" not in [found["trouble"] for found in troubles]
        assert '"intact": true' in server.command("audit", "--json").stdout

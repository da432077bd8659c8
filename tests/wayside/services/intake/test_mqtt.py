import asyncio
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from activities.adapter_settings import MqttSettings
from activities.adapters.mqtt import BrokerConnection, BrokerDown
from register import leases
from register.database import LATER, SOON
from register.intake import mqtt, refused_messages
from register.tables.cases import leases as lease_table
from tests.support.alarms import alarm
from tests.support.broker import PASSWORD, Broker
from tests.support.browser import Client
from tests.support.gateway import Gateway
from tests.support.in_process import until
from tests.support.server import Server
from tests.support.waiting import eventually
from wayside.services.intake.mqtt.listener import SESSION_LOST, Listener
from wayside.services.intake.mqtt.publications import OLD_RETAINED
from wayside.settings import Settings
from wayside.storage import open_register

SENT, ACKNOWLEDGED = "Sending PUBLISH to wayside ", "Received PUBACK from wayside "


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mqtt")
    with (
        Broker(folder) as broker,
        closing(Gateway()) as gateway,
        Server(folder / "data", **broker.settings, signalling__url=gateway.url) as server,
    ):
        eventually(lambda: broker.logged("Sending SUBACK to wayside"))
        yield SimpleNamespace(broker=broker, server=server, gateway=gateway)


def cases_of(server, sent):
    asked = {"train": sent["train"]["number"]}
    return server.call("auditor", "GET", "/api/v1/alarms", params=asked).json()["alarms"]


def test_a_published_alarm_stops_the_train_once(world):
    sent, before = alarm(), world.broker.logged(ACKNOWLEDGED)
    world.broker.publish(sent, sent)
    eventually(lambda: world.broker.logged(ACKNOWLEDGED) == before + 2)
    [case] = cases_of(world.server, sent)
    eventually(lambda: world.gateway.signals(case["id"]))
    assert world.server.case(case["id"])["journal"][0]["actor"] == "MQTT wayside/alarms/szajol"


def test_a_refused_message_is_kept_and_blocks_nothing(world):
    sent, before = alarm(), world.broker.logged(ACKNOWLEDGED)
    world.broker.publish(b"\xff not json", alarm("nowhere"), b" " * 10_100_000, sent)
    eventually(lambda: world.broker.logged(ACKNOWLEDGED) == before + 4)
    assert cases_of(world.server, sent)
    with world.server.register() as database, database.reading() as db:
        reasons = " ".join(row.reason for row in refused_messages.latest(db, 10))
    assert all(words in reasons for words in ("not JSON", "nowhere is unknown", "at most"))


def test_alarms_in_hand_at_a_kill_were_not_acknowledged_and_come_again(world):
    broker, server = world.broker, world.server
    in_hand, while_down = [alarm() for _ in range(3)], [alarm() for _ in range(3)]
    sent, acknowledged = broker.logged(SENT), broker.logged(ACKNOWLEDGED)
    with server.register() as database, database.writing():
        # The write lock keeps them out of the register, and a file in its place out of the spool.
        spool = server.data / "spool"
        spool.rename(server.data / "spool-aside")
        spool.touch()
        broker.publish(*in_hand)
        eventually(lambda: broker.logged(SENT) == sent + 3)
        # By its next ping the server has had seconds in which to acknowledge them.
        pings = broker.logged("Received PINGREQ from wayside")
        eventually(lambda: broker.logged("Received PINGREQ from wayside") > pings)
        server.kill()
    spool.unlink()
    assert broker.logged(ACKNOWLEDGED) == acknowledged
    broker.publish(*while_down)
    server.start()
    eventually(lambda: broker.logged(ACKNOWLEDGED) == acknowledged + 6)
    assert [len(cases_of(server, one)) for one in in_hand + while_down] == [1] * 6


def gauge(server, name):
    metrics = server.call("admin", "GET", "/metrics").text
    return float(metrics.split(f"\nwayside_{name} ")[1].split()[0])


def shown_as_down(server):
    return gauge(server, "mqtt_down")


def seconds_without_success(server):
    """By the job that follows the rules, which succeeds twice a second."""
    name = 'job_last_success_timestamp_seconds{{name="{}"}}'
    return gauge(server, name.format("rules")) - gauge(server, name.format("mqtt"))


def refused(server):
    with server.register() as database, database.reading() as db:
        return refused_messages.latest(db, 100)


def reconnect(world, forgetting=False):
    subscribed = world.broker.logged("Sending SUBACK to wayside")
    world.broker.stop()
    if forgetting:
        world.broker.forget()
    world.broker.start()
    eventually(lambda: world.broker.logged("Sending SUBACK to wayside") > subscribed)


def all_acknowledged(world, since):
    broker = world.broker
    broker.publish(b"")
    eventually(lambda: broker.logged(SENT) - broker.logged(ACKNOWLEDGED) == since)


def unacknowledged(world):
    return world.broker.logged(SENT) - world.broker.logged(ACKNOWLEDGED)


def test_a_retained_alarm_stops_a_train_only_while_it_is_recent(world):
    broker, server, before = world.broker, world.server, unacknowledged(world)
    spring = (datetime.now(UTC) - timedelta(days=90)).isoformat()
    old, recent, known = alarm(detected_at=spring), alarm(), refused(server)
    server.stop()
    broker.stop()
    broker.forget()
    broker.start()
    for sent in (old, recent):
        broker.publish(sent, topic=f"wayside/alarms/{sent['passage']}", retain=True)
    server.start()
    eventually(lambda: cases_of(server, recent) and len(refused(server)) == len(known) + 2)
    assert {row.reason for row in refused(server)[:2]} == {OLD_RETAINED, SESSION_LOST}
    with server.register() as database, database.writing() as db:
        for row in refused_messages.latest(db, 100):
            refused_messages.mark_seen(db, row.number, "Szajol", datetime.now(UTC))

    reconnect(world)
    for sent in (old, recent):
        broker.publish(b"", topic=f"wayside/alarms/{sent['passage']}", retain=True)
    all_acknowledged(world, before)
    assert len(refused(server)) == len(known) + 2
    assert not cases_of(server, old) and len(cases_of(server, recent)) == 1


def test_a_lost_session_is_told_to_the_staff_and_the_path_is_unproven_until_used(world):
    before = unacknowledged(world)
    reconnect(world, forgetting=True)
    board = Client(world.server, "Szajol")
    eventually(lambda: "has lost Wayside" in board.get("/").text)
    eventually(lambda: gauge(world.server, "mqtt_unproven"))
    assert "unproven" in world.server.command("doctor").stdout
    world.broker.publish(alarm())
    eventually(lambda: not gauge(world.server, "mqtt_unproven"))
    all_acknowledged(world, before)


def test_our_own_failure_is_retried_and_neither_acknowledged_nor_refused(world):
    def alter(statement):
        with world.server.register() as database, database.writing() as db:
            db.exec_driver_sql(statement)

    sent, others = alarm(), [b""] * 25
    before, known = unacknowledged(world), refused(world.server)
    alter(
        f"CREATE TRIGGER fault BEFORE INSERT ON passages WHEN new.passage = '{sent['passage']}'"
        " BEGIN SELECT raise(ABORT, 'a fault'); END"
    )
    # More than the broker sends without an acknowledgement.
    world.broker.publish(sent, *others, last := alarm())
    eventually(lambda: cases_of(world.server, last))
    all_acknowledged(world, before + 1)
    assert not cases_of(world.server, sent)
    alter("DROP TRIGGER fault")
    all_acknowledged(world, before)
    assert len(cases_of(world.server, sent)) == 1
    assert refused(world.server) == known


def test_a_lost_broker_shows_and_it_connects_again(world):
    eventually(lambda: not shown_as_down(world.server))
    world.broker.stop()
    eventually(lambda: "No alarms come by MQTT" in world.server.log.read_text())
    eventually(lambda: shown_as_down(world.server))
    board = Client(world.server, "Szajol")
    assert "(MQTT) is down" in board.get("/").text
    eventually(lambda: seconds_without_success(world.server) > 3)
    world.broker.start().publish(sent := alarm())
    eventually(lambda: cases_of(world.server, sent) and not shown_as_down(world.server))
    eventually(lambda: seconds_without_success(world.server) < 2)
    assert "(MQTT) is down" not in board.get("/").text
    assert PASSWORD not in world.server.log.read_text()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"password": "wrong"}, "Not authorized"), ({"ca_file": None}, "certificate is not trusted")],
)
async def test_a_wrong_login_or_certificate_is_named(world, fault, cause):
    connection = BrokerConnection(settings_for(world.broker, **fault), None)
    with pytest.raises(BrokerDown, match=cause):
        await asyncio.wait_for(connection.run(), 60)


def settings_for(broker, **changes):
    given = {name.removeprefix("mqtt__"): value for name, value in broker.settings.items()}
    return MqttSettings(**given | changes, client_id="another")


@asynccontextmanager
async def connected(broker, former=None, **changes):
    async def store(message):
        got.append(message)

    got, connection = [], BrokerConnection(settings_for(broker, **changes), store, former)
    running = asyncio.create_task(connection.run())
    await asyncio.to_thread(eventually, lambda: connection.subscribed)
    yield connection, got
    running.cancel()
    await asyncio.wait([running])


async def test_with_the_manuals_settings_a_killed_broker_keeps_what_it_has_queued(tmp_path):
    with Broker(tmp_path) as broker:
        async with connected(broker):
            pass
        broker.publish(b"queued")
        saved = tmp_path / "mosquitto.db"
        await asyncio.to_thread(eventually, lambda: b"queued" in saved.read_bytes())
        broker.kill()
        async with connected(broker.start()) as (link, got):
            await asyncio.to_thread(eventually, lambda: got)
    assert link.session_present and got[0].body == b"queued"


@pytest.mark.parametrize("remembered", ["old/+/alarms/#", None])
async def test_a_subscription_that_left_the_settings_is_dropped(tmp_path, remembered):
    with Broker(tmp_path) as broker:
        async with connected(broker, topic="old/+/alarms/#"):
            pass
        broker.publish(b"queued", topic="old/east/alarms/szajol")
        async with connected(broker, remembered) as (_, got):
            await asyncio.to_thread(eventually, lambda: broker.logged("Sending UNSUBACK"))
            broker.publish(b"stray", topic="old/west/alarms/szob")
            broker.publish(b"wanted")
            await asyncio.to_thread(eventually, lambda: len(got) > 1)
    seen = [(message.body, message.subscribed) for message in got]
    assert seen == [(b"queued", bool(remembered)), (b"wanted", True)]


@pytest.mark.parametrize("access", ["readwrite", "write"])
async def test_a_probe_shows_whether_the_acl_lets_alarms_through(tmp_path, access):
    probe = {"probe_topic": "wayside/alarms/probe", "probe_every": 0.3}
    with Broker(tmp_path, f"user wayside\ntopic {access} wayside/alarms/#\n") as broker:
        async with connected(broker, **probe) as (link, got):
            if access == "write":
                assert "ACL" in await asyncio.to_thread(eventually, lambda: link.fault)
            else:
                await asyncio.to_thread(eventually, lambda: link.proven and not link.fault)
            assert link.proven == (access != "write") and not got


async def test_a_lost_session_is_told_by_a_listener_that_lost_its_lease_first(tmp_path):
    """As when the broker and the register fail together, and the other process is back first."""

    async def write(work, priority=SOON):
        if priority == LATER:
            await asyncio.Event().wait()
        return await database.write(work, priority)

    def hand_the_lease_over(db):
        db.execute(lease_table.delete())
        leases.take(db, "mqtt", "another process", 6)

    with Broker(tmp_path) as broker:
        link = settings_for(broker)
        settings = Settings(data=tmp_path, mqtt=link, temporal={"address": "127.0.0.1:1"})
        with open_register(settings) as database:
            with database.writing() as db:
                mqtt.keep_topic(db, f"127.0.0.1:{broker.port}/{link.client_id}", link.topic)
            slow = SimpleNamespace(unmigrated=False, read=database.read, write=write)
            listener = Listener(settings, slow, SimpleNamespace(store=None))
            running = asyncio.create_task(listener.run())
            try:
                await until(listener.is_well)
                await database.write(hand_the_lease_over)
                [told] = await until(lambda: database.read(refused_messages.latest, 10))
            finally:
                running.cancel()
                await asyncio.wait([running])
    assert told.reason == SESSION_LOST

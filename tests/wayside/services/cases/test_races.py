"""Races and crashes, each played in the one order that is dangerous. No note goes unasked."""

import asyncio
import json
import threading
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio

from register import clock, leases
from register.delivery import inbox, outbox
from register.journals import journal
from register.tables import cases as tables
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.in_process import running, services_with_worker, until
from wayside.refusals import Refusal
from wayside.services.cases import note_forwarder
from wayside.services.cases.priority_gate import PriorityGate
from wayside.settings import Settings
from wayside.temporal.client import TemporalDown
from workflows import case as case_workflow

pytestmark = pytest.mark.asyncio(loop_scope="module")

PLACE = "Füzesabony"


class Crash(Exception):
    pass


class Play:
    def __init__(self, services, gateway, monkeypatch):
        self.services, self.gateway, self.patch = services, gateway, monkeypatch.setattr
        self.database, self.temporal = services.database, services.temporal

    async def send(self, message):
        taken = await self.services.intake.take(json.dumps(message).encode(), actor("detector"))
        return taken.case.state.id

    async def report(self, id, who, type, key=None, **fields):
        """The status, as the API would answer."""
        try:
            await self.services.cases.report(id, actor(who), {"type": type, **fields}, key)
        except Refusal as refusal:
            return refusal.status
        return 200

    async def clear(self, id, place=PLACE):
        assert await self.report(id, place, "train_stopped", place=place) == 200
        assert await self.report(id, place, "crew_notified") == 200
        assert await self.report(id, "undertaking", "inspected", axles=[12], outcome="fit") == 200
        assert await self.report(id, "undertaking", "ready") == 200

    async def two_alarms(self):
        hot = alarm("fuzesabony-hotbox", "yellow", "even")
        heavy = alarm("fuzesabony-scale", "R5", "even", train=hot["train"])
        return await self.send(hot), await self.send(heavy)

    async def view(self, id):
        return await self.services.cases.view(id, actor("auditor"))

    async def entries(self, id, kind):
        return [e for e in await self.database.read(journal.entries_of, id) if e.kind == kind]

    def before_next_commit(self, action):
        """Runs it after a report has come, and before the register decides."""
        recorder, commit = self.services.recorder, self.services.recorder.commit

        async def once(*arguments):
            self.patch(recorder, "commit", commit)
            await action()
            return await commit(*arguments)

        self.patch(recorder, "commit", once)

    @asynccontextmanager
    async def temporal_down(self):
        async def no():
            return False

        self.temporal.healthy, self.temporal.check = False, no
        try:
            yield
        finally:
            self.temporal.healthy = True
            del self.temporal.check


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def parts(tmp_path_factory):
    with closing(Gateway()) as gateway:
        settings = Settings(data=tmp_path_factory.mktemp("data"), signalling={"url": gateway.url})
        async with services_with_worker(settings, cached=100, forwarding=False) as services:
            yield services, gateway


@pytest.fixture
def play(parts, monkeypatch):
    yield Play(*parts, monkeypatch)
    parts[1].answer = None


async def test_a_release_that_an_identification_overtakes_heeds_the_trains_other_alarm(play):
    heavy = alarm("fuzesabony-scale", "R5", "even")
    await play.send(heavy)
    id = await play.send(alarm("fuzesabony-hotbox", "yellow", "even", train={"number": None}))
    await play.clear(id)

    async def identify():
        number = heavy["train"]["number"]
        assert await play.report(id, PLACE, "train_identified", train=number) == 200

    play.before_next_commit(identify)
    assert await play.report(id, PLACE, "released") == 409
    assert "on the same train" in str((await play.entries(id, "refused"))[-1].text)


async def test_a_closed_alarms_worse_repeat_holds_the_train_while_temporal_is_down(play):
    heavy = alarm("fuzesabony-scale", "R5", "even")
    other = await play.send(heavy)
    await play.clear(other)
    await play.report(other, PLACE, "released")
    for who in (PLACE, "line_dispatcher", "regional_controller", "undertaking"):
        await play.report(other, who, "acknowledged")
    assert (await play.view(other)).case.state.closed_at
    id = await play.send(alarm("fuzesabony-hotbox", "yellow", "even", train=heavy["train"]))
    await play.clear(id)
    async with play.temporal_down():
        await play.send(heavy | {"findings": [{"level": "R5", "axle": 13}]})
    assert await play.report(id, PLACE, "released") == 409


async def test_of_two_reports_that_race_under_one_key_only_one_is_applied(play):
    id = await play.send(alarm())
    play.before_next_commit(lambda: play.report(id, "Szajol", "note", "k", text="One"))
    assert await play.report(id, "Szajol", "note", "k", text="Two") == 422
    assert [entry.data["text"] for entry in await play.entries(id, "report")] == ["One"]


async def test_a_report_that_was_refused_may_be_sent_again_under_its_key(play):
    id = await play.send(alarm())
    assert await play.report(id, "Szajol", "released", "k") == 409
    await play.clear(id, "Szajol")
    assert [await play.report(id, "Szajol", "released", "k") for _ in range(2)] == [200, 200]


@pytest.mark.parametrize("alarm_first", [True, False])
async def test_a_release_that_races_a_new_alarm_of_its_train_is_decided_once(play, alarm_first):
    hot, new = alarm("fuzesabony-hotbox", "yellow", "even"), []
    id = await play.send(hot)
    await play.clear(id)

    async def second_alarm():
        new.append(await play.send(alarm("fuzesabony-scale", "R5", "even", train=hot["train"])))

    if alarm_first:
        play.before_next_commit(second_alarm)
    assert await play.report(id, PLACE, "released") == (409 if alarm_first else 200)
    if not alarm_first:
        await second_alarm()
    case = (await play.view(new[0])).case
    assert case.held and case.standing and bool(case.state.incidents) != alarm_first


async def test_a_departure_on_a_waived_alarm_carries_over_by_the_reporters_post(play):
    hot = alarm("fuzesabony-hotbox", "yellow", "even")
    held = await play.send(hot)
    light = alarm("fuzesabony-scale", "R1", "even", train=hot["train"] | {"freight": False})
    waived = await play.send(light)
    await play.report(held, PLACE, "train_stopped", place=PLACE)
    assert await play.report(waived, PLACE, "departed") == 200
    assert len(await play.entries(held, "violation")) == 1


async def test_every_report_is_decided_while_temporal_is_down_and_stays_as_it_was(play):
    hot, heavy = await play.two_alarms()
    async with play.temporal_down():
        assert await play.report(hot, PLACE, "stop_missed", "k", place=PLACE) == 200
        assert await play.report(hot, PLACE, "stop_missed", "k", place=PLACE) == 200
        await until(lambda: all(len(play.gateway.signals(id)) == 2 for id in (hot, heavy)))
        assert await play.report(hot, "Maklár", "released") == 409
        for id in (hot, heavy):
            await play.clear(id, "Maklár")
        assert await play.report(hot, "Maklár", "released") == 200
        shown = {id: (await play.view(id)).journal for id in (hot, heavy)}
    for id, entries in shown.items():
        await play.services.forwarder.forward(id)
        assert (await play.view(id)).journal[: len(entries)] == entries
    history = await play.temporal.client.get_workflow_handle(hot).fetch_history()
    updates = [e.workflow_execution_update_accepted_event_attributes for e in history.events]
    names = [update.accepted_request.input.name for update in updates]
    assert names.count("stop_missed") == 1 and names.count("released") == 2


async def test_a_hold_does_not_end_before_the_order_of_a_worse_repeat_has_arrived(play):
    message = alarm()
    id = await play.send(message)
    await play.clear(id, "Szajol")
    await until(lambda: play.gateway.signals(id))
    play.gateway.answer = lambda signal: 503
    await play.report(id, "Szajol", "released")
    await play.send(message | {"findings": [{"level": "yellow", "axle": 13}]})
    await asyncio.sleep(0.3)
    sent, play.gateway.answer = len(play.gateway.received), None

    def said():
        return [one["action"] for one in play.gateway.received[sent:] if one["alarm"] == id]

    await until(lambda: "hold_ended" in said())
    assert said()[0] == "stop"


async def test_a_repeat_reads_its_journal_outside_the_commit_that_other_alarms_wait_for(play):
    message, threads, entries_of = alarm(), [], journal.entries_of
    id = await play.send(message)

    def noting_thread(db, id):
        threads.append(threading.current_thread().name)
        return entries_of(db, id)

    play.patch(journal, "entries_of", noting_thread)
    assert await play.send(message) == id
    assert threads and "register-write" not in threads


@pytest.mark.parametrize("fault", ["hangs", "refuses", "raises"])
async def test_cases_that_cannot_be_forwarded_keep_no_other_in_the_inbox(play, fault):
    broken = [await play.send(alarm(level="red")) for _ in range(4)]
    id, start = await play.send(alarm()), play.temporal.start

    async def start_unless_broken(kind, id):
        if id in broken:
            await asyncio.sleep(60 if fault == "hangs" else 0)
            raise TemporalDown if fault == "refuses" else Crash
        await start(kind, id)

    async def carried():
        return id not in await play.database.read(inbox.waiting, 100)

    play.patch(play.temporal, "start", start_unless_broken)
    play.patch(note_forwarder, "SWEEP_SECONDS", 0.2)
    # A busy server: the broken cases have had their rest before each round.
    play.patch(PriorityGate, "give_way", lambda gate: asyncio.sleep(0.3))
    async with running(play.services.forwarder.rounds):
        await until(carried)
    assert set(broken) <= set(await play.database.read(inbox.waiting, 100))
    await play.database.write(lambda db: [inbox.remove(db, id, 10**6) for id in broken])


async def test_reports_and_leases_work_after_the_clock_has_stepped_back(play):
    id = await play.send(alarm())
    await play.database.write(lambda db: leases.take(db, "mqtt", "dead", 6))
    play.patch(clock, "now", lambda: datetime.now(UTC) - timedelta(hours=1))
    assert await play.report(id, "Szajol", "acknowledged") == 200
    assert await play.database.write(lambda db: leases.take(db, "mqtt", "next", 6))
    assert not await play.database.write(lambda db: leases.take(db, "mqtt", "third", 6))


async def test_incessant_reports_do_not_keep_a_run_from_continuing_as_new(play):
    play.patch(case_workflow, "MOST_EVENTS_PER_RUN", 40)
    id, sent = await play.send(alarm()), []
    await play.services.forwarder.forward(id)
    handle = play.temporal.client.get_workflow_handle(id)
    first = (await handle.describe()).run_id

    async def write_notes():
        while len(sent) < 60 and (await handle.describe()).run_id == first:
            sent.append(text := str(len(sent)))
            assert await play.report(id, "Szajol", "note", text=text) == 200
            await play.services.forwarder.forward(id)

    await asyncio.gather(write_notes(), write_notes(), write_notes())
    assert len(sent) < 60
    notes = [entry.data["text"] for entry in await play.entries(id, "report")]
    assert sorted(notes) == sorted(sent)


async def test_a_new_run_does_not_begin_a_failing_delivery_afresh(play):
    play.gateway.answer = lambda signal: 503
    play.patch(clock, "now", lambda: datetime.now(UTC) - timedelta(hours=23))
    id = await play.send(alarm())
    play.patch(clock, "now", lambda: datetime.now(UTC))
    item = (await play.database.read(outbox.pending_of, id))[0].item

    async def first_attempts():
        activities = play.services.activities
        assert item.key in (await activities.load_case(id, None)).signals
        return await activities.signal([item.key])

    [unsent] = await first_attempts()
    assert not unsent.noted

    failed = {"type": "delivery_failed", "key": item.key, "lines": [], "cause": "HTTP 503"}
    await play.services.cases.post(id, Event(id=f"delivery_failed-{item.key}", report=failed))
    [unsent] = await first_attempts()
    assert unsent.noted


async def test_a_note_that_is_forwarded_twice_changes_nothing(play):
    id = await play.send(alarm())
    await play.services.forwarder.forward(id)
    await play.report(id, "Szajol", "note", text="One")
    [(_, note)] = await play.database.read(inbox.notes_for, id, 9)
    handle = play.temporal.client.get_workflow_handle(id)
    run = (await handle.describe()).run_id
    assert [await handle.execute_update("note", note) for _ in range(2)] == [True, True]
    await play.services.forwarder.forward(id)
    assert (await handle.describe()).run_id == run


async def test_a_workflow_that_is_ahead_of_a_restored_register_starts_again_from_it(play):
    id = await play.send(alarm())
    mine = tables.cases.c.id == id
    backup = await play.database.read(
        lambda db: db.execute(tables.cases.select().where(mine)).one()
    )
    position, _ = await play.database.read(journal.head)
    await play.services.forwarder.forward(id)
    await until(lambda: play.entries(id, "delivery"))
    for text in ("Lost", "Lost too"):
        assert await play.report(id, "Szajol", "note", text=text) == 200
        await play.services.forwarder.forward(id)

    def restore(db):
        db.execute(tables.cases.update().where(mine).values(backup._asdict()))
        db.execute(tables.books.delete().where(tables.books.c.position > position))
        db.execute(tables.journal.delete().where(tables.journal.c.position > position))

    await play.database.write(restore)
    assert await play.report(id, "Szajol", "note", text="After") == 200
    await play.services.forwarder.forward(id)
    assert [entry.data["text"] for entry in await play.entries(id, "report")] == ["After"]
    await until(lambda: play.entries(id, "watchdog"))
    assert "differed" in str((await play.entries(id, "watchdog"))[0].text)

"""The model train's way into a server whose parts fail at any point.

The stop orders that it shows the model are those at the gateway, not those in the register.
"""

import json
import uuid
from collections import Counter
from contextlib import contextmanager, nullcontext, suppress
from datetime import timedelta
from functools import partial

from sqlalchemy import false, select

from register import clock
from register.cases import cases
from register.cases.transaction import Transaction
from register.database import UNREACHABLE
from register.delivery import holds, outbox
from register.engines import Unavailable
from register.tables.cases import cases as case_rows
from states.alarm.machines import RELEASE
from tests.model_train.checks import ASKS_FOR_A_PLACE
from tests.model_train.core_driver import _account
from tests.model_train.driver import Answer, Case, Duty
from tests.model_train.keyboard import Fault
from tests.simulation.gateway import ModelGateway
from tests.simulation.process import GATEWAY_TIMEOUT, Process
from tests.simulation.record import Record, stored_case
from tests.support.alarms import actor
from tests.support.register_outage import outage_of
from tests.support.story import START
from wayside.refusals import Refusal

_OPEN = select(case_rows.c.id, case_rows.c.next_deadline).where(case_rows.c.closed == false())
_MOST_ROUNDS = 8


class FaultyDriver:
    def __init__(self, data, dice, runner, often=None):
        """`often` names a fault that strikes at most steps."""
        self._often = often
        self.dice, self._run, self.faults = dice, runner.run, Counter()
        self.gateway = ModelGateway(dice)
        self.gateway.on_end = self._is_still_held
        self.process, self.record = Process(data, self.gateway), Record()
        self._now, self._step = START, timedelta()
        # Set by the journey: whether nothing waits on paper, and where to write the story.
        self.is_up_to_date, self.tell = lambda: True, lambda line: None
        self._messages = 0

    @contextmanager
    def serving(self):
        real, clock.now = clock.now, lambda: self._now + self._step
        try:
            self._run(self.process.start())
            yield self
        finally:
            self._run(self.process.kill())
            clock.now = real

    # What the model uses

    def now(self):
        return self._now

    def wait(self, seconds):
        self._run(self._wait(self._now + timedelta(seconds=seconds)))

    def send(self, alarm):
        self._messages += 1
        if self._messages == 1 and self._strikes("wrong number first", 0.3):
            wrong = alarm["train"] | {"number": str(int(alarm["train"]["number"]) + 80_000)}
            return self._run(self._with_faults(self._send, alarm | {"train": wrong}, alarm))
        return self._run(self._with_faults(self._send, alarm))

    def report(self, id, who, report):
        return self._run(self._with_faults(self._report, id, who, report, str(uuid.uuid4())))

    def case(self, id):
        case = self._load(id)
        duties = [Duty(d.name, _account(d.owner), d.report, d.values) for d in case.open_duties()]
        stops = self.gateway.stops(id, case.alarm.train.number)
        released = case.at(RELEASE) == "released"
        return Case(case.state.run.id, bool(case.state.closed_at), released, stops, duties)

    # Faults

    def _strikes(self, fault, chance):
        if struck := self.dice.chance(0.7 if fault == self._often else chance):
            self.faults[fault] += 1
            self.tell(f"[{fault}]")
        return struck

    async def _with_faults(self, act, *arguments):
        if self._strikes("restore", 0.04):
            await self._restore_after(partial(act, *arguments))
        # A paper note has the true time, and would rightly sort after what is entered now.
        if self.is_up_to_date() and self._strikes("clock steps back", 0.1):
            self._step = -timedelta(seconds=self.dice.choice([2, 30, 3600]))
        self.gateway.faulty = self._strikes("gateway unwell", 0.25)
        result = await act(*arguments)
        if self._strikes("kill", 0.03):
            await self._restart()
        await self._settle()
        return result

    async def _restart(self):
        await self.process.kill()
        await self.process.start()

    async def _restore_after(self, act):
        """The step is lost with the restore, but the gateway has had its signals."""
        process, known, to = self.process, self.record.copy(), self._now
        process.back_up()
        await act()
        await self._settle()
        await process.restore(to)
        self.record, attempts = known, self.gateway.attempts
        await process.send_due()
        if self.gateway.attempts != attempts:
            raise Fault("rehearsal disturbs", "a restored register sent a signal unchecked")
        for id in self._open_cases():
            if (await self._attempt(id, self._holder(id), {"type": "released"})).accepted:
                raise Fault("early release", f"{id} was released unchecked after a restore")
        for id in self._open_cases():
            await self._attempt(id, "line_dispatcher", {"type": "restore_checked"})
        await self._settle(ask_what_stands=True)

    async def _send(self, *messages):
        """Several messages are resends of one passage, of which the last is right."""
        process = self.process
        for first, message in enumerate(messages):
            with self._database_fault() as is_down:
                taken = await process.services.spool.take(
                    json.dumps(message).encode(), actor("detector")
                )
                if is_down and self._strikes("kill while spooled", 0.2):
                    await process.come_to_rest()
                    must_restart = True
                else:
                    must_restart = False
                    if is_down and message is messages[-1]:
                        await self._is_held_from_the_spool(taken, wrong=first and messages[0])
            if must_restart:
                await self._restart()
                await process.services.spool.adopt()
            if message is messages[-1] or self.dice.chance(0.5):
                await self._file(getattr(taken, "case_id", None))
        answer = await process.services.spool.take(json.dumps(message).encode(), actor("detector"))
        return answer.case.state.id

    async def _file(self, id):
        """A release that comes first must wait for the spool, whose alarm then forbids it."""
        spool = self.process.services.spool
        with self.process.database.reading() as db:
            known = id and cases.version(db, id)
        news = known and any(m.state for m in spool._unfiled_alarms())
        if news and self._strikes("release before the spool", 0.5):
            answer = await self._attempt(id, self._holder(id), {"type": "released"})
            if answer.accepted:
                raise Fault("early release", f"{id} was released before its spool was filed")
        await spool.file_all()

    def _database_fault(self):
        database = self.process.database
        if self._strikes("database down", 0.25):
            return _flagged(outage_of(database))
        if self._strikes("database read-only", 0.2):
            return _flagged(outage_of(database, reads_work=True))
        if self._strikes("commit's answer lost", 0.1):
            return _losing_the_answer(database)
        return nullcontext(False)

    async def _report(self, id, who, report, key):
        if self.dice.chance(0.15):
            with suppress(*UNREACHABLE), self._database_fault():
                return await self._attempt(id, who, report, key)
        return await self._attempt(id, who, report, key)

    async def _attempt(self, id, who, report, key=None):
        services = self.process.services
        try:
            await services.cases.report(id, actor(who), report, key)
        except Refusal as refusal:
            return Answer(False, str(refusal))
        journal = (await services.cases.view(id, actor("auditor"))).journal
        entry = [e for e in journal if e.kind == "report" and e.data["type"] == report["type"]][-1]
        return Answer(True, str(entry.text), entry.seq)

    # Time, and coming to rest

    async def _wait(self, until):
        changed = False
        while due := [(at, id) for id, at in self._open_cases().items() if at and at <= until]:
            at, id = min(due)
            self._now, changed = max(self._now, at), True
            await self.process.services.recorder.commit(partial(Transaction.pass_deadlines, id=id))
        self._now = max(self._now, until)
        if changed:
            await self._settle()

    async def _settle(self, ask_what_stands=False):
        """Heals every part. Then the gateway must come to hold just what the register wants."""
        process = self.process
        await process.send_due()
        self.gateway.faulty, self._step = False, timedelta()
        for _ in range(_MOST_ROUNDS):
            await process.send_due()
            self.gateway.land_what_is_in_flight()
            await process.services.delivery_service.attempts.close()
            with process.database.reading() as db:
                if not outbox.pending_on(db, "gateway"):
                    break
            self._now += timedelta(seconds=GATEWAY_TIMEOUT + 1)
        self.gateway.raise_any_fault()
        with process.database.reading() as db:
            wanted = {each.key: each.signal for each in holds.everywhere(db)}
        if ask_what_stands:
            self.gateway.held = {k: s for k, s in self.gateway.held.items() if k in wanted}
        if self.gateway.held != wanted:
            raise Fault("gateway differs", f"it holds {self.gateway.held}, not {wanted}")
        self.record.check(process.database)

    # Checks

    async def _is_held_from_the_spool(self, taken, wrong):
        entries = self.process.services.spool._entries.values()
        if not (spooled := [entry.known.case for entry in entries if entry.known]):
            return
        # A train that has left the last place of its ladder has no order until one is named.
        if any(duty.name == ASKS_FOR_A_PLACE for duty in spooled[-1].open_duties()):
            return
        self.gateway.faulty = False
        await self.process.send_due()
        number = taken.passage.alarm.train.number
        trains = {s["train"] for s in self.gateway.held.values() if s["alarm"] == taken.case_id}
        if not trains or (wrong and number not in trains):
            raise Fault("not held", f"train {number} is spooled, and the gateway holds {trains}")

    def _is_still_held(self, end):
        """At the very moment when a hold ends."""
        with self.process.database.reading() as db:
            case = stored_case(db, end["alarm"])
        wants_a_stop = case and any(
            hold.signal["action"] == "stop" for hold in case.state.holds.values()
        )
        if wants_a_stop and not self.gateway.stops(end["alarm"], case.alarm.train.number):
            raise Fault("not held", f"{end['hold']} ended before the next order had arrived")

    def _load(self, id):
        with self.process.database.reading() as db:
            return stored_case(db, id)

    def _holder(self, id):
        return next(iter(self._load(id).holders()), self._load(id).owning_station()).name

    def _open_cases(self):
        with self.process.database.reading() as db:
            return dict(db.execute(_OPEN).all())


@contextmanager
def _flagged(outage):
    with outage:
        yield True


@contextmanager
def _losing_the_answer(database):
    """The next write is committed, but its caller hears that it failed."""
    write = database.write

    async def once(*arguments):
        database.write = write
        await write(*arguments)
        raise Unavailable("the connection was cut during the commit")

    database.write = once
    try:
        yield False
    finally:
        database.write = write

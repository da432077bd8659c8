"""Forwards each case's inbox to its workflow, in order, and records the answers in the register."""

import asyncio
import logging
import time
from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import Connection

from activities.delivery import DeliveryService
from activities.payloads import Submission
from register.cases import cases, open_cases
from register.database import LATER, UNREACHABLE, Database
from register.delivery import inbox
from register.delivery.outbox import OutboxItem
from states.core.records import Event, Verdict
from wayside.services.cases.priority_gate import PriorityGate
from wayside.temporal.client import TemporalClient, TemporalDown

log = logging.getLogger(__name__)

SWEEP_SECONDS = 1.0
_AT_ONCE = 4


class InboxForwarder:
    def __init__(
        self, database: Database, temporal: TemporalClient, delivery: DeliveryService
    ) -> None:
        self._database, self._temporal, self._delivery = database, temporal, delivery
        self._news = asyncio.Event()
        # The cases that the sweep has just failed on, and when it tries them again.
        self._resting: dict[str, float] = {}
        # The sweep leaves these to the requests that are forwarding them.
        self._forwarding: list[str] = []
        self.priority_gate = PriorityGate()

    def wake(self) -> None:
        self._news.set()

    async def forward(self, id: str) -> dict[str, Verdict]:
        """The verdicts by event id, once all can be read in the register. Raises TemporalDown."""
        self._forwarding.append(id)
        try:
            pending = await self._database.read_inline(inbox.events_for, id)
            return {event.id: await self._submit(id, number, event) for number, event in pending}
        finally:
            self._forwarding.remove(id)

    async def try_to_forward(self, id: str, seconds: float = 3) -> dict[str, Verdict] | None:
        """None if it could not be done in time. The sweep then does it."""
        with suppress(TemporalDown, TimeoutError):
            async with asyncio.timeout(seconds):
                return await self.forward(id)
        return None

    async def require_workflow(self, id: str) -> None:
        """Raises TemporalDown unless the case's workflow has caught up, and answers."""
        if not await self.forward(id):
            await self._temporal.probe(id)

    async def _submit(self, id: str, number: int, event: Event) -> Verdict:
        stored = await self._database.read_inline(cases.version, id)
        assert stored
        submission = Submission(event=event, recorded=stored.seq, sends=self._delivery.sends())
        answer = await self._temporal.submit(stored.kind, id, submission)

        def record(db: Connection) -> list[OutboxItem]:
            inbox.remove(db, id, number)
            return cases.record_step(db, answer.step, self._delivery.route)

        try:
            items = await self._database.write(record)
        except cases.OutOfStep as error:
            log.error("A workflow is out of step, and will start again: %s", error)
            await self._temporal.restart(stored.kind, id, str(error))
            raise TemporalDown from error
        self._delivery.send_ahead(
            item for item in items if item.is_order and "hold" not in item.delivery.signal
        )
        return answer.verdict

    async def sweep(self) -> None:
        """Forwards what a crash or an outage has left, and starts the workflows of new cases.

        A case that is slow or fails is passed over meanwhile, so it holds up no other.
        """
        await self._temporal.connected.wait()
        under_way: dict[str, asyncio.Task[None]] = {}
        try:
            while True:
                await self.priority_gate.give_way()
                self._news.clear()
                under_way = {id: task for id, task in under_way.items() if not task.done()}
                batch = {
                    id: asyncio.create_task(self._empty_inbox(id, last))
                    for id, last in await self._next_batch(under_way)
                }
                under_way |= batch
                if batch:
                    await asyncio.wait(batch.values(), timeout=SWEEP_SECONDS)
                else:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(SWEEP_SECONDS):
                            await self._news.wait()
        finally:
            for task in under_way.values():
                task.cancel()

    async def _next_batch(self, under_way: Iterable[str]) -> list[tuple[str, int]]:
        if not (self._temporal.healthy or await self._temporal.check()):
            return []
        now = time.monotonic()
        self._resting = {id: until for id, until in self._resting.items() if until > now}
        passed_over = {*under_way, *self._resting, *self._forwarding}
        waiting = await self._database.read_inline(inbox.waiting, _AT_ONCE + len(passed_over))
        return [(id, last) for id, _, last in waiting if id not in passed_over][:_AT_ONCE]

    async def _empty_inbox(self, id: str, last: int) -> None:
        try:
            if not await self.forward(id):
                kind = await self._database.read_inline(open_cases.kind_of, id)
                await self._temporal.start(kind, id)
            await self._database.write(lambda db: inbox.remove(db, id, last), LATER)
            return
        except TemporalDown:
            pass
        except UNREACHABLE as error:
            log.error("The sweep cannot reach the register: %s", error.orig)
        except Exception:
            log.exception("A case's inbox could not be forwarded", extra={"case": id})
        self._resting[id] = time.monotonic() + SWEEP_SECONDS

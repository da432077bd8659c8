"""Gives each workflow the notes in its inbox, in order. No answer to a person waits for this."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import suppress

from sqlalchemy import Connection

from register.cases import open_cases
from register.database import LATER, UNREACHABLE, Database
from register.delivery import inbox
from register.delivery.inbox import WorkflowNote
from wayside.services.cases.priority_gate import PriorityGate
from wayside.temporal.client import TemporalClient, TemporalDown

log = logging.getLogger(__name__)

# Notes from other processes, and those that could not be forwarded, are looked for this often.
SWEEP_SECONDS = 1.0
# The answer to the person who reported gets the processor first.
_ANSWER_SECONDS = 0.05
_AT_ONCE, _MOST_NOTES = 4, 50
# For so long after a failure, a case takes no turn from one that has not failed.
_SUSPECT_SECONDS = 60


class NoteForwarder:
    def __init__(
        self,
        database: Database,
        temporal: TemporalClient,
        has_notes: asyncio.Event,
        priority_gate: PriorityGate,
    ) -> None:
        self._database, self._temporal = database, temporal
        self._news, self._priority_gate = has_notes, priority_gate
        # The cases that have just failed, and when, by the monotonic clock.
        self._failed: dict[str, float] = {}

    async def rounds(self) -> AsyncGenerator[float, None]:
        """A case that is slow or fails is passed over meanwhile, so it holds up no other."""
        under_way: dict[str, asyncio.Task[None]] = {}
        try:
            while True:
                await self._priority_gate.give_way()
                self._news.clear()
                under_way = {id: task for id, task in under_way.items() if not task.done()}
                ids = await self._next_batch(set(under_way))
                batch = {id: asyncio.create_task(self._try_to_forward(id)) for id in ids}
                under_way |= batch
                if batch:
                    await asyncio.wait(batch.values(), timeout=SWEEP_SECONDS)
                else:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(SWEEP_SECONDS):
                            await self._news.wait()
                            await asyncio.sleep(_ANSWER_SECONDS)
                yield 0
        finally:
            for task in under_way.values():
                task.cancel()

    async def forward(self, id: str) -> None:
        """Raises TemporalDown. A note that a workflow gets twice changes nothing."""
        kind, notes = await self._database.read(_notes, id)
        for _, note in notes:
            await (
                self._temporal.submit(kind, id, note) if note else self._temporal.start(kind, id)
            )
        if notes:
            await self._database.write(lambda db: inbox.remove(db, id, notes[-1][0]), LATER)

    async def _next_batch(self, under_way: set[str]) -> list[str]:
        if not (self._temporal.healthy or await self._temporal.check()):
            return []
        now = time.monotonic()
        self._failed = {id: at for id, at in self._failed.items() if now < at + _SUSPECT_SECONDS}
        passed_over = under_way | self._failed.keys()
        waiting = await self._database.read(inbox.waiting, _AT_ONCE + len(passed_over))
        fresh = [id for id in waiting if id not in passed_over]
        rested = {id for id, at in self._failed.items() if at + SWEEP_SECONDS <= now} - under_way
        again = sorted(rested.intersection(waiting), key=self._failed.__getitem__)
        return again[:_AT_ONCE] + fresh[:_AT_ONCE]

    async def _try_to_forward(self, id: str) -> None:
        try:
            await self.forward(id)
            self._failed.pop(id, None)
            return
        except TemporalDown:
            pass
        except UNREACHABLE as error:
            log.error("The workflows' notes cannot be read: %s", error.orig)
        except Exception:
            log.exception("A case's notes could not be forwarded", extra={"case": id})
        self._failed[id] = time.monotonic()


def _notes(db: Connection, id: str) -> tuple[str, list[tuple[int, WorkflowNote | None]]]:
    return open_cases.kind_of(db, id), inbox.notes_for(db, id, _MOST_NOTES)

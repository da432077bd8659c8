"""Carries the inbox to the workflows, and their answers back to the register."""

import asyncio
import logging
import time
from contextlib import suppress

from activities import clock
from activities.courier import Courier
from activities.register import cases, inbox
from activities.register.database import LATER, Database
from states.records import Event, Verdict
from wayside.engine.link import Engine, EngineDown

log = logging.getLogger(__name__)

SWEEP_SECONDS = 1.0
_AT_ONCE = 4
# Starting workflows waits for a lull this long, but never longer than the second figure, so that
# in a burst the processor goes to the stop orders first.
_LULL_SECONDS, _LONGEST_WAIT = 0.03, 3.0


class Relay:
    def __init__(self, database: Database, engine: Engine, courier: Courier) -> None:
        self._database, self._engine, self._courier = database, engine, courier
        self._news = asyncio.Event()

    def wake(self) -> None:
        self._news.set()

    async def submit(self, id: str, event: Event | None, expires: bool = True) -> Verdict:
        """Returns once the verdict, and all that came before it, can be read in the register."""
        answer = await self._engine.submit(id, event, expires)
        if answer.changes.entries:
            try:
                await self._database.write(
                    lambda db: cases.record(db, answer.changes, self._courier.route)
                )
            except cases.OutOfStep as error:
                log.error("A workflow is out of step, and will start again: %s", error)
                raise EngineDown(reached=True) from error
        if answer.verdict is None:
            raise EngineDown
        return answer.verdict

    async def forward(self, id: str, pending: list[tuple[int, Event]]) -> None:
        for _, event in pending:
            await self.submit(id, event, expires=False)
        if pending:
            await self._database.write(lambda db: inbox.remove(db, id, pending[-1][0]))

    async def post(self, id: str, event: Event) -> None:
        """An event of the server's own, which gets there even if the engine is down now."""
        now = clock.now()
        await self._database.write(lambda db: inbox.add(db, id, event, 0, now))
        await self.try_to_forward(id)

    async def try_to_forward(self, id: str) -> None:
        """What it cannot forward soon is left to the sweep."""
        with suppress(EngineDown, TimeoutError):
            async with asyncio.timeout(3):
                await self.forward(id, await self._database.read(inbox.events_for, id))

    async def sweep(self) -> None:
        await self._engine.connected.wait()
        while True:
            waiting = await self._database.read(inbox.waiting, _AT_ONCE)
            done = await asyncio.gather(*(self._carry(id, last) for id, _, last in waiting))
            if not any(done):
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), SWEEP_SECONDS)
            await self._lull()

    async def _lull(self) -> None:
        began = time.monotonic()
        while self._news.is_set() and time.monotonic() - began < _LONGEST_WAIT:
            self._news.clear()
            await asyncio.sleep(_LULL_SECONDS)

    async def _carry(self, id: str, last: int) -> bool:
        try:
            if pending := await self._database.read(inbox.events_for, id):
                await self.forward(id, pending)
            else:
                await self._engine.start(id)
        except EngineDown:
            return False
        await self._database.write(lambda db: inbox.remove(db, id, last), LATER)
        return True

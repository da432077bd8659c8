"""The consoles' open streams. The register is polled only while there is one."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from sqlalchemy import Connection

from register.access import sessions
from register.database import UNREACHABLE, Database
from wayside.web.console.feed.recent_sessions import RecentSessions

log = logging.getLogger(__name__)

POLL_SECONDS = 0.25

_CatchUp = Callable[[Callable[[Connection], set[str]]], Awaitable[set[str]]]


class Listeners:
    def __init__(self, database: Database, catch_up: _CatchUp) -> None:
        self._database, self._catch_up = database, catch_up
        self.recent = RecentSessions(database)
        # By the session's hash.
        self._streams: Counter[str] = Counter()
        self._ended: set[str] = set()
        self._polled = asyncio.Event()
        self._polling: asyncio.Task[None] | None = None

    @contextmanager
    def listening(self, session: str) -> Iterator[None]:
        self._streams[session] += 1
        if not self._polling or self._polling.done():
            self._polling = asyncio.create_task(self._poll())
        try:
            yield
        finally:
            self._streams -= Counter([session])

    def streams_of(self, session: str) -> int:
        return self._streams[session]

    async def next_poll(self, session: str) -> bool:
        """Waits for the next poll that works. False once the session has ended.

        While the register is down it waits only a moment, so that consoles hear of spooled alarms.
        """
        polled = self._polled
        while not polled.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(2 * POLL_SECONDS):
                    await polled.wait()
            if not self._database.takes_writes:
                break
        return session not in self._ended

    async def _poll(self) -> None:
        while asked := set(self._streams):
            try:
                valid = await self._catch_up(partial(sessions.still_valid, hashes=asked))
            except UNREACHABLE as error:
                log.error("The consoles cannot reach the register: %s", error.orig)
                await asyncio.sleep(2)
            else:
                self._ended = asked - valid
                self.recent.confirm(valid, self._ended)
                polled, self._polled = self._polled, asyncio.Event()
                polled.set()
                await asyncio.sleep(POLL_SECONDS)

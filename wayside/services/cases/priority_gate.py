"""Gives the processor to stop orders first. Answers and workflows can wait a moment."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Enough for an order to leave; a gateway that is slow to answer is not waited for.
_HEAD_START_SECONDS = 0.002
_LONGEST_WAIT_SECONDS = 3.0


class PriorityGate:
    def __init__(self) -> None:
        self._waiting = 0
        self._over = asyncio.Event()
        self._over.set()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """An alarm is waiting for its commit."""
        self._waiting += 1
        self._over.clear()
        try:
            yield
        finally:
            self._waiting -= 1
            if not self._waiting:
                asyncio.get_running_loop().call_later(_HEAD_START_SECONDS, self._end)

    async def give_way(self) -> None:
        with suppress(TimeoutError):
            # Not `wait_for`: in Python 3.11 it can swallow its caller's cancellation.
            async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                await self._over.wait()

    def _end(self) -> None:
        if not self._waiting:
            self._over.set()

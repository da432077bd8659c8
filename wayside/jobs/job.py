"""The shape of a background job: a name, rounds of work, and a time limit for each round."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any

# Does one round of work, and then yields the seconds to wait before the next.
Rounds = Callable[[], AsyncGenerator[float, None]]


@dataclass(frozen=True)
class Job:
    # In the log, the metrics and the doctor.
    name: str
    # Called afresh after a round has failed. If it returns, the job is finished.
    rounds: Rounds
    # In seconds. A round that takes longer is cancelled, and has failed.
    time_limit: float = 60
    # For work that reconnects by itself, and so raises no error. A round succeeds only if this
    # holds, and fails once it has not held for the time limit.
    is_well: Callable[[], bool] = lambda: True


def every(seconds: float, work: Callable[[], Awaitable[object]]) -> Rounds:
    async def rounds() -> AsyncGenerator[float, None]:
        while True:
            await work()
            yield seconds

    return rounds


def once(work: Callable[[], Awaitable[object]]) -> Rounds:
    """At each start, and again until it has succeeded."""

    async def rounds() -> AsyncGenerator[float, None]:
        await work()
        yield 0

    return rounds


def while_running(work: Callable[[], Coroutine[Any, Any, None]]) -> Rounds:
    """For work that waits on a connection. A round is a second; give its job an `is_well`."""

    async def rounds() -> AsyncGenerator[float, None]:
        task = asyncio.create_task(work())
        try:
            while not (await asyncio.wait([task], timeout=1))[0]:
                yield 0
            task.result()
        finally:
            task.cancel()
            await asyncio.wait([task])

    return rounds

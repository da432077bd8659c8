"""Records what became of each attempt at an item of the outbox."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from cachetools import LRUCache

from activities.adapters import Adapter, NotDelivered, Outdated
from common.text import label
from register.database import LATER, SOON, UNREACHABLE, Database
from register.delivery import outbox
from register.delivery.outbox import Attempt, OutboxItem

log = logging.getLogger(__name__)

NOT_TAKEN_YET = label("it has not taken the message yet")
# Less than the workflow gives its activity. A slow attempt goes on after the caller has left.
LONGEST_WAIT_SECONDS = 25


async def try_once(adapter: Adapter, item: OutboxItem) -> NotDelivered | None:
    """Raises Outdated."""
    try:
        await adapter.send(item, item.channel.partition(" ")[2])
    except NotDelivered as failure:
        return failure
    except Outdated:
        raise
    except UNREACHABLE:
        return NotDelivered(label("the register cannot be reached"))
    except Exception as error:
        log.exception("The adapter %s failed", adapter.name)
        return NotDelivered(f"a fault in the adapter ({type(error).__name__})")
    return None


class Attempts:
    def __init__(self, database: Database) -> None:
        self._database = database
        # Delivered messages, by key. A register that is down or behind still shows them as pending.
        self.arrived: LRUCache[str, Attempt] = LRUCache(20_000)
        self._recording: dict[str, asyncio.Task[None]] = {}

    async def note_failure(self, item: OutboxItem, attempt: Attempt) -> None:
        news = True
        with suppress(*UNREACHABLE):
            note = partial(outbox.note_attempt, item=item, attempt=attempt)
            news = await self._database.write(note, LATER)
        if news:
            about = {"case": item.case_id}
            log.warning("%s was not delivered: %s", item.key, attempt.failure, extra=about)

    def note_arrival(self, item: OutboxItem, attempt: Attempt) -> asyncio.Task[None]:
        """The task ends once the register has it. Of several attempts that arrive, one counts."""
        if item.key not in self._recording:
            first = self.arrived.setdefault(item.key, attempt)
            self._recording[item.key] = asyncio.create_task(self._record(item, first))
        return self._recording[item.key]

    async def close(self) -> None:
        await finish(list(self._recording.values()))

    async def _record(self, item: OutboxItem, attempt: Attempt) -> None:
        """Keeps trying through an outage of the register, or the item would be sent again."""
        note = partial(outbox.note_attempt, item=item, attempt=attempt)
        # Until an order is recorded, every other process sends it again, which adds to any load.
        priority = SOON if item.is_order else LATER
        try:
            while True:
                with suppress(*UNREACHABLE):
                    await self._database.write(note, priority)
                    return
                await asyncio.sleep(1)
        except Exception:
            log.exception("%s arrived, but that could not be recorded", item.key)
        finally:
            del self._recording[item.key]


async def finish(tasks: list[asyncio.Task[None]] | list[asyncio.Task[NotDelivered | None]]) -> None:
    """At shutdown. An attempt that is cut off is made again after the next start."""
    if tasks:
        for late in (await asyncio.wait(tasks, timeout=5))[1]:
            late.cancel()


async def outcome_of(
    task: asyncio.Future[None] | asyncio.Future[NotDelivered | None],
) -> NotDelivered | None:
    done, _ = await asyncio.wait([task], timeout=LONGEST_WAIT_SECONDS)
    return task.result() if done and not task.cancelled() else NotDelivered(NOT_TAKEN_YET)

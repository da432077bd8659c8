"""Makes one attempt at an item of the outbox, and records how it went.

Intake, the workflow's activity and the retrying of stop orders all come through here.
"""

import asyncio
import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from activities.adapters import Adapter, NotDelivered, Outdated
from activities.adapters.gateway import Gateway
from activities.contacts import Directory
from activities.unfiled import Unfiled
from common.text import label
from register import clock
from register.database import LATER, SOON, UNREACHABLE, Database
from register.delivery import outbox
from register.delivery.outbox import Attempt, OutboxItem
from states.core.outdated import duty_names
from states.core.records import Delivery

log = logging.getLogger(__name__)

# The longest pause between attempts at a stop order.
ORDER_PAUSE_SECONDS = 2
# A message that announces one of these duties is a stop order to a person.
_STOP_DUTIES = {"stop_train", "call_station"}
# Less than the workflow gives its activity. A slow attempt goes on after the caller has left.
_LONGEST_WAIT_SECONDS = 25
_RESERVE_AFTER_SECONDS, _RESERVE_FOR_SECONDS = 1, 15
_NOT_TAKEN_YET = label("it has not taken the message yet")

_Sending = asyncio.Task[NotDelivered | None]


class DeliveryService:
    def __init__(
        self,
        database: Database,
        adapters: Iterable[Adapter],
        directory: Directory | None = None,
        unfiled: Unfiled | None = None,
    ) -> None:
        self._database, self.directory = database, directory
        self.unfiled = unfiled or Unfiled()
        self.adapters = {adapter.name: adapter for adapter in adapters}
        # By key: the attempts that wait for an answer, each with when it began (monotonic).
        self._sending: dict[str, dict[_Sending, float]] = {}
        # By key: what has arrived, for as long as the register does not say so.
        self._arrived: set[str] = set()
        self._recording: dict[str, asyncio.Task[None]] = {}

    def route(self, delivery: Delivery) -> list[str]:
        """A channel is an adapter's name, then a space and the address if it has one."""
        return [
            f"{name} {address}".strip()
            for name, adapter in self.adapters.items()
            for address in adapter.addresses(delivery)
        ]

    def sends(self) -> list[str]:
        """What there is a channel for, beside the task list."""
        return sorted({"signals" if name == Gateway.name else "messages" for name in self.adapters})

    def send_ahead(self, items: Iterable[OutboxItem]) -> None:
        """One attempt at each signal, now. `OrderRetry` and the workflow make the later ones."""
        for item in items:
            if item.delivery.kind == "signal" and item.key not in self._sending:
                self.start_attempt(item)

    def start_attempt(self, item: OutboxItem) -> _Sending:
        """Even beside an earlier attempt that is still waiting for its answer."""
        task = asyncio.create_task(self._attempt(item))
        self._sending.setdefault(item.key, {})[task] = time.monotonic()
        task.add_done_callback(partial(self._forget, item.key))
        return task

    def waiting_since(self, key: str) -> float | None:
        """When the newest attempt began that is still waiting for its answer."""
        return max(self._sending.get(key, {}).values(), default=None)

    def has_arrived(self, key: str) -> bool:
        return key in self._arrived

    async def deliver(self, key: str) -> None:
        """Returns once it needs no more attempts, or its addresses changed. Raises NotDelivered."""
        # Noted before reading, since the row may be written meanwhile.
        joined, arrived = next(reversed(self._sending.get(key, {})), None), key in self._arrived
        pending = await self._database.read_inline(outbox.find_pending, key)
        if pending is None:
            return
        task = joined or next(reversed(self._sending.get(key, {})), None)
        if task is None and not (arrived or key in self._arrived):
            if await self._readdress(pending.item):
                return
            if pause := pending.pause(clock.now()):
                raise _held_up(pending.item, NotDelivered(_NOT_TAKEN_YET, retry_in=pause))
            task = next(reversed(self._sending.get(key, {})), None)
            task = task or self.start_attempt(pending.item)
        if failure := task and await _outcome(task):
            raise failure
        if recording := self._recording.get(key):
            await _outcome(recording)

    async def close(self) -> None:
        """An attempt that is cut off is made again after the next start."""
        for tasks in (self._all_sending, self._recording.values):
            if waiting := list(tasks()):
                for late in (await asyncio.wait(waiting, timeout=5))[1]:
                    late.cancel()
        for adapter in self.adapters.values():
            await adapter.close()

    def _all_sending(self) -> Iterable[_Sending]:
        return [task for tasks in self._sending.values() for task in tasks]

    def _forget(self, key: str, task: _Sending) -> None:
        del self._sending[key][task]
        if not self._sending[key]:
            del self._sending[key]

    async def _readdress(self, item: OutboxItem) -> bool:
        """Follows the contact directory, since phones change with the shift."""
        if item.delivery.party is None:
            return False
        channels, now = self.route(item.delivery), clock.now()
        if not await self._database.read_inline(outbox.needs_readdressing, item, channels):
            return False
        await self._database.write(lambda db: outbox.readdress(db, item, channels, now), LATER)
        return True

    async def _attempt(self, item: OutboxItem) -> NotDelivered | None:
        began, from_the_spool = clock.now(), self.unfiled.arrivals.get(item.key)
        reserving = asyncio.create_task(self._reserve(item)) if item.delivery.party else None
        try:
            failure = None if from_the_spool else await self.send_unrecorded(item)
        except Outdated:
            await self._database.write(lambda db: outbox.withdraw(db, item, clock.now()), LATER)
            return None
        finally:
            if reserving:
                reserving.cancel()
        if failure is None:
            if item.key not in self._arrived:
                self._arrived.add(item.key)
                attempt = Attempt(from_the_spool or began, from_the_spool or clock.now())
                self._recording[item.key] = asyncio.create_task(self._record_sent(item, attempt))
            return None
        pause = None if item.is_order else failure.retry_in
        await self._record_failed(item, Attempt(began, clock.now(), str(failure), pause))
        return _held_up(item, failure)

    async def send_unrecorded(self, item: OutboxItem) -> NotDelivered | None:
        """One attempt, of which the register hears nothing. Raises Outdated."""
        name, _, address = item.channel.partition(" ")
        if name not in self.adapters:
            return NotDelivered(f"{name} is no longer set up", final=True)
        try:
            await self.adapters[name].send(item, address)
        except NotDelivered as failure:
            return failure
        except Outdated:
            raise
        except UNREACHABLE:
            return NotDelivered(label("the register cannot be reached"))
        except Exception as error:
            log.exception("The adapter %s failed", name)
            return NotDelivered(f"a fault in the adapter ({type(error).__name__})")
        return None

    async def _reserve(self, item: OutboxItem) -> None:
        """Keeps other processes from sending a copy while a slow server has the message."""
        await asyncio.sleep(_RESERVE_AFTER_SECONDS)
        reserve = partial(outbox.reserve, key=item.key, seconds=_RESERVE_FOR_SECONDS)
        while True:
            with suppress(*UNREACHABLE):
                await self._database.write(reserve, LATER)
            await asyncio.sleep(_RESERVE_FOR_SECONDS / 3)

    async def _record_failed(self, item: OutboxItem, attempt: Attempt) -> None:
        news = True
        with suppress(*UNREACHABLE):
            note = partial(outbox.note_attempt, item=item, attempt=attempt)
            news = await self._database.write(note, LATER)
        if news:
            about = {"case": item.case_id}
            log.warning("%s was not delivered: %s", item.key, attempt.failure, extra=about)

    async def _record_sent(self, item: OutboxItem, attempt: Attempt) -> None:
        """Outlasts an outage of the register, or the item would be sent again."""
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
            # A read that began before the commit still shows the item as pending.
            asyncio.get_running_loop().call_later(5, self._arrived.discard, item.key)


async def _outcome(task: asyncio.Task[NotDelivered | None]) -> NotDelivered | None:
    done, _ = await asyncio.wait([task], timeout=_LONGEST_WAIT_SECONDS)
    if not done or task.cancelled():
        raise NotDelivered(_NOT_TAKEN_YET)
    return task.result()


def _held_up(item: OutboxItem, failure: NotDelivered) -> NotDelivered:
    stops = item.is_order or bool(_STOP_DUTIES & duty_names(item.delivery.lines))
    failure.phone_now = stops and (failure.retry_in or 0) > ORDER_PAUSE_SECONDS
    if item.is_order:
        failure.retry_in = None
    return failure

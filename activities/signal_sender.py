"""The one sender of signals to the gateway. An order needs neither Temporal nor the register.

A transaction compares the holds that a case wants with those that were asked for, and puts the
difference in the outbox. The spool adds its own. This sends each until the gateway acknowledges it.

Every process runs one, and none takes a lock: an order must also go while the register takes no
writes. A process leaves out what another has just tried, and a signal's key makes a copy harmless.
"""

import asyncio
import json
import logging
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import Connection

from activities.adapters import NotDelivered
from activities.adapters.gateway import Gateway
from activities.attempts import Attempts, finish, outcome_of, try_once
from common.names import may_be_same_train
from common.text import label
from register import clock
from register.database import LATER, UNREACHABLE, Database
from register.delivery import holds, outbox
from register.delivery.outbox import Attempt, OutboxItem, Pending

log = logging.getLogger(__name__)

# The longest pause between attempts at an order. The three times below add up to less.
ORDER_PAUSE_SECONDS = 2
_DUE_AFTER_SECONDS, _ROUND_SECONDS, _READ_SECONDS = 1.1, 0.4, 0.3
# With more orders than this waiting for an answer, the gateway is not helped by copies of them.
_MOST_OVERLAPPING = 50
# For an attempt that another process began just as its order was withdrawn.
_MARGIN_SECONDS = 1
# In seconds. A stop order goes before the ban on line permission, and the answer to the person who
# reported goes before an end.
_DELAYS = {"hold_line_permission": 0.002, "hold_ended": 0.015}
_WAITS = label("it waits for an order that must arrive first")

OnArrival = Callable[[str, datetime], Awaitable[None]]


@dataclass
class _Signal:
    pending: Pending
    # Set while only the spool has it.
    on_arrival: OnArrival | None = None
    # When it is next tried, by the monotonic clock.
    due: float = 0
    # Those that wait for an answer, oldest first.
    attempts: list[asyncio.Task[NotDelivered | None]] = field(default_factory=list)

    @property
    def item(self) -> OutboxItem:
        return self.pending.item


class SignalSender:
    def __init__(
        self,
        database: Database,
        gateway: Gateway,
        attempts: Attempts,
        timeout: float,
        pause: float = _DUE_AFTER_SECONDS,
    ) -> None:
        self._database, self._gateway, self._attempts = database, gateway, attempts
        self._timeout, self._pause = timeout, pause
        # By key, oldest first: all that the gateway has yet to acknowledge.
        self._signals: dict[str, _Signal] = {}
        # The cases committed since the outbox was last read, of which that reading is out of date.
        self._newer: set[str] = set()
        self._tasks: set[asyncio.Task[NotDelivered | None]] = set()

    # What feeds it

    def expect_an_order(self) -> None:
        """No order leaves before its commit, but it can have a connection by then."""
        self._gateway.connect_soon()

    def take_committed(self, unsent: dict[str, list[Pending]]) -> None:
        """All the unsent signals of these cases, as a transaction of this process left them."""
        self._newer |= unsent.keys()
        signals = [one for each in unsent.values() for one in each]
        self._replace(lambda id: id in unsent, signals)
        for pending in signals:
            delay = min(_DELAYS.get(pending.item.delivery.signal["action"], 0), self._pause)
            if delay and (signal := self._signals.get(pending.item.key)):
                signal.due = max(signal.due, time.monotonic() + delay)
                # Twice as long, since a timer may fire a little early.
                asyncio.get_running_loop().call_later(2 * delay, self.send_due)
        self.send_due()

    def take_spooled(self, items: Iterable[OutboxItem], on_arrival: OnArrival) -> None:
        for item in items:
            if item.key not in self._attempts.arrived:
                self._signals.setdefault(item.key, _Signal(Pending(item, clock.now()), on_arrival))
        self.send_due()

    def drop_spooled(self, keys: Iterable[str]) -> None:
        """Their message is filed, so the outbox has those that are still wanted."""
        for key in keys:
            if key in self._signals and self._signals[key].on_arrival:
                del self._signals[key]

    async def read_outbox(self) -> None:
        """While the register cannot be read, the signals go on as last read."""
        newer: set[str] = set()
        self._newer = newer
        with suppress(*UNREACHABLE):
            found = await self._database.read(outbox.pending_on, self._gateway.name)
            current = [each for each in found if each.item.case_id not in newer]
            self._replace(lambda id: id not in newer, current, of_any_process=True)

    def _replace(
        self, covers: Callable[[str], bool], unsent: list[Pending], of_any_process: bool = False
    ) -> None:
        old = self._signals
        self._signals = {k: s for k, s in old.items() if not covers(s.item.case_id)}
        for pending in sorted(
            unsent, key=lambda p: (p.item.hold != p.item.key, p.item.delivery.seq)
        ):
            if arrival := self._attempts.arrived.get(key := pending.item.key):
                self._attempts.note_arrival(pending.item, arrival)
                continue
            signal = self._signals[key] = old.get(key) or _Signal(pending)
            signal.pending, signal.on_arrival = pending, None
            since = (clock.now() - (pending.tried_at or pending.made_at)).total_seconds()
            # An attempt dated in the future was noted before the clock stepped back.
            if of_any_process and 0 <= since < self._pause and (pending.tried_at or key not in old):
                signal.due = max(signal.due, time.monotonic() + self._pause - since)
        # The spool's are newer than any that the register has.
        for key, signal in old.items():
            if signal.on_arrival:
                self._signals[key] = self._signals.pop(key, signal)

    # Sending

    async def rounds(self) -> AsyncGenerator[float, None]:
        await self._order_what_never_was()
        reading = asyncio.create_task(self.read_outbox())
        try:
            while True:
                await asyncio.wait([reading], timeout=_READ_SECONDS)
                self.send_due()
                yield _ROUND_SECONDS
                if reading.done():
                    reading.result()
                    reading = asyncio.create_task(self.read_outbox())
        finally:
            reading.cancel()

    def send_due(self) -> None:
        """New restrictions first, then changes to them, then ends."""
        now, unanswered = time.monotonic(), 0
        for signal in sorted(self._signals.values(), key=_rank):
            unanswered += bool(signal.attempts)
            # An order goes again even while the gateway has not answered the last attempt.
            may_overlap = signal.item.is_order and unanswered <= _MOST_OVERLAPPING
            if signal.due <= now and (may_overlap or not signal.attempts) and self._may_go(signal):
                self._start(signal)

    async def deliver(self, key: str) -> None:
        """Returns once the gateway has it, or it is no longer wanted. Raises NotDelivered."""
        if key not in self._signals and key not in self._attempts.arrived:
            await self.read_outbox()
        if not (signal := self._signals.get(key)):
            return
        if not (signal.attempts or self._may_go(signal)):
            raise NotDelivered(_WAITS, retry_in=signal.pending.pause(clock.now()))
        attempt = signal.attempts[-1] if signal.attempts else self._start(signal)
        if (failure := await outcome_of(attempt)) and key in self._signals:
            raise failure

    async def close(self) -> None:
        await finish(list(self._tasks))

    def _may_go(self, signal: _Signal) -> bool:
        item = signal.item
        if item.hold == item.key:
            return True
        orders = (other.item for other in self._signals.values() if other.item.is_order)
        if item.is_order:
            # The gateway would ignore a new number for a restriction that it does not have yet.
            return next(order for order in orders if order.hold == item.hold) is item
        waits = any(order.case_id == item.case_id or _one_train(order, item) for order in orders)
        return not (waits or signal.pending.pause(clock.now()))

    def _start(self, signal: _Signal) -> asyncio.Task[NotDelivered | None]:
        signal.due = time.monotonic() + self._pause
        task = asyncio.create_task(self._attempt(signal))
        signal.attempts.append(task)
        self._tasks.add(task)
        task.add_done_callback(signal.attempts.remove)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _attempt(self, signal: _Signal) -> NotDelivered | None:
        item, began = signal.item, clock.now()
        sending: OutboxItem | None = item
        if not item.is_order:
            try:
                sending = await self._database.write(partial(self._end_now, item=item), LATER)
            except UNREACHABLE:
                return NotDelivered(label("the register cannot be reached"))
        if sending is None:
            return NotDelivered(_WAITS)
        try:
            # Bounds the whole attempt, which the end of a hold relies on.
            async with asyncio.timeout(self._timeout):
                failure = await try_once(self._gateway, sending)
        except TimeoutError:
            failure = NotDelivered(label("no answer in time"))
        if failure is None:
            await self._arrived(
                signal, Attempt(began, clock.now(), spooled=bool(signal.on_arrival))
            )
            return None
        if item.is_order:
            # A stop order does not obey Retry-After, but a person phones it through at once.
            failure.phone_now = (failure.retry_in or 0) > ORDER_PAUSE_SECONDS
            failure.retry_in = None
        if not signal.on_arrival:
            attempt = Attempt(began, clock.now(), str(failure), failure.retry_in)
            await self._attempts.note_failure(item, attempt)
        return failure

    async def _arrived(self, signal: _Signal, attempt: Attempt) -> None:
        key = signal.item.key
        self._signals.pop(key, None)
        if signal.on_arrival:
            self._attempts.arrived.setdefault(key, attempt)
            self.send_due()
            await signal.on_arrival(key, attempt.ended)
        else:
            # Queued first, so that an end that waited for this finds it recorded.
            self._attempts.note_arrival(signal.item, attempt)
            self.send_due()

    def _end_now(self, db: Connection, item: OutboxItem) -> OutboxItem | None:
        """None if it must wait. Its list of other holds must be current: each list has its key."""
        longest = timedelta(seconds=self._timeout + _MARGIN_SECONDS)
        if not (
            outbox.find_pending(db, item.key) and holds.may_end(db, item, clock.now(), longest)
        ):
            return None
        signal = item.delivery.signal | {"still_held_by": holds.others(db, item)}
        key = outbox.key_for_body(db, item, json.dumps(signal).encode(), clock.now())
        return replace(item, key=key, delivery=item.delivery.model_copy(update={"signal": signal}))

    async def _order_what_never_was(self) -> None:
        """A gateway that is set up while trains are held gets their orders too."""

        def queue(db: Connection) -> None:
            for id, standing in holds.never_ordered(db):
                outbox.add(db, id, [standing.order(0)], lambda _: [self._gateway.name], clock.now())

        with suppress(*UNREACHABLE):
            if await self._database.read(holds.never_ordered):
                await self._database.write(queue)


def _rank(signal: _Signal) -> tuple[bool, bool]:
    return not signal.item.is_order, signal.item.hold != signal.item.key


def _one_train(one: OutboxItem, other: OutboxItem) -> bool:
    first, second = (item.delivery.signal.get("train") for item in (one, other))
    return bool(first and second and may_be_same_train(first, second))

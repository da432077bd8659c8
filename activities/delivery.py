"""Makes one attempt at a message of the outbox. Signals have a sender of their own."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from functools import partial

from activities.adapters import Adapter, NotDelivered, Outdated
from activities.adapters.gateway import Gateway
from activities.adapters.to_people import ToPeople
from activities.attempts import NOT_TAKEN_YET, Attempts, finish, outcome_of, try_once
from activities.contacts import Contact
from activities.directory import Directory
from activities.signal_sender import ORDER_PAUSE_SECONDS, SignalSender
from activities.unfiled import Unfiled
from register import clock
from register.database import LATER, UNREACHABLE, Database
from register.delivery import outbox
from register.delivery.outbox import Attempt, OutboxItem, Pending
from register.people import pacing
from states.core.outdated import duty_names, names_called_off
from states.core.parties import Party
from states.core.records import Delivery

# A message that announces one of these duties is a stop order to a person.
_STOP_DUTIES = {"stop_train", "call_station"}
_RESERVE_AFTER_SECONDS, _RESERVE_FOR_SECONDS = 1, 15


class DeliveryService:
    def __init__(
        self,
        database: Database,
        adapters: Iterable[Adapter],
        directory: Directory | None = None,
        unfiled: Unfiled | None = None,
        gateway_timeout: float = 0,
        merge_within: float = 0,
    ) -> None:
        self._database, self.directory = database, directory
        self._merge_within = timedelta(seconds=merge_within)
        self.unfiled = unfiled or Unfiled()
        self.adapters = {adapter.name: adapter for adapter in adapters}
        self.attempts = Attempts(database)
        gateway = next((each for each in self.adapters.values() if isinstance(each, Gateway)), None)
        self.signals = (
            SignalSender(database, gateway, self.attempts, gateway_timeout) if gateway else None
        )
        # By key: the attempts that wait for an answer.
        self._sending: dict[str, asyncio.Task[NotDelivered | None]] = {}

    def route(self, delivery: Delivery) -> list[str]:
        """A channel is an adapter's name, then a space and the address if it has one."""
        return [
            f"{name} {address}".strip()
            for name, adapter in self.adapters.items()
            for address in adapter.addresses(delivery)
        ]

    def person_at(self, party: Party, channel: str) -> str | None:
        contact = self._contact_at(party, channel)
        return contact.person if contact else None

    def _contact_at(self, party: Party, channel: str) -> Contact | None:
        name, _, address = channel.partition(" ")
        adapter = self.adapters.get(name)
        return adapter.contact_at(party, address) if isinstance(adapter, ToPeople) else None

    async def deliver(self, key: str) -> None:
        """Returns once it needs no more attempts, is held, or its addresses changed.

        Raises NotDelivered.
        """
        # Noted before reading, since the attempt may fail meanwhile.
        task = self._sending.get(key)
        if not (pending := await self._database.read(outbox.find_pending, key)):
            return
        item = pending.item
        if self.signals and item.delivery.party is None:
            await self.signals.deliver(key)
            return
        if not (task or key in self._sending or key in self.attempts.arrived):
            if await self._readdress(item) or not await self._release(pending):
                return
            if pause := pending.pause(clock.now()):
                raise _held_up(item, NotDelivered(NOT_TAKEN_YET, retry_in=pause))
        if key not in self.attempts.arrived and (
            failure := await outcome_of(task or self._start(item))
        ):
            raise failure
        if arrival := self.attempts.arrived.get(key):
            await outcome_of(self.attempts.note_arrival(item, arrival))

    async def send_unrecorded(self, item: OutboxItem) -> NotDelivered | None:
        """One attempt, of which the register hears nothing. Raises Outdated."""
        if (name := item.channel.partition(" ")[0]) not in self.adapters:
            return NotDelivered(f"{name} is no longer set up", final=True)
        return await try_once(self.adapters[name], item)

    async def close(self) -> None:
        if self.signals:
            await self.signals.close()
        await finish(list(self._sending.values()))
        await self.attempts.close()
        for adapter in self.adapters.values():
            await adapter.close()

    def _start(self, item: OutboxItem) -> asyncio.Task[NotDelivered | None]:
        if item.key not in self._sending:
            task = self._sending[item.key] = asyncio.create_task(self._attempt(item))
            task.add_done_callback(lambda _: self._sending.pop(item.key))
        return self._sending[item.key]

    async def _readdress(self, item: OutboxItem) -> bool:
        """Follows the contact directory, since phones change with the shift."""
        if (party := item.delivery.party) is None:
            return False
        channels, now = self.route(item.delivery), clock.now()
        if duties := names_called_off(item.delivery.lines):
            # Whoever had the order may be acting on it, although their shift has ended.
            had = await self._database.read(outbox.channels_that_had, item, duties)
            still_listed = (each for each in had if self._contact_at(party, each))
            channels = list(dict.fromkeys([*channels, *still_listed]))
        if not await self._database.read(outbox.needs_readdressing, item, channels):
            return False
        await self._database.write(lambda db: outbox.readdress(db, item, channels, now), LATER)
        return True

    async def _release(self, pending: Pending) -> bool:
        """Whether it may leave now."""
        item = pending.item
        name, _, address = item.channel.partition(" ")
        if not isinstance(adapter := self.adapters.get(name), ToPeople):
            return True
        pace = pacing.Pace(adapter.turn_of(item.delivery, address), self._merge_within)
        if pending.tried_at or not (pending.held_until or pacing.may_wait(item, pace)):
            return True
        return await self._database.write(
            lambda db: pacing.release(db, item, pace, clock.now()), LATER
        )

    async def _attempt(self, item: OutboxItem) -> NotDelivered | None:
        began, reserving = clock.now(), asyncio.create_task(self._reserve(item))
        try:
            failure = await self.send_unrecorded(item)
        except Outdated:
            await self._database.write(lambda db: outbox.withdraw(db, item, clock.now()), LATER)
            return None
        finally:
            reserving.cancel()
        if failure is None:
            self.attempts.note_arrival(item, Attempt(began, clock.now()))
            return None
        attempt = Attempt(began, clock.now(), str(failure), failure.retry_in)
        await self.attempts.note_failure(item, attempt)
        return _held_up(item, failure)

    async def _reserve(self, item: OutboxItem) -> None:
        """Keeps other processes from sending a copy while a slow server has the message."""
        await asyncio.sleep(_RESERVE_AFTER_SECONDS)
        reserve = partial(outbox.reserve, key=item.key, seconds=_RESERVE_FOR_SECONDS)
        while True:
            with suppress(*UNREACHABLE):
                await self._database.write(reserve, LATER)
            await asyncio.sleep(_RESERVE_FOR_SECONDS / 3)


def _held_up(item: OutboxItem, failure: NotDelivered) -> NotDelivered:
    stops = bool(_STOP_DUTIES & duty_names(item.delivery.lines))
    failure.phone_now = stops and (failure.retry_in or 0) > ORDER_PAUSE_SECONDS
    return failure

"""Sends a hold's end or its train's number only after the orders before it. No new order waits."""

import asyncio
import json
import time
from dataclasses import replace
from datetime import timedelta
from functools import partial

from sqlalchemy import Connection

from activities.adapters import Adapter, NotDelivered
from common.text import label
from register import clock
from register.database import LATER, Database
from register.delivery import holds, outbox
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery

_POLL_SECONDS = 0.1
# For an attempt that another process began just as its order was withdrawn.
_MARGIN_SECONDS = 1


class OrderedGateway:
    def __init__(self, gateway: Adapter, database: Database, timeout: float) -> None:
        self.name = gateway.name
        self._gateway, self._database, self._timeout = gateway, database, timeout
        self._quiet_from: dict[str, float] = {}

    def addresses(self, delivery: Delivery) -> list[str]:
        return self._gateway.addresses(delivery)

    async def send(self, item: OutboxItem, address: str) -> None:
        signal = item.delivery.signal
        if "hold" in signal:
            await self._wait_for_turn(item)
        key = item.key
        if signal["action"] == "hold_ended":
            item = await self._database.write(partial(_with_other_holds, item=item), LATER)
        try:
            # Bounds the whole attempt, which is what `_wait_for_turn` relies on.
            async with asyncio.timeout(self._timeout):
                await self._gateway.send(item, address)
        except TimeoutError:
            raise NotDelivered(label("no answer in time")) from None
        self._quiet_from.pop(key, None)

    async def close(self) -> None:
        await self._gateway.close()

    async def _wait_for_turn(self, item: OutboxItem) -> None:
        longest = self._timeout + _MARGIN_SECONDS
        until = time.monotonic() + longest
        while (ahead := await self._database.read(holds.ahead_of, item)).pending:
            if any(ahead.pending) or time.monotonic() > until:
                raise NotDelivered(label("it waits for an order that must arrive first"))
            await asyncio.sleep(_POLL_SECONDS)
        if ahead.arrived_late:
            quiet_at = ahead.arrived_late + timedelta(seconds=longest)
            await asyncio.sleep(min((quiet_at - clock.now()).total_seconds(), longest))
        if ahead.withdrawn:
            # No new attempt at it can begin, and any other is over after one timeout.
            quiet = self._quiet_from.setdefault(item.key, time.monotonic() + longest)
            if (pause := quiet - time.monotonic()) > 0:
                await asyncio.sleep(pause)
                await self._wait_for_turn(item)


def _with_other_holds(db: Connection, item: OutboxItem) -> OutboxItem:
    """The list must be current, so an attempt with another list goes under another key."""
    signal = item.delivery.signal | {"still_held_by": holds.others(db, item)}
    key = outbox.key_for_body(db, item, json.dumps(signal).encode(), clock.now())
    return replace(item, key=key, delivery=item.delivery.model_copy(update={"signal": signal}))

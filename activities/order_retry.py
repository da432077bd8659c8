"""Sends each stop order again until it arrives or ends, whatever state Temporal is in.

Every process runs this, and none takes a lock: an order must also go while the register takes no
writes. A process leaves out what another has just tried, and the order's key makes a copy harmless.
"""

import asyncio
import logging
import time
from datetime import datetime

from activities.adapters.gateway import Gateway
from activities.delivery import DeliveryService
from register import clock
from register.database import UNREACHABLE, Database
from register.delivery import outbox
from register.delivery.outbox import OutboxItem

log = logging.getLogger(__name__)

# These three add up to less than ORDER_PAUSE_SECONDS.
_DUE_AFTER_SECONDS, _ROUND_SECONDS, _READ_SECONDS = 1.1, 0.4, 0.3
# With more orders than this waiting for an answer, the gateway is not helped by copies of them.
_MOST_OVERLAPPING = 50


class OrderRetry:
    def __init__(self, database: Database, delivery_service: DeliveryService) -> None:
        self._database, self._delivery = database, delivery_service
        # As last read, each with its last attempt. They go on while the register cannot be read.
        self._orders: list[tuple[OutboxItem, datetime]] = []
        self._began: dict[str, float] = {}

    async def run(self) -> None:
        if Gateway.name not in self._delivery.adapters:
            return
        reading = asyncio.create_task(self._read())
        try:
            while True:
                await asyncio.wait([reading], timeout=_READ_SECONDS)
                self._send_due()
                await asyncio.sleep(_ROUND_SECONDS)
                if reading.done():
                    reading = asyncio.create_task(self._read())
        finally:
            reading.cancel()

    async def _read(self) -> None:
        try:
            self._orders = await self._database.read_inline(outbox.unsent_orders, Gateway.name)
        except UNREACHABLE:
            return
        except Exception:
            log.exception("The unsent stop orders could not be read")
        keys = {item.key for item, _ in self._orders}
        self._began = {key: at for key, at in self._began.items() if key in keys}

    def _send_due(self) -> None:
        delivery = self._delivery
        self._orders = [order for order in self._orders if not delivery.has_arrived(order[0].key)]
        unanswered = 0
        for item, tried_at in self._orders:
            waiting_since = delivery.waiting_since(item.key)
            unanswered += waiting_since is not None
            if waiting_since is not None and unanswered > _MOST_OVERLAPPING:
                continue
            began = max(waiting_since or 0, self._began.get(item.key, 0))
            # An attempt dated in the future was noted before the clock stepped back.
            just_tried = 0 <= (clock.now() - tried_at).total_seconds() < _DUE_AFTER_SECONDS
            if not just_tried and time.monotonic() - began >= _DUE_AFTER_SECONDS:
                self._began[item.key] = time.monotonic()
                delivery.start_attempt(item)

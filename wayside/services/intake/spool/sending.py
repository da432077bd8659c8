"""Sends a spooled alarm's orders and messages until they arrive, or the outbox takes them over."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from activities.adapters import NotDelivered, Outdated
from activities.delivery import DeliveryService
from register import clock
from register.delivery.outbox import OutboxItem
from wayside.services.intake.spool.message import Outgoing, SpooledMessage

log = logging.getLogger(__name__)

_ORDER_PAUSE_SECONDS, _MESSAGE_PAUSE_SECONDS = 1.5, 5.0


class Sending:
    def __init__(
        self,
        message: SpooledMessage,
        delivery: DeliveryService,
        on_arrival: Callable[[], Awaitable[None]],
    ) -> None:
        self._message, self._delivery, self._on_arrival = message, delivery, on_arrival
        self._begun: set[str] = set()
        self._tasks: set[asyncio.Task[Any]] = set()

    def begin(self, also_to_people: bool) -> None:
        for outgoing in self._message.outgoing:
            wanted = also_to_people or outgoing.delivery.party is None
            if wanted and outgoing.key not in self._begun:
                self._begun.add(outgoing.key)
                self._start(self._keep_trying(outgoing))

    def end(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def _keep_trying(self, outgoing: Outgoing) -> None:
        item, logged = outgoing.item(str(self._message.case_id)), False
        while not outgoing.arrived_at:
            began, attempt = time.monotonic(), self._start(self._attempt(outgoing, item))
            # An order goes again even while the gateway has not answered the last attempt.
            await asyncio.wait([attempt], timeout=_ORDER_PAUSE_SECONDS if item.is_order else None)
            if not (failure := attempt.result() if attempt.done() else None):
                continue
            if not logged:
                log.warning("%s was not delivered: %s", item.key, failure)
                logged = True
            if item.is_order:
                await asyncio.sleep(_ORDER_PAUSE_SECONDS - (time.monotonic() - began))
            elif failure.final:
                return
            else:
                await asyncio.sleep(max(failure.retry_in or 0, _MESSAGE_PAUSE_SECONDS))

    async def _attempt(self, outgoing: Outgoing, item: OutboxItem) -> NotDelivered | None:
        try:
            failure = await self._delivery.send_unrecorded(item)
        except Outdated:
            return NotDelivered("it is no longer needed", final=True)
        if not (failure or outgoing.arrived_at):
            outgoing.arrived_at = clock.now()
            self._delivery.unfiled.note_arrival(item.key, outgoing.arrived_at)
            await asyncio.shield(self._on_arrival())
        return failure

    def _start(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

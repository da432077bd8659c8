"""A spooled message that this process looks after: its file, and what it sends meanwhile."""

import asyncio
import logging
from datetime import datetime

from activities.adapters import Outdated
from activities.delivery import DeliveryService
from common.text import Text
from register import clock
from register.delivery.outbox import Attempt
from rulebook.findings.alarm import Passage
from wayside.refusals import Refusal
from wayside.services.intake.intake import Taken
from wayside.services.intake.spool.folder import SpoolFolder
from wayside.services.intake.spool.known_cases import Known
from wayside.services.intake.spool.message import Outgoing, SpooledMessage

log = logging.getLogger(__name__)

_MESSAGE_PAUSE_SECONDS = 5.0


class SpoolEntry:
    def __init__(
        self, message: SpooledMessage, folder: SpoolFolder, delivery: DeliveryService
    ) -> None:
        self.message, self._folder, self._delivery = message, folder, delivery
        # Its case as it will be once this is filed.
        self.known: Known | None = None
        # The message as read, or else why it is refused.
        self.passage: Passage | None = None
        self.refusal: Refusal | None = None
        # The first try at the register, which may still succeed.
        self.first_try: asyncio.Task[Taken] | None = None
        self.saved = self.filed = False
        # When it may next be filed, by the monotonic clock.
        self.not_before = 0.0
        self._turn, self._removed = asyncio.Lock(), False
        self._telling: dict[str, asyncio.Task[None]] = {}
        self._announced: Text | None = None

    async def save(self) -> None:
        async with self._turn:
            try:
                if not self._removed:
                    content = self.message.model_dump_json().encode()
                    await asyncio.to_thread(self._folder.save, self.message.name, content)
                self.saved = True
            except OSError as error:
                log.error("The spool cannot be written: %s", error)

    async def remove(self) -> None:
        async with self._turn:
            self._removed = True
            await asyncio.to_thread(self._folder.remove, self.message.name)

    def order_the_stop(self) -> None:
        if self._delivery.signals:
            id = str(self.message.case_id)
            signals = [each.item(id) for each in self._unsent() if not each.delivery.party]
            self._delivery.signals.take_spooled(signals, self._note_arrival)

    def tell_people(self) -> None:
        """Call only after the register has failed, or people get two differently worded copies."""
        if self.known and not self.filed:
            self._delivery.unfiled.cases[self.known.case.state.id] = self.known.case
        if self.filed or self.message.notice is self._announced:
            return
        self._announced, about = self.message.notice, {"case": self.message.case_id}
        log.error("An alarm or its precaution is spooled. %s", self.message.notice, extra=about)
        for each in self._unsent():
            if each.delivery.party and each.key not in self._telling:
                self._telling[each.key] = asyncio.create_task(self._keep_trying(each))

    def hand_over(self) -> None:
        """The register has the message, so the outbox sends what is left."""
        self.filed = True
        self.stop_telling()
        if self._delivery.signals:
            self._delivery.signals.drop_spooled(each.key for each in self.message.outgoing)
        unfiled = self._delivery.unfiled.cases
        if self.known and unfiled.get(id := self.known.case.state.id) is self.known.case:
            del unfiled[id]

    def stop_telling(self) -> None:
        for task in self._telling.values():
            task.cancel()

    def _unsent(self) -> list[Outgoing]:
        silent = self.message.restored_to
        return [each for each in self.message.outgoing if not (silent or each.arrived_at)]

    async def _keep_trying(self, outgoing: Outgoing) -> None:
        item, logged = outgoing.item(str(self.message.case_id)), False
        try:
            while failure := await self._delivery.send_unrecorded(item):
                if not logged:
                    log.warning("%s was not delivered: %s", item.key, failure)
                    logged = True
                if failure.final:
                    return
                await asyncio.sleep(max(failure.retry_in or 0, _MESSAGE_PAUSE_SECONDS))
        except Outdated:
            return
        now = clock.now()
        self._delivery.attempts.arrived[item.key] = Attempt(now, now, spooled=True)
        await asyncio.shield(self._note_arrival(item.key, now))

    async def _note_arrival(self, key: str, at: datetime) -> None:
        for outgoing in self.message.outgoing:
            if outgoing.key == key:
                outgoing.arrived_at = outgoing.arrived_at or at
        sent = self._delivery.unfiled.links.get(str(self.message.case_id), {})
        self.message.links = list((sent | {x.digest: x for x in self.message.links}).values())
        await self.save()

"""The way in for every alarm: to the register if it takes it, and else to the spool.

An alarm gets its case id before the register is tried. So its orders have the same keys whichever
way it goes, and also if a stalled commit gets through after all.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection

from activities.adapters import NotDelivered
from activities.delivery import DeliveryService
from common.errors import BadInput
from common.text import Text, msg
from register import clock
from register.cases import cases
from register.database import UNREACHABLE, Database
from register.delivery import outbox
from rulebook.findings.alarm import Passage
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.intake.intake import MAX_ALARM_BYTES, Filing, Intake, Taken
from wayside.services.intake.spool import filing
from wayside.services.intake.spool.folder import SpoolFolder
from wayside.services.intake.spool.message import SpooledMessage
from wayside.services.intake.spool.preview import Preview, is_same_passage
from wayside.services.intake.spool.senders import KnownSenders
from wayside.services.intake.spool.sending import Sending
from wayside.settings import Settings

T = TypeVar("T")

log = logging.getLogger(__name__)

# The stop is ordered from the spool once the register has been stalled for this long.
ORDER_AFTER_SECONDS = 1.0
# Past these, a message with no finding gets 503. An alarm never does.
MOST_MESSAGES, MOST_BYTES = 10_000, 100_000_000

_LOOK_SECONDS, _REFRESH_SECONDS, _FAULT_PAUSE_SECONDS = 0.25, 2.0, 30.0
_NOT_SAVED = msg(
    "Neither the register nor the local disk takes the message. Any stop that it needs is being "
    "ordered. Act by phone, and send it again."
)


@dataclass
class Spooled:
    """The message is on local disk, and its stop is being ordered."""

    passage: Passage
    case_id: str | None


class _Entry:
    """A spooled message that this process looks after."""

    def __init__(
        self, message: SpooledMessage, folder: SpoolFolder, delivery: DeliveryService
    ) -> None:
        self.message, self._folder = message, folder
        self.sending = Sending(message, delivery, self.save)
        self.case: AlarmCase | None = None
        # The message as read, or else why it is refused.
        self.passage: Passage | None = None
        self.refusal: Refusal | None = None
        # The first try at the register, which may still succeed.
        self.first_try: asyncio.Task[Taken] | None = None
        self.saved = self.filed = False
        # When it may next be filed, by the monotonic clock.
        self.not_before = 0.0
        self._turn, self._removed = asyncio.Lock(), False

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


class Spool:
    def __init__(
        self, settings: Settings, database: Database, intake: Intake, delivery: DeliveryService
    ) -> None:
        self._database, self._intake, self._delivery = database, intake, delivery
        self.senders = KnownSenders(settings)
        self._folder = SpoolFolder(settings.data / "spool")
        self._preview = Preview(database, intake, delivery.route)
        # By name, oldest first.
        self._entries: dict[str, _Entry] = {}
        self._of_other_processes: list[SpooledMessage] = []
        self._tasks: set[asyncio.Task[Any]] = set()

    async def take(self, body: bytes, sender: Actor) -> Taken | Spooled:
        """Returns once the message is on disk, in the register or here."""
        now, name = clock.now(), secrets.token_hex(8)
        id = cases.id_for_message("A", body, now)
        message = SpooledMessage(name=name, body=body, sender=sender, received_at=now, case_id=id)
        if self._entries and await self._repeats_a_spooled_one(message):
            # It queues behind that one, which must open the case under its id and at its time.
            return await self._answer(await self._add(message))
        first_try = self._start(self._intake.take(body, sender, self._filing(message, live=True)))
        while not (await asyncio.wait([first_try], timeout=_LOOK_SECONDS))[0]:
            if not self._database.takes_writes:
                break
            if self._database.stalled_for() > ORDER_AFTER_SECONDS and name not in self._entries:
                self._start((await self._add(message, first_try)).save())
        if first_try.done() and not isinstance(first_try.exception(), UNREACHABLE):
            if case := first_try.result().case:
                self._preview.remember(case)
            if name in self._entries:
                self._hand_over(self._entries[name])
            return first_try.result()
        return await self._answer(await self._add(message, first_try))

    def notices(self) -> list[Text]:
        """The alarms that are in no case yet, for the consoles."""
        waiting = [entry.message for entry in self._entries.values() if not entry.filed]
        messages = sorted([*waiting, *self._of_other_processes], key=lambda m: m.received_at)
        return [message.notice for message in messages if message.notice]

    async def run(self) -> None:
        try:
            await self._adopt()
            async with asyncio.TaskGroup() as group:
                group.create_task(self._keep_filing())
                group.create_task(self._keep_watch())
                while True:
                    await asyncio.sleep(_REFRESH_SECONDS)
                    await self._adopt()
        except asyncio.CancelledError:
            for task in self._tasks:
                task.cancel()
            for entry in self._entries.values():
                entry.sending.end()
            raise

    # Taking a message in.

    async def _repeats_a_spooled_one(self, message: SpooledMessage) -> bool:
        with suppress(BadInput):
            passage = await self._intake.read(message.body, message.received_at)
            return self._spooled_case(passage) is not None
        return False

    def _spooled_case(self, passage: Passage) -> AlarmCase | None:
        waiting = (e.case for e in reversed(self._entries.values()) if e.case and not e.filed)
        return next((c for c in waiting if is_same_passage(c.state.alarm, passage.alarm)), None)

    async def _add(
        self, message: SpooledMessage, first_try: asyncio.Task[Taken] | None = None
    ) -> _Entry:
        """Orders the stop first: it must go even if the disk fails too."""
        access.require(message.sender, "detector", "system", *access.STAFF)
        if message.name in self._entries:
            return self._entries[message.name]
        entry = _Entry(message, self._folder, self._delivery)
        entry.first_try = first_try
        try:
            entry.passage = passage = await self._intake.read(message.body, message.received_at)
        except BadInput as error:
            message.case_id, status = None, 413 if len(message.body) > MAX_ALARM_BYTES else 422
            entry.refusal = Refusal(status, *error.args)
        else:
            self._intake.require_part_in(passage, message.sender)
            filed = await self._preview.filed_case(passage.alarm, message.received_at)
        # No await from here on, or two copies of one message could both be ordered.
        for known in self._entries.values():
            same = (known.message.body, known.message.sender) == (message.body, message.sender)
            if same and not known.filed:
                return known
        if entry.passage:
            earlier = self._spooled_case(entry.passage) or filed
            entry.case = self._preview.fill_in(message, entry.passage, earlier)
        if not entry.case:
            self._require_room()
        self._entries[message.name] = entry
        entry.sending.begin(also_to_people=False)
        return entry

    def _require_room(self) -> None:
        size = sum(len(entry.message.body) for entry in self._entries.values())
        if len(self._entries) >= MOST_MESSAGES or size >= MOST_BYTES:
            raise Refusal(503, msg("The register cannot be reached. Act by phone, and try again."))

    async def _answer(self, entry: _Entry) -> Spooled:
        self._tell_people(entry)
        if not entry.saved:
            await entry.save()
        if entry.refusal and entry.saved:
            raise entry.refusal
        if not (entry.saved and entry.passage):
            raise Refusal(503, _NOT_SAVED)
        return Spooled(entry.passage, entry.message.case_id)

    def _tell_people(self, entry: _Entry) -> None:
        """Only once the register has failed: it may word a message otherwise, and send it too."""
        if entry.message.notice and not entry.filed:
            about = {"case": entry.message.case_id}
            log.error("An alarm is spooled. %s", entry.message.notice, extra=about)
            if entry.case:
                self._delivery.unfiled.cases[entry.case.state.id] = entry.case
            entry.sending.begin(also_to_people=True)

    # Filing.

    def _filing(self, message: SpooledMessage, live: bool = False) -> Filing:
        def settle(db: Connection, taken: Taken) -> None:
            if taken.case and message.name in self._entries:
                filing.settle(db, message, taken.case.state.id, self._delivery.unfiled.bodies)
                taken.items = [item for item in taken.items if outbox.find_pending(db, item.key)]

        return Filing(message.case_id, None if live else message.received_at, settle)

    async def _keep_filing(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            # Alarms first, and else in the order of their arrival.
            for entry in sorted(
                self._entries.values(), key=lambda entry: not entry.message.case_id
            ):
                if entry.first_try and not entry.first_try.done():
                    break
                if entry.not_before > time.monotonic():
                    continue
                try:
                    await self._file(entry)
                except UNREACHABLE:
                    break
                except Exception:
                    log.exception("A spooled message could not be filed, and is tried again")
                    entry.not_before = time.monotonic() + _FAULT_PAUSE_SECONDS

    async def _file(self, entry: _Entry) -> None:
        message = entry.message
        if not self._database.takes_writes:
            await self._database.prove_write()
        try:
            taken = await self._intake.take(message.body, message.sender, self._filing(message))
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            # Intake has put it with the refused messages, where staff see it.
            log.warning("A spooled message was refused: %s", refusal)
        else:
            if taken.case:
                self._preview.remember(taken.case)
        self._hand_over(entry)
        entry.not_before = float("inf")
        self._start(self._finish(entry))

    def _hand_over(self, entry: _Entry) -> None:
        """The register has the message, so the outbox sends what is left."""
        entry.filed = True
        entry.sending.end()
        if self._delivery.unfiled.cases.get(id := str(entry.message.case_id)) is entry.case:
            self._delivery.unfiled.cases.pop(id, None)

    async def _finish(self, entry: _Entry) -> None:
        """Ends the orders that the case does not ask for: its workflow does not know of them."""
        orders = (outgoing for outgoing in entry.message.outgoing if not outgoing.delivery.party)
        for key in map(filing.end_key, orders):
            while not await self._is_settled(key):  # noqa: ASYNC110
                await asyncio.sleep(_REFRESH_SECONDS)
        del self._entries[entry.message.name]
        await entry.remove()

    async def _is_settled(self, key: str) -> bool:
        try:
            await self._delivery.deliver(key)
        except (NotDelivered, *UNREACHABLE):
            return False
        return True

    # In the background.

    async def _keep_watch(self) -> None:
        """Keeps the credentials fresh, and finds out about an outage before an alarm does."""
        while True:
            with suppress(*UNREACHABLE):
                await self.senders.refresh(self._database)
            await asyncio.sleep(_REFRESH_SECONDS)
            with suppress(*UNREACHABLE):
                if time.monotonic() - self._database.committed_at > _REFRESH_SECONDS:
                    await self._database.prove_write()

    async def _adopt(self) -> None:
        try:
            adopted, self._of_other_processes = await asyncio.to_thread(self._folder.scan)
        except OSError as error:
            log.error("The spool cannot be read: %s", error)
            return
        for message in sorted(adopted, key=lambda message: message.received_at):
            entry = _Entry(message, self._folder, self._delivery)
            entry.case, entry.saved = self._preview.restore(message), True
            with suppress(BadInput):
                entry.passage = await self._intake.read(message.body, message.received_at)
            self._entries[message.name] = entry
            self._tell_people(entry)

    def _start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if error and not isinstance(error, (Refusal, *UNREACHABLE)):
            log.error("A task of the spool failed", exc_info=error)

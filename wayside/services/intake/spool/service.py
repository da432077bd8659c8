"""The way in for every alarm: to the register if it takes it, and else to the spool.

An alarm gets its case id and its nonce before the register is tried. So its orders have the same
keys whichever way it goes, and also if a stalled commit gets through after all.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from activities.delivery import DeliveryService
from activities.recorder import Recorder
from common.errors import BadInput
from common.names import may_be_same_train
from common.text import Text, msg
from register import clock
from register.cases import cases
from register.cases.transaction import Transaction, new_nonce
from register.database import FIRST, UNREACHABLE, Database
from register.delivery.holds import Standing
from rulebook.findings.alarm import Passage
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from states.core.records import Event
from wayside.auth import access
from wayside.auth.presumed_account import AccountChanged, Confirm, already_confirmed
from wayside.refusals import Refusal
from wayside.services.intake.intake import MAX_ALARM_BYTES, Filing, Intake, Taken
from wayside.services.intake.spool import filing, preview
from wayside.services.intake.spool.entry import SpoolEntry
from wayside.services.intake.spool.folder import SpoolFolder
from wayside.services.intake.spool.known_cases import Known, KnownCases, repeats
from wayside.services.intake.spool.message import SpooledMessage
from wayside.services.intake.spool.precautions import OverduePrecautions
from wayside.services.intake.spool.running_alarms import RunningAlarms
from wayside.services.intake.spool.senders import KnownSenders
from wayside.settings import Settings

T = TypeVar("T")

log = logging.getLogger(__name__)

# The stop is ordered from the spool once the register has been stalled for this long.
ORDER_AFTER_SECONDS = 1.0
# Past these, a message with no finding gets 503. An alarm never does.
MOST_MESSAGES, MOST_BYTES = 10_000, 100_000_000

_LOOK_SECONDS, _PROVE_AFTER_SECONDS, _FAULT_PAUSE_SECONDS = 0.25, 2.0, 30.0
# How long a permission waits for the spool to be filed.
_FILING_SECONDS = 5
_STILL_SPOOLED = msg("An alarm that may be about this train waits to be filed. Try again shortly.")
_NOT_SAVED = msg(
    "Neither the register nor the local disk takes the message. Any stop that it needs is being "
    "ordered. Act by phone, and send it again."
)


@dataclass
class Spooled:
    """The message is on local disk, and its stop is being ordered."""

    passage: Passage
    case_id: str | None


class Spool:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        intake: Intake,
        delivery: DeliveryService,
        recorder: Recorder,
    ) -> None:
        self._database, self._intake, self._delivery = database, intake, delivery
        self.senders = KnownSenders(settings)
        self._folder = SpoolFolder(settings.data / "spool")
        self._recorder, self.known = recorder, KnownCases(database)
        self.running = RunningAlarms(settings, self.known)
        recorder.listeners.append(self.known.remember)
        # By name, oldest first.
        self._entries: dict[str, SpoolEntry] = {}
        self._of_other_processes: list[SpooledMessage] = []
        self._tasks: set[asyncio.Task[Any]] = set()
        # How many messages the register has failed, that have no entry yet.
        self._adding = 0
        # How many it has failed so far.
        self._added = 0
        self._adopting, self._filing = asyncio.Lock(), asyncio.Lock()
        self.precautions = OverduePrecautions(
            database, recorder, delivery, self.known, self._folder, self._entries, self._start
        )

    async def take(
        self,
        body: bytes,
        sender: Actor,
        stop: Event | None = None,
        note: Event | None = None,
        confirm: Confirm = already_confirmed,
    ) -> Taken | Spooled:
        """Returns once the message is on disk, in the register or here."""
        now, name = clock.now(), secrets.token_hex(8)
        id = cases.random_id("A", now)
        message = SpooledMessage(
            format=2,
            name=name,
            body=body,
            sender=sender,
            received_at=now,
            case_id=id,
            own_id=id,
            nonce=new_nonce(),
            stop=stop,
            note=note,
        )
        if self._entries and await self._repeats_a_spooled_one(message):
            # It queues behind that one, so that their case takes them in order.
            return await self._answer(await self._add(message))

        def add_note(transaction: Transaction, taken: Taken) -> None:
            if taken.case:
                filing.add_note(transaction, message, taken.case.state.id)

        asked = Filing(id, message.nonce, then=add_note, own_id=id, stop=stop, confirm=confirm)
        first_try = self._start(self._intake.take(body, sender, asked))
        while not (await asyncio.wait([first_try], timeout=_LOOK_SECONDS))[0]:
            if not self._database.takes_writes:
                break
            if self._database.stalled_for() > ORDER_AFTER_SECONDS and name not in self._entries:
                self._start((await self._add(message, first_try)).save())
        if first_try.done() and not isinstance(first_try.exception(), UNREACHABLE):
            if name in self._entries:
                self._entries[name].hand_over()
            return first_try.result()
        return await self._answer(await self._add(message, first_try))

    async def file_before_permitting(self, id: str) -> Callable[[], bool]:
        """Returns once no spooled alarm can be about this case's train. Raises a Refusal.

        The result says whether another has come since, as while the commit waits for the register.
        """
        added = self._added
        if self._adding or self._entries or self._adopting.locked() or not self._folder.is_empty():
            await self._file_those_about(id)
        return lambda: self._added != added

    async def _file_those_about(self, id: str) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FILING_SECONDS):
                await self.adopt()
                while self._adding or self._unfiled_alarms():
                    await asyncio.shield(self._start(self.file_all()))
                    await asyncio.sleep(0.02)
                    await self.adopt()
                return
        # A message that a fault keeps from being filed must not hold every other train.
        stored = await self._database.read(cases.load, id)
        train = stored.case.summary().train if stored else None
        if self._adding or any(_may_concern(m, id, train) for m in self._unfiled_alarms()):
            raise Refusal(503, _STILL_SPOOLED)

    def _unfiled_alarms(self) -> list[SpooledMessage]:
        own = [entry.message for entry in self._entries.values() if not entry.filed]
        return [message for message in (*own, *self._of_other_processes) if message.case_id]

    def restrictions(self) -> list[Standing]:
        """Those that are ordered from this data folder's spool, as they were last sent."""
        found: dict[str, Standing] = {}
        for message in sorted(self._unfiled_alarms(), key=lambda message: message.received_at):
            found |= {new.key: new for each in message.outgoing if (new := each.restriction)}
            renamed = {each.delivery.signal.get("hold") for each in message.outgoing}
            found = {key: each for key, each in found.items() if key not in renamed}
        return list(found.values())

    def notices(self) -> list[Text]:
        """The alarms that are in no case yet, for the consoles."""
        messages = sorted(self._unfiled_alarms(), key=lambda message: message.received_at)
        return [message.notice for message in messages if message.notice]

    def close(self) -> None:
        """What is not filed stays on disk for the next process."""
        for task in self._tasks:
            task.cancel()
        for entry in self._entries.values():
            entry.stop_telling()

    # Taking a message in.

    async def _repeats_a_spooled_one(self, message: SpooledMessage) -> bool:
        with suppress(BadInput):
            passage = await self._intake.read(message.body, message.received_at)
            waiting = (entry.passage.alarm for entry in self._entries.values() if entry.passage)
            said = passage.alarm.detector, passage.alarm.passage
            return any((alarm.detector, alarm.passage) == said for alarm in waiting)
        return False

    def _spooled_case(self, passage: Passage, message: SpooledMessage) -> Known | None:
        waiting = (e.known for e in reversed(self._entries.values()) if e.known and not e.filed)
        now = message.received_at
        return next((known for known in waiting if repeats(passage.alarm, known.case, now)), None)

    async def _add(
        self, message: SpooledMessage, first_try: asyncio.Task[Taken] | None = None
    ) -> SpoolEntry:
        """Orders the stop first: it must go even if the disk fails too."""
        access.require(message.sender, "detector", "system", *access.STAFF)
        if message.name in self._entries:
            return self._entries[message.name]
        entry = SpoolEntry(message, self._folder, self._delivery)
        entry.first_try = first_try
        self._adding += 1
        self._added += 1
        try:
            filed = await self._read(entry)
        finally:
            self._adding -= 1
        passage, now = entry.passage, message.received_at
        # No await from here on, or two copies of one message could both be ordered.
        for other in (each for each in reversed(self._entries.values()) if not each.filed):
            if (other.message.body, other.message.sender) == (message.body, message.sender):
                return other
            if other.known and passage and repeats(passage.alarm, other.known.case, now):
                # The passage has had news since any earlier copy, which this message may take back.
                break
        if passage:
            if earlier := self._spooled_case(passage, message) or filed:
                passage = self._intake.as_repeat(earlier.case, message.body, passage)
            entry.known = preview.fill_in(message, passage, earlier, self._delivery.route)
        if not entry.known:
            self._require_room()
        self._entries[message.name] = entry
        entry.order_the_stop()
        return entry

    async def _read(self, entry: SpoolEntry) -> Known | None:
        """Returns the filed case that the message repeats."""
        message = entry.message
        try:
            entry.passage = passage = await self._intake.read(message.body, message.received_at)
        except BadInput as error:
            message.case_id, status = None, 413 if len(message.body) > MAX_ALARM_BYTES else 422
            entry.refusal = Refusal(status, *error.args)
            return None
        self._intake.require_part_in(passage, message.sender)
        if passage.alarm.findings:
            message.rules = self._intake.rules[passage.alarm.detector]
        return await self.known.find(passage.alarm, message.received_at)

    def _require_room(self) -> None:
        size = sum(len(entry.message.body) for entry in self._entries.values())
        if len(self._entries) >= MOST_MESSAGES or size >= MOST_BYTES:
            raise Refusal(503, msg("The register cannot be reached. Act by phone, and try again."))

    async def _answer(self, entry: SpoolEntry) -> Spooled:
        entry.tell_people()
        if not entry.saved:
            await entry.save()
        if entry.refusal and entry.saved:
            raise entry.refusal
        if not (entry.saved and entry.passage):
            raise Refusal(503, _NOT_SAVED)
        return Spooled(entry.passage, entry.message.case_id)

    # Filing.

    async def file_all(self) -> None:
        """Alarms first, and else in the order of their arrival. Raises UNREACHABLE."""
        async with self._filing:
            for entry in sorted(self._entries.values(), key=lambda e: not e.message.case_id):
                if entry.first_try and not entry.first_try.done():
                    break
                try:
                    if entry.not_before <= time.monotonic():
                        await self._file(entry)
                except UNREACHABLE:
                    raise
                except Exception:
                    log.exception("A spooled message could not be filed, and is tried again")
                    entry.not_before = time.monotonic() + _FAULT_PAUSE_SECONDS

    async def _file(self, entry: SpoolEntry) -> None:
        if not self._database.takes_writes:
            await self._database.prove_write()
        message, precautions = entry.message, None
        # One that is given while the commit waits must be filed too, or its order would never end.
        while precautions != message.precautions_at:
            precautions = message.precautions_at
            if message.body:
                await self._file_alarm(message)
            else:
                settle = partial(self._settle, message=message, id=str(message.case_id))
                await self._recorder.commit(settle, FIRST, message.nonce)
        entry.hand_over()
        await entry.remove()
        del self._entries[message.name]

    def _settle(self, transaction: Transaction, message: SpooledMessage, id: str) -> None:
        # A register that came back from a backup may lack the case.
        if transaction.find(id):
            filing.settle(transaction, message, id, self._delivery.unfiled.bodies)

    async def _file_alarm(self, message: SpooledMessage) -> None:
        def settle(transaction: Transaction, taken: Taken) -> None:
            if taken.case:
                self._settle(transaction, message, taken.case.state.id)
            elif message.restored_to:
                filing.keep_silent(transaction, message.restored_to)

        asked = Filing(
            message.case_id,
            message.nonce,
            message.rules,
            message.received_at,
            settle,
            message.own_id,
            message.stop,
        )
        try:
            await self._intake.take(message.body, message.sender, asked)
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            # Intake has put it with the refused messages, where staff see it.
            log.warning("A spooled message was refused: %s", refusal)

    # In the background.

    async def watch(self) -> None:
        """Keeps the credentials fresh, and finds out about an outage before an alarm does."""
        if time.monotonic() - self._database.committed_at > _PROVE_AFTER_SECONDS:
            await self._database.prove_write()
        await self.senders.refresh(self._database)

    async def adopt(self) -> None:
        """Takes over the messages of processes that have ended."""
        await asyncio.shield(self._start(self._scan()))

    async def _scan(self) -> None:
        async with self._adopting:
            try:
                adopted, self._of_other_processes = await asyncio.to_thread(self._folder.scan)
            except OSError as error:
                log.error("The spool cannot be read: %s", error)
                return
            for message in sorted(adopted, key=lambda message: message.received_at):
                entry = SpoolEntry(message, self._folder, self._delivery)
                entry.known, entry.saved = self._case_in(message), True
                with suppress(BadInput):
                    entry.passage = await self._intake.read(message.body, message.received_at)
                self._entries[message.name] = entry
                entry.order_the_stop()
                entry.tell_people()
            # Only now, or a precaution that an adopted message has would be given again.
            self.running.load_once()

    def _case_in(self, message: SpooledMessage) -> Known | None:
        if not message.state:
            return None
        rules = message.rules or self._intake.rules.get(message.state["alarm"]["detector"])
        if not rules:
            return None
        case = AlarmCase.restore(message.state, rules)
        case.entries, case.now = message.entries, message.received_at
        same = [e.message for e in self._entries.values() if e.message.case_id == message.case_id]
        ordered = (each.restriction for one in (*same, message) for each in one.outgoing)
        return Known(case, [], list(filter(None, ordered)))

    def _start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if error and not isinstance(error, (Refusal, AccountChanged, *UNREACHABLE)):
            log.error("A task of the spool failed", exc_info=error)


def _may_concern(message: SpooledMessage, id: str, train: str | None) -> bool:
    number = (message.state or {}).get("alarm", {}).get("train", {}).get("number")
    return message.case_id == id or not (number and train) or may_be_same_train(number, train)

"""The activities of a case's workflow. Each may run more than once."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection
from temporalio import activity
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory

from activities.adapters import NotDelivered
from activities.delivery import DeliveryService
from activities.payloads import PHONE_NOW, RECENT_EVENTS, Failure, Loaded, Unsent, note_id
from register import clock
from register.cases import cases, events
from register.database import LATER, Database
from register.delivery import outbox
from register.journals import journal
from states.alarm.case import AlarmCase
from states.alarm.state import FORMAT
from states.core.steps import Step

# A case's opening writes fewer entries than this.
_OPENING_ENTRIES = 100
# The API records a report itself. Waiting for it saves a write, and leaves the processor to the
# operator's answer.
_API_FIRST_SECONDS = 0.1
# How long a step waits for its first attempts. One that is slower goes on by itself.
_FIRST_ATTEMPTS_SECONDS = 5
# During a long Retry-After the activity still looks whether the message or its contact has changed.
_LONGEST_PAUSE_SECONDS = 30
# What a message that is late already, as at a new address, still gets before a person must phone.
_LEAST_TRYING_SECONDS = 5
# A stop order is never given up while it stands.
_NEVER_SECONDS = 10 * 365 * 86_400


class CaseActivities:
    def __init__(
        self,
        database: Database,
        delivery_service: DeliveryService,
        phone_after: float,
        give_up_after: float,
    ) -> None:
        self._database, self._delivery = database, delivery_service
        self._phone_after, self._give_up_after = phone_after, give_up_after

    def all(self) -> list[Callable[..., Any]]:
        return [self.load_case, self.record_and_send, self.deliver, self.abandon]

    @activity.defn
    async def load_case(self, id: str) -> Loaded:
        loaded = await self._database.read(self._load, id)
        if loaded.kind != AlarmCase.kind or loaded.state["format"] == FORMAT:
            return loaded
        # An alarm that an earlier release had closed is upgraded only when it is needed again.
        route = self._delivery.route
        await self._database.write(lambda db: events.upgrade_case(db, id, route, clock.now()))
        return await self._database.read(self._load, id)

    @activity.defn
    async def record_and_send(self, step: Step, keys: list[str]) -> list[Unsent]:
        """Records a step and tries each of these deliveries once. Returns what is left to send."""
        await self._record(step)
        pending = await self._database.read_inline(_pending, step.id, keys) if keys else []
        if not pending:
            return []
        began = clock.now()
        failures = await self._try_once([item.key for item, _ in pending])
        return await self._database.read_inline(self._left, step.id, keys, failures, began)

    @activity.defn
    async def deliver(self, key: str) -> list[Unsent]:
        """Returns what is left to send of the message, if the contact directory has changed."""
        heartbeat = asyncio.create_task(_send_heartbeats())
        try:
            await self._delivery.deliver(key)
        except NotDelivered as failure:
            raise await self._as_error(key, failure) from None
        finally:
            heartbeat.cancel()
        return await self._database.read_inline(self._readdressed, key)

    @activity.defn
    async def abandon(self, key: str) -> None:
        await self._database.write(lambda db: outbox.abandon(db, key, clock.now()), LATER)

    async def _record(self, step: Step) -> None:
        route = self._delivery.route
        try:
            entries = await self._database.read_inline(cases.unrecorded, step)
            if entries and entries[0].actor.role != "system":
                await asyncio.sleep(_API_FIRST_SECONDS)
                entries = await self._database.read_inline(cases.unrecorded, step)
            if entries:
                await self._database.write(lambda db: cases.record_step(db, step, route))
        except cases.OutOfStep as error:
            # The run fails, and the next one starts from the register.
            raise ApplicationError(str(error), non_retryable=True) from None

    async def _try_once(self, keys: list[str]) -> dict[str, NotDelivered]:
        """The failures after which a person must phone at once. The first ends the wait."""
        failures: dict[str, NotDelivered] = {}

        async def attempt(key: str) -> None:
            try:
                await self._delivery.deliver(key)
            except NotDelivered as failure:
                if failure.final or failure.phone_now:
                    failures[key] = failure

        waiting = {asyncio.create_task(attempt(key)) for key in keys}
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(_FIRST_ATTEMPTS_SECONDS, self._phone_after)):
                    while waiting and not any(one.phone_now for one in failures.values()):
                        done, waiting = await asyncio.wait(waiting, return_when="FIRST_COMPLETED")
                        await asyncio.gather(*done)
        finally:
            for task in waiting:
                task.cancel()
        return failures

    def _left(
        self,
        db: Connection,
        id: str,
        keys: list[str],
        failures: dict[str, NotDelivered],
        began: datetime,
    ) -> list[Unsent]:
        left = []
        for item, since in _pending(db, id, keys):
            unsent = self._as_unsent(db, item, since, began)
            if failed := failures.get(item.key):
                failure = Failure(cause=str(failed), final=failed.final, phones=unsent.phones)
                unsent = unsent.model_copy(update={"failure": failure})
            left.append(unsent)
        return left

    async def _as_error(self, key: str, failure: NotDelivered) -> ApplicationError:
        """It carries the numbers to phone, as they are at this attempt."""
        phones, directory = [], self._delivery.directory
        if directory and (pending := await self._database.read_inline(outbox.find_pending, key)):
            phones = directory.phones(pending.item.delivery.party)
        pause = failure.retry_in and min(failure.retry_in, _LONGEST_PAUSE_SECONDS)
        return ApplicationError(
            str(failure),
            phones,
            type=PHONE_NOW if failure.phone_now else None,
            non_retryable=failure.final,
            next_retry_delay=timedelta(seconds=pause) if pause else None,
            # Benign, or Temporal logs a traceback for each attempt beside our own line.
            category=ApplicationErrorCategory.BENIGN,
        )

    def _readdressed(self, db: Connection, key: str) -> list[Unsent]:
        pending = outbox.pending_with(db, key)
        return [self._as_unsent(db, item, since, since) for item, since in pending]

    def _load(self, db: Connection, id: str) -> Loaded:
        stored = cases.load(db, id)
        if stored is None:
            raise ApplicationError(f"{id} is not in the register", non_retryable=True)
        case = stored.case
        young = case.state.seq < _OPENING_ENTRIES
        entries = journal.entries_of(db, id) if young else []
        return Loaded(
            kind=case.kind,
            state=cases.stored_state(db, id),
            rules=case.rules.model_dump(mode="json"),
            events=journal.recent_events(db, id, RECENT_EVENTS)[::-1],
            unsent=sorted({item.delivery.key for item, _ in outbox.pending_since(db, id)}),
            opening=[e for e in entries if e.seq and e.at == case.state.opened_at],
            ended=[k for k in case.state.undelivered if outbox.needed_no_more_attempts(db, k)],
        )

    def _as_unsent(
        self, db: Connection, item: outbox.OutboxItem, since: datetime, tried_from: datetime
    ) -> Unsent:
        """Its age counts from its making, or a case with many runs would never give one up."""
        until_phoning = self._phone_after - max((clock.now() - tried_from).total_seconds(), 0)
        directory, delivery = self._delivery.directory, item.delivery
        age = max((clock.now() - since).total_seconds(), 0)
        failed = note_id("delivery_failed", item.key)
        left = max(self._give_up_after - age, min(self._give_up_after, self._phone_after))
        return Unsent(
            key=item.key,
            party=delivery.party,
            lines=delivery.lines,
            tag=delivery.tag,
            phones=directory.phones(delivery.party) if directory else [],
            phone_after=max(until_phoning, min(self._phone_after, _LEAST_TRYING_SECONDS)),
            give_up_after=_NEVER_SECONDS if item.is_order else left,
            noted=age > self._phone_after and journal.has_event(db, item.case_id, failed),
        )


def _pending(db: Connection, id: str, keys: list[str]) -> list[tuple[outbox.OutboxItem, datetime]]:
    return [pending for pending in outbox.pending_since(db, id) if pending[0].delivery.key in keys]


async def _send_heartbeats() -> None:
    while activity.info().heartbeat_timeout:
        await asyncio.sleep(1)
        activity.heartbeat()

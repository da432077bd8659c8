"""The activities of a case's workflow. Each may run more than once."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection
from temporalio import activity
from temporalio.exceptions import ApplicationError, ApplicationErrorCategory

from activities.adapters import NotDelivered
from activities.delivery import DeliveryService
from activities.payloads import (
    PHONE_NOW,
    Failure,
    Loaded,
    Offer,
    OfferReply,
    Resume,
    Unsent,
    outcome_id,
)
from activities.recorder import Recorder
from common.text import Text
from register import clock
from register.cases import cases
from register.cases.transaction import Transaction
from register.database import LATER, Database
from register.delivery import holds, inbox, outbox
from register.delivery.outbox import Pending
from register.health import watchdog_findings
from register.journals import journal
from states.alarm.case import AlarmCase
from states.alarm.state import FORMAT
from states.core.common_reports import DeliveryFailed
from states.core.records import Event

# A case's opening writes fewer entries than this, and a run misses fewer notes.
_OPENING_ENTRIES, _MOST_MISSED = 100, 1000
# How long an activity waits for first attempts. One that is slower goes on by itself.
_FIRST_ATTEMPTS_SECONDS = 5
# During a long Retry-After the activity still looks whether the message or its contact has changed.
_LONGEST_PAUSE_SECONDS = 30
# Even a message that is already late, as after a change of address, is tried for this long before a
# person must phone.
_LEAST_TRYING_SECONDS = 5
_SHORTEST_HOLD_SECONDS = 0.05
# A stop order is never given up while it stands.
_NEVER_SECONDS = 10 * 365 * 86_400


class CaseActivities:
    def __init__(
        self,
        database: Database,
        recorder: Recorder,
        delivery_service: DeliveryService,
        phone_after: float,
        give_up_after: float,
    ) -> None:
        self._database, self._recorder, self._delivery = database, recorder, delivery_service
        self._phone_after, self._give_up_after = phone_after, give_up_after

    def all(self) -> list[Callable[..., Any]]:
        sending = self.signal, self.tell, self.deliver, self.abandon
        return [self.load_case, self.offer, self.unanswered, *sending]

    @activity.defn
    async def load_case(self, id: str, resume: Resume | None) -> Loaded:
        if resume and resume.differed:
            # The watchdog ends the finding on its next round, if this run is well.
            now = clock.now()
            await self._database.write(lambda db: watchdog_findings.begin(db, id, "differed", now))
        loaded = await self._database.read(_load, id, resume)
        if loaded.kind != AlarmCase.kind or loaded.state["format"] == FORMAT:
            return loaded
        # An alarm that an earlier release had closed is upgraded only when it is needed again.
        await self._recorder.commit(lambda transaction: transaction.upgrade(id))
        return await self._database.read(_load, id, resume)

    @activity.defn
    async def offer(self, offer: Offer) -> OfferReply:
        """The register decides whether a deadline still stands, and records what follows."""
        return await self._recorder.commit(lambda transaction: _take(transaction, offer))

    @activity.defn
    async def unanswered(self, keys: list[str]) -> list[str]:
        """Those of these signals that the gateway has yet to acknowledge."""
        unknown = [key for key in keys if key not in self._delivery.attempts.arrived]
        return [key for key in unknown if await self._database.read(outbox.find_pending, key)]

    @activity.defn
    async def signal(self, keys: list[str]) -> list[Unsent]:
        """Waits for the gateway's answer to these signals. Returns what is left to send."""
        return await self._send(await self.unanswered(keys))

    @activity.defn
    async def tell(self, keys: list[str]) -> list[Unsent]:
        """Tries each of these messages once. Returns what is left to send."""
        return await self._send(keys)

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
        return await self._database.read(self._readdressed, key)

    @activity.defn
    async def abandon(self, key: str) -> None:
        await self._database.write(lambda db: outbox.abandon(db, key, clock.now()), LATER)

    async def _send(self, keys: list[str]) -> list[Unsent]:
        if not keys:
            return []
        began, failures = clock.now(), await self._try_once(keys)
        return await self._database.read(self._left, keys, failures, began)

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
        self, db: Connection, keys: list[str], failures: dict[str, NotDelivered], began: datetime
    ) -> list[Unsent]:
        left = {}
        for pending in (each for key in keys for each in outbox.pending_with(db, key)):
            unsent = self._as_unsent(db, pending, began)
            if failed := failures.get(unsent.key):
                failure = Failure(cause=str(failed), final=failed.final, phones=unsent.phones)
                unsent = unsent.model_copy(update={"failure": failure})
            left[unsent.key] = unsent
        return [each for key, each in left.items() if key not in self._delivery.attempts.arrived]

    async def _as_error(self, key: str, failure: NotDelivered) -> ApplicationError:
        """It carries the numbers to phone, as they are at this attempt."""
        phones, directory = [], self._delivery.directory
        if directory and (pending := await self._database.read(outbox.find_pending, key)):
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
        left = (each for each in outbox.pending_with(db, key) if each.item.delivery.party)
        return [self._as_unsent(db, each, each.made_at) for each in left]

    def _as_unsent(self, db: Connection, pending: Pending, tried_from: datetime) -> Unsent:
        """Its age counts from when it was made, so that a new workflow run does not reset it."""
        until_phoning = self._phone_after - max((clock.now() - tried_from).total_seconds(), 0)
        directory, item, delivery = self._delivery.directory, pending.item, pending.item.delivery
        age = max((clock.now() - pending.made_at).total_seconds(), 0)
        held, failed = pending.held_until, outcome_id("delivery_failed", item.key)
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
            held_for=held and max((held - clock.now()).total_seconds(), _SHORTEST_HOLD_SECONDS),
        )


def _load(db: Connection, id: str, resume: Resume | None) -> Loaded:
    if not (row := cases.find_row(db, id)):
        raise ApplicationError(f"{id} is not in the register", non_retryable=True)
    case = cases.from_row(db, row)
    pending = [each.item for each in outbox.pending_of(db, id)]
    signals: dict[str, Text] = {i.key: i.delivery.lines[0] for i in pending if not i.delivery.party}
    entries = []
    if resume and resume.seq < case.state.seq:
        last, _ = journal.page_of(db, id, _MOST_MISSED)
        # A person's report gets into a history only by its own update, so a forged one stands out.
        entries = [e for e in last if (e.seq or 0) > resume.seq and e.actor.role == "system"]
    elif not resume and case.state.seq < _OPENING_ENTRIES:
        entries = [e for e in journal.entries_of(db, id) if e.seq and e.at == case.state.opened_at]
        # The first orders have mostly arrived by now, and the history must show them too.
        standing = holds.of_case(db, id)
        signals |= {each.key: each.text for each in standing if outbox.made_at(db, each.key)}
    return Loaded(
        kind=case.kind,
        state=from_json(row["state"]),
        rules=case.rules.model_dump(mode="json"),
        changed_at=journal.last_change(db, id) or case.state.opened_at,
        opening=entries,
        has_backlog=len(inbox.notes_for(db, id, 2)) > 1,
        signals=signals,
        messages=[item.key for item in pending if item.delivery.party],
        ended=[key for key in case.state.undelivered if outbox.needed_no_more_attempts(db, key)],
    )


def _take(transaction: Transaction, offer: Offer) -> OfferReply:
    db, id = transaction.db, offer.id
    if not transaction.find(id):
        raise ApplicationError(f"{id} is not in the register", non_retryable=True)
    if not offer.event:
        transaction.pass_deadlines(id)
    elif _still_holds(transaction, id, offer.event):
        transaction.report_once(id, offer.event)
    own = [note for case, note in transaction.notes if case == id]
    if len(own) == 1 and own[0] and own[0].follows == offer.seq:
        # The workflow is up to date, so the reply saves it an update.
        inbox.remove_last(db, id)
        transaction.notes.remove((id, own[0]))
        return OfferReply(note=own[0], seq=own[0].seq)
    row = transaction.row(id)
    due_in = ((row["next_deadline"] or transaction.now) - transaction.now).total_seconds()
    return OfferReply(seq=row["seq"], notes_wait=bool(inbox.notes_for(db, id, 1)), due_in=due_in)


def _still_holds(transaction: Transaction, id: str, outcome: Event) -> bool:
    """A workflow that was cut off may not know that a delivery has arrived, or had failed."""
    key = outcome.report["key"]
    if outcome.report["type"] == DeliveryFailed.type:
        return not outbox.needed_no_more_attempts(transaction.db, key)
    return key in transaction.load(id).state.undelivered


async def _send_heartbeats() -> None:
    while activity.info().heartbeat_timeout:
        await asyncio.sleep(1)
        activity.heartbeat()

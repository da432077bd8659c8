"""Reads cases and takes reports, for the API and the console alike."""

import json
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection

from activities.recorder import Recorder
from common.fields import printable
from common.text import LOCAL_ZONE, msg
from register import clock
from register.cases import cases
from register.cases.cases import Stored
from register.cases.transaction import Transaction
from register.cases.views import view_for
from register.database import Database
from register.journals import journal
from states.alarm.case import AlarmCase
from states.core.case import HISTORY_ONLY, AnyCase
from states.core.parties import Actor
from states.core.records import Entry, Event
from states.kinds import KINDS
from wayside.auth import access
from wayside.auth.presumed_account import Confirm, already_confirmed
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal, refuse_unless_accepted
from wayside.services.cases import earlier_states
from wayside.services.cases.archived_cases import whole_journal

T = TypeVar("T")
# Takes in all that may forbid a permission in this case. The result says whether more has come.
BeforePermitting = Callable[[str], Awaitable[Callable[[Connection], bool]]]

MAX_REPORT_BYTES = 32_000
JOURNAL_PAGE = 100
_PERMISSIONS = {
    name for kind in KINDS.values() for name, report in kind.reports.items() if report.is_permission
}
# The rate limit turns away only these, which can wait a minute, and reports of no known type.
_ROUTINE = {
    *("note", "acknowledged", "informed", "crew_notified", "phoned", "station_called"),
    *("ready", "released", "checked_in", "requested", "authorised"),
}
_MAY_BE_BAD_NEWS = {name for kind in KINDS.values() for name in kind.reports} - _ROUTINE


@dataclass
class View:
    case: AnyCase
    journal: list[Entry]
    # For a case that never closes: the `before` that gives the journal's earlier page.
    earlier: int | None = None


class CaseService:
    def __init__(
        self,
        database: Database,
        recorder: Recorder,
        before_permitting: BeforePermitting,
        reports_per_minute: int,
        archives: Path,
    ) -> None:
        self._database, self._recorder, self._archives = database, recorder, archives
        self._before_permitting = before_permitting
        self._rate = RateLimit(reports_per_minute, 60)

    async def view(
        self,
        id: str,
        actor: Actor,
        kind: str | None = None,
        before: int | None = None,
        confirm: Confirm = already_confirmed,
    ) -> View:
        def read(db: Connection) -> View:
            confirm(db)
            return _shown(db, _stored(db, id, kind), actor, before, self._archives)

        return await self._database.read(read)

    async def view_as_of(
        self, id: str, actor: Actor, seq: int, confirm: Confirm = already_confirmed
    ) -> View:
        """An alarm as it stood after the event that wrote this entry."""

        def read(db: Connection) -> View:
            confirm(db)
            return _view_as_of(db, id, actor, seq, self._archives)

        return await self._database.read(read)

    async def report(
        self, id: str, actor: Actor, body: object, key: str | None = None, kind: str | None = None
    ) -> Stored:
        """Raises a Refusal, or returns the case once the report is committed."""
        return await self._take(id, actor, body, key, kind, lambda db, stored: stored)

    async def report_and_view(
        self, id: str, actor: Actor, body: object, key: str | None, confirm: Confirm
    ) -> View:
        """An alarm as the report left it."""
        shown = partial(_shown, actor=actor, before=None, archives=self._archives)
        return await self._take(id, actor, body, key, AlarmCase.kind, shown, confirm)

    async def _take(
        self,
        id: str,
        actor: Actor,
        body: object,
        key: str | None,
        kind: str | None,
        answer: Callable[[Connection, Stored], T],
        confirm: Confirm = already_confirmed,
    ) -> T:
        if not isinstance(body, dict):
            raise Refusal(422, msg("A report must be a JSON object with a type."))
        if not self._rate.allows(actor.name) and str(body.get("type")) not in _MAY_BE_BAD_NEWS:
            raise Refusal(429, msg("Too many reports from this account. Wait a minute."))
        event = Event(
            id=_event_id(actor, body, key),
            actor=actor,
            report=_storable(body),
            time_zone=LOCAL_ZONE.key,
        )

        def work(transaction: Transaction) -> T | Refusal:
            confirm(transaction.db)
            try:
                return answer(transaction.db, _report(transaction, id, event, kind, bool(key)))
            except Refusal as refusal:
                # Raised from here, it would undo the journal's entry about the report.
                return refusal

        is_permission = str(body.get("type")) in _PERMISSIONS
        outcome = await (self._permit(id, work) if is_permission else self._recorder.commit(work))
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    async def _permit(self, id: str, work: Callable[[Transaction], T]) -> T:
        """An alarm that is spooled before this is decided may forbid it, and so comes first."""

        def unless(
            is_overtaken: Callable[[Connection], bool], transaction: Transaction
        ) -> T | None:
            return None if is_overtaken(transaction.db) else work(transaction)

        while True:
            is_overtaken = await self._before_permitting(id)
            if (outcome := await self._recorder.commit(partial(unless, is_overtaken))) is not None:
                return outcome

    async def post(self, id: str, event: Event) -> None:
        """An event that the server makes on somebody's behalf."""
        await self._recorder.commit(lambda transaction: transaction.report_once(id, event))


def _report(
    transaction: Transaction, id: str, event: Event, kind: str | None, keyed: bool
) -> Stored:
    db = transaction.db
    found = transaction.find(id) if printable(id) == id else None
    if not found or kind not in (None, found["kind"]):
        raise _not_found(id)
    if found["closed"] and cases.is_imported(db, id):
        raise Refusal(409, HISTORY_ONLY)
    if keyed:
        transaction.upgrade(id)
        key, body, _ = event.id.split("-")
        if earlier := journal.event_starting(db, id, key):
            if earlier.split("-")[1] != body:
                raise Refusal(422, msg("This Idempotency-Key was used for another report."))
            return _stored(db, id, None)
    decision = transaction.report(id, event)
    changed = transaction.changed.get(id)
    stored = Stored(changed.case, changed.row["raised_by"]) if changed else _stored(db, id, None)
    if decision.reasons and not access.may_read(event.actor, stored):
        raise Refusal(403, msg("This is not your case."))
    refuse_unless_accepted(decision)
    return stored


def _stored(db: Connection, id: str, kind: str | None) -> Stored:
    stored = cases.load(db, id) if printable(id) == id else None
    if stored is None or kind not in (None, stored.case.kind):
        raise _not_found(id)
    return stored


def _not_found(id: str) -> Refusal:
    return Refusal(404, msg("There is no case {id}.", id=printable(id[:60])))


def _shown(
    db: Connection, stored: Stored, actor: Actor, before: int | None, archives: Path
) -> View:
    case, id = stored.case, stored.case.state.id
    if not access.may_read(actor, stored):
        raise _not_found(id)
    if not (shown := view_for(db, actor, case)):
        raise _not_found(id)
    if case.endless:
        case.now = clock.now()
        return View(case, *journal.page_of(db, id, JOURNAL_PAGE, before))
    # A case that has just written entries is in no archive file.
    may_be_archived = case.state.closed_at and not case.entries
    entries = whole_journal(db, id, archives) if may_be_archived else journal.entries_of(db, id)
    return View(shown.case, shown.journal(entries))


def _view_as_of(db: Connection, id: str, actor: Actor, seq: int, archives: Path) -> View:
    stored = _stored(db, id, AlarmCase.kind)
    if not (isinstance(stored.case, AlarmCase) and access.may_read(actor, stored)):
        raise _not_found(id)
    then, entries = earlier_states.as_of(db, stored.case, seq, archives)
    if not (shown := view_for(db, actor, then)):
        raise Refusal(403, msg("At that time the alarm did not name your undertaking."))
    return View(shown.case, shown.journal(entries))


def _event_id(actor: Actor, body: dict[str, Any], key: str | None) -> str:
    """The key's hash, then the body's, so that the same key with another body is noticed.

    The random suffix lets a refused report be sent again under the same key.
    """
    if not key:
        return secrets.token_hex(16)
    parts = ([actor.name, key], body)
    dumps = (json.dumps(part, sort_keys=True, default=str).encode() for part in parts)
    return "-".join([*(sha256(dump).hexdigest()[:24] for dump in dumps), secrets.token_hex(4)])


def _storable(body: dict[str, Any]) -> dict[str, Any]:
    try:
        text = json.dumps(body, default=float, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, OverflowError) as error:
        raise Refusal(422, msg("The report holds a value that cannot be stored.")) from error
    if len(text) > MAX_REPORT_BYTES:
        raise Refusal(413, msg("A report may have at most {most} bytes.", most=MAX_REPORT_BYTES))
    return dict(json.loads(text))

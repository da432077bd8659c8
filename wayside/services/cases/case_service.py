"""Reads cases and takes reports, for the API and the console alike."""

import asyncio
import json
import secrets
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from activities.delivery import DeliveryService
from common.fields import printable
from common.text import msg
from register import clock
from register.cases import archived, cases, events
from register.cases.cases import Stored
from register.cases.events import Accepted
from register.database import Database
from register.delivery import inbox
from register.journals import journal
from states.core.case import HISTORY_ONLY, AnyCase
from states.core.parties import Actor
from states.core.records import Entry, Event
from states.kinds import KINDS
from wayside.auth import access
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal, refuse_unless_accepted
from wayside.services.cases.archived_cases import whole_journal
from wayside.services.cases.inbox_forwarder import InboxForwarder
from wayside.temporal.client import TemporalDown

MAX_REPORT_BYTES = 32_000
# A case with more entries of its own is read in a thread, so that it holds up no stop order.
_SHORT_JOURNAL = 100
JOURNAL_PAGE = 100
# How long an answer waits for the workflow, once the report is on disk.
_WORKFLOW_SECONDS = 10


@dataclass
class View:
    """A case to show, with the events that are accepted and have yet to reach its workflow."""

    case: AnyCase
    journal: list[Entry]
    # For a case that never closes: the `before` that gives the journal's earlier page.
    earlier: int | None = None


class CaseService:
    def __init__(
        self,
        database: Database,
        forwarder: InboxForwarder,
        delivery: DeliveryService,
        reports_per_minute: int,
        archives: Path,
    ) -> None:
        self._archives = archives
        self._database, self._forwarder, self._delivery = database, forwarder, delivery
        self._rate = RateLimit(reports_per_minute, 60)

    async def view(
        self, id: str, actor: Actor, kind: str | None = None, before: int | None = None
    ) -> View:
        def in_full(db: Connection) -> View:
            return _view(db, id, actor, kind, before, self._archives)

        short = await self._database.read_inline(lambda db: _is_short(db, id) and in_full(db))
        return short or await self._database.read(in_full)

    async def report(
        self, id: str, actor: Actor, body: object, key: str | None = None, kind: str | None = None
    ) -> bool:
        """Raises a Refusal, or returns once it is on disk: True if its workflow has it too."""
        if not isinstance(body, dict):
            raise Refusal(422, msg("A report must be a JSON object with a type."))
        if not self._rate.allows(actor.name):
            raise Refusal(429, msg("Too many reports from this account. Wait a minute."))
        event = Event(id=_event_id(actor, body, key), actor=actor, report=_storable(body))
        case_type = await self._database.read_inline(_type_if_live, id, kind)
        report = case_type.reports.get(str(body.get("type")))
        # No workflow may be started for an archived case. The register refuses the report.
        if report and not report.is_fact and not await self._is_archived(id):
            await self._require_workflow(id)
        accepted = await self._accept(id, event, keyed=bool(key))
        verdicts, *_ = await asyncio.gather(
            *(
                self._forwarder.try_to_forward(one, _WORKFLOW_SECONDS)
                for one in (id, *accepted.others)
            )
        )
        verdict = accepted.verdict if accepted.verdict.reasons else (verdicts or {}).get(event.id)
        if verdict and verdict.reasons and not await self._may_read(actor, id):
            raise Refusal(403, msg("This is not your case."))
        refuse_unless_accepted(verdict or accepted.verdict)
        return verdicts is not None

    async def post(self, id: str, event: Event) -> Accepted:
        """An event of the server's own, which gets there even if Temporal is down now."""
        accepted = await self._accept(id, event)
        await asyncio.gather(*map(self._forwarder.try_to_forward, (id, *accepted.others)))
        return accepted

    async def _is_archived(self, id: str) -> bool:
        return bool(await self._database.read_inline(archived.file_of, id))

    async def _may_read(self, actor: Actor, id: str) -> bool:
        return access.may_read(actor, await self._database.read_inline(_stored, id, None))

    async def _require_workflow(self, id: str) -> None:
        """A permission must not take effect at some later time, when nobody expects it any more."""
        try:
            await self._forwarder.require_workflow(id)
        except TemporalDown as down:
            text = msg("The workflow engine is down, so the report was not recorded. Act by phone.")
            raise Refusal(503, text) from down

    async def _accept(self, id: str, event: Event, keyed: bool = False) -> Accepted:
        def accept(db: Connection) -> Accepted | None:
            if keyed and (earlier := _event_under_its_key(db, id, event)):
                return Accepted() if earlier.split("-")[:2] == event.id.split("-")[:2] else None
            return events.accept(db, id, event, self._delivery.route, clock.now())

        if not (accepted := await self._database.write(accept)):
            raise Refusal(422, msg("This Idempotency-Key was used for another report."))
        self._delivery.send_ahead(accepted.orders)
        return accepted


def _stored(db: Connection, id: str, kind: str | None) -> Stored:
    stored = cases.load(db, id) if printable(id) == id else None
    if stored is None or kind not in (None, stored.case.kind):
        raise _not_found(id)
    return stored


def _type_if_live(db: Connection, id: str, kind: str | None) -> type[AnyCase]:
    """Refuses a case that takes no reports. An open one does, so its state is not parsed."""
    found = cases.version(db, id) if printable(id) == id else None
    if found and not found.closed and kind in (None, found.kind):
        return KINDS[found.kind]
    case = _stored(db, id, kind).case
    if case.state.imported:
        raise Refusal(409, HISTORY_ONLY)
    return type(case)


def _is_short(db: Connection, id: str) -> bool:
    found = cases.version(db, id) if printable(id) == id else None
    if not found or (found.closed and archived.file_of(db, id)):
        return False
    return found.seq <= _SHORT_JOURNAL


def _not_found(id: str) -> Refusal:
    return Refusal(404, msg("There is no case {id}.", id=printable(id[:60])))


def _view(
    db: Connection, id: str, actor: Actor, kind: str | None, before: int | None, archives: Path
) -> View:
    stored = _stored(db, id, kind)
    if not access.may_read(actor, stored):
        raise _not_found(id)
    case = stored.with_pending_events(clock.now())
    if case.endless:
        case.now = clock.now()
        entries, earlier = journal.page_of(db, id, JOURNAL_PAGE, before)
        return View(case, entries + ([] if before else case.entries), earlier)
    closed = stored.case.state.closed_at
    entries = whole_journal(db, id, archives) if closed else journal.entries_of(db, id)
    return View(case, entries + case.entries)


def _event_under_its_key(db: Connection, id: str, event: Event) -> str | None:
    key = event.id.split("-")[0]
    waiting = (other.id for _, other in inbox.events_for(db, id) if not other.refusal)
    return next((one for one in waiting if one.startswith(key)), None) or journal.event_starting(
        db, id, key
    )


def _event_id(actor: Actor, body: dict[str, Any], key: str | None) -> str:
    """The key's hash, then the body's, so that the same key with another body is noticed.

    It ends in chance, since a report that was refused may be sent again under its key.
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

"""Where cases are read and reports are made, for the API and the console alike."""

import json
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, cast

from sqlalchemy import Connection

from activities import clock
from activities.register import cases, inbox, journal, leases, search
from activities.register.cases import Stored
from activities.register.database import Database
from rulebook.fields import printable
from rulebook.names import train_stem
from rulebook.text import msg
from states.alarm.case import AlarmCase
from states.alarm.same_train import MOVEMENTS, PERMISSIONS, consequence_for
from states.case import HISTORY_ONLY, AnyCase
from states.parties import Actor
from states.records import Entry, Event, Verdict
from wayside import access
from wayside.engine.link import PATIENCE, EngineDown
from wayside.rate import RateLimit
from wayside.refusals import Refusal, refuse_unless_accepted
from wayside.relay import Relay

MAX_REPORT_BYTES = 32_000
# A case with more entries is read in a thread, so that it holds up no stop order.
_SHORT_JOURNAL = 80
JOURNAL_PAGE = 100


@dataclass
class View:
    """A case to show. Its context is filled in, so its offers and obstacles are the true ones."""

    case: AnyCase
    journal: list[Entry]
    # For a case that never closes: the `before` that gives the journal's earlier page.
    earlier: int | None = None


class Desk:
    def __init__(self, database: Database, relay: Relay, reports_per_minute: int) -> None:
        self._database, self._relay = database, relay
        self._rate = RateLimit(reports_per_minute, 60)

    async def view(
        self, id: str, actor: Actor, kind: str | None = None, before: int | None = None
    ) -> View:
        short = await self._database.glance(_is_short, id)
        read = self._database.glance if short else self._database.read
        return await read(_view, id, actor, kind, before)

    async def report(
        self, id: str, actor: Actor, body: object, key: str | None = None, kind: str | None = None
    ) -> None:
        """Raises a Refusal, or returns once the report can be read back."""
        if not isinstance(body, dict):
            raise Refusal(422, msg("A report must be a JSON object with a type."))
        if not self._rate.allows(actor.name):
            raise Refusal(429, msg("Too many reports from this account. Wait a minute."))
        event = Event(id=_event_id(actor, body, key), actor=actor, report=_storable(body))
        stored, others, earlier = await self._database.glance(_prepare, id, event, key, kind)
        if stored.case.state.imported:
            raise Refusal(409, HISTORY_ONLY)
        if earlier == event.id:
            return
        if earlier:
            raise Refusal(422, msg("This Idempotency-Key was used for another report."))
        try:
            await self._relay.forward(id, stored.pending)
            if others:
                verdict = await self._report_with_others(stored.case, event)
            else:
                verdict = await self._relay.submit(id, event)
        except EngineDown as down:
            raise _unavailable(down) from down
        if verdict.reasons and not access.may_read(actor, stored):
            raise Refusal(403, msg("This is not your case."))
        refuse_unless_accepted(verdict)

    async def _report_with_others(self, case: AnyCase, event: Event) -> Verdict:
        """Reports on one train take turns, so none acts on a clearance that has just ended."""
        id, train = case.state.id, train_stem(case.summary().train or "")
        async with leases.holding(self._database, f"train/{train}", 2 * PATIENCE.total_seconds()):
            if event.report.get("type") in PERMISSIONS:
                await self._bring_up_to_date(await self._database.read(search.same_train, case))
            others = await self._database.read(search.same_train, case)
            event = event.model_copy(update={"context": search.context_of(others)})
            verdict = await self._relay.submit(id, event)
            if not verdict.reasons and event.report["type"] in MOVEMENTS:
                for other, follows in await self._database.read(_consequences, case, event, others):
                    await self._relay.post(other, follows)
        return verdict

    async def _bring_up_to_date(self, others: dict[str, str]) -> None:
        """A clearance counts only once the register has all that its workflow knows."""
        for id, clearance in others.items():
            if clearance != "held":
                await self._relay.forward(id, await self._database.read(inbox.events_for, id))
                await self._relay.submit(id, None)


def _consequences(
    db: Connection, before: AnyCase, event: Event, others: Iterable[str]
) -> list[tuple[str, Event]]:
    def alarm(id: str) -> AlarmCase:
        return cast(AlarmCase, _stored(db, id, AlarmCase.kind).case)

    source = alarm(before.state.id)
    found = ((id, consequence_for(alarm(id), before.state.stand, source, event)) for id in others)
    return [(id, follows) for id, follows in found if follows]


def _stored(db: Connection, id: str, kind: str | None) -> Stored:
    stored = cases.load(db, id) if printable(id) == id else None
    if stored is None or kind not in (None, stored.case.kind):
        raise _not_found(id)
    return stored


def _is_short(db: Connection, id: str) -> bool:
    return printable(id) == id and cases.entry_count(db, id) < _SHORT_JOURNAL


def _not_found(id: str) -> Refusal:
    return Refusal(404, msg("There is no case {id}.", id=printable(id[:60])))


def _view(db: Connection, id: str, actor: Actor, kind: str | None, before: int | None) -> View:
    stored = _stored(db, id, kind)
    if not access.may_read(actor, stored):
        raise _not_found(id)
    case = in_context(db, stored)
    if case.endless:
        case.now = clock.now()
        entries, earlier = journal.page_of(db, id, JOURNAL_PAGE, before)
        return View(case, entries + ([] if before else case.entries), earlier)
    return View(case, journal.entries_of(db, id) + case.entries)


def in_context(db: Connection, stored: Stored) -> AnyCase:
    case = stored.foreseen(clock.now())
    case.context = search.context_of(search.same_train(db, case))
    return case


def _prepare(
    db: Connection, id: str, event: Event, key: str | None, kind: str | None
) -> tuple[Stored, bool, str | None]:
    stored = _stored(db, id, kind)
    earlier = journal.event_starting(db, id, event.id.split("-")[0]) if key else None
    return stored, bool(search.same_train(db, stored.case)), earlier


def _event_id(actor: Actor, body: dict[str, Any], key: str | None) -> str:
    """The key's hash, then the body's: so the same key with another body is noticed."""
    if not key:
        return secrets.token_hex(16)
    parts = ([actor.name, key], body)
    dumps = (json.dumps(part, sort_keys=True, default=str).encode() for part in parts)
    return "-".join(sha256(dump).hexdigest()[:24] for dump in dumps)


def _storable(body: dict[str, Any]) -> dict[str, Any]:
    try:
        text = json.dumps(body, default=float, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, OverflowError) as error:
        raise Refusal(422, msg("The report holds a value that cannot be stored.")) from error
    if len(text) > MAX_REPORT_BYTES:
        raise Refusal(413, msg("A report may have at most {most} bytes.", most=MAX_REPORT_BYTES))
    return dict(json.loads(text))


def _unavailable(down: EngineDown) -> Refusal:
    if down.reached:
        text = msg(
            "The workflow engine did not answer. The report is recorded whole or not at all: "
            "look at the case, or send it again. Meanwhile act by phone."
        )
    else:
        text = msg("The workflow engine is down, so the report was not recorded. Act by phone.")
    return Refusal(503, text)

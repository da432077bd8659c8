"""A page of the event feed, with only what its reader may see."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from common.names import fold, same
from common.text import moment, msg
from register.cases import archived, cases
from register.cases.views import view_for
from register.journals import journal, restores, setup_log
from register.tables import cases as tables
from register.tables.archives import archived_cases
from review import notes
from review.archives.files import Unreadable
from review.feed import cursors
from review.feed.cursors import Cursor
from review.feed.rows import FeedRow, Rows
from review.period import sign_offs
from states.alarm.as_of import undertakings_named
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from states.core.records import Entry
from wayside.auth import access
from wayside.refusals import Refusal

ROLES = (*access.READERS, "admin", "undertaking")

_WINDOW = 2000

RowAndEntry = tuple[FeedRow, Entry]


class Page(NamedTuple):
    events: list[RowAndEntry]
    next: Cursor


def page(db: Connection, reader: Actor, after: str | None, limit: int, archives: Path) -> Page:
    """The page is empty only if the reader has had every event."""
    access.require(reader, *ROLES)
    cursor, head = cursors.parse(db, after), journal.head(db)[0]
    if not cursors.stands(db, cursor):
        raise _lost(db, cursor)
    kind = _UndertakingFeed if reader.role == "undertaking" else _StaffFeed
    feed, events, delivered = (
        kind(db, reader, Rows(db, archives)),
        list[RowAndEntry](),
        cursor.delivered,
    )
    for row in feed.rows(cursor.position, head):
        skipped = delivered if row.position == cursor.position + 1 else 0
        try:
            due = feed.events_at(row)[skipped:]
        except Unreadable as fault:
            if events:
                return Page(events, cursors.at(db, row.position - 1))
            raise _in_a_missing_file(db, row, head, fault) from None
        room = limit - len(events)
        events += due[:room]
        if len(due) > room:
            return Page(events, cursors.at(db, row.position - 1)._replace(delivered=skipped + room))
        if len(events) == limit:
            return Page(events, cursors.at(db, row.position))
    return Page(events, cursors.at(db, head))


def _lost(db: Connection, cursor: Cursor) -> Refusal:
    if not (found := cursors.restore_that_lost(db, cursor)):
        text = msg(
            "This cursor is from another register, or from before a restore. "
            "Read the feed again from its start."
        )
        return Refusal(410, text, next=str(Cursor()))
    entry, resumed = found
    text = msg(
        "The register was restored from a backup at {time}, and this cursor is from before that. "
        "The events that you read after row {row} are no longer in the journal. Go on from next.",
        time=moment(entry.at),
        row=resumed.position,
    )
    return Refusal(410, text, next=str(resumed))


def _in_a_missing_file(db: Connection, row: FeedRow, head: int, fault: Unreadable) -> Refusal:
    """Nothing is skipped unless the reader asks for it."""
    live = tables.journal.c.position
    following = db.scalar(select(func.min(live)).where(live > row.position)) or head + 1
    advice = msg("Ask the administrator for that file, or go on from next without those events.")
    return Refusal(409, fault.text, advice, next=str(cursors.at(db, following - 1)))


class _StaffFeed:
    def __init__(self, db: Connection, reader: Actor, rows: Rows) -> None:
        self._db, self._reader, self._rows = db, reader, rows
        self._readable = lru_cache(_WINDOW)(self._may_read)

    def rows(self, after: int, head: int) -> Iterator[FeedRow]:
        # Most pages are short, so the windows start small.
        size = 100
        while after < head:
            yield from self._rows.between(after, after := min(after + size, head))
            size = min(size * 2, _WINDOW)

    def events_at(self, row: FeedRow) -> list[RowAndEntry]:
        return [(row, self._rows.entry(row))] if self._readable(row.subject) else []

    def _may_read(self, subject: str) -> bool:
        role = self._reader.role
        if subject == setup_log.ID:
            return role == "admin"
        if subject.startswith(notes.PREFIX) or subject == sign_offs.ID:
            return role == "auditor"
        if role == "auditor" or subject == restores.ID:
            return True
        if not (case := cases.version(self._db, subject)):
            return role == "admin"
        return role != "admin" or case.kind in ("alarm", "line")


class _UndertakingFeed:
    """An undertaking's own alarms, as it may see them.

    While an alarm names another undertaking, or none, the reader's cursor passes its entries.
    All of them are therefore given at the row since which the alarm has named the reader. One that
    loses an alarm and gets it back may get some twice, as its cursor does not say which it had.
    """

    def __init__(self, db: Connection, reader: Actor, rows: Rows) -> None:
        self._db, self._reader, self._rows = db, reader, rows
        self._projected = lru_cache(64)(self._project)
        name = fold(reader.undertaking or "")
        self._own = select(tables.cases.c.id).where(tables.cases.c.undertaking == name)

    def rows(self, after: int, head: int) -> Iterator[FeedRow]:
        while after < head:
            rows = self._rows.between(after, after := min(after + _WINDOW, head))
            subjects = {row.subject for row in rows}
            own = set(self._db.scalars(self._own.where(tables.cases.c.id.in_(subjects))))
            yield from (row for row in rows if row.subject in own)
            if not own and after < head:
                after = self._before_its_next(after, head)

    def events_at(self, row: FeedRow) -> list[RowAndEntry]:
        return self._projected(row.subject).get(row.position, [])

    def _before_its_next(self, after: int, head: int) -> int:
        """The position before the undertaking's next row, to skip years of others' rows."""
        live = tables.journal.c
        # The sum keeps the database from walking the journal by position.
        own = select(func.min(live.position + 0)).where(live.case_id.in_(self._own))
        following = self._db.scalar(own.where(live.position + 0 > after))
        moved = self._own.join(archived_cases, archived_cases.c.case_id == tables.cases.c.id)
        if self._db.scalar(moved.limit(1)):
            first = archived.first_row_of(self._db, self._own, after)
            following = min(filter(None, (following, first)), default=None)
        return min(following - 1, head) if following else head

    def _project(self, id: str) -> dict[int, list[RowAndEntry]]:
        """An alarm's projected entries, by the journal position at which the feed gives them."""
        stored = cases.load(self._db, id)
        if not (stored and (view := view_for(self._db, self._reader, stored.case))):
            return {}
        assert isinstance(stored.case, AlarmCase)
        rows = self._rows.of_case(id)
        entries = [self._rows.entry(row) for row in rows]
        shown = {_identity(entry): entry for entry in view.journal(entries)}
        names = list(undertakings_named(stored.case, entries))
        # The alarm is the reader's now, even if an old journal gives its undertaking otherwise.
        own = [name == names[-1] or same(name, self._reader.undertaking) for name in names]
        since = max((n + 1 for n, is_own in enumerate(own) if not is_own), default=0)
        events: dict[int, list[RowAndEntry]] = {}
        for n, (row, entry) in enumerate(zip(rows, entries, strict=True)):
            if projected := shown.get(_identity(entry)):
                events.setdefault(rows[max(n, since)].position, []).append((row, projected))
        return events


def _identity(entry: Entry) -> object:
    """The same for an entry and its projection. A delivery has no number."""
    return entry.seq or (entry.at, entry.kind, entry.data.get("key"), entry.data.get("result"))

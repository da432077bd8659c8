"""The permanent journal, and the stations' books that are filled from it."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

from sqlalchemy import Connection, bindparam, func, select

from common.names import fold
from register.journals.hash_chain import link, row_digest
from register.tables.cases import books, journal
from states.core.records import Entry

_HEAD = select(journal.c.position, journal.c.hash).order_by(journal.c.position.desc()).limit(1)
_HASH_AT = select(journal.c.hash).where(journal.c.position == bindparam("position"))
_OF_CASE = (
    select(journal.c.body).where(journal.c.case_id == bindparam("id")).order_by(journal.c.position)
)
_LAST_SEALED = (
    select(journal.c.body)
    .where(journal.c.case_id == bindparam("id"), journal.c.seal.is_not(None))
    .order_by(journal.c.position.desc())
    .limit(1)
)
_POSITIONS = select(journal.c.position).where(journal.c.case_id == bindparam("id"))
_OF_EVENT = _POSITIONS.where(journal.c.event_id == bindparam("event"))
_IN_BOOK = books.c.station == bindparam("of_station"), books.c.book == bindparam("of_book")
_NEXT_NUMBER = select(func.coalesce(func.max(books.c.number), 0) + 1).where(*_IN_BOOK)
_ADD_ROWS = journal.insert()
_ADD_LINE = books.insert().inline()
_ADD_LINE = _ADD_LINE.values(
    station=bindparam("of_station"),
    book=bindparam("of_book"),
    number=_NEXT_NUMBER.scalar_subquery(),
)


def head(db: Connection) -> tuple[int, str]:
    """The last row's position and hash."""
    position, digest = db.execute(_HEAD).first() or (0, "")
    return position, digest


def append(db: Connection, case_id: str, entries: Sequence[Entry], seal: str | None = None) -> None:
    position, previous = head(db)
    end = position + len(entries)
    rows, lines = [], []
    for entry in entries:
        position += 1
        body = body_of(entry)
        sealed = seal if position == end else None
        previous = link(previous, position, row_digest(case_id, body, sealed))
        row = {"position": position, "case_id": case_id, "event_id": entry.event_id}
        rows.append(row | {"body": body, "seal": sealed, "hash": previous})
        for book, stations in (("logbook", entry.logbook), ("fault_book", entry.fault_book)):
            for station in dict.fromkeys(map(fold, stations)):
                page = {"of_station": station, "of_book": book}
                lines.append(page | {"at": entry.at, "position": position})
    if rows:
        db.execute(_ADD_ROWS, rows)
    if lines:
        db.execute(_ADD_LINE, lines)


def body_of(entry: Entry) -> str:
    return entry.model_dump_json(exclude_defaults=True)


def entries_of(db: Connection, case_id: str) -> list[Entry]:
    return [_parsed(body) for (body,) in db.execute(_OF_CASE, {"id": case_id}).all()]


@lru_cache(maxsize=1024)
def _parsed(body: str) -> Entry:
    """A case that is being worked on is read again after each report."""
    return Entry.model_validate_json(body)


def page_of(
    db: Connection, case_id: str, most: int, before: int | None = None
) -> tuple[list[Entry], int | None]:
    """The last entries before a position, oldest first; and the `before` of the page before."""
    query = select(journal.c.position, journal.c.body).where(journal.c.case_id == case_id)
    if before:
        query = query.where(journal.c.position < before)
    rows = db.execute(query.order_by(journal.c.position.desc()).limit(most + 1)).all()
    entries = [Entry.model_validate_json(row.body) for row in reversed(rows[:most])]
    return entries, rows[most - 1].position if len(rows) > most else None


def last_change(db: Connection, case_id: str) -> datetime | None:
    """The time of the case's last event. Entries about its deliveries are not sealed."""
    body = db.scalar(_LAST_SEALED, {"id": case_id})
    return _parsed(body).at if body else None


def last_time(db: Connection, before: int | None = None) -> datetime | None:
    """Of the whole journal's last entry, or the last before that position."""
    query = select(journal.c.body).order_by(journal.c.position.desc()).limit(1)
    body = db.scalar(query.where(journal.c.position < before) if before else query)
    return _parsed(body).at if body else None


def hash_at(db: Connection, position: int) -> str | None:
    found: str | None = db.scalar(_HASH_AT, {"position": position})
    return found


def has_event(db: Connection, case_id: str, event_id: str) -> bool:
    return db.scalar(_OF_EVENT, {"id": case_id, "event": event_id}) is not None


def event_starting(db: Connection, case_id: str, prefix: str) -> str | None:
    """The prefix is hexadecimal. The range lets the index do it, however long the journal is."""
    event = journal.c.event_id
    query = select(event).where(journal.c.case_id == bindparam("id"), event.startswith(prefix))
    query = query.where(event >= prefix, event < f"{prefix}z").limit(1)
    found: str | None = db.scalar(query, {"id": case_id})
    return found

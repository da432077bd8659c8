"""Reading a station's logbook and fault book. `journal.append` is their only writer."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, func, select

from common.names import find, fold
from common.text import LOCAL_ZONE, msg
from register.tables.archives import archived_cases, archived_rows
from register.tables.cases import books, cases, journal
from states.core.records import Entry

Book = Literal["logbook", "fault_book"]

# An entry by its archive file, case and position; None if the file does not give it.
ReadArchived = Callable[[str, str, int], Entry | None]

_WITH_ENTRIES = books.join(journal, journal.c.position == books.c.position)


@dataclass(frozen=True)
class BookLine:
    number: int
    case_id: str
    # Of the case as it is now. None for an entry that belongs to no case.
    kind: str | None
    train: str | None
    entry: Entry


@dataclass(frozen=True)
class Day:
    station: str
    book: Book
    day: date
    lines: list[BookLine]
    # Where the day has more lines than were asked for: the `after` that gives the rest.
    next: int | None


def day_of(
    db: Connection,
    station: str,
    book: Book,
    day: date,
    after: int,
    most: int,
    read_archived: ReadArchived | None = None,
) -> Day:
    """A local day's lines, in the order they were written."""
    # Midnight to midnight, so 23 or 25 hours when the clocks change.
    start, end = (datetime.combine(d, time(), LOCAL_ZONE) for d in (day, day + timedelta(days=1)))
    # "+ 0" keeps the database on the index by time; by number it would walk the whole book.
    number = books.c.number + 0
    case_id = func.coalesce(journal.c.case_id, archived_rows.c.case_id)
    query = (
        select(*books.c["number", "at", "position"], case_id.label("case_id"), journal.c.body)
        .add_columns(cases.c.kind, cases.c.train, archived_cases.c.file)
        .select_from(books)
        .outerjoin(journal, journal.c.position == books.c.position)
        .outerjoin(archived_rows, archived_rows.c.position == books.c.position)
        .outerjoin(archived_cases, archived_cases.c.case_id == archived_rows.c.case_id)
        .outerjoin(cases, cases.c.id == case_id)
        .where(journal.c.body.is_not(None) | archived_cases.c.file.is_not(None))
        .where(books.c.station == fold(station), books.c.book == book)
        .where(books.c.at >= start, books.c.at < end, number > after)
        .order_by(number)
        .limit(most + 1)
    )
    rows = db.execute(query).all()
    lines = [
        BookLine(row.number, row.case_id, row.kind, row.train, _entry(row, read_archived))
        for row in rows[:most]
    ]
    return Day(station, book, day, lines, lines[-1].number if len(rows) > most else None)


def _entry(row: Any, read_archived: ReadArchived | None) -> Entry:
    if row.body is not None:
        return Entry.model_validate_json(row.body)
    if entry := read_archived and read_archived(row.file, row.case_id, row.position):
        return entry
    text = msg("This line is in the archive file {file}, which cannot be read now.", file=row.file)
    return Entry(at=row.at, kind="moved", text=text)


def spelling(db: Connection, station: str) -> str | None:
    """The station's name as its books have it, if they have any line."""
    query = select(journal.c.body).select_from(_WITH_ENTRIES)
    body = db.scalar(query.where(books.c.station == fold(station)).limit(1))
    entry = Entry.model_validate_json(body) if body else None
    return find(station, [*entry.logbook, *entry.fault_book]) if entry else None

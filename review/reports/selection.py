"""Choosing reviewed cases: the queue's filters, and local days and months."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Connection,
    Select,
    false,
    literal_column,
    select,
    true,
    tuple_,
)

from common.names import fold, train_stem
from common.text import LOCAL_ZONE, Text, msg
from register.query_hints import unindexed
from register.tables.cases import terms
from register.tables.review import reviews

_c = reviews.c
# Not a parameter, so that the database can tell that the index of breaches fits.
_BREACH = _c.breaches > literal_column("0")
STATUSES: dict[str, tuple[Text, ColumnElement[bool]]] = {
    "waiting": (msg("waiting for review"), (_c.signed_off == false()) & (_c.closed == true())),
    "signed_off": (msg("signed off"), _c.signed_off == true()),
    "open": (msg("still open"), _c.closed == false()),
}
FINDINGS: dict[str, tuple[Text, ColumnElement[bool]]] = {
    "breach": (msg("breach of the instruction"), _BREACH),
    "late": (msg("our deadline missed"), _c.late > 0),
    "amended": (msg("entered late or corrected"), _c.amendments > 0),
    "clean": (msg("no finding"), (_c.breaches == 0) & (_c.late == 0)),
}
# For each figure of a period report, the alarms that count in it.
FIGURES: dict[str, tuple[Text, ColumnElement[bool]]] = {
    "alarms": (msg("Alarms"), true()),
    "with_breach": (msg("With a breach"), _BREACH),
    "with_late": (msg("With a missed deadline"), _c.late > 0),
    "missed_stops": (msg("Missed stops"), _c.missed_stops > 0),
    "settled": (msg("Inspected or false"), _c.result.is_not(None)),
    "nothing_found": (msg("Nothing found"), _c.result == "nothing_found"),
    "to_acknowledge": (msg("Time to acknowledge"), _c.to_acknowledge.is_not(None)),
    "to_stop": (msg("Time to stop"), _c.to_stop.is_not(None)),
    "to_notify": (msg("Time to notify the whole chain"), _c.to_notify.is_not(None)),
    "to_release": (msg("Time to release"), _c.to_release.is_not(None)),
    "tests": (msg("Test alarms"), true()),
}


class QueueSection(NamedTuple):
    holds: ColumnElement[bool]
    oldest_first: bool


# The queue, from the top. What has waited longest for a reviewer comes first.
_WAITING, _SIGNED, _OPEN = (condition for _, condition in STATUSES.values())
_UNSIGNED = _c.signed_off == false()
_QUEUE = (
    QueueSection(_WAITING & _BREACH, True),
    QueueSection(_WAITING & (_c.breaches == 0), True),
    QueueSection(_OPEN & _UNSIGNED & _BREACH, False),
    QueueSection(_OPEN & _UNSIGNED & (_c.breaches == 0), False),
    QueueSection(_SIGNED, False),
)


def day_of(at: datetime) -> date:
    return at.astimezone(LOCAL_ZONE).date()


def start_of(day: date) -> datetime:
    """Local midnight. The next one may be 23, 24 or 25 hours later."""
    return datetime.combine(day, time(), LOCAL_ZONE).astimezone(UTC)


def period_days(first: date | None, last: date | None, now: datetime) -> tuple[date, date]:
    """A period ends today and begins on the first of its last month, unless it says otherwise."""
    last = last or max(day_of(now), first or date.min)
    return first or last.replace(day=1), last


@dataclass
class Selection:
    # Both days are included.
    first_day: date | None = None
    last_day: date | None = None
    kind: str | None = None
    subject: str | None = None
    level: str | None = None
    undertaking: str | None = None
    train: str | None = None
    status: str | None = None
    finding: str | None = None
    # Only the alarms behind this figure of a period report.
    figure: str | None = None
    no_undertaking: bool = False

    def span(self) -> tuple[datetime | None, datetime | None]:
        """The first moment that is included, and the first that is not."""
        first, last = self.first_day, self.last_day
        end = start_of(last + timedelta(days=1)) if last else None
        return start_of(first) if first else None, end

    def query(self) -> Select[Any]:
        query, (start, end) = select(*(c for c in _c if c is not _c.course)), self.span()
        if start:
            query = query.where(_c.opened_at >= start)
        if end:
            query = query.where(_c.opened_at < end)
        equal = {name: getattr(self, name) for name in ("kind", "subject", "level")}
        equal["undertaking_key"] = self.undertaking and fold(self.undertaking)
        query = query.filter_by(**{name: value for name, value in equal.items() if value})
        if self.train:
            query = query.where(_c.case_id.in_(_of_train(self.train)))
        if self.figure:
            is_test = _c.result.is_not_distinct_from("test")
            counted = is_test if self.figure == "tests" else ~is_test
            query = query.where(_c.kind == "alarm", counted, FIGURES[self.figure][1])
        if self.no_undertaking:
            query = query.where(_c.undertaking_key.is_(None))
        chosen = (STATUSES.get(self.status or ""), FINDINGS.get(self.finding or ""))
        return query.where(*(self.hinted(choice[1]) for choice in chosen if choice))

    def hinted(self, common: ColumnElement[bool]) -> ColumnElement[bool]:
        # Each of these has an index of its own, which leaves fewer rows.
        return unindexed(common) if self.subject or self.undertaking or self.train else common


def _of_train(number: str) -> CompoundSelect[Any]:
    """Also the alarms of a train that has been renumbered since."""
    once = select(terms.c.case_id).filter_by(name="train", value=train_stem(number))
    return select(reviews.alias().c.case_id).filter_by(train=number).union(once)


def queued(db: Connection, selection: Selection, most: int, after: str | None = None) -> list[Any]:
    """`after` is the last case of the page before."""
    place, rows = tuple_(_c.opened_at, _c.case_id), list[Any]()
    marks = select(_c.opened_at, *(section.holds for section in _QUEUE))
    last = db.execute(marks.where(_c.case_id == after)).first() if after else None
    start = list(map(bool, last[1:])).index(True) if last else 0
    selected = selection.query()
    for holds, oldest_first in _QUEUE[start:]:
        order = [c if oldest_first else c.desc() for c in (_c.opened_at, _c.case_id)]
        query = selected.where(selection.hinted(holds)).order_by(*order)
        if last:
            query = query.where(
                place > (last[0], after) if oldest_first else place < (last[0], after)
            )
        rows, last = [*rows, *db.execute(query.limit(most - len(rows)))], None
        if len(rows) == most:
            break
    return rows


def newest(db: Connection, selection: Selection, most: int) -> list[Any]:
    query = selection.query().order_by(_c.opened_at.desc(), _c.case_id.desc())
    return list(db.execute(query.limit(most)))

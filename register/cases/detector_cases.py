"""Finding outages, faults and advisories."""

from typing import Any

from sqlalchemy import Connection, false, select

from register.cases.cases import from_row
from register.query_hints import unindexed
from register.tables.cases import cases, terms
from states.detector.base import DetectorCase

KINDS = ("outage", "fault", "advisory")


def open_at(db: Connection, *detectors: str) -> list[DetectorCase[Any]]:
    """Oldest first."""
    # The index of open cases stays small.
    query = select(cases).where(
        cases.c.closed == false(),
        unindexed(cases.c.kind.in_(KINDS)),
        unindexed(cases.c.subject.in_(detectors)),
    )
    return sorted(_cases(db, query), key=lambda case: case.state.opened_at)


def latest(db: Connection, name: str, value: str, most: int) -> list[DetectorCase[Any]]:
    """By a term of their summaries, newest first."""
    query = select(cases).join(terms, terms.c.case_id == cases.c.id)
    query = query.where(terms.c.name == name, terms.c.value == value)
    query = query.where(unindexed(cases.c.kind.in_(KINDS)))
    return _cases(db, query.order_by(terms.c.opened_at.desc()).limit(most))


def _cases(db: Connection, query: Any) -> list[DetectorCase[Any]]:
    found = (from_row(db, row) for row in db.execute(query).all())
    return [case for case in found if isinstance(case, DetectorCase)]

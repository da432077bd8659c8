"""Finding cases in the read model."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, false, select, tuple_

from common.names import fold, train_stem
from register.cases.cases import from_row
from register.query_hints import unindexed
from register.tables.cases import cases, terms
from states.alarm.case import AlarmCase
from states.core.case import AnyCase


@dataclass
class Criteria:
    kind: str = AlarmCase.kind
    closed: bool | None = None
    subject: str | None = None
    level: str | None = None
    train: str | None = None
    wagon: str | None = None
    undertaking: str | None = None
    raised_by: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    # The id of the last case of the page before.
    after: str | None = None


def newest(db: Connection, criteria: Criteria, most: int) -> list[AnyCase]:
    return [from_row(db, row) for row in db.execute(matching(db, criteria).limit(most)).all()]


def matching(db: Connection, wanted: Criteria) -> Select[Any]:
    """Newest first. What fits the fewest cases drives the query, so it does not slow with time."""
    rare = terms_for(wagon=wanted.wagon, train=wanted.train)
    columns = [cases.c.closed == false()] if wanted.closed is False else []
    columns += _equal(subject=wanted.subject)
    columns += _equal(undertaking=wanted.undertaking and fold(wanted.undertaking))
    asked = rare + terms_for(level=wanted.level)
    by_term = bool(rare or (asked and not columns))
    columns += _equal(kind=wanted.kind, raised_by=wanted.raised_by, closed=wanted.closed or None)
    query, opened = select(cases), cases.c.opened_at
    if by_term:
        first, (name, value) = terms.alias(), asked.pop(0)
        query = query.join(first, first.c.case_id == cases.c.id)
        query = query.where(first.c.name == name, first.c.value == value)
        opened = first.c.opened_at
    else:
        query = query.where(columns.pop(0))
    query = query.where(*map(unindexed, columns))
    for name, value in asked:
        term = (terms.c.case_id == cases.c.id, terms.c.name == name, terms.c.value == value)
        # Not EXISTS, for which PostgreSQL may read every case of a common level.
        query = query.where(select(terms.c.name).where(*term).scalar_subquery().is_not(None))
    if wanted.since:
        query = query.where(opened >= wanted.since)
    if wanted.until:
        query = query.where(opened < wanted.until)
    if last := wanted.after and db.scalar(
        select(cases.c.opened_at).where(cases.c.id == wanted.after)
    ):
        query = query.where(opened <= last, tuple_(opened, cases.c.id) < (last, wanted.after))
    return query.order_by(opened.desc(), cases.c.id.desc())


def terms_for(**named: str | None) -> list[tuple[str, str]]:
    return [(n, train_stem(v) if n == "train" else fold(v)) for n, v in named.items() if v]


def _equal(**named: object) -> list[ColumnElement[bool]]:
    return [cases.c[name] == value for name, value in named.items() if value is not None]

"""Deletes old readings: the passages that raised no alarm, with their resends and index."""

from datetime import datetime

from sqlalchemy import Connection, Select, func, select

from register.intake import analysis
from register.tables.intake import passages
from register.tables.readings import resends, sightings


def next_detector(db: Connection, after: str) -> str:
    """Empty after the last. It goes by the passages, since a detector's site file may be gone."""
    query = select(func.min(passages.c.detector)).where(passages.c.detector > after)
    return db.scalar(query) or ""


def _old(db: Connection, detector: str, before: datetime) -> Select[int]:
    # The advisories must have seen it. The last that they saw stays too: they compare its number
    # with the newest passage's to tell whether they have caught up.
    analysed = passages.c.number + 0 < analysis.cursor(db).passage
    return select(passages.c.number).where(
        passages.c.detector == detector,
        passages.c.received_at < before,
        # Neither this nor the "+ 0" can use an index, which keeps the query on the one by detector.
        func.coalesce(passages.c.case_id, "") == "",
        analysed,
    )


def count(db: Connection, detector: str, before: datetime) -> int:
    query = select(func.count()).select_from(_old(db, detector, before).subquery())
    return db.execute(query).scalar_one()


def oldest(db: Connection, detector: str, before: datetime, most: int) -> list[int]:
    return list(db.scalars(_old(db, detector, before).order_by(passages.c.received_at).limit(most)))


def delete(db: Connection, numbers: list[int]) -> int:
    """A resend may have made one of them an alarm since they were chosen."""
    chosen = select(passages.c.number, passages.c.case_id).where(passages.c.number.in_(numbers))
    readings = [number for number, case_id in db.execute(chosen) if case_id is None]
    for column in (sightings.c.passage, resends.c.passage, passages.c.number):
        db.execute(column.table.delete().where(column.in_(readings)))
    return len(readings)

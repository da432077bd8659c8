"""A sample of a detector's passages that is quick to replay."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from register.intake.readings import Reading, load
from register.tables.messages import passages

_LOADED_AT_ONCE = 200


def latest_of_detector(db: Connection, detector: str, most: int) -> Iterator[Reading]:
    """A detector's last `most` passages and last `most` alarms, in the order of their arrival."""
    query = select(passages.c.number).where(passages.c.detector == detector)
    latest = query.order_by(passages.c.received_at.desc()).limit(most)
    alarms = latest.where(passages.c.case_id.is_not(None))
    numbers = sorted({*db.scalars(latest), *db.scalars(alarms)})
    for start in range(0, len(numbers), _LOADED_AT_ONCE):
        yield from load(db, numbers[start : start + _LOADED_AT_ONCE])

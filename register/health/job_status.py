"""How each server process's background jobs fare, as that process last said."""

from dataclasses import asdict, dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Connection, select

from register import clock
from register.tables.health import job_status as table

STORED_EVERY = timedelta(seconds=10)


@dataclass(frozen=True)
class JobStatus:
    name: str
    succeeded_at: datetime | None = None
    # Since that success.
    failures: int = 0


def store(db: Connection, process: str, statuses: list[JobStatus]) -> None:
    db.execute(table.delete().where((table.c.process == process) | ~_is_fresh()))
    own = {"process": process, "stored_at": clock.now()}
    db.execute(table.insert(), [asdict(status) | own for status in statuses])


def of_live_processes(db: Connection) -> list[tuple[str, JobStatus]]:
    rows = db.execute(select(table).where(_is_fresh()).order_by(table.c.name, table.c.process))
    return [(row.process, JobStatus(row.name, row.succeeded_at, row.failures)) for row in rows]


def _is_fresh() -> ColumnElement[bool]:
    now = clock.now()
    return table.c.stored_at.between(now - 3 * STORED_EVERY, now + 3 * STORED_EVERY)

"""Whether cases may still have a workflow that an earlier release started."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, func, select

from register.tables.cases import cases
from register.tables.workflows import upgrades


def finished_generation(db: Connection) -> int:
    return db.scalar(select(func.max(upgrades.c.generation))) or 0


def has_cases(db: Connection) -> bool:
    return db.execute(select(cases.c.id).limit(1)).first() is not None


def stored(db: Connection, ids: Iterable[str]) -> set[str]:
    """Those of the ids that are cases of this register."""
    return {id for id in ids if db.scalar(select(cases.c.id).where(cases.c.id == id))}


def finish(db: Connection, generation: int, now: datetime) -> None:
    if finished_generation(db) < generation:
        db.execute(upgrades.insert(), {"generation": generation, "finished_at": now})

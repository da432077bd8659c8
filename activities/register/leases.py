"""A lock across processes that a crash cannot leave held."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta

from sqlalchemy import Connection, select

from activities import clock
from activities.register.database import Database
from activities.register.tables.cases import leases


def take(db: Connection, name: str, holder: str, seconds: float) -> bool:
    """Takes a lease that is free or has run out, or extends the holder's own."""
    now = clock.now()
    held = db.execute(select(leases).where(leases.c.name == name)).first()
    if held and held.holder != holder and held.until > now:
        return False
    db.execute(leases.delete().where(leases.c.name == name))
    until = now + timedelta(seconds=seconds)
    db.execute(leases.insert(), {"name": name, "holder": holder, "until": until})
    return True


@asynccontextmanager
async def holding(database: Database, name: str, seconds: float) -> AsyncIterator[None]:
    """After a failure it is left to run out, since what it guarded may still be under way."""
    holder = secrets.token_hex(8)
    while not await database.write(lambda db: take(db, name, holder, seconds)):  # noqa: ASYNC110
        await asyncio.sleep(0.03)
    yield
    mine = leases.delete().where(leases.c.name == name, leases.c.holder == holder)
    await database.write(lambda db: db.execute(mine).rowcount)

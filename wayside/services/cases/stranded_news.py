"""While no workflow runs, people still hear of alarms and orders. Reminders and retries wait."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta

from sqlalchemy import Connection, func, select

from activities.adapters import NotDelivered
from activities.adapters.gateway import Gateway
from activities.delivery import DeliveryService
from register import clock, leases
from register.database import LATER, Database
from register.tables.cases import outbox
from wayside.temporal import workers
from wayside.temporal.client import TemporalClient

# Long enough for a server's start, or a short stall of Temporal.
_GRACE = timedelta(seconds=5)
_AT_ONCE, _LEASE_SECONDS = 20, 30


async def send_stranded_news(
    database: Database, temporal: TemporalClient, delivery: DeliveryService
) -> None:
    """One process at a time tries each message once."""
    alive = await database.read(workers.alive, temporal.settings)
    if alive and temporal.healthy:
        return

    def take_turn(db: Connection) -> bool:
        return leases.take(db, "stranded news", workers.this_process(), _LEASE_SECONDS)

    async def attempt(key: str) -> None:
        with suppress(NotDelivered):
            await delivery.deliver(key)

    keys = await database.read(_untried, clock.now() - _GRACE)
    if not keys:
        return
    if await database.write(take_turn, LATER):
        await asyncio.gather(*map(attempt, keys))


def _untried(db: Connection, before: datetime) -> list[str]:
    """Newest first, since an order that has just been given matters most."""
    row = outbox.c
    is_news = row.channel != Gateway.name, row.tag.is_(None)
    query = select(row.key).where(row.status == "pending", row.attempts == 0, *is_news)
    query = query.where(func.coalesce(row.held_until, row.created_at) < before)
    return list(db.scalars(query.order_by(row.created_at.desc()).limit(_AT_ONCE)))

"""Which workers are alive. Temporal lists a dead one for minutes, so each holds a short lease."""

import asyncio
import os
import socket
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress

from sqlalchemy import ColumnElement, Connection, select

from register import clock, leases
from register.database import LATER, UNREACHABLE, Database
from register.tables.cases import leases as table
from wayside.settings import TemporalSettings
from workflows.generation import GENERATION

BEAT_SECONDS, SILENT_SECONDS = 3, 10
_SUFFIX = f"/generation-{GENERATION}"


def alive(db: Connection, settings: TemporalSettings) -> list[str]:
    """As `process@host`."""
    return _signed_in(db, settings, table.c.name.endswith(_SUFFIX))


def earlier(db: Connection, settings: TemporalSettings) -> list[str]:
    """The workers that are still running another release's workflows."""
    return _signed_in(db, settings, ~table.c.name.endswith(_SUFFIX))


def _signed_in(db: Connection, settings: TemporalSettings, which: ColumnElement[bool]) -> list[str]:
    ours = table.c.name.startswith(_prefix(settings), autoescape=True)
    query = select(table.c.holder).where(ours, which, table.c.until > clock.now())
    return sorted(db.scalars(query))


def this_process() -> str:
    return f"{os.getpid()}@{socket.gethostname()}"


async def beat(
    database: Database, settings: TemporalSettings, works: Callable[[], bool]
) -> AsyncGenerator[float, None]:
    me = this_process()
    prefix = _prefix(settings)

    def sign_in(db: Connection) -> None:
        gone = table.c.name.startswith(prefix, autoescape=True) & (table.c.until < clock.now())
        db.execute(table.delete().where(gone))
        leases.take(db, prefix + me + _SUFFIX, me, SILENT_SECONDS)

    def sign_out(db: Connection) -> None:
        db.execute(table.delete().where(table.c.name == prefix + me + _SUFFIX))

    try:
        while True:
            if working := works():
                await database.write(sign_in)
            yield BEAT_SECONDS if working else 0.1
    except (asyncio.CancelledError, GeneratorExit):
        with suppress(*UNREACHABLE):
            await database.write(sign_out, LATER)
        raise


def _prefix(settings: TemporalSettings) -> str:
    return f"worker/{settings.namespace}/{settings.task_queue}/"

"""Prunes the readings that are older than `retention.readings_days`, a few at a time."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterator
from datetime import datetime, timedelta
from functools import partial

from register import clock
from register.database import LATER, Database
from register.intake import pruning
from wayside.settings import Settings

log = logging.getLogger(__name__)

# Few, since a stop order may have to wait for the commit, and a reading has a row per wagon.
_PER_COMMIT = 10
_CHOSEN_AT_ONCE = 1000
# It rests this many times as long as it wrote.
_REST = 3
_EVERY_SECONDS = 3600


async def prune(database: Database, before: datetime, dry_run: bool = False) -> int:
    """Returns how many were deleted, or would be."""
    return sum([count async for count in _prune_in_batches(database, before, dry_run)])


async def keep_pruning(settings: Settings, database: Database) -> AsyncGenerator[float, None]:
    """Each batch is a round, since a first pruning can take hours."""
    while days := settings.retention.readings_days:
        total = 0
        async for count in _prune_in_batches(database, clock.now() - timedelta(days=days)):
            total += count
            yield 0
        if total:
            log.info("Readings older than %s days deleted: %s", days, total)
        yield _EVERY_SECONDS


async def _prune_in_batches(
    database: Database, before: datetime, dry_run: bool = False
) -> AsyncIterator[int]:
    detector = ""
    while detector := await database.read(pruning.next_detector, detector):
        if dry_run:
            yield await database.read(pruning.count, detector, before)
            continue
        while old := await database.read(pruning.oldest, detector, before, _CHOSEN_AT_ONCE):
            for start in range(0, len(old), _PER_COMMIT):
                began, some = time.monotonic(), old[start : start + _PER_COMMIT]
                yield await database.write(partial(pruning.delete, numbers=some), LATER)
                await asyncio.sleep((time.monotonic() - began) * _REST)

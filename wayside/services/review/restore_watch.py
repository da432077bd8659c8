"""Notices a register that was restored behind Wayside's back, as PostgreSQL's own tools do it."""

import asyncio
import logging
from datetime import datetime

from sqlalchemy import Connection

from register.cases import archived, restoring
from register.database import Database
from register.journals import journal, restores
from review.evidence.checkpoints import Checkpoint, last_in_file
from wayside.settings import Settings

log = logging.getLogger(__name__)


def mark_if_restored(settings: Settings, database: Database) -> None:
    """The checkpoint file outlives a restore, and names a journal row that is then gone."""
    if not (last := last_in_file(settings.checkpoint_file)):
        return
    with database.reading() as db:
        if not _has_lost(db, last):
            return
    with database.writing() as db:
        mark_if_lost(db, last)


async def mark_if_restored_meanwhile(settings: Settings, database: Database) -> None:
    """The same for a running server, which must not wait for ever on a frozen database."""
    if not (last := await asyncio.to_thread(last_in_file, settings.checkpoint_file)):
        return
    if await database.read(_has_lost, last):
        await database.write(lambda db: mark_if_lost(db, last))


def mark_if_lost(db: Connection, last: Checkpoint) -> None:
    if _has_lost(db, last) and (to := journal.last_time(db, before=last.position)):
        restoring.mark_register(db, to)
        log.error("The register has gone back to %s. Every open case must be checked", to)


def _has_lost(db: Connection, checkpoint: Checkpoint) -> bool:
    position, signed_at = checkpoint.position, datetime.fromisoformat(checkpoint.at)
    if checkpoint.hash == (journal.hash_at(db, position) or archived.hash_at(db, position)):
        return False
    return not any(restore.at >= signed_at for restore in restores.listed(db))

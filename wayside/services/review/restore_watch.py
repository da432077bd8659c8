"""Notices a register that was restored by other tools, such as PostgreSQL's own."""

import asyncio
import logging
from datetime import datetime

from sqlalchemy import Connection

from register.cases import archived, restoring
from register.database import Database
from register.journals import journal, restores
from review.evidence.checkpoints import Checkpoint, last_in_file
from wayside.auth import account_copy
from wayside.auth.account_copy import AccountCopy
from wayside.locations import account_copy_in
from wayside.settings import Settings

log = logging.getLogger(__name__)


def mark_if_restored(settings: Settings, database: Database) -> None:
    """The checkpoint file outlives a restore, and names a journal row that is then gone."""
    last, copy = _kept_beside_the_register(settings)
    with database.reading() as db:
        if not _has_gone_back(db, last, copy):
            return
    with database.writing() as db:
        _mend(db, last, copy)


async def mark_if_restored_meanwhile(settings: Settings, database: Database) -> None:
    """The same for a running server, which also keeps the copy of the accounts up to date."""
    last, copy = await asyncio.to_thread(_kept_beside_the_register, settings)
    if await database.read(_has_gone_back, last, copy):
        await database.write(lambda db: _mend(db, last, copy))
    await database.read(account_copy.save, account_copy_in(settings.data), copy)


def _kept_beside_the_register(settings: Settings) -> tuple[Checkpoint | None, AccountCopy | None]:
    copy = account_copy.read_copy(account_copy_in(settings.data))
    return last_in_file(settings.checkpoint_file), copy


def _has_gone_back(db: Connection, last: Checkpoint | None, copy: AccountCopy | None) -> bool:
    return bool((last and _has_lost(db, last)) or (copy and account_copy.is_ahead(db, copy)))


def _mend(db: Connection, last: Checkpoint | None, copy: AccountCopy | None) -> None:
    if last:
        mark_if_lost(db, last)
    account_copy.bring_back(db, copy)


def mark_if_lost(db: Connection, last: Checkpoint) -> None:
    if _has_lost(db, last) and (to := journal.last_time(db, before=last.position)):
        restoring.mark_register(db, to)
        log.error("The register has gone back to %s. Every open case must be checked", to)


def _has_lost(db: Connection, checkpoint: Checkpoint) -> bool:
    position, signed_at = checkpoint.position, datetime.fromisoformat(checkpoint.at)
    if checkpoint.hash == (journal.hash_at(db, position) or archived.hash_at(db, position)):
        return False
    return not any(restore.at >= signed_at for restore in restores.listed(db))

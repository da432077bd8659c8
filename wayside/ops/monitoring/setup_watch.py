"""Finds mistakes in the set-up: faulty files, posts that nobody can work, refused tokens."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from datetime import timedelta

from sqlalchemy import Connection

from activities.directory import Directory
from common.text import Text
from register import clock
from register.database import LATER, Database
from register.health import setup_findings
from register.health.setup_findings import Kind
from register.journals import restores
from wayside.auth import refused_tokens, staffing
from wayside.services.folders.watching import fault_of
from wayside.services.rules.in_force import RulesInForce
from wayside.settings import FolderSettings

log = logging.getLogger(__name__)

# Two shifts, so that whoever worked the lost hours sees it.
_RESTORE_SHOWN_FOR = timedelta(hours=24)

# By kind and subject: the finding's text, or None if it has ended.
Changes = dict[tuple[Kind, str], Text | None]


async def check_setup(
    database: Database,
    rules: RulesInForce,
    directory: Directory | None,
    folders: Mapping[str, FolderSettings],
) -> None:
    faulty = rules.faulty + (directory.faults if directory else [])
    found: Changes = {("faulty_file", str(file.path)): file.text for file in faulty}
    for name, folder in folders.items():
        if text := await asyncio.to_thread(fault_of, name, folder, rules.current.sites):
            found["faulty_file", str(folder.path)] = text
    if changes := await database.read(
        changes_in, found, rules.current.stations, rules.current.territories
    ):
        await database.write(lambda db: apply(db, changes), LATER)


def changes_in(
    db: Connection, found: Changes, stations: list[str], territories: Iterable[str] = ()
) -> Changes:
    for post in staffing.unworked(db, stations, territories):
        if post.is_alarming:
            found["unworked_post", post.party.key] = post.text
    for restore in restores.listed(db)[-1:]:
        if clock.now() - restore.at < _RESTORE_SHOWN_FOR:
            found["restored", restore.to.isoformat()] = restore.text
    for known in setup_findings.lasting(db):
        key = known.kind, known.subject
        if found.get(key) == known.text:
            del found[key]
        elif known.kind != "refused_token" or refused_tokens.is_over(db, known, clock.now()):
            found.setdefault(key, None)
    return found


def apply(db: Connection, changes: Changes) -> None:
    for (kind, subject), text in changes.items():
        if text:
            log.error("%s", text, extra={"trouble": kind})
            setup_findings.record(db, kind, subject, text, clock.now())
        else:
            setup_findings.end(db, kind, subject, clock.now())

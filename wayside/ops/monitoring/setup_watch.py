"""Finds mistakes in the set-up: faulty files, posts that nobody can work, refused tokens."""

import logging
from collections.abc import Iterable

from sqlalchemy import Connection

from activities.contacts import Directory
from common.last_good import FaultyFile
from common.text import Text
from register import clock
from register.database import LATER, Database
from register.health import setup_findings
from register.health.setup_findings import Kind
from wayside.auth import refused_tokens, staffing
from wayside.services.setup.rule_files import RuleFiles

log = logging.getLogger(__name__)

# By kind and subject: the finding's text, or None if it has ended.
Changes = dict[tuple[Kind, str], Text | None]


async def check_setup(database: Database, rules: RuleFiles, directory: Directory | None) -> None:
    faulty = rules.faulty + ([fault] if directory and (fault := directory.fault) else [])
    if changes := await database.read(changes_in, faulty, rules.stations):
        await database.write(lambda db: apply(db, changes), LATER)


def changes_in(db: Connection, faulty: Iterable[FaultyFile], stations: list[str]) -> Changes:
    found: Changes = {("faulty_file", str(file.path)): file.text for file in faulty}
    for post in staffing.unworked(db, stations):
        if post.is_alarming:
            found["unworked_post", post.party.key] = post.text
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

"""A cursor names a journal row by its position and its hash.

After a restore the same positions hold other rows, and the hash shows that.
"""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from common.errors import BadInput
from common.text import msg
from register.cases import archived
from register.journals import journal as chain
from register.journals import restores
from register.tables.cases import journal
from states.core.records import Entry

_HASH_DIGITS = 12
_SPELLING = re.compile(r"(\d{1,15})-([0-9a-f]{0,64})-(\d{1,11})(?:-(\d{1,6}))?", re.ASCII)


class Cursor(NamedTuple):
    position: int = 0
    hash: str = ""
    # When the row was written, in Unix seconds. It tells which restore took the row away.
    written: int = 0
    # How many events of the next row were delivered. A row has several only for an undertaking.
    delivered: int = 0

    def __str__(self) -> str:
        return "-".join(map(str, self if self.delivered else self[:-1]))


def parse(db: Connection, typed: str | None) -> Cursor:
    if typed == "now":
        return at(db, chain.head(db)[0])
    if typed in (None, "", "0"):
        return Cursor()
    if not (found := _SPELLING.fullmatch(typed or "")):
        raise BadInput(msg("after: must be the next of an earlier answer, or now"))
    return Cursor(int(found[1]), found[2], int(found[3]), int(found[4] or 0))


def at(db: Connection, position: int) -> Cursor:
    """Its hash is empty if there is no such row."""
    query = select(journal.c.hash, journal.c.body).where(journal.c.position == position)
    if row := db.execute(query).first():
        written = int(Entry.model_validate_json(row.body).at.timestamp())
        return Cursor(position, row.hash[:_HASH_DIGITS], max(written, 0))
    return Cursor(position, (archived.hash_at(db, position) or "")[:_HASH_DIGITS])


def stands(db: Connection, cursor: Cursor) -> bool:
    return not cursor.position or bool(cursor.hash and at(db, cursor.position).hash == cursor.hash)


def restore_that_lost(db: Connection, cursor: Cursor) -> tuple[Entry, Cursor] | None:
    """The restore's entry, and the cursor of the last row that its backup had."""
    query = select(journal.c.position, journal.c.body).where(journal.c.case_id == restores.ID)
    query = query.where(journal.c.position <= cursor.position).order_by(journal.c.position)
    for position, body in db.execute(query).all():
        entry = Entry.model_validate_json(body)
        if entry.at >= datetime.fromtimestamp(cursor.written, UTC):
            return entry, at(db, position - 1)
    return None

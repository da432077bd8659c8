"""Cases whose journal was moved to an archive file, and what the register keeps of them."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, Select, bindparam, func, inspect, select

from common.text import Text, msg
from register.tables.archives import archived_cases, archived_rows
from register.tables.cases import journal
from states.core.records import Entry

# The journal's entries under this id name every archive file, with its SHA-256.
FILES = "archives"
FILE_PREFIX = "wayside-archive-"

_FILE = select(archived_cases.c.file).where(archived_cases.c.case_id == bindparam("id"))
_HASH = select(archived_rows.c.hash).where(archived_rows.c.position == bindparam("position"))


class ChainLink(NamedTuple):
    """What is left of a journal row."""

    position: int
    case_id: str
    digest: str
    hash: str


def _has_tables(db: Connection) -> bool:
    """The audit also reads a register that has not been migrated."""
    if not db.info.get("archives"):
        db.info["archives"] = inspect(db).has_table(archived_cases.name)
    return bool(db.info["archives"])


def written(db: Connection) -> dict[str, Entry]:
    """The journal's entry for each file, by its name. A damaged one is reported as a row."""
    query = select(journal.c.body).where(journal.c.case_id == FILES).order_by(journal.c.position)
    found: dict[str, Entry] = {}
    for body in db.scalars(query):
        with suppress(ValidationError):
            entry = Entry.model_validate_json(body)
            # The first counts, since anyone who can write to the database can add another.
            found.setdefault(str(entry.data.get("file")), entry)
    return found


def file_of(db: Connection, id: str | None) -> str | None:
    """None for a case that is whole in the register."""
    file: str | None = db.scalar(_FILE, {"id": id}) if _has_tables(db) else None
    return file


def files_of(db: Connection, ids: Collection[str]) -> dict[str, str]:
    query = select(archived_cases).where(archived_cases.c.case_id.in_(ids))
    return {id: str(file) for id, file in db.execute(query)} if _has_tables(db) else {}


def files(db: Connection) -> dict[str, int]:
    """Each file that the register relies on, with the number of its cases."""
    file = archived_cases.c.file
    query = select(file, func.count()).group_by(file).order_by(file)
    return {str(name): count for name, count in db.execute(query)} if _has_tables(db) else {}


def cases_in(db: Connection, file: str) -> list[str]:
    return list(db.scalars(select(archived_cases.c.case_id).where(archived_cases.c.file == file)))


def is_read_only(file: str) -> Text:
    return msg("This case is in the archive file {file}, and can no longer be changed.", file=file)


def hash_at(db: Connection, position: int) -> str | None:
    found: str | None = db.scalar(_HASH, {"position": position}) if _has_tables(db) else None
    return found


def links_at(db: Connection, positions: Collection[int]) -> dict[int, ChainLink]:
    if not (positions and _has_tables(db)):
        return {}
    query = select(archived_rows).where(archived_rows.c.position.in_(positions))
    return {row.position: ChainLink._make(row) for row in db.execute(query)}


def first_row_of(db: Connection, ids: Select[Any], after: int) -> int | None:
    """The position of the first row after this one that was moved with one of these cases."""
    position = archived_rows.c.position
    query = select(position).where(position > after, archived_rows.c.case_id.in_(ids))
    first: int | None = db.scalar(query.order_by(position).limit(1))
    return first


def every_link(db: Connection) -> Iterator[tuple[ChainLink, str | None]]:
    """In order, each with the hash of the row before it. None if there is no such row."""
    if not _has_tables(db):
        return
    before = journal.c.position == archived_rows.c.position - 1
    query = select(archived_rows, journal.c.hash).outerjoin(journal, before)
    last = None
    in_order = query.order_by(archived_rows.c.position).execution_options(yield_per=1000)
    for *columns, previous in db.execute(in_order):
        link = ChainLink(*columns)
        yield link, last.hash if last and last.position == link.position - 1 else previous
        last = link

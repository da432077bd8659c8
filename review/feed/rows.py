"""The journal's rows in order, whether they are in the register or in an archive file.

Writers take turns, so positions have no gaps, and a row is never committed before an earlier one.
Archiving may move rows while they are read, so the journal is always read before the archived rows.
"""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, select

from register.cases import archived
from register.tables.archives import archived_rows
from register.tables.cases import journal
from review import notes
from review.archives.reading import ArchiveFolder
from states.core.records import Entry

_COLUMNS = journal.c["position", "case_id", "hash", "body"]


class FeedRow(NamedTuple):
    position: int
    # A case's id, or another under which the journal keeps entries.
    subject: str
    hash: str
    # None if it is in an archive file.
    body: str | None


class Rows:
    """For one request. Raises Unreadable if an archive file is missing or damaged."""

    def __init__(self, db: Connection, archives: Path) -> None:
        self._db, self._folder = db, ArchiveFolder(archives)
        self._moved = lru_cache(64)(self._read_back)

    def between(self, after: int, last: int) -> list[FeedRow]:
        live = select(*_COLUMNS).where(journal.c.position.between(after + 1, last))
        rows = {row.position: FeedRow._make(row) for row in self._db.execute(live)}
        if len(rows) < last - after:
            links = select(archived_rows).where(archived_rows.c.position.between(after + 1, last))
            for link in self._db.execute(links):
                rows.setdefault(
                    link.position, FeedRow(link.position, link.case_id, link.hash, None)
                )
        return sorted(rows.values())

    def of_case(self, id: str) -> list[FeedRow]:
        live = select(*_COLUMNS).where(journal.c.case_id == id)
        rows = {row.position: FeedRow._make(row) for row in self._db.execute(live)}
        moved = self._read_back(id) if archived.file_of(self._db, id) else {}
        return sorted(row for row in (moved | rows).values() if row.subject == id)

    def entry(self, row: FeedRow) -> Entry:
        body = row.body or self._moved(row.subject.removeprefix(notes.PREFIX))[row.position].body
        return Entry.model_validate_json(body or "")

    def _read_back(self, id: str) -> dict[int, FeedRow]:
        record = self._folder.record(self._db, archived.file_of(self._db, id) or "", id, False)
        return {r.position: FeedRow(r.position, r.case_id, r.hash, r.body) for r in record.rows}

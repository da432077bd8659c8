"""Reads an archived case back, and holds it against the hashes that the register has kept."""

from functools import lru_cache
from pathlib import Path

from sqlalchemy import Connection

from common.fields import printable
from register.cases import archived
from register.journals.hash_chain import row_digest
from review import case_record
from review.archives.files import ArchiveFile, Unreadable, not_as_written
from review.case_record import CaseRecord

_OPEN_AT_ONCE = 16


class ArchiveFolder:
    """For one request or one audit, so that it sees the files as they are now.

    Every method but `if_readable` raises Unreadable.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.open = lru_cache(_OPEN_AT_ONCE)(self._open)

    def path_of(self, name: str) -> Path:
        """An edited name must not lead out of the folder."""
        return self.path / Path(printable(name)).name

    def record(self, db: Connection, name: str, id: str, whole: bool = True) -> CaseRecord:
        record = self.open(name).record(id, whole)
        for each in (record, *record.others):
            links = archived.links_at(db, [row.position for row in each.rows])
            for row in each.rows:
                digest = row_digest(row.case_id, row.body, row.seal)
                if links.get(row.position) != (row.position, row.case_id, digest, row.hash):
                    raise not_as_written(name)
        return record

    def fill_in(self, db: Connection, case: CaseRecord) -> CaseRecord:
        """Adds what the file has to what `case_record.load` found in the register."""
        if case.archive_file is not None:
            moved = self.record(db, case.archive_file, case.id)
            case.book_lines += case_record.book_lines_at(db, [row.position for row in moved.rows])
            # In the order in which the register gives them: the case's own, then the notes.
            case.rows = sorted(moved.rows + case.rows, key=lambda r: (r.case_id != case.id, r[0]))
            case.workflow_runs, case.others = moved.workflow_runs | case.workflow_runs, moved.others
            case.photos, case.archived_figures = moved.photos, moved.archived_figures
        return case

    def if_readable(self, db: Connection, case: CaseRecord) -> CaseRecord | None:
        try:
            return self.fill_in(db, case)
        except Unreadable:
            return None

    def _open(self, name: str) -> ArchiveFile:
        return ArchiveFile(self.path_of(name))

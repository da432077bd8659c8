"""The cases of a period with their figures and courses, as the journal has them at this moment.

The `reviews` table lags the journal, and after an upgrade it is rebuilt. Cases that it has not
caught up with are judged here, so that a report never depends on how far it has got.
"""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from common.names import fold
from register.tables.cases import cases, journal
from register.tables.review import reviews
from review import case_record, course, index, notes
from review.archives.reading import ArchiveFolder
from review.course import Course
from review.reports.selection import Selection
from states.core.parties import IMPORT

_BATCH = 200


class Reviewed(SimpleNamespace):
    """A row of `reviews`."""

    case_id: str
    opened_at: datetime

    @cached_property
    def ran(self) -> Course:
        return course.parse(self.course)


class ReviewedCases:
    """The cases that opened in the selection's days, oldest first, without lines and imports.

    Of the selection's other filters it takes the kind, detector, level and undertaking.
    """

    def __init__(
        self, db: Connection, selection: Selection, archives: Path, with_tests: bool = False
    ) -> None:
        self._with_tests = with_tests
        self._db, self._selection, self._archives = db, selection, ArchiveFolder(archives)
        # Cases that are left out because their archive file is missing or their record damaged.
        self.unreadable: list[str] = []
        # Confirmed test alarms, which are left out unless they are asked for.
        self.tests = 0

    def count(self) -> int:
        """An upper limit, for a progress bar."""
        return self._db.scalar(select(func.count()).select_from(cases).where(*self._where())) or 0

    def __iter__(self) -> Iterator[Reviewed]:
        indexed, wanted = index.progress(self._db), self._selection
        query = select(cases.c.id).where(*self._where()).order_by(cases.c.opened_at, cases.c.id)
        ids = iter(self._db.scalars(query.execution_options(yield_per=1000)))
        undertaking = wanted.undertaking and fold(wanted.undertaking)
        while batch := list(islice(ids, _BATCH)):
            # Until this edition has indexed something, the table may not have today's columns.
            rows = self._listed(batch, indexed) if indexed else {}
            rows |= self._judged([id for id in batch if id not in rows])
            for row in (Reviewed(**rows[id]) for id in batch if id in rows):
                if wanted.level not in (None, row.level):
                    continue
                if undertaking not in (None, row.undertaking_key):
                    continue
                if row.result == "test" and not self._with_tests:
                    self.tests += 1
                else:
                    yield row

    def _where(self) -> list[ColumnElement[bool]]:
        wanted, (start, end) = self._selection, self._selection.span()
        kinds = [wanted.kind] if wanted.kind else ["alarm", "advisory", "fault", "outage"]
        where = [cases.c.kind.in_(kinds), cases.c.raised_by != IMPORT.name]
        where += [cases.c.opened_at >= start] if start else []
        where += [cases.c.opened_at < end] if end else []
        return where + ([cases.c.subject == wanted.subject] if wanted.subject else [])

    def _listed(self, ids: list[str], indexed: int) -> dict[str, dict[str, Any]]:
        """The rows of those cases that have no entry after this position."""
        streams = [*ids, *(notes.PREFIX + id for id in ids)]
        news = select(journal.c.case_id).where(journal.c.case_id.in_(streams))
        later = self._db.scalars(news.where(journal.c.position > indexed).distinct())
        current = set(ids) - {stream.removeprefix(notes.PREFIX) for stream in later}
        query = select(reviews).where(reviews.c.case_id.in_(current), reviews.c.course.is_not(None))
        return {row["case_id"]: dict(row) for row in self._db.execute(query).mappings()}

    def _judged(self, ids: list[str]) -> dict[str, dict[str, Any]]:
        rows = {}
        for case in case_record.load(self._db, ids, whole=False) if ids else ():
            whole = self._archives.if_readable(self._db, case)
            if whole and (figures := index.judged(whole)):
                rows[case.id] = figures
            else:
                self.unreadable.append(case.id)
        return rows

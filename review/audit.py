"""Examines the whole register, a few cases at a time, so that memory stays flat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, func, select, union

from common.errors import BadInput
from common.fields import printable
from common.text import msg
from register.cases import archived
from register.journals import journal as chain
from register.tables.cases import books, cases, journal
from register.tables.review import checkpoints as signed
from register.tables.review import histories, reviews
from review import case_record, index, notes
from review.archives import checking
from review.archives.files import Unreadable
from review.archives.reading import ArchiveFolder
from review.batches import Batch, examine_batch, examine_on_all_cores
from review.evidence import keys
from review.evidence.integrity import Examined, broken_link
from review.evidence.problems import Flaw
from review.evidence.signatures import (
    IN_REGISTER,
    OwnFile,
    Signatures,
    file_lines,
    misfiled,
    stored_lines,
)

_BATCH = 25
# With fewer cases, starting the other processes takes longer than it saves.
_WORTH_SHARING = 100


@dataclass
class Anchors:
    """What the register is held against. Make it before the register is opened."""

    own_file: OwnFile
    own_key: str | None
    given_keys: set[str] = field(default_factory=set)
    given_files: Sequence[Path] = ()

    @classmethod
    def of(
        cls, own_key: Path, own_file: Path, key_files: Sequence[Path], files: Sequence[Path]
    ) -> "Anchors":
        for file in files:
            if not any('"signature"' in line for line in file_lines(file)):
                raise BadInput(f"{file} holds no checkpoint")
        given = {keys.read_public(file) for file in key_files}
        return cls(OwnFile(own_file), keys.own_public(own_key), given, files)


class Audit:
    def __init__(self, db: Connection, anchors: Anchors, archives: Path, now: datetime) -> None:
        self._db, self._anchors, self._now = db, anchors, now
        self._archives = ArchiveFolder(archives)
        # By their words, since a fault in an archive file shows at each of its cases.
        self._in_archives: dict[tuple[str, str | None], Flaw] = {}
        self.rows = chain.head(db)[0]
        self.total = self._count(cases)
        # How many rows no case's examination has reached, and the cases chosen, if any were.
        self._unreached = 0
        self._only: set[str] = set()
        trusted = anchors.given_keys or ({anchors.own_key} if anchors.own_key else set())
        self.signatures = Signatures(db, trusted, insist=bool(anchors.given_keys))

    def cases(self, only: Sequence[str] = ()) -> Iterator[Examined]:
        """Every case, and then whatever is in the journal or the archive under another id."""
        for batch in self._batches(only):
            yield from examine_batch(batch)

    def findings(self) -> Iterator[Examined]:
        """The same with only what is wrong, which lets every core take a share."""
        if self.total < _WORTH_SHARING:
            return self.cases()
        return examine_on_all_cores(self._batches(()))

    def _batches(self, only: Sequence[str]) -> Iterator[Batch]:
        """Read here alone, so that all are of one moment."""
        for id in only:
            if not case_record.is_case_id(id):
                raise BadInput(f"there is no case {printable(id)}")
        indexed, lagging = self._indexed(), index.waiting_long(self._db)
        ids, reached = iter(only) if only else self._ids(), 0
        while batch := list(islice(ids, _BATCH)):
            listed = case_record.raw(reviews).where(reviews.c.case_id.in_(batch))
            # Until this edition has indexed something, the table may not have today's columns.
            found = self._db.execute(listed) if indexed else ()
            rows = {row.case_id: case_record.plain_row(row) for row in found}
            loaded, figures = [], {}
            for case in case_record.load(self._db, batch):
                if only and not (case.case or case.rows):
                    raise BadInput(f"there is no case {case.id}")
                reached += len(case.rows)
                try:
                    loaded.append(self._archives.fill_in(self._db, case))
                except Unreadable as fault:
                    self._in_archives[str(fault.text), fault.case] = fault.problem()
                    # What the register has of it is left to the walk along the chain.
                    reached -= len(case.rows)
                    continue
                current = all(row.position <= indexed for row in case.rows_judged())
                if (indexed and case.archive_file) or (current and case.id not in lagging):
                    figures[case.id] = rows.get(case.id)
            yield Batch(loaded, figures, self._now)
        self._unreached = self._count(journal) - reached
        self._only = {prefix + id for id in only for prefix in ("", notes.PREFIX)}

    def register(self) -> Iterator[Flaw]:
        """The problems that belong to no one case."""
        if self._unreached:
            # An edit to a row's case id can put it out of every case's sight. And the loss of a
            # row shows only in the next, which need not be of a case that was chosen.
            rest = (row for row in case_record.every_row(self._db) if row.case_id not in self._only)
            yield from filter(None, (broken_link(row, None) for row in rest))
        yield from self._books()
        anchors, check = self._anchors, self.signatures.check
        yield from check(IN_REGISTER, stored_lines(self._db))
        yield from misfiled(self._db)
        own = anchors.own_file
        yield from check(own.path.name, own.lines())
        for path in anchors.given_files:
            yield from check(str(path), file_lines(path))
        if anchors.given_keys and self.rows and not self.signatures.keys:
            yield Flaw("checkpoints_missing", msg("Nothing is signed by the key given."))
        elif self._own_file_is_short():
            text = msg("{file} lacks checkpoints that were written.", file=own.path.name)
            yield Flaw("checkpoints_missing", text)
        signers = self.signatures.trusted | (set() if anchors.given_keys else self.signatures.keys)
        yield from self._in_archives.values()
        for problem in checking.problems(self._db, self._archives, signers):
            if (str(problem.text), problem.case) not in self._in_archives:
                yield problem

    def _count(self, table: Table) -> int:
        return int(self._db.scalar(select(func.count()).select_from(table)) or 0)

    def _indexed(self) -> int:
        try:
            return index.progress(self._db)
        except ValueError:
            return 0

    def _ids(self) -> Iterator[str]:
        stream = func.replace(journal.c.case_id, notes.PREFIX, "")
        elsewhere = union(
            select(histories.c.case_id),
            select(stream).distinct(),
            select(reviews.c.case_id),
        ).subquery()
        strays = select(elsewhere.c.case_id).where(
            ~select(cases.c.id).where(cases.c.id == elsewhere.c.case_id).exists()
        )
        for query in (select(cases.c.id).order_by(cases.c.id), strays):
            yield from self._db.scalars(query.execution_options(yield_per=1000))

    def _books(self) -> Iterator[Flaw]:
        """Checks the numbering, and that every line has a case. Cases check their own lines."""
        query = (
            select(books.c.station, books.c.book, books.c.number, books.c.position)
            .add_columns(journal.c.position.is_(None))
            .outerjoin(journal, journal.c.position == books.c.position)
            .order_by(books.c.station, books.c.book, books.c.number)
        )
        last: tuple[Any, ...] = (None, None, 0, 0)
        for station, book, number, position, stray in self._db.execute(
            query.execution_options(yield_per=1000)
        ):
            before, earlier = last[2:] if last[:2] == (station, book) else (0, 0)
            sound = isinstance(number, int) and isinstance(position, int)
            stray = sound and stray and not archived.hash_at(self._db, position)
            if not sound or stray or number != before + 1 or position <= earlier:
                text = msg(
                    "Line {number} of the {book} of {station} is out of place or has no entry.",
                    number=str(number),
                    book=str(book),
                    station=str(station),
                )
                yield Flaw("book_edited", text, None, position if sound else None)
            if sound:
                last = (station, book, number, position)

    def _own_file_is_short(self) -> bool:
        path, key = self._anchors.own_file.path, self._anchors.own_key or ""
        reach = self.signatures.reach.get((path.name, key), 0)
        later = select(signed.c.position).where(signed.c.key == key, signed.c.position > reach)
        # A backup copies the file a moment before the register, so it may lack the very last.
        lacking = self._db.scalars(later.order_by(signed.c.position).limit(2)).all()
        if len(lacking) < 2:
            return False
        # The server may have signed again between the look at the file and the opening.
        lines = file_lines(path) if path.is_file() else ()
        return not any(f'"position":{lacking[0]},' in line for line in lines)

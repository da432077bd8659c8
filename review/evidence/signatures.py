"""Holds the journal against its signed checkpoints."""

import codecs
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy import Connection, bindparam, select

from common.errors import BadInput
from common.text import Argument, msg
from register.cases import archived
from register.journals import journal
from register.tables.cases import journal as rows
from register.tables.review import checkpoints
from review.evidence.checkpoints import Checkpoint
from review.evidence.keys import fingerprint
from review.evidence.problems import Flaw

IN_REGISTER = "the register"

_HASH = select(rows.c.hash).where(rows.c.position == bindparam("position"))
_LONGEST_LINE = 2000


def stored_lines(db: Connection) -> Iterator[str]:
    query = select(checkpoints.c.body).order_by(checkpoints.c.position)
    return iter(db.scalars(query.execution_options(yield_per=1000)))


def misfiled(db: Connection) -> Iterator[Flaw]:
    """Checkpoints are looked up by columns that their signatures do not cover."""
    for row in db.execute(select(checkpoints).execution_options(yield_per=1000)):
        body = str(row.body)
        if f'"position":{row.position},' not in body or f'"key":"{row.key}"' not in body:
            yield _bad_checkpoint(f"{IN_REGISTER}, at row {row.position}")
            return


def _bad_checkpoint(where: str) -> Flaw:
    text = msg("A checkpoint is damaged or its signature is false ({where}).", where=where)
    return Flaw("bad_checkpoint", text)


def file_lines(path: Path, size: int | None = None) -> Iterator[str]:
    """The lines in its first `size` bytes. A last one that a crash tore is left out."""
    try:
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as text:
            done = 0
            while (size is None or done < size) and (line := text.readline(_LONGEST_LINE)):
                done += len(line)
                torn = len(line) < _LONGEST_LINE and not line.endswith(("\n", "}"))
                if line.strip() and not torn:
                    yield line
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None


class OwnFile:
    """The server's checkpoint file as it is now. Make it before the register is opened.

    What is appended later is about rows that the reader cannot see.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = self.path.stat().st_size if self.path.is_file() else 0

    def lines(self) -> Iterator[str]:
        return file_lines(self.path, self._size) if self._size else iter(())


@dataclass
class Signatures:
    db: Connection
    # The keys that count. With `insist`, a checkpoint by any other is a problem.
    trusted: set[str]
    insist: bool
    # The last row that a checkpoint by a trusted key vouches for.
    signed_up_to: int = 0
    keys: set[str] = field(default_factory=set)
    # The last position that each source has for each key.
    reach: dict[tuple[str, str], int] = field(default_factory=dict)

    def check(self, source: str, lines: Iterable[str]) -> Iterator[Flaw]:
        """One problem of each kind per source: after a break, every later checkpoint fails too."""
        head, good, told = journal.head(self.db)[0], 0, set()
        for number, line in enumerate(lines, start=1):
            checkpoint = self._parse(line, source)
            problem = self._fault(checkpoint, f"{source}, {number}", good, head)
            if problem and problem.what not in told:
                told.add(problem.what)
                yield problem
            elif checkpoint and not problem:
                good = max(good, checkpoint.position)
                if checkpoint.key in self.trusted:
                    self.signed_up_to = max(self.signed_up_to, checkpoint.position)

    def _parse(self, line: str, source: str) -> Checkpoint | None:
        try:
            checkpoint = Checkpoint.model_validate_json(line)
        except ValidationError:
            return None
        if not checkpoint.genuine:
            return None
        self.keys.add(checkpoint.key)
        before = self.reach.get((source, checkpoint.key), 0)
        self.reach[source, checkpoint.key] = max(before, checkpoint.position)
        return checkpoint

    def _fault(self, signed: Checkpoint | None, where: str, good: int, head: int) -> Flaw | None:
        if signed is None:
            return _bad_checkpoint(where)
        if self.insist and signed.key not in self.trusted:
            text = msg("A checkpoint is signed by another key, {key} ({where}).", where=where)
            return Flaw("other_key", text.fill(key=fingerprint(signed.key)))
        about: dict[str, Argument] = {"row": signed.position, "at": signed.at, "where": where}
        if signed.position > head:
            text = msg("The journal ends at row {head}, but had {row} rows at {at} ({where}).")
            return Flaw("end_cut_off", text.fill(head=head, **about), None, head + 1)
        found = self.db.scalar(_HASH, {"position": signed.position})
        if (found or archived.hash_at(self.db, signed.position)) != signed.hash:
            text = msg("Rows {first} to {row} are not all as they were signed at {at} ({where}).")
            return Flaw("chain_rewritten", text.fill(first=good + 1, **about), None, good + 1)
        return None

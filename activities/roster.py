"""The roster: who is on duty when."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from common.errors import BadInput, located
from common.names import fold
from common.parsing.headings import ColumnSpec
from common.parsing.tables import MAX_TABLE_BYTES, Row, read_table
from common.text import msg

FILE_NAMES = ("roster.csv", "roster.xlsx")
MOST_SHIFTS = 200_000

_FIELDS = {
    "start": ColumnSpec(
        ["from", "begin", "kezdet", "kezdete", "kezdés", "tól", "mettől"], is_date=True
    ),
    "end": ColumnSpec(["to", "until", "vég", "vége", "befejezés", "ig", "meddig"], is_date=True),
    "person": ColumnSpec(
        ["személy", "ügyeletes", "dolgozó", "munkatárs"], doubtful=["name", "név"]
    ),
}


class Shift(NamedTuple):
    row: int
    start: datetime
    end: datetime


@dataclass
class Roster:
    # By folded name.
    shifts: dict[str, list[Shift]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)

    def row_on_duty(self, person: str, at: datetime) -> int | None:
        """The first row that puts this person on duty then."""
        shifts = self.shifts.get(fold(person), ())
        return next((shift.row for shift in shifts if shift.start <= at < shift.end), None)

    def gaps(
        self, people: Collection[str], start: datetime, end: datetime
    ) -> Iterator[tuple[datetime, datetime]]:
        """The times between `start` and `end` when none of these is on duty."""
        shifts = (shift for person in people for shift in self.shifts.get(fold(person), ()))
        for begins, ends in sorted((s.start, s.end) for s in shifts if s.start < end):
            if begins > start:
                yield start, begins
            start = max(start, ends)
        if start < end:
            yield start, end


def read_roster(path: Path) -> Roster:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"cannot read it: {error.strerror}") from None
    roster = Roster()
    for count, row in enumerate(read_table(content, _FIELDS, required=list(_FIELDS))):
        if count == MOST_SHIFTS:
            raise BadInput(msg("the table has more than {most} rows", most=MOST_SHIFTS))
        # A shift that nobody has taken yet is a gap, and is shown as one.
        if person := row.text("person"):
            roster.shifts.setdefault(fold(person), []).append(_shift(row))
            roster.spellings.setdefault(fold(person), person)
    return roster


def _shift(row: Row) -> Shift:
    start, end = row.time("start"), row.time("end")
    if not (start and end):
        place = row.place("end" if start else "start")
        raise located(place, BadInput(msg("a shift needs its start and its end")))
    if end <= start:
        raise located(row.place("end"), BadInput(msg("the shift ends before it starts")))
    return Shift(row.number, start, end)

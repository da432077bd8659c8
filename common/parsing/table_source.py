"""What a CSV file and a workbook's sheet have in common: numbered lines of cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from common.errors import BadInput
from common.text import msg

MAX_LINES = 1_048_576  # Excel's own limit
MAX_COLUMNS = 200


class SourceRow(NamedTuple):
    number: int
    cells: Sequence[object]
    # By position: the values of cells that are merged with the line above.
    merged: Mapping[int, object] = {}


@dataclass(frozen=True)
class TableSource:
    """A sheet of a workbook, or a text split at one separator."""

    # Called with the first line wanted and the number of columns. Each call starts afresh.
    lines: Callable[[int, int], Iterator[SourceRow]]
    sheet: str | None = None
    separator: str | None = None


def too_many_lines() -> BadInput:
    return BadInput(msg("the table has more than {most} rows", most=MAX_LINES))

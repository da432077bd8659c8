"""From the bytes of an XLSX workbook to its sheets' rows."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from common.errors import BadInput
from common.parsing.table_source import MAX_LINES, SourceRow, TableSource, too_many_lines
from common.text import msg

MAX_UNPACKED_BYTES = 200_000_000
MAX_PARTS = 2000
MAX_SHEETS = 100
# Over all sheets. Empty rows and cells count if they have a format, as they cost as much to read.
MAX_ROWS = 200_000
MAX_CELLS = 3_000_000
MAX_MERGES = 200_000
# XML that is held in memory whole: one row, or a part with no rows, such as the shared texts.
MAX_TAGS_AT_ONCE = 1_000_000

_CHUNK = 1 << 20
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
# In a number format, a sign that is quoted or escaped is only printed.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_HALF_SECOND = timedelta(milliseconds=500)

# By first row: the column and last row of each merged range that starts there.
Merges = dict[int, list[tuple[int, int]]]


def sheets_of(content: bytes) -> list[TableSource]:
    import openpyxl  # Slow to import, and most tables are CSV.

    try:
        merges = _Survey().of(content)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
    except Exception as error:
        raise _damaged(error) from error
    if len(book.worksheets) > MAX_SHEETS:
        raise BadInput(msg("the workbook has more than {most} sheets", most=MAX_SHEETS))
    shown: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [
        TableSource(partial(_lines, sheet, merges[sheet._worksheet_path]), sheet=sheet.title)
        for sheet in shown
    ]


@dataclass
class _Survey:
    """A quick pass over the raw XML, which checks the limits and finds the merged ranges.

    openpyxl would take minutes to reach a limit, and its streaming mode ignores merged cells.
    """

    rows: int = 0
    cells: int = 0
    merged: int = 0
    merges: dict[str, Merges] = field(default_factory=lambda: defaultdict(dict))

    def of(self, content: bytes) -> dict[str, Merges]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
            if len(parts) > MAX_PARTS:
                raise BadInput(msg("the workbook has more than {most} parts", most=MAX_PARTS))
            # zipfile never unpacks more than a part declares.
            if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                most = MAX_UNPACKED_BYTES // 1_000_000
                raise BadInput(msg("the workbook unpacks to over {most} MB", most=most))
            for part in parts:
                # The chain of formulas has an entry for each, and is never read.
                if not re.search(r"/media/|calcChain", part.filename):
                    self._count(archive, part)
        return self.merges

    def _count(self, archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
        tags = 0
        for chunk in _whole_tags(archive, part):
            if b"<!DOCTYPE" in chunk:
                raise ValueError("no spreadsheet program writes a document type")
            rows = _starts(b"row", chunk)
            self.rows += rows
            self.cells += _starts(b"c", chunk)
            tags = chunk.count(b"<") + (0 if rows else tags)
            for letters, first, last in _MERGE.findall(chunk):
                self.merged += 1
                starting = self.merges[part.filename].setdefault(int(first), [])
                starting.append((_column_number(letters), int(last)))
            self._refuse_excess(tags)

    def _refuse_excess(self, tags: int) -> None:
        for count, most, text in (
            (self.rows, MAX_ROWS, msg("the workbook has more than {most} rows; save it as CSV")),
            (self.cells, MAX_CELLS, msg("the workbook has more than {most} cells; save it as CSV")),
            (self.merged, MAX_MERGES, msg("the workbook has more than {most} merged ranges")),
            (
                tags,
                MAX_TAGS_AT_ONCE,
                msg("a row or part of the workbook has more than {most} XML tags; save it as CSV"),
            ),
        ):
            if count > most:
                raise BadInput(text.fill(most=most))


def _starts(name: bytes, xml: bytes) -> int:
    """How many tags begin with the name. The few with a longer name, such as col, count too."""
    prefixed = re.findall(rb"<\w{1,20}:%b" % name, xml) if b":" + name in xml else []
    return xml.count(b"<" + name) + len(prefixed)


def _whole_tags(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """The part in chunks that do not end inside a tag."""
    rest = b""
    with archive.open(part) as stream:
        while read := stream.read(_CHUNK):
            chunk = rest + read
            cut = chunk.rfind(b"<", -200)
            chunk, rest = (chunk[:cut], chunk[cut:]) if cut >= 0 else (chunk, b"")
            yield chunk
    yield rest


def _column_number(letters: bytes) -> int:
    """From 0 for A."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _lines(sheet: Any, merges: Merges, first: int, width: int) -> Iterator[SourceRow]:
    sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
    # By column: the last row and the value of a merged range that reaches down.
    spanning: dict[int, tuple[int, object]] = {}
    previous = None
    try:
        for number, cells in enumerate(sheet.iter_rows(min_row=first, max_col=width), first):
            if number > MAX_LINES:
                raise too_many_lines()
            if cells is previous:  # openpyxl gives one and the same row for all that are absent.
                continue
            previous = cells
            values = [None if cell.value is None else _as_shown(cell) for cell in cells]
            above = {at: value for at, (last, value) in spanning.items() if last >= number}
            for at, last in merges.get(number, ()):
                if at < width:
                    spanning[at] = last, values[at]
            yield SourceRow(number, values, above)
    except Exception as error:
        raise _damaged(error) from error


def _as_shown(cell: Any) -> object:
    """Excel keeps 35% as 0.35, and a time as a fraction of a day: 10:15 can be 10:14:59.999."""
    value = cell.value
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    elif isinstance(value, datetime) and value.year == 1900 and value.month == value.day == 1:
        value = value - value.replace(hour=0, minute=0, second=0) + timedelta(days=1)  # 24:00
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, datetime):
        # It keeps a date without a time as midnight, which would be a guess.
        if value.time() == time.min and "h" not in _LITERAL.sub("", cell.number_format).lower():
            return value.date()
        return (value + _HALF_SECOND).replace(microsecond=0)
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        return f"{value * 100:.12g}%"
    return value


def _damaged(error: Exception) -> BadInput:
    """openpyxl answers a damaged file with errors of any kind."""
    if isinstance(error, BadInput):
        return BadInput(*error.args)
    return BadInput(
        msg("the file is damaged or is not an XLSX workbook; save it again as XLSX or CSV")
    )

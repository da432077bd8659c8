"""From the bytes of a CSV file to its rows, once for each separator that it may use."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from common.errors import BadInput
from common.parsing.encodings import decode
from common.parsing.table_source import MAX_LINES, SourceRow, TableSource, too_many_lines
from common.text import msg

MAX_ROW_CHARACTERS = 1_000_000

_SEPARATORS = ";,\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[;,\t ]*\n', re.IGNORECASE)
_LINE = re.compile(rf"[^\n]{{0,{MAX_ROW_CHARACTERS + 1}}}\n?")
_END = "\0"


def splittings_of(content: bytes) -> list[TableSource]:
    unended = not content.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    if max(content.count(b"\n"), content.count(b"\r")) + unended > MAX_LINES:
        raise too_many_lines()
    # Decoding takes several times the file's size, so an endless row is looked for first.
    span = 4 * MAX_ROW_CHARACTERS
    for at in range(0, len(content) - span, span):
        if content.find(b"\n", at, at + span) == content.find(b"\r", at, at + span) == -1:
            raise _too_long(content.count(b"\n", 0, at) + 1)
    text = decode(content).rstrip("\x1a")
    if _END in text:
        raise BadInput(msg("the file is neither CSV nor XLSX"))
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() - 1 :]
    return [
        TableSource(partial(_split, text, separator), separator=separator)
        for separator in (declared[1] if declared else _SEPARATORS)
    ]


def _too_long(row: int) -> BadInput:
    text = msg("row {row}: longer than {most} characters")
    return BadInput(text.fill(row=row, most=MAX_ROW_CHARACTERS))


def _split(text: str, separator: str, first: int, width: int) -> Iterator[SourceRow]:
    number, row_start, position = 1, 0, 0

    def lines() -> Iterator[str]:
        nonlocal position
        for line in _LINE.finditer(text):
            position = line.end()
            if position - row_start > MAX_ROW_CHARACTERS:
                raise _too_long(number)
            yield line[0]
        # An unclosed quote swallows all later rows. The reader detects that by missing this mark.
        yield _END

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and _END in cells[-1]:
                raise BadInput(msg("row {row}: a quotation mark is never closed", row=number))
            if number >= first:
                yield SourceRow(number, cells[:width])
            number, row_start = reader.line_num + 1, position
    except csv.Error:
        raise BadInput(
            msg("row {row}: a cell is too long, or a quote is never closed", row=number)
        ) from None

"""Rows as CSV and XLSX. Text never becomes a formula in either."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from typing import BinaryIO

from common.fields import printable
from common.language import Render
from common.text import LOCAL_ZONE, Text

Cell = Text | str | int | float | datetime | None
Rows = Iterable[Sequence[Cell]]

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_csv(rows: Rows, render: Render) -> bytes:
    write_csv(rows, render, out := io.BytesIO())
    return out.getvalue()


def write_csv(rows: Rows, render: Render, out: BinaryIO) -> None:
    # All text is quoted, or a reader that splits at semicolons could find a formula inside it.
    writer = csv.writer(codecs.getwriter("utf-8-sig")(out), quoting=csv.QUOTE_NONNUMERIC)
    # Most cells repeat those of the row before.
    safe = lru_cache(4096)(lambda text: _defused(plain_text(text)))
    for row in rows:
        writer.writerow([safe(c) if type(c) is str else _defused(_plain(c, render)) for c in row])


def as_hungarian_csv(rows: Rows, render: Render) -> bytes:
    """As Hungarian Excel opens it by a double click: with semicolons and decimal commas."""
    out = io.StringIO()
    for row in rows:
        cells = (_defused(_plain(cell, render)) for cell in row)
        out.write(";".join(map(_hungarian_cell, cells)) + "\r\n")
    return out.getvalue().encode("utf-8-sig")


def _hungarian_cell(cell: str | float | None) -> str:
    if isinstance(cell, str):
        return '"{}"'.format(cell.replace('"', '""'))
    return "" if cell is None else str(cell).replace(".", ",")


def as_xlsx(rows: Rows, render: Render) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Wayside")
    sheet.freeze_panes = "B2"
    for letter in "ABCDEFGHIJKLMNOPQRST":
        sheet.column_dimensions[letter].width = 26 if letter in "AB" else 18
    for number, row in enumerate(rows):
        cells = [WriteOnlyCell(sheet, _plain(value, render)) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type = "s"
            if not number:
                cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True)
        sheet.append(cells)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


WRITERS = {"csv": as_csv, "xlsx": as_xlsx}


def _plain(cell: Cell, render: Render) -> str | float | None:
    if isinstance(cell, datetime):
        # With its offset, since one hour a year occurs twice.
        return cell.astimezone(LOCAL_ZONE).isoformat(" ", "seconds")
    if isinstance(cell, Text | str):
        return plain_text(render(cell) if isinstance(cell, Text) else cell)
    return cell


def plain_text(text: str) -> str:
    """Without the characters that XML forbids."""
    return printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")


def _defused(cell: str | float | None) -> str | float | None:
    """A Hungarian spreadsheet splits at semicolons, so what follows one is defused too."""
    if not isinstance(cell, str):
        return cell
    parts = cell.split(";")
    return ";".join(
        f"'{p}" if p.lstrip('\t\r\n "').startswith(_FORMULA_STARTS) else p for p in parts
    )

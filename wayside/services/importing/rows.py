"""Reads an export into what a detector would have sent for each row."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from common.errors import BadInput, quoted
from common.names import fold
from common.parsing.cells import cell_text, is_no_value, parse_decimal
from common.parsing.files import validated
from common.parsing.json_input import json_entries
from common.parsing.tables import Choices, Row, Table, read_table
from common.parsing.times import clock_time
from rulebook.findings.alarm import PER_AXLE, PER_VEHICLE, Alarm
from wayside.services.importing.columns import FIELDS, REQUIRED

# A row that has none of these does not say which passage it belongs to.
_IDENTITY = ("detector", "passage", "detected_at", "date", "time", "train")
# What such a row shares with the row above.
_OF_THE_TRAIN = (
    *_IDENTITY,
    "direction",
    "freight",
    "category",
    "undertaking",
    "destination",
    "via",
)
_WORDS = {
    "direction": {"ptl": "odd", "ps": "even"},
    "side": {"b": "left", "j": "right", "baloldal": "left", "jobboldal": "right"},
    "part": {"csapagy": "bearing", "fek": "brake"},
    "permits": {"egyedi": "individual"},
}
_UNITS = {
    ending: re.compile(rf"(?<=\d)\s?({unit})(?![^\s,;/|])")
    for ending, unit in (("c", "[°º˚o]? ?C|℃|°| ?fok"), ("t", "t"), ("kn", "kN"), ("pct", "%"))
}
_AMOUNT = re.compile(r"(\d{1,3}(?:[\s.,]\d{3})+|\d+)(?:[.,]00?)?")
# A space between thousands. No axle load has three digits, but a temperature may.
_THOUSANDS = re.compile(r"(?<![\d.,])(\d{1,3})\s(\d{3})(?!\d)")
_SURELY_THOUSANDS = re.compile(r"(?<![\d.,])(\d{1,3})(?:[\xa0\u202f\u2009]| (?=0))(\d{3})(?!\d)")
_KILOGRAMS = re.compile(r"(?<=\d)\s?kg\b", re.IGNORECASE)
_HEAVIEST_T = 100
# Perhaps under a title or a comment, which is then named as a line that is not JSON.
_JSON = re.compile(rb'(.*[\r\n]){0,3}?\s*(\[\s*)?\{\s*"')


@dataclass(frozen=True)
class ExportRow:
    """With a `fault`, `sent` has only what tells which passage the row belongs to."""

    number: int
    # In the JSON form of a passage.
    sent: Any
    fault: str | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Export:
    lines: Iterator[ExportRow]
    # None for JSON.
    table: Table | None = None


def read_export(content: bytes, choices: Choices | None = None) -> Export:
    # Without byte order marks and the zeros of UTF-16.
    start = content[:4000].translate(None, b"\0\xef\xbb\xbf\xfe\xff").replace(b"\r\n", b"\n")
    if not content.startswith(b"PK") and _JSON.match(start[:1000].replace(b"\r", b"\n")):
        entries = json_entries(content)
        return Export(
            ExportRow(e.line, e.value, str(e.fault) if e.fault else None) for e in entries
        )
    table = read_table(content, FIELDS, REQUIRED, choices)
    return Export(_lines(table), table)


def _lines(table: Table) -> Iterator[ExportRow]:
    above: Row | None = None
    for row in table:
        # Merged cells leave such rows behind when a workbook is saved as CSV.
        if above and row.number == above.number + 1 and _continues(row):
            shared = {name: above.cells[name] for name in _OF_THE_TRAIN if name in above.cells}
            row = replace(row, cells={**shared, **row.cells})
            warning = f"row {row.number} names no time or train, so it continues the row above"
            yield replace(_line(row), warning=warning)
        else:
            yield _line(row)
        above = row


def _continues(row: Row) -> bool:
    """A footnote has no time either, but it names no level, axle or vehicle."""
    says_something = any(name in row.cells for name in ("level", "axle", "vehicle"))
    return says_something and not any(name in row.cells for name in _IDENTITY)


def _line(row: Row) -> ExportRow:
    row = replace(row, cells={name: _without_unit(name, v) for name, v in row.cells.items()})
    known: dict[str, Any] = {
        n: cell_text(row.cells.get(n)) or None for n in ("detector", "passage")
    }
    known["train"] = {"number": _plain(cell_text(row.cells.get("train")))}
    try:
        known["detected_at"] = _moment(row).isoformat()
        known = _given(known | _details(row))
        if "measurements" not in known:
            known.setdefault("findings", [])
        # A live alarm is accepted despite a faulty field. An import refuses it, since the file can
        # be corrected.
        validated(Alarm, {"detector": "x", "passage": "x"} | known, f"row {row.number}")
    except BadInput as error:
        fault = re.sub(r"^row \d+[:,] (\w+\[1\]\.)?", "", str(error), flags=re.MULTILINE)
        return ExportRow(row.number, known, fault.replace("\n", "; "))
    return ExportRow(row.number, known)


def _without_unit(column: str, cell: object) -> object:
    """Only the column's own unit: 210 kN is not 210 t."""
    unit = _UNITS.get(column.rpartition("_")[2])
    return unit.sub("", cell) if unit and isinstance(cell, str) else cell


def _moment(row: Row) -> datetime:
    name = "detected_at" if "detected_at" in row.cells else "time"
    day = row.day("date") if clock_time(row.cells.get(name)) else None
    if at := row.time(name, on=day) or row.time("date"):
        return at
    raise BadInput("detected_at: is missing")


def _details(row: Row) -> dict[str, Any]:
    train = {name: row.text(name) for name in ("category", "undertaking", "destination", "via")}
    codes = re.findall(r"[^\s,;/|]+", row.text("permits") or "")
    vehicle = {
        "vehicle": _vehicle(row),
        "traction": row.boolean("traction"),
        "permits": [_word("permits", code) for code in codes if not is_no_value(code)],
    }
    finding = {
        "level": row.text("level"),
        "axle": _whole(row, "axle"),
        "side": _word("side", row.text("side")),
        "part": _word("part", row.text("part")),
        "temperature_c": row.decimal("temperature_c"),
    }
    measured = _per_axle(row)
    one_axle = all(len(values) == 1 for values in measured.values())
    measured |= _given({name: row.decimal(name) for name in PER_VEHICLE})
    if not (finding["level"] or measured or "level" in row.denied):
        raise BadInput("level: is missing")
    own = set(row.cells) - set(row.inherited)
    if finding["level"] and own.isdisjoint([*measured, "first_axle", "vehicle"]):
        measured = {}  # A second finding on the vehicle of the row above.
    first_axle = _whole(row, "first_axle") or (finding["axle"] if one_axle else None)
    measurement = _given(measured | vehicle | {"first_axle": first_axle})
    return {
        "direction": _word("direction", row.text("direction")),
        "train": _given(
            train | {"number": _plain(row.text("train")), "freight": row.boolean("freight")}
        ),
        "ambient_c": row.decimal("ambient_c"),
        "findings": [_given(finding | vehicle)] if finding["level"] else [],
        "measurements": [measurement] if measured else [],
    }


def _vehicle(row: Row) -> str | None:
    number = row.text("vehicle")
    if number and re.fullmatch(r"\d[.,]\d+E\+\d+", number, re.IGNORECASE):
        raise BadInput(f"vehicle: the spreadsheet cut it to {number}; format the column as text")
    return _plain(number)


def _plain(number: str | None) -> str | None:
    """A train's or wagon's number that a spreadsheet has formatted as an amount."""
    found = _AMOUNT.fullmatch(number or "")
    return re.sub(r"\D", "", found[1]) if found else number


def _whole(row: Row, column: str) -> object:
    number = row.decimal(column)
    return int(number) if number is not None and number == number.to_integral() else number


def _per_axle(row: Row) -> dict[str, list[Decimal | None]]:
    names = [name for name in PER_AXLE if name in row.cells]
    lists = {name: row.read(name, _list_reader(row, name)) or [] for name in names}
    for name, values in lists.items():
        text = row.text(name) or ""
        confirmed = any(len(other) == len(values) for n, other in lists.items() if n != name)
        doubtful = len(values) > 1 and not name.endswith("_c") and _THOUSANDS.fullmatch(text)
        if doubtful and not confirmed:
            one, two = "".join(text.split()), "/".join(text.split())
            raise BadInput(f"{name}: {quoted(text)}: ambiguous; write {one} or {two}")
    return _given(lists)


def _list_reader(row: Row, name: str) -> Callable[[object], list[Decimal | None]]:
    def numbers(text: str, thousands: re.Pattern[str]) -> list[Decimal | None]:
        parts = re.split(r",?[\s;/|]+", thousands.sub(r"\1\2", text).replace("n/a", "-").strip())
        comma = row.table.decimal_comma
        # A dash keeps the place of a dead sensor, so the axles after it keep their numbers.
        return [None if is_no_value(p) else parse_decimal(p, comma) for p in parts if p]

    def loads(cell: object) -> list[Decimal | None]:
        text, in_kilograms = _KILOGRAMS.subn("", cell_text(cell))
        found = numbers(text, _THOUSANDS)
        if in_kilograms or row.table.units[name] == "kg":
            if any(load and load <= _HEAVIEST_T for load in found):
                raise BadInput(f"{quoted(cell)}: too light for kilograms; write 18050 for 18.05 t")
            return [load and load / 1000 for load in found]
        if any(load and load > _HEAVIEST_T for load in found):
            raise BadInput(
                f"{quoted(cell)}: more than {_HEAVIEST_T} t; for kilograms put (kg) in the heading"
            )
        return found

    if name == "axle_loads_t":
        return loads
    return lambda cell: numbers(cell_text(cell), _SURELY_THOUSANDS)


def _word(column: str, text: str | None) -> str | None:
    return text and _WORDS[column].get(fold(text), text)


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value not in (None, [])}

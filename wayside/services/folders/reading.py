"""Turns a dropped file into live passages. A faulty row holds back no other."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from common.errors import BadInput
from common.names import fold
from common.parsing.cells import cell_text
from common.parsing.tables import Choices, Row
from wayside.services.importing.passages import LONGEST_PASSAGE, grouped
from wayside.services.importing.rows import ExportRow, read_export


@dataclass
class Dropped:
    passages: list[bytes] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def ends_a_line(content: bytes) -> bool:
    """Without a line end, a table's last row may be cut short. Cut XLSX or JSON does not parse."""
    last = content.rstrip(b"\0\x1a ")[-1:]
    return content.startswith(b"PK") or last in (b"\n", b"\r", b"}", b"]")


def read_dropped(name: str, content: bytes, detector: str | None, choices: Choices) -> Dropped:
    found = Dropped()
    lines: list[ExportRow] = []
    try:
        export = read_export(content, choices)
        lines.extend(export.lines)
    except BadInput as error:
        found.faults.append(str(error))
    table = export.table if lines and not found.faults else None
    rows = {row.number: row for row in table or ()}
    for line in (line for line in lines if line.fault):
        found.faults.append(f"row {line.number}: {line.fault}")
        if line.number in rows:
            _salvage(line.sent, rows[line.number])
    for group in grouped(lines, detector):
        usable = [
            line.sent
            for line in group.lines
            if not line.fault or (isinstance(line.sent, dict) and line.sent.get("findings"))
        ]
        for sent in _joined(usable):
            if isinstance(sent, dict) and sent.get("passage") is None:
                sent["passage"] = f"{name[:100]} {group.lines[0].number}"
            found.passages.append(json.dumps(sent, default=str).encode())
    return found


def _salvage(sent: dict[str, Any], row: Row) -> None:
    """A row that names a level stops its train, whatever else in it is unreadable."""
    cells = {name: cell_text(cell) for name, cell in row.cells.items()}
    if "level" in cells and not sent.get("findings"):
        sent["findings"] = [{name: cells[name] for name in ("level", "axle") if name in cells}]
        sent["direction"] = cells.get("direction")


def _joined(passages: list[Any]) -> Iterator[Any]:
    """The rows of one passage id. Those of another train or time are another passage."""
    whole: list[dict[str, Any]] = []
    for sent in passages:
        if not isinstance(sent, dict):
            yield sent
        elif same := next((each for each in whole if _one_passage(each, sent)), None):
            for name in ("findings", "measurements"):
                same[name] = same.get(name, []) + sent.get(name, [])
        else:
            whole.append(dict(sent))
    yield from whole


def _one_passage(one: dict[str, Any], other: dict[str, Any]) -> bool:
    try:
        first, second = (datetime.fromisoformat(each["detected_at"]) for each in (one, other))
        numbers = {fold(str(each.get("train", {}).get("number"))) for each in (one, other)}
        lists = (
            each.get(name, []) for each in (one, other) for name in ("findings", "measurements")
        )
        alike = len(numbers) == 1 and one.get("direction") == other.get("direction")
        return (
            alike
            and abs(first - second) <= LONGEST_PASSAGE
            and all(isinstance(x, list) for x in lists)
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        return False

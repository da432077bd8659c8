"""Makes a network file from a table of places. Even trains run towards higher kilometres."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from common.errors import BadInput, quoted
from common.names import fold
from common.parsing.cells import cell_text, parse_decimal
from common.parsing.files import validated
from common.parsing.headings import ColumnSpec
from common.parsing.tables import Choices, Row, Table, read_table
from rulebook.rules.network import Place
from rulebook.rules.rule_set import NETWORK, parse

MOST_ROWS, MOST_FAULTS = 20_000, 50

_FIELDS = {
    "line": ColumnSpec(["line number", "vonal", "vonalszám"]),
    "place": ColumnSpec(["hely", "szolgálati hely", "állomás"], ["station", "name", "név"]),
    "km": ColumnSpec(["kilometre", "kilometer", "kilométer"]),
    "kind": ColumnSpec(["type", "típus", "fajta"]),
    "territory": ColumnSpec(["körzet", "terület"]),
    "location_code": ColumnSpec(["code", "kód", "szolgálati hely kódja"]),
    "worked_by": ColumnSpec(["kezeli", "kezelő állomás"]),
}
_KINDS = {"allomas": "station", "elagazas": "junction", "berendezes": "detector"}
_KILOMETRES_AND_METRES = re.compile(r"(\d{1,4}) ?\+ ?(\d{3})")


def network_table(content: bytes, choices: Choices) -> Table:
    return read_table(content, _FIELDS, ["line", "place", "km"], choices)


class _Reader:
    def __init__(self) -> None:
        self.spellings: dict[str, str] = {}
        self.lines: dict[str, dict[str, Decimal]] = {}
        self.places: dict[str, dict[str, Any]] = {}

    def spelt(self, typed: str) -> str:
        """As it was first written."""
        return self.spellings.setdefault(fold(typed), " ".join(typed.split()))

    def add(self, row: Row, line: str | None) -> None:
        km = row.read("km", _kilometre)
        if not (line and (typed := row.text("place"))) or km is None:
            lacks = "line" if not line else "place" if "place" not in row.cells else "km"
            raise BadInput(f"row {row.number}: {lacks} is missing")
        name = self.spelt(typed)
        facts = {n: text for n in list(_FIELDS)[3:] if (text := row.text(n))}
        if kind := facts.get("kind"):
            facts["kind"] = _KINDS.get(fold(kind), fold(kind))
        validated(Place, facts, f"row {row.number}")
        if territory := facts.get("territory"):
            facts["territory"] = self.spellings.setdefault(f"/{fold(territory)}", territory)
        if self.lines.setdefault(fold(line), {}).setdefault(name, km) != km:
            raise BadInput(f"row {row.number}: {name} is on line {line} at another kilometre too")
        known = self.places.setdefault(name, {"km": km})
        for fact, value in facts.items():
            if fold(known.setdefault(fact, value)) != fold(value):
                said = f"another row gives {name} the {fact} {known[fact]}"
                raise BadInput(f"row {row.number}: {said}")

    def ordered(self) -> Iterator[list[str]]:
        for line, kms in self.lines.items():
            names = sorted(kms, key=lambda name: kms[name])
            if len(names) < 2:
                raise BadInput(f"line {line} has only {names[0]}; add the place where it branches")
            for one, other in pairwise(names):
                if kms[one] == kms[other]:
                    raise BadInput(
                        f"line {line}: {one} and {other} have one kilometre, so no order"
                    )
                for place, neighbour in ((one, other), (other, one)):
                    if self.places[place]["km"] != kms[place]:
                        self.places[place].setdefault("km_towards", {})[neighbour] = kms[place]
            yield names


def network_file(table: Table) -> str:
    """Raises BadInput with the faults of all rows."""
    reader, faults, line = _Reader(), [], None
    for count, row in enumerate(table):
        if count == MOST_ROWS:
            raise BadInput(f"more than {MOST_ROWS} rows")
        try:
            # Merged cells leave the line's name only in its first row of a CSV file.
            reader.add(row, line := row.text("line") or line)
        except BadInput as error:
            faults.append(str(error))
    if faults or not reader.lines:
        raise BadInput(*faults[:MOST_FAULTS] or ["no place in it"])
    lines = "".join(f"  {_toml(names)},\n" for names in reader.ordered())
    for facts in reader.places.values():
        if worker := facts.get("worked_by"):
            facts["worked_by"] = reader.spelt(worker)
    places = "".join(f"{_toml(name)} = {_toml(facts)}\n" for name, facts in reader.places.items())
    text = (
        f"format = 1\n\n# Even trains run left to right.\nlines = [\n{lines}]\n\n[places]\n{places}"
    )
    parse(NETWORK, text, "the network")
    return text


def _kilometre(cell: object) -> Decimal:
    text = re.sub(r"(?i)\s*km\.?$", "", cell_text(cell))
    if found := _KILOMETRES_AND_METRES.fullmatch(text):
        return Decimal(f"{found[1]}.{found[2]}")
    if "+" in text[1:]:
        raise BadInput(f"{quoted(cell)}: may be in hectometres; write kilometres, such as 41.3")
    # No line is thousands of kilometres long, so 41,300 has a decimal comma.
    return parse_decimal(text, decimal_comma=True)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        keys = {key: key if key.isidentifier() and key.isascii() else _toml(key) for key in value}
        return (
            "{ " + ", ".join(f"{keys[key]} = {_toml(each)}" for key, each in value.items()) + " }"
        )
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)

"""Reading a CSV or XLSX table as people really save it.

table = read_table(content, {"start": ColumnSpec(["kezdet"], is_date=True)}, required=["start"])
for row in table:
    row.number, row.time("start")
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import TypeVar

from common.errors import BadInput, located, quoted
from common.names import fold
from common.parsing.cells import (
    cell_text,
    is_ditto,
    is_no_value,
    parse_boolean,
    parse_decimal,
    says_none,
)
from common.parsing.csv_files import splittings_of
from common.parsing.headings import ColumnSpec, Header, Matcher
from common.parsing.table_source import MAX_COLUMNS, TableSource
from common.parsing.times import (
    AmbiguousDate,
    DateOrder,
    clock_time,
    order_shown_by,
    parse_day,
    parse_time,
)
from common.parsing.workbooks import sheets_of
from common.text import Text, listed, msg

MAX_TABLE_BYTES = 50_000_000
# The headings are among this many rows that are not empty, and this many of any kind.
HEADER_WITHIN, _LINES_SEARCHED = 50, 5000

_TOTALS = ("total", "grandtotal", "subtotal", "sum", "osszesen", "mindosszesen", "vegosszeg")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

T = TypeVar("T")
# Of the fields in a tuple, any one will do.
Required = Collection[str | tuple[str, ...]]


@dataclass(frozen=True)
class Choices:
    """What the user says about a table, in place of what would be inferred."""

    # The heading of a field's column, or "" for none.
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Row:
    """Each reader gives None for an empty cell, and names row and column for a bad one."""

    table: "Table"
    number: int
    # By field. Empty cells are left out, and so are those with a dash or "n/a".
    cells: Mapping[str, object]
    # Fields whose value is that of the row above, by a merged cell or a ditto mark.
    inherited: Collection[str] = ()
    # Fields whose cell says that there is none, as a dash does.
    denied: Collection[str] = ()
    # Commas split it into more cells than there are headings, so none can be trusted.
    overflows: bool = False

    def text(self, name: str) -> str | None:
        return self.read(name, cell_text)

    def decimal(self, name: str) -> Decimal | None:
        return self.read(name, lambda cell: parse_decimal(cell, self.table.decimal_comma))

    def boolean(self, name: str) -> bool | None:
        return self.read(name, parse_boolean)

    def day(self, name: str) -> date | None:
        return self._dated(name, parse_day)

    def time(self, name: str, on: date | None = None) -> datetime | None:
        """A cell that has only the time of day is taken `on` that day."""
        if on and (clock := clock_time(self.cells.get(name))):
            return self.read(name, lambda _: parse_time(f"{on} {clock}"))
        return self._dated(name, parse_time)

    def read(self, name: str, parse: Callable[[object], T]) -> T | None:
        if self.overflows:
            text = msg("row {row}: more cells than headings; put a value with a comma in quotes")
            raise BadInput(text.fill(row=self.number))
        try:
            return parse(self.cells[name]) if name in self.cells else None
        except BadInput as error:
            raise located(self.place(name), error) from None

    def place(self, name: str) -> Text:
        """A program's author reads the field's name; an operator reads their own heading."""
        heading = self.table.headings.get(name, name)
        column = Text(en="{name}", hu="{heading}", args={"name": name, "heading": heading})
        return msg("row {row}, {column}", row=self.number, column=column)

    def _dated(self, name: str, parse: Callable[[object, DateOrder | None], T]) -> T | None:
        def settled(cell: object) -> T:
            try:
                return parse(cell, None)
            except AmbiguousDate:
                return parse(cell, self.table.date_order(name))

        return self.read(name, settled)


class Table:
    def __init__(
        self,
        source: TableSource,
        header: Header,
        fields: Mapping[str, ColumnSpec],
        choices: Choices,
    ) -> None:
        self._source, self._fields, self._choices = source, fields, choices
        self.header = header
        self.headings = {name: header.heading(at) for at, name in header.columns.items()}
        self.units = {name: header.unit(at) for at, name in header.columns.items()}
        self.decimal_comma = source.separator == ";"

    def __iter__(self) -> Iterator[Row]:
        header, by_commas = self.header, self._source.separator == ","
        printed = {name: cell_text(header.cells[at]) for at, name in header.columns.items()}
        width = MAX_COLUMNS if by_commas else max(header.columns) + 1
        above: Mapping[str, object] = {}
        for number, line, merged in self._source.lines(header.number + 1, width):
            cells = {
                name: line[at]
                for at, name in header.columns.items()
                if at < len(line) and cell_text(line[at])
            }
            # A printed export repeats its headings on every page.
            if not cells or cells == printed or _is_total(line):
                continue
            inherited = {n: above[n] for n, cell in cells.items() if n in above and is_ditto(cell)}
            for at, value in merged.items():
                if at in header.columns and cell_text(value):
                    inherited[header.columns[at]] = value
            cells |= inherited
            denied = [name for name, cell in cells.items() if says_none(cell)]
            if above := {name: cell for name, cell in cells.items() if not is_no_value(cell)}:
                beyond = by_commas and any(map(cell_text, line[len(header.cells) :]))
                yield Row(self, number, above, tuple(inherited), tuple(denied), beyond)

    def date_order(self, name: str) -> DateOrder | None:
        """The order that the column's other dates show, or else those of the whole table."""
        if self._choices.date_order:
            return self._choices.date_order
        shown = self._orders_shown[name] or set().union(*self._orders_shown.values())
        return next(iter(shown)) if len(shown) == 1 else None

    @cached_property
    def _orders_shown(self) -> dict[str, set[DateOrder]]:
        shown: dict[str, set[DateOrder]] = {n: set() for n, f in self._fields.items() if f.is_date}
        for row in self:
            for name, orders in shown.items():
                if order := order_shown_by(row.cells.get(name)):
                    orders.add(order)
        return shown


def _is_total(line: Sequence[object]) -> bool:
    label = next(filter(None, map(cell_text, line)), "")
    return len(label) < 20 and fold(label) in _TOTALS


def read_table(
    content: bytes,
    fields: Mapping[str, ColumnSpec],
    required: Required,
    choices: Choices | None = None,
) -> Table:
    """The table under the first line that names every required field."""
    choices = choices or Choices()
    matcher = Matcher(fields, choices.columns)
    required = [*required, *matcher.chosen]
    seen = [(source, _header_of(source, matcher, required)) for source in _sources_of(content)]
    fitting = [(source, header) for source, header in seen if not _missing(header, required)]
    if not fitting:
        raise _no_header([header for _, header in seen], required)
    if len(fitting) > 1 and fitting[0][0].sheet:
        one, other = (quoted(source.sheet) for source, _ in fitting[:2])
        text = msg("the sheets {one} and {other} each hold such a table; keep one, or join them")
        raise BadInput(text.fill(one=one, other=other))
    source, header = max(fitting, key=lambda pair: len(pair[1].columns))
    matcher.refuse_ambiguity(header)
    return Table(source, header, fields, choices)


def _sources_of(content: bytes) -> list[TableSource]:
    if len(content) > MAX_TABLE_BYTES:
        raise BadInput(msg("the table is larger than {most} MB", most=MAX_TABLE_BYTES // 1_000_000))
    if content.startswith(_OLD_OFFICE):
        raise BadInput(msg("an old .xls file, or one with a password; save it as XLSX or CSV"))
    return sheets_of(content) if content.startswith(b"PK\x03\x04") else splittings_of(content)


def _header_of(source: TableSource, matcher: Matcher, required: Required) -> Header:
    """The header, or else the line most like one."""
    best = Header(0, [], {})
    lines = islice(source.lines(1, MAX_COLUMNS), _LINES_SEARCHED)
    filled = (line for line in lines if any(map(cell_text, line.cells)))
    try:
        for line in islice(filled, HEADER_WITHIN):
            header = matcher.header(line.number, line.cells)
            if not _missing(header, required):
                return header
            best = header if len(header.columns) > len(best.columns) else best
    except BadInput:
        if source.sheet:  # Text split at the wrong separator may well look broken.
            raise
    return best


def _missing(header: Header, required: Required) -> list[str]:
    choices = [(names,) if isinstance(names, str) else names for names in required]
    absent = [names[0] for names in choices if set(names).isdisjoint(header.columns.values())]
    return list(dict.fromkeys(absent))


def _no_header(headers: list[Header], required: Required) -> BadInput:
    best = max(headers, key=lambda header: len(header.columns), default=Header(0, [], {}))
    missing = listed(_missing(best, required))
    if not best.columns:
        return BadInput(msg("no row of headings was found; it must name {fields}", fields=missing))
    found = listed(quoted(cell) for cell in best.cells[:20] if cell_text(cell))
    text = msg("row {row}: no column for {fields}; the headings are {headings}")
    return BadInput(text.fill(row=best.number, fields=missing, headings=found))

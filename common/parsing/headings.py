"""Matching a table's headings to the fields that its reader wants."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from common.errors import BadInput, quoted
from common.names import fold
from common.parsing.cells import cell_text
from common.text import Text, listed, msg

# "(UTC)" is no unit: dropping it would change every time.
_BRACKETED = re.compile(r"[(\[](?![^)\]]{0,40}(?:utc|gmt))([^)\]]{0,40})[)\]]", re.IGNORECASE)
_TRAILING_UNIT = re.compile(
    r"(?:[\s,/_]+(c|t|kg|kn|fok|tonna|celsius)|[\s,/]*([°º˚] ?[cf]|℃|℉|%))\.?$", re.IGNORECASE
)
_UNITS = {"fok": "c", "celsius": "c", "oc": "c", "tonna": "t", "to": "t", "lbs": "lb"}
_KNOWN_UNITS = {"c", "f", "k", "t", "kg", "kn", "n", "lb", "q"}
# Abbreviated and possessive endings, as in "Vonat sz." and "Vonat száma".
_ENDINGS = [
    (re.compile(r"(sz|szama)$"), "szam"),
    (re.compile(r"(no|nr|num)$"), "number"),
    (re.compile(r"(idopontja|ideje)$"), "idopont"),
    (re.compile(r"datuma$"), "datum"),
    (re.compile(r"(hom|homerseklete|hofoka?)$"), "homerseklet"),
    (re.compile(r"(azon|azonositoja)$"), "azonosito"),
    (re.compile(r"(szintje)$"), "szint"),
    (re.compile(r"(iranya)$"), "irany"),
    (re.compile(r"neve$"), ""),
]


@dataclass(frozen=True)
class ColumnSpec:
    """The headings that name a field, beside its own name."""

    headings: Sequence[str] = ()
    # These may also mean something else, so they give way to any of `headings`.
    doubtful: Sequence[str] = ()
    # A word which, in an unknown heading, makes that a rival of a doubtful one.
    rival_word: str | None = None
    # The units that a heading may state. Empty for a field that is no quantity.
    units: Sequence[str] = ()
    is_date: bool = False


@dataclass(frozen=True)
class Header:
    number: int
    cells: Sequence[object]
    # The field of each column that is read, by position.
    columns: dict[int, str]
    # Positions of columns that were taken on a doubtful heading.
    doubtful: frozenset[int] = frozenset()

    def heading(self, at: int) -> str:
        return " ".join(cell_text(self.cells[at]).split())

    def unit(self, at: int) -> str | None:
        heading = self.heading(at)[:200]
        stated = _BRACKETED.findall(heading) or _TRAILING_UNIT.findall(heading)
        units = (_UNITS.get(word, word) for word in (fold("".join(each)) for each in stated))
        return next((unit for unit in units if unit in _KNOWN_UNITS), None)

    def ignored(self) -> list[int]:
        return [at for at in range(len(self.cells)) if at not in self.columns and self.heading(at)]

    def account(self) -> Iterator[Text]:
        """Which column was taken for what, and which were ignored."""
        taken = (f"{quoted(self.heading(at))} = {name}" for at, name in self.columns.items())
        yield msg("columns read: {columns}", columns=listed(taken))
        ignored = listed(quoted(self.heading(at)) for at in self.ignored())
        yield msg("columns ignored: {columns}", columns=ignored or msg("none of them"))
        for at in sorted(self.doubtful):
            text = msg("{heading} was taken for {field}, but can mean something else; check it")
            yield text.fill(heading=quoted(self.heading(at)), field=self.columns[at])


class Matcher:
    def __init__(self, fields: Mapping[str, ColumnSpec], chosen: Mapping[str, str]) -> None:
        """`chosen` gives the user's own heading for a field, or "" for no column."""
        if unknown := [name for name in chosen if name not in fields]:
            text = msg("{name} is no field; the fields are {fields}")
            raise BadInput(text.fill(name=quoted(unknown[0]), fields=listed(fields)))
        self._fields = fields
        self.chosen = {name: heading for name, heading in chosen.items() if heading.strip()}
        free = {name: field for name, field in fields.items() if name not in chosen}
        self._sure = {_key(h): name for name, f in free.items() for h in (*f.headings, name)}
        self._doubtful = {_key(h): name for name, f in free.items() for h in f.doubtful}

    def header(self, number: int, cells: Sequence[object]) -> Header:
        headings = {at: text[:200] for at, cell in enumerate(cells) if (text := cell_text(cell))}
        columns = {at: name for at, h in headings.items() if (name := _look_up(h, self._sure))}
        for name, wanted in self.chosen.items():
            exact = [at for at, heading in headings.items() if heading == wanted.strip()]
            for at in exact or [at for at, h in headings.items() if fold(h) == fold(wanted)]:
                columns[at] = name
        doubtful = {
            at: name
            for at, heading in headings.items()
            if at not in columns
            and (name := _look_up(heading, self._doubtful))
            and name not in columns.values()
        }
        columns = dict(sorted((columns | doubtful).items()))
        return Header(number, cells, columns, frozenset(doubtful))

    def refuse_ambiguity(self, header: Header) -> None:
        first_at: dict[str, int] = {}
        for at, name in header.columns.items():
            field, heading = self._fields[name], quoted(header.heading(at))
            rivals = [first_at[name]] if first_at.setdefault(name, at) != at else []
            if at in header.doubtful and field.rival_word:
                word = re.compile(rf"\b{field.rival_word}\b", re.IGNORECASE)
                rivals += [
                    other for other in header.ignored() if word.search(header.heading(other))
                ]
            if rivals:
                text = msg(
                    "row {row}: the columns {one} and {other} may both mean {field}; "
                    "keep or choose one"
                )
                one = quoted(header.heading(rivals[0]))
                raise BadInput(text.fill(row=header.number, one=one, other=heading, field=name))
            if field.units and header.unit(at) not in (None, *field.units):
                text = msg("row {row}: the unit of the column {heading} is not one of {units}")
                units = listed("°C" if unit == "c" else unit for unit in field.units)
                raise BadInput(text.fill(row=header.number, heading=heading, units=units))


def _look_up(heading: str, names: dict[str, str]) -> str | None:
    bare = _TRAILING_UNIT.sub("", _BRACKETED.sub("", heading).strip())
    return names.get(_key(heading)) or names.get(_key(bare))


@lru_cache(maxsize=2048)
def _key(heading: str) -> str:
    key = fold(heading)
    for ending, plain in _ENDINGS:
        key = ending.sub(plain, key)
    return key

"""A period's alarms in figures, by detector, level, undertaking, day or month."""

from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection

from common.text import Text, msg
from review.reports.figures import TIMES
from review.reports.selection import FIGURES, Selection, day_of
from review.reports.spread import Spread

TIME_TITLES = {name: FIGURES[name][0] for name in TIMES}
GROUPINGS: dict[str, tuple[Text, Callable[[Any], str | None]]] = {
    "detector": (msg("Detector"), lambda row: row.subject),
    "level": (msg("Level"), lambda row: row.level),
    "undertaking": (msg("Undertaking"), lambda row: row.undertaking_key),
    "day": (msg("Day"), lambda row: day_of(row.opened_at).isoformat()),
    "month": (msg("Month"), lambda row: f"{day_of(row.opened_at):%Y-%m}"),
}


@dataclass
class Group:
    # None for alarms whose undertaking was never recorded, and for the total.
    name: str | None
    # What its alarms have in common: for an undertaking, its name in any spelling.
    key: str | None = None
    alarms: int = 0
    with_breach: int = 0
    with_late: int = 0
    missed_stops: int = 0
    # Alarms that were inspected or dismissed as false, and those of them with nothing found.
    settled: int = 0
    nothing_found: int = 0
    seconds: dict[str, list[float]] = field(default_factory=lambda: {name: [] for name in TIMES})

    def add(self, row: Any) -> None:
        self.alarms += 1
        self.with_breach += bool(row.breaches)
        self.with_late += bool(row.late)
        self.missed_stops += row.missed_stops
        self.settled += row.result is not None
        self.nothing_found += row.result == "nothing_found"
        for name, values in self.seconds.items():
            if (milliseconds := getattr(row, name)) is not None:
                values.append(milliseconds / 1000)

    @property
    def nothing_found_percent(self) -> float | None:
        return round(100 * self.nothing_found / self.settled, 1) if self.settled else None

    def median(self, name: str) -> float | None:
        return Spread(seconds=self.seconds[name]).median

    def ninetieth(self, name: str) -> float | None:
        return Spread(seconds=self.seconds[name]).p90


@dataclass
class Period:
    groups: list[Group]
    total: Group
    # Confirmed test alarms, which are in no figure.
    tests: int


def narrowed(selection: Selection, by: str, group: Group) -> Selection:
    """The part of the period that one of its groups stands for."""
    if by == "undertaking":
        return replace(selection, undertaking=group.key, no_undertaking=group.key is None)
    if by == "detector":
        return replace(selection, subject=group.key)
    if by == "level":
        return replace(selection, level=group.key)
    first = last = date.fromisoformat(f"{group.key}-01"[:10])
    if by == "month":
        last = first.replace(day=monthrange(first.year, first.month)[1])
    return replace(
        selection,
        first_day=max(first, selection.first_day or first),
        last_day=min(last, selection.last_day or last),
    )


def period(db: Connection, selection: Selection, by: str) -> Period:
    groups: dict[str | None, Group] = {}
    total, tests = Group(None), 0
    query = replace(selection, kind="alarm").query()
    for row in db.execute(query.execution_options(yield_per=1000)):
        if row.result == "test":
            tests += 1
            continue
        key = GROUPINGS[by][1](row)
        if key not in groups:
            groups[key] = Group(row.undertaking if by == "undertaking" else key, key)
        groups[key].add(row)
        total.add(row)
    in_order = sorted(groups, key=lambda key: (key is None, key))
    return Period([groups[key] for key in in_order], total, tests)

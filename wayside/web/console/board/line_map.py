"""The overview's diagram of each line that has a held train: places, trains and orders."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cachetools import LRUCache, cached
from markupsafe import Markup

from common.fields import Direction
from rulebook.rules.network import GAP, Network
from rulebook.rules.rule_set import RuleSet
from states.alarm.case import AlarmCase
from states.alarm.moving import estimate
from states.alarm.moving.next_place import furthest_seen
from states.alarm.moving.precautions import is_precaution
from wayside.web.console.cases.line_diagram import Stretch, stretches
from wayside.web.console.cases.trains import versions_of
from wayside.web.console.frame import rendering

# The rows are in order of urgency, and the diagrams show the first of them.
MOST_LINES, MOST_TRAINS = 8, 40


@dataclass(frozen=True)
class TrainOnLine:
    """What one train adds to one line. The first two fields decide all the others."""

    versions: str
    # The same for all trains on this line, and quicker to compare than `line`.
    line_key: str
    # Each place with its kind, in the even direction.
    line: tuple[tuple[str, str], ...] = field(compare=False)
    train: str = field(compare=False)
    case: str = field(compare=False)
    stands_at: str | None = field(compare=False)
    # Each ordered place, and whether the order is a precaution.
    orders: dict[str, bool] = field(compare=False)
    # For each direction, by the place that it has last passed then. None: no time is known.
    runs: dict[Direction, dict[str, Stretch | None]] = field(compare=False)


class Marker(NamedTuple):
    train: str
    case: str
    way: Direction
    stretch: Stretch | None


@dataclass
class MapRow:
    """A place, with the section between it and the row above."""

    name: str
    kind: str
    follows_a_gap: bool = False
    running: list[Marker] = field(default_factory=list)
    standing: list[TrainOnLine] = field(default_factory=list)
    ordered: list[str] = field(default_factory=list)
    precautions: list[str] = field(default_factory=list)


def on_lines(cases: list[AlarmCase], train: str) -> Iterator[TrainOnLine]:
    """The train's place is that of its most urgent alarm. The orders are those of them all."""
    held = [case for case in cases if case.held]
    if not (held and (network := held[0].site.network)):
        return
    case, orders = held[0], _orders(held)
    stands_at = case.standing_at.place if case.standing_at else None
    seen = {way: furthest_seen(case, way) for way in estimate.running_ways(case)}
    shown: set[str] = set()
    for line in _lines_through(network, {*orders, *seen.values(), stands_at or ""}):
        names = [name for name in line if name != GAP]
        places = tuple((name, GAP if name == GAP else network.place(name).kind) for name in line)
        yield TrainOnLine(
            versions_of(cases),
            repr(places),
            places,
            train,
            case.state.id,
            stands_at if stands_at not in shown else None,
            {place: flag for place, flag in orders.items() if place not in shown},
            {way: _run(case, way, names, start, shown) for way, start in seen.items()},
        )
        shown.update(names)


def _orders(cases: list[AlarmCase]) -> dict[str, bool]:
    found: dict[str, bool] = {}
    for case in cases:
        for way in estimate.running_ways(case):
            for order in estimate.orders_towards(case, way):
                for place in order.places_ahead:
                    found[place] = found.get(place, True) and is_precaution(case, order)
    return found


def _lines_through(network: Network, places: set[str]) -> Iterator[list[str]]:
    """Few lines that together have all these places."""
    while places & set(line := max(network.lines, key=lambda line: len(places & set(line)))):
        yield line
        places = places - set(line)


def _run(
    case: AlarmCase, way: Direction, names: list[str], start: str, shown: set[str]
) -> dict[str, Stretch | None]:
    in_order = names if way == "even" else names[::-1]
    # On a branch it is drawn from the junction on.
    timed = stretches(case, way, [[name] for name in in_order])
    if timed:
        return {in_order[at]: stretch for at, stretch in timed.items()}
    return {start: None} if start in names and start not in shown else {}


def line_maps(trains: Iterable[TrainOnLine], rules: RuleSet, language: str) -> Markup:
    by_line: dict[str, list[TrainOnLine]] = {}
    for train in trains:
        by_line.setdefault(train.line_key, []).append(train)
    lines = tuple(tuple(on_it[:MOST_TRAINS]) for on_it in by_line.values())
    return _drawn(lines[:MOST_LINES], rules, language)


@cached(LRUCache(32), key=lambda lines, rules, language: (lines, rules.version, language))
def _drawn(lines: tuple[tuple[TrainOnLine, ...], ...], rules: RuleSet, language: str) -> Markup:
    maps = [_rows(trains[0].line, trains) for trains in lines]
    names = {id: site.name for id, site in rules.sites.items()}
    return Markup(rendering.render(language, "line_map.html", line_maps=maps, sites=names))


def _rows(line: tuple[tuple[str, str], ...], trains: Iterable[TrainOnLine]) -> list[MapRow]:
    rows = [
        MapRow(name, kind, follows_a_gap=line[at - 1][0] == GAP)
        for at, (name, kind) in enumerate(line)
        if name != GAP
    ]
    index = {row.name: at for at, row in enumerate(rows)}
    # For a train that may be beyond the last place.
    rows.append(MapRow("", "end"))
    for train in trains:
        if train.stands_at in index:
            rows[index[train.stands_at]].standing.append(train)
        for place in train.orders.keys() & index.keys():
            row = rows[index[place]]
            (row.precautions if train.orders[place] else row.ordered).append(train.train)
        for way, run in train.runs.items():
            for place, stretch in run.items():
                marker = Marker(train.train, train.case, way, stretch)
                rows[index[place] + (way == "even")].running.append(marker)
    return _near_the_trains(rows)


def _near_the_trains(rows: list[MapRow]) -> list[MapRow]:
    """A long line is cut down to the places beside something, with a gap for the rest."""
    busy = [bool(r.running or r.standing or r.ordered or r.precautions) for r in rows]
    kept = [any(busy[max(at - 1, 0) : at + 2]) for at in range(len(rows))]
    for at in range(1, len(rows)):
        rows[at].follows_a_gap |= not kept[at - 1]
    return [row for row, keep in zip(rows, kept, strict=True) if keep]

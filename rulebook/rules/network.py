"""Which place follows which. Where the file does not say, there is no answer: none is guessed."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from heapq import heappop, heappush
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from common.fields import DIRECTIONS, Direction, Model, Name
from common.names import fold

# In a line's list: other stations lie here, or may.
GAP = "..."

_Gap = Annotated[Literal["..."], BeforeValidator(lambda mark: GAP if mark == "…" else mark)]


class Place(Model):
    kind: Literal["station", "junction", "detector"] = "station"
    # The station whose traffic controller works its signals, if not its own.
    worked_by: Name | None = None
    # The line dispatcher's territory.
    territory: Name | None = None
    km: Decimal | None = None
    # Where a second line counts its own kilometres: the place's on it, by its neighbour there.
    km_towards: dict[Name, Decimal] = Field({}, exclude_if=lambda kms: not kms)
    # TAF TSI country and primary code, such as HU12345.
    location_code: Name | None = None


_STATION = Place()


@dataclass(eq=False)
class _Graph:
    """A network as the trains of one direction see it. It is hashable, so searches are cached."""

    # For each place, the places next to it, and whether a gap lies between.
    links: dict[str, dict[str, bool]]
    # From each place with a kilometre to the next that has one on the same line.
    lengths: dict[str, dict[str, float]]


@lru_cache(maxsize=8192)
def _reachable(graph: _Graph, start: str) -> list[str]:
    found = list(graph.links[start])
    for name in found:
        found += [following for following in graph.links[name] if following not in found]
    return found


@lru_cache(maxsize=8192)
def _distances(graph: _Graph, start: str) -> dict[str, float]:
    found: dict[str, float] = {}
    waiting = [(0.0, start)]
    while waiting:
        so_far, name = heappop(waiting)
        if name not in found:
            found[name] = so_far
            for following, length in graph.lengths[name].items():
                heappush(waiting, (so_far + length, following))
    return found


class Network(Model):
    """Each line lists places in the order in which even trains pass them.

    A branch is a line that shares a place with another. A detector is named by its site's id.
    """

    format: Literal[1]
    lines: list[Annotated[list[_Gap | Name], Field(min_length=2, max_length=1000)]] = Field(
        min_length=1, max_length=1000
    )
    # Only those of which there is more to say than that they are stations.
    places: dict[Name, Place] = {}
    # Set by `around`: the stations of the lines that it left out.
    elsewhere: list[Name] = Field([], exclude_if=lambda names: not names)

    @cached_property
    def names(self) -> dict[str, str]:
        """Every place's spelling, by its folded name."""
        return {fold(name): name for line in self.lines for name in line if name != GAP}

    @cached_property
    def _graphs(self) -> dict[Direction, _Graph]:
        names = self.names.values()
        even, odd = (_Graph({n: {} for n in names}, {n: {} for n in names}) for _ in range(2))
        for line in self.lines:
            named = [(n, self.names[fold(name)]) for n, name in enumerate(line) if name != GAP]
            for (first, one), (second, other) in pairwise(named):
                even.links[one][other] = odd.links[other][one] = second - first > 1
            for (one, start), (other, end) in pairwise(self.kilometres(line).items()):
                even.lengths[one][other] = odd.lengths[other][one] = float(abs(end - start))
        return {"even": even, "odd": odd}

    def kilometres(self, line: list[str]) -> dict[str, Decimal]:
        """Of the places of one of `lines` that have one, as that line counts them."""
        names = [self.names[fold(name)] for name in line if name != GAP]
        found = {}
        for at, name in enumerate(names):
            place, neighbours = self.place(name), names[max(at - 1, 0) : at + 2]
            own = (place.km_towards[other] for other in neighbours if other in place.km_towards)
            if (km := next(own, place.km)) is not None:
                found[name] = km
        return found

    def distance(self, start: str, end: str, direction: Direction) -> float | None:
        """Kilometres by the shortest way. None if `end` is not ahead, or a kilometre is missing."""
        origin, goal = self.find(start), self.find(end)
        return _distances(self._graphs[direction], origin).get(goal) if origin and goal else None

    def find(self, name: str | None) -> str | None:
        return self.names.get(fold(name)) if name else None

    def place(self, name: str) -> Place:
        return self.places.get(self.find(name) or name, _STATION)

    def stations(self) -> list[str]:
        return [name for name in self.names.values() if self.place(name).kind == "station"]

    def ahead_of(self, place: str, direction: Direction) -> list[str]:
        """Every place that a train can reach from here, on any branch."""
        start = self.find(place)
        return _reachable(self._graphs[direction], start) if start else []

    def is_ahead(self, place: str, of: str, direction: Direction) -> bool | None:
        """False for the same place or one behind; None on another branch or off the network."""
        one, other = self.find(place), self.find(of)
        if not (one and other):
            return None
        if one in self.ahead_of(other, direction):
            return True
        return False if one == other or other in self.ahead_of(one, direction) else None

    def next_stations(self, place: str, direction: Direction) -> list[str]:
        """One for each branch, but none for a branch that goes on through a gap."""
        start = self.find(place)
        links = self._graphs[direction].links[start] if start else {}
        found: list[str] = []
        for name in (name for name, gap in links.items() if not gap):
            is_station = self.place(name).kind == "station"
            found += [name] if is_station else self.next_stations(name, direction)
        return list(dict.fromkeys(found))

    def stations_between(self, start: str, end: str, direction: Direction) -> list[str] | None:
        """In running order. None if a gap lies between, or there is not exactly one way."""
        here, goal = self.find(start), self.find(end)
        between: list[str] = []
        while here and goal:
            ways = [
                (name, gap)
                for name, gap in self._graphs[direction].links[here].items()
                if name == goal or self.is_ahead(goal, name, direction)
            ]
            if len(ways) != 1 or ways[0][1]:
                break
            if (here := ways[0][0]) == goal:
                return between
            between += [here] if self.place(here).kind == "station" else []
        return None

    def around(self, names: list[str]) -> Self | None:
        """The lines that these places lie on, with their branches. A case stores only those."""
        known = {fold(name) for name in names} & set(self.names)
        for place in list(known):
            for direction in DIRECTIONS:
                known |= {fold(name) for name in self.ahead_of(place, direction)}
        lines = [line for line in self.lines if known & {fold(name) for name in line}]
        named = {fold(name) for line in lines for name in line}
        places = {name: place for name, place in self.places.items() if fold(name) in named}
        elsewhere = [name for name in self.stations() if fold(name) not in named]
        if not lines:
            return None
        return type(self)(format=self.format, lines=lines, places=places, elsewhere=elsewhere)

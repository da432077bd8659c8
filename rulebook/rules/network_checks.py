"""Faults of a network file, alone and beside the site files."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from common.names import fold, same
from rulebook.rules.network import GAP, Network
from rulebook.rules.site import Site


def network_faults(network: Network) -> Iterator[str]:
    for number, line in enumerate(network.lines, start=1):
        if GAP in (line[0], line[-1]):
            yield f"lines[{number}]: a gap must lie between two places"
        for name in line:
            if name != GAP and (known := network.find(name)) != name:
                yield f"lines[{number}]: {name} and {known} differ only in case or accents"
    yield from _faults_of_places(network)
    if loop := [name for name in network.names.values() if name in network.ahead_of(name, "even")]:
        yield f"lines: {loop[0]} lies ahead of itself; list every line in the even direction"


def _faults_of_places(network: Network) -> Iterator[str]:
    for name in network.places:
        if network.find(name) != name:
            yield f"places: {name} is on no line"
    lines = [[name for name in line if name != GAP] for line in network.lines]
    neighbours = {frozenset(pair) for line in lines for pair in pairwise(line)}
    for name, place in network.places.items():
        for other in place.km_towards:
            if {name, other} not in neighbours:
                yield f"places: {name} has km_towards {other}, which is next to it on no line"
    codes = Counter(fold(p.location_code) for p in network.places.values() if p.location_code)
    for code in (code for code, count in codes.items() if count > 1):
        yield f"places: two places have the location code {code.upper()}"


def disagreements(site: Site, network: Network) -> Iterator[str]:
    """Where a site that is on the network says something else than the network does."""
    for number, ladder in enumerate(site.ladders, start=1):
        # Block signals may be worked from behind the train, so they follow no order.
        rungs = [rung for rung in ladder.rungs if rung.at != "block_signals"]
        steps = [[site.id], *(rung.places for rung in rungs)]
        pairs = [(a, b) for first, second in pairwise(steps) for a in first for b in second]
        for direction in ladder.directions:
            for earlier, later in pairs:
                if network.is_ahead(earlier, later, direction):
                    yield (
                        f"ladders[{number}]: the network has {later} before {earlier} "
                        f"for {direction} trains"
                    )
        for place, worker in (pair for rung in rungs for pair in rung.worked_by.items()):
            other = network.place(place).worked_by
            if other and not same(other, worker):
                yield f"ladders[{number}]: the network has {place} worked by {other}, not {worker}"

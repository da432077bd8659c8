"""Which place lies beyond which: by the network, or else by the order of the sites' ladders."""

from functools import lru_cache

from common.fields import DIRECTIONS, Direction
from common.names import find, same
from review.checker.record import parsed_site
from rulebook.rules.site import Site
from states.core.parties import Actor


def reverse(direction: Direction) -> Direction:
    return "even" if direction == "odd" else "odd"


def posted_at(actor: Actor, stations: list[str]) -> bool:
    return actor.role == "station" and any(find(post, stations) for post in actor.posts)


@lru_cache(maxsize=64)
def geography_of(*sites: bytes) -> "Geography":
    """Shared, with the answers that it has worked out, by the cases that have the same sites."""
    return Geography([parsed_site(site) for site in sites])


class Geography:
    def __init__(self, sites: list[Site]) -> None:
        self._sites = sites
        self._network = next((site.network for site in sites if site.network), None)
        self.beyond = lru_cache(4096)(self._beyond)
        self.is_station = lru_cache(256)(self._is_station)
        self.stations_at = lru_cache(256)(self._stations_at)

    def _beyond(self, place: str | None, other: str | None, direction: Direction | None) -> bool:
        """Whether a train comes to `place` after `other`. False where that is not known."""
        if not (place and other and direction) or same(place, other):
            return False
        known = self._network.is_ahead(place, other, direction) if self._network else None
        if known is not None:
            return known
        return any(
            _by_ladders(site, place, other, direction)
            or _by_ladders(site, other, place, reverse(direction))
            for site in self._sites
        )

    def station_between(self, one: str, other: str) -> bool:
        known = self._network.stations() if self._network else []
        return any(
            self.beyond(station, one, way) and self.beyond(other, station, way)
            for station in known + [name for site in self._sites for name in site.stations]
            for way in DIRECTIONS
        )

    def _is_station(self, place: str) -> bool:
        on_network = self._network and find(place, self._network.stations())
        return bool(on_network or any(find(place, site.stations) for site in self._sites))

    def _stations_at(self, place: str) -> tuple[str, ...]:
        """The station itself, and those that work its signals."""
        rungs = [rung for site in self._sites for ladder in site.ladders for rung in ladder.rungs]
        workers = [by for rung in rungs for at, by in rung.worked_by.items() if same(at, place)]
        by_network = self._network and self._network.place(place).worked_by
        return (place, *workers, *([by_network] if by_network else []))

    def may_come_to(self, place: str, site: Site, way: Direction) -> bool:
        """Whether a train that passed the site's detector this way can be seen or missed there."""
        ladders = (ladder for ladder in site.ladders if way in ladder.directions)
        named = [name for ladder in ladders for rung in ladder.rungs for name in rung.places]
        beyond = any(self.beyond(place, start, way) for start in (site.id, *named))
        return beyond or bool(find(place, named))

    def side_of(self, place: str, site: Site) -> Direction | None:
        """The direction of a train that comes to this place after the site's detector."""
        ways = [
            way
            for way in DIRECTIONS
            if self.beyond(place, site.id, way) or find(place, _places(site, way))
        ]
        return ways[0] if len(ways) == 1 else None


def _ladders(site: Site, direction: Direction) -> list[list[list[str]]]:
    """Block signals are named for the station that works them, which may lie either way."""
    return [
        [[site.id], *(rung.places for rung in ladder.rungs if rung.at != "block_signals")]
        for ladder in site.ladders
        if direction in ladder.directions
    ]


def _places(site: Site, direction: Direction) -> list[str]:
    return [place for ladder in _ladders(site, direction) for rung in ladder for place in rung]


def _by_ladders(site: Site, place: str, other: str, direction: Direction) -> bool:
    for ladder in _ladders(site, direction):
        later = [step for step, places in enumerate(ladder) if find(place, places)]
        earlier = [step for step, places in enumerate(ladder) if find(other, places)]
        if later and earlier:
            return min(later) > max(earlier)
    # A technological point that is on no ladder lies beyond them all.
    on_ladders = _places(site, direction)
    is_far_point = find(place, site.point_places(direction)) and not find(place, on_ladders)
    return bool(is_far_point and find(other, on_ladders))

"""Where places lie: by the network, or else by the order of the site's own ladders.

A site never changes, and each replay asks the same again, so the answers are cached.
"""

from functools import lru_cache

from common.fields import Direction
from common.names import find, same
from rulebook.rules.site import Rung, Site

OPPOSITE: dict[Direction, Direction] = {"odd": "even", "even": "odd"}


def known_spelling(site: Site, place: str) -> str | None:
    return find(place, site.stations) or (site.network.find(place) if site.network else None)


def kind_of(site: Site, place: str) -> str | None:
    """A station, a junction or a detector. None for a name that is not known."""
    if find(place, site.stations):
        return "station"
    return site.network.place(place).kind if site.network and site.network.find(place) else None


@lru_cache(maxsize=4096)
def rungs_of(site: Site, direction: Direction | None = None) -> tuple[Rung, ...]:
    """Of every level's ladder."""
    ladders = [each for each in site.ladders if not direction or direction in each.directions]
    return tuple(rung for ladder in ladders for rung in ladder.rungs)


@lru_cache(maxsize=4096)
def is_ahead(site: Site, place: str, of: str, direction: Direction) -> bool | None:
    """False for the same place or one behind. None if nothing says."""
    if same(place, of):
        return False
    answer = site.network.is_ahead(place, of, direction) if site.network else None
    return _by_ladders(site, place, of, direction) if answer is None else answer


@lru_cache(maxsize=4096)
def is_behind(site: Site, place: str, seen: tuple[str, ...], direction: Direction) -> bool:
    """Whether a train that was seen at these places is further on than this one."""
    # A station behind the detector may still work the block signals ahead of the train.
    on_ladder = any(place in rung.places for rung in rungs_of(site, direction))
    return any(
        is_ahead(site, name, place, direction)
        for name in seen
        if not (on_ladder and name == site.id)
    )


@lru_cache(maxsize=4096)
def lies_on_the_way(site: Site, place: str, direction: Direction) -> bool:
    """Whether a train that has passed the detector in this direction can come there."""
    named = [name for rung in rungs_of(site, direction) for name in rung.places]
    if find(place, [*named, *site.point_places(direction)]):
        return True
    return any(is_ahead(site, place, start, direction) for start in (site.id, *named))


@lru_cache(maxsize=4096)
def worker_of(site: Site, place: str) -> str:
    """The station that works a place's signals."""
    named = next(
        (rung.worked_by[place] for rung in rungs_of(site) if place in rung.worked_by), None
    )
    return named or (site.network and site.network.place(place).worked_by) or place


def next_stations(site: Site, place: str, direction: Direction) -> list[str]:
    return site.network.next_stations(place, direction) if site.network else []


def _by_ladders(site: Site, place: str, of: str, direction: Direction) -> bool | None:
    on_ladders = {name for rung in rungs_of(site, direction) for name in rung.places}
    # A technological point that is on no ladder is run to from there, so it lies beyond.
    points = [name for name in site.point_places(direction) if name not in on_ladders]
    known = [site.id, *on_ladders, *points]
    if not (find(place, known) and find(of, known)):
        return None
    for ladder in (ladder for ladder in site.ladders if direction in ladder.directions):
        # Block signals may be worked from behind the train, so they say nothing of the order.
        steps = [[site.id], *(r.places for r in ladder.rungs if r.at != "block_signals")]
        steps.append(points)
        one, other = (
            next((n for n, names in enumerate(steps) if find(name, names)), None)
            for name in (place, of)
        )
        if one is not None and other is not None and one != other:
            return one > other
    return None

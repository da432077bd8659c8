"""The places that a dispatcher may name for the stop, and what is wrong with the others."""

from datetime import datetime
from difflib import get_close_matches
from typing import NamedTuple

from common.fields import Direction
from common.names import find, fold
from common.text import Text, either, listed, msg, time_of_day
from states.alarm import places
from states.alarm.facts import AlarmFacts
from states.alarm.moving import estimate

_MOST_OFFERED = 6


class PlaceAhead(NamedTuple):
    place: str
    expected_at: datetime | None


def furthest_seen(case: AlarmFacts, way: Direction) -> str:
    """The last place on the network that the train has reached, if it runs this way."""
    if case.state.heading or (case.state.move and case.state.move.backwards):
        return estimate.last_seen(case, way).place
    furthest = case.site.id
    for name in case.state.reached:
        if case.site.network and case.site.network.is_ahead(name, furthest, way):
            furthest = name
    return furthest


def stations_ahead(case: AlarmFacts) -> list[PlaceAhead]:
    """The nearest in each direction that lie beyond the train and all its orders."""
    network, found = case.site.network, []
    for way in estimate.running_ways(case) if network else ():
        assert network
        start = furthest_seen(case, way)
        ordered = [
            place
            for order in estimate.orders_towards(case, way)
            for place in order.rung.places
            if not order.named or case.state.asks_for_place
        ]
        names = (
            name
            for name in network.ahead_of(start, way)
            if network.place(name).kind == "station"
            if not any(name == place or network.is_ahead(place, name, way) for place in ordered)
        )
        for name, _ in zip(names, range(_MOST_OFFERED), strict=False):
            found.append(PlaceAhead(name, estimate.expected_at(case, name, way)))
    return found


def describe(ahead: PlaceAhead) -> str | Text:
    if not ahead.expected_at:
        return ahead.place
    return msg("{place} (about {time})", place=ahead.place, time=time_of_day(ahead.expected_at))


def offer(case: AlarmFacts) -> list[Text]:
    """For the duty's text. The form offers the stations even where no time is known."""
    ahead = stations_ahead(case)
    if not any(place.expected_at for place in ahead):
        return []
    return [msg("Ahead of it, by estimate: {places}.", places=listed(map(describe, ahead)))]


def is_on_another_line(case: AlarmFacts, place: str) -> bool:
    """Only where the network shows it. A train that has left the network may be anywhere."""
    network, move = case.site.network, case.state.move
    if not (network and network.find(case.site.id)) or case.state.off_network:
        return False
    if not places.known_spelling(case.site, place):
        return bool(find(place, network.elsewhere))
    if not network.find(place) or case.state.heading or (move and move.backwards):
        return False
    ways = case.headings
    return all(network.is_ahead(place, furthest_seen(case, way), way) is None for way in ways)


def unknown_name(case: AlarmFacts, place: str) -> Text:
    network = case.site.network
    known = [*case.site.stations, *(network.stations() if network else ())]
    spellings = {fold(name): name for name in known}
    near = [spellings[name] for name in get_close_matches(fold(place), spellings, cutoff=0.7)]
    text = (
        msg(
            "{place} is not a known place. Did you mean {near}? If the name is right, confirm it: "
            "the order must then be passed on by phone.",
            near=either(near),
        )
        if near
        else msg(
            "{place} is not a known place. If the name is right, confirm it: "
            "the order must then be passed on by phone."
        )
    )
    return text.fill(place=place)

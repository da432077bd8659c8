"""Which composition, and which section of its journey, describes a train at a detector."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from common.fields import DIRECTIONS, Direction
from common.names import fold, may_be_same_train, same
from rulebook.composition.model import Location, Received, Reversal, Section
from rulebook.rules.network import Network

# Our defaults. A date further off than this is a wrong clock, not a message that was delayed.
_LONGEST_DELAY, _CLOCK_TOLERANCE = timedelta(days=30), timedelta(minutes=5)
# A freight train may leave this long before its booked time.
_EARLIEST_DEPARTURE = timedelta(hours=6)


def has_wrong_clock(received: Received) -> bool:
    age = received.received_at - (received.composition.created_at or received.received_at)
    return not -_CLOCK_TOLERANCE <= age <= _LONGEST_DELAY


def made_at(received: Received) -> datetime:
    created = received.composition.created_at
    return created if created and not has_wrong_clock(received) else received.received_at


def latest_for(
    train: str, passed_at: datetime, candidates: Iterable[Received], valid_for: timedelta
) -> Received | None:
    """Of candidates in order of receipt. The same number on another day is another train."""
    fitting = [
        each
        for each in candidates
        if may_be_same_train(each.composition.train, train)
        and _is_of_day(each, passed_at, valid_for)
    ]
    exact = [each for each in fitting if same(each.composition.train, train)]
    numbers = [each.composition.train for each in exact or fitting]
    # 47370 may be 47370-1 or 47370-2.
    if not numbers or not all(may_be_same_train(a, b) for a in set(numbers) for b in set(numbers)):
        return None
    return sorted(exact or fitting, key=made_at)[-1]


def _is_of_day(received: Received, passed_at: datetime, valid_for: timedelta) -> bool:
    departs = received.composition.departs_at
    if departs and not has_wrong_clock(received):
        latest = max(departs, min(made_at(received), departs + valid_for))
        return departs - _EARLIEST_DEPARTURE <= passed_at <= latest + valid_for
    return -_EARLIEST_DEPARTURE <= passed_at - made_at(received) <= valid_for


def place_of(location: Location | None, network: Network | None) -> str | None:
    if not (location and network):
        return None
    wanted = _code(location.code or location.name or "")
    coded = (
        n for n, p in network.places.items() if p.location_code and _code(p.location_code) == wanted
    )
    return next(coded, None) or network.find(location.name)


def _code(text: str) -> str:
    """HU00123 is HU123."""
    return re.sub(r"^([a-z]{2})0+", r"\1", fold(text))


def sections_at(
    detector: str, direction: Direction | None, sections: list[Section], network: Network | None
) -> list[Section]:
    """Those that the train may have been on, each with its vehicles in the order of running."""
    legs = [leg for section in sections for leg in _legs(section)]
    directions = [direction] if direction else DIRECTIONS
    scores = [max(_fit(leg, detector, way, network) for way in directions) for leg in legs]
    best = max([0, *scores])
    return [leg for leg, score in zip(legs, scores, strict=True) if score == best]


def _fit(leg: Section, detector: str, direction: Direction, network: Network | None) -> int:
    """How many of its ends lie on the right side of the detector; -1 if one is on the wrong."""
    right = []
    for end, should_be_ahead in ((leg.origin, False), (leg.destination, True)):
        place = place_of(end, network)
        ahead = network.is_ahead(place, detector, direction) if place and network else None
        if ahead is not None:
            right.append(ahead == should_be_ahead)
    return len(right) if all(right) else -1


def _legs(section: Section) -> Iterator[Section]:
    """A section, split where the train reverses on the way."""
    leg = section.model_copy(update={"reversals": []})
    for reversal in section.reversals:
        # The vehicles are listed as they leave the origin, so after any reversal there.
        if not (_is_at(reversal, section.origin) or _is_at(reversal, section.destination)):
            yield leg.model_copy(update={"destination": reversal.at})
            leg = _reversed(leg, reversal)
    yield leg


def _is_at(reversal: Reversal, end: Location | None) -> bool:
    if end and end.code and reversal.at.code:
        return _code(end.code) == _code(reversal.at.code)
    return bool(end and same(end.name, reversal.at.name))


def _reversed(leg: Section, reversal: Reversal) -> Section:
    vehicles = leg.vehicles[::-1]
    wagons = [vehicle for vehicle in vehicles if not vehicle.traction]
    locomotives = [vehicle for vehicle in vehicles if vehicle.traction]
    # Of another locomotive nothing is known, nor of which one ran round if they were apart.
    all_in_front = leg.vehicles[: len(locomotives)] == locomotives[::-1]
    known = reversal.by == "pushing" or (reversal.by == "running_round" and all_in_front)
    return leg.model_copy(
        update={
            "origin": reversal.at,
            "vehicles": vehicles if reversal.by == "pushing" else locomotives + wagons,
            "incomplete": leg.incomplete or not known,
        }
    )

"""Which composition, and which section of its journey, describes a train at a detector."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from common.fields import DIRECTIONS, Direction
from common.names import fold, may_be_same_train, same
from common.text import LOCAL_ZONE, Text, msg
from rulebook.composition.model import Composition, Location, Received, Reversal, Section
from rulebook.rules.network import Network

# Our defaults. A date further off than this is a wrong clock, not a message that was delayed.
_LONGEST_DELAY, _CLOCK_TOLERANCE = timedelta(days=30), timedelta(minutes=5)
# A freight train may leave this long before its booked time.
_EARLIEST_DEPARTURE = timedelta(hours=6)
# Departures that are booked closer together are one journey that was timed anew.
_SAME_JOURNEY = timedelta(hours=12)
_CODE = re.compile(r"([A-Za-z]{2}) ?[0-9]{1,5}")

_TRANSIT = msg("The composition begins and ends abroad, so it may be of another train.")
_OVERDUE = msg("The composition is of a train that was booked for an earlier day.")


def has_wrong_clock(received: Received) -> bool:
    age = received.received_at - (received.composition.created_at or received.received_at)
    return not -_CLOCK_TOLERANCE <= age <= _LONGEST_DELAY


def made_at(received: Received) -> datetime:
    created = received.composition.created_at
    return created if created and not has_wrong_clock(received) else received.received_at


def least_needed(kept: dict[int, Received]) -> int:
    """The key of the busiest sender's oldest version of the journey that has the most versions."""

    def journey(each: Received) -> tuple[str, date]:
        booked = _departure(each.composition)
        return each.composition.train, (booked[0] if booked else made_at(each)).date()

    senders = Counter(each.sender for each in kept.values())
    versions = Counter((each.sender, journey(each)) for each in kept.values())

    def need(key: int) -> tuple[int, int, datetime]:
        each = kept[key]
        return -senders[each.sender], -versions[each.sender, journey(each)], made_at(each)

    return min(kept, key=need)


class Match(NamedTuple):
    received: Received
    # Why it may be another train's. Its dangerous goods are then shown, but no wagon is named.
    doubt: Text | None = None


def best_for(
    train: str,
    passed_at: datetime,
    candidates: Iterable[Received],
    valid_for: timedelta,
    country: str,
) -> Match | None:
    """Of candidates in order of receipt. The same number on another day is another train."""
    at_home: list[Match] = []
    doubted: list[Match] = []
    for each in candidates:
        sections = [s for s in each.composition.sections if not is_abroad(s, country)]
        if each.composition.sections and not sections:
            continue
        composition = each.composition.model_copy(update={"sections": sections})
        here = each.model_copy(update={"composition": composition})
        if not _is_of_day(here, passed_at, valid_for):
            doubted += [Match(here, _OVERDUE)] * _is_overdue(here, passed_at, valid_for)
        elif sections and all(len(_foreign(section, country)) == 2 for section in sections):
            doubted.append(Match(here, _TRANSIT))
        else:
            at_home.append(Match(here))
    return _latest(train, passed_at, at_home) or _latest(train, passed_at, doubted)


def _latest(train: str, passed_at: datetime, matches: list[Match]) -> Match | None:
    def under(number: Callable[[Composition], str | None]) -> dict[int, str]:
        numbers = {at: number(each.received.composition) for at, each in enumerate(matches)}
        fitting = {at: n for at, n in numbers.items() if n and may_be_same_train(n, train)}
        return {at: n for at, n in fitting.items() if same(n, train)} or fitting

    found = under(lambda sent: sent.train) or under(lambda sent: sent.reference_train)
    numbers = set(found.values())
    # A number without a suffix (47370) can match two trains (47370-1, 47370-2): use neither.
    if not found or not all(may_be_same_train(a, b) for a in numbers for b in numbers):
        return None
    of_the_day = _of_latest_journey([matches[at] for at in found], passed_at)
    return sorted(of_the_day, key=lambda each: made_at(each.received))[-1]


def _of_latest_journey(matches: list[Match], passed_at: datetime) -> list[Match]:
    """Yesterday's train may still be running, but not once today's has a composition and is due."""
    starts = [_departure(each.received.composition) for each in matches]
    dated = [start[0] for start in starts if start]
    if not dated:
        return matches
    today = max((at for at in dated if at <= passed_at), default=min(dated))

    def is_today(first: datetime, last: datetime) -> bool:
        return abs(first - today) < _SAME_JOURNEY or first <= today < last

    pairs = zip(matches, starts, strict=True)
    return [each for each, start in pairs if not start or is_today(*start)]


def _departure(composition: Composition) -> tuple[datetime, datetime] | None:
    """The earliest and the latest time at which it is booked to leave."""
    if composition.departs_at:
        return composition.departs_at, composition.departs_at
    if composition.start_date:
        midnight = datetime.combine(composition.start_date, time(), LOCAL_ZONE)
        return midnight, midnight + timedelta(days=1)
    return None


def _is_of_day(received: Received, passed_at: datetime, valid_for: timedelta) -> bool:
    composition = received.composition
    if departs := composition.departs_at:
        return departs - _EARLIEST_DEPARTURE <= passed_at <= departs + valid_for
    if arrives := composition.arrives_at:
        return arrives - valid_for <= passed_at <= arrives + _EARLIEST_DEPARTURE
    if day := _departure(composition):
        begun = day[0] <= passed_at <= day[1] + valid_for
        return begun and made_at(received) - passed_at <= _EARLIEST_DEPARTURE
    return _is_recent(received, passed_at, valid_for)


def _is_overdue(received: Received, passed_at: datetime, valid_for: timedelta) -> bool:
    """Made lately for a train that was booked long ago: it is very late, or another day's."""
    booked = _departure(received.composition)
    due = booked[0] if booked else received.composition.arrives_at
    return bool(due and due < passed_at) and _is_recent(received, passed_at, valid_for)


def _is_recent(received: Received, passed_at: datetime, valid_for: timedelta) -> bool:
    return -_EARLIEST_DEPARTURE <= passed_at - made_at(received) <= valid_for


def is_abroad(section: Section, country: str) -> bool:
    ends = _foreign(section, country)
    return len(ends) == 2 and ends[0] == ends[1]


def _foreign(section: Section, country: str) -> list[str]:
    ends = (country_of(end) for end in (section.origin, section.destination))
    return [end for end in ends if end and not same(end, country)]


def country_of(location: Location | None) -> str | None:
    coded = location and _CODE.fullmatch(location.code or location.name or "")
    return coded[1].upper() if coded else None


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

"""What the time-distance picture shows: where the train was seen, its orders and the estimates."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from common.names import fold
from common.text import Text, msg, verbatim
from review.checker.alarm.timeline import Timeline
from rulebook.rules.site import Site
from states.alarm.as_of import Load, as_it_stood
from states.alarm.case import AlarmCase
from states.alarm.moving import estimate
from states.alarm.places import OPPOSITE
from states.core.journal_reading import events_in
from states.core.records import Entry

Seen = Literal["passed", "stood", "left", "missed"]

_SEEN: dict[str, Seen] = {
    "train_stopped": "stood",
    "train_passed": "passed",
    "departed": "left",
    "stop_missed": "missed",
}
# Each estimate costs a replay of the case.
_MOST_ESTIMATES = 20


class Sighting(NamedTuple):
    what: Seen
    place: str
    at: datetime
    text: Text


@dataclass
class Order:
    place: str
    given: datetime
    precaution: bool
    text: Text
    ended: datetime | None = None


class Estimate(NamedTuple):
    """From where the train was last seen, to where an order waited for it."""

    origin: str
    left: datetime
    place: str
    expected: datetime


@dataclass
class Journey:
    sightings: list[Sighting] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    # In running order: each with its name, and its kilometres from the detector if all are known.
    places: dict[str, tuple[Text, float | None]] = field(default_factory=dict)


def journey_of(case: AlarmCase, entries: list[Entry], train: Timeline, load: Load) -> Journey:
    journey = Journey(list(_sightings(case, train)), _orders(entries))
    journey.estimates = list(_estimates(case, entries, load))
    named = [case.site.id, *(order.place for order in journey.orders)]
    named += [sighting.place for sighting in journey.sightings]
    named += [each.origin for each in journey.estimates]
    detectors = {
        alarm.rules["site"]["id"]: Text(**alarm.rules["site"]["name"]) for alarm in train.alarms
    }
    places = _in_running_order(case, list({fold(name): name for name in named}.values()))
    journey.places = {fold(p): (detectors.get(p) or _title(case.site, p), km) for p, km in places}
    return journey


def _title(site: Site, place: str) -> Text:
    is_detector = site.network and site.network.place(place).kind == "detector"
    return msg("detector {name}", name=place) if is_detector else verbatim(place)


def _sightings(case: AlarmCase, train: Timeline) -> Iterator[Sighting]:
    """The reports of all the train's alarms, without the withdrawn ones."""
    here = case.site.id
    for step in (step for step in train.steps if not step.withdrawn):
        data = step.entry.data
        if step.entry.kind == "opened":
            here = data["alarm"]["detector"]
            yield Sighting("passed", here, step.happened, step.entry.text)
        elif what := _SEEN.get(data.get("type", "")):
            here = case.known_place(data["place"]) if data.get("place") else here
            yield Sighting(what, here, step.happened, step.entry.text)


def _orders(entries: list[Entry]) -> list[Order]:
    orders: dict[str, list[Order]] = {}
    for entry in (entry for entry in entries if entry.data.get("action") == "stop"):
        key, precaution = entry.data["key"], bool(entry.data.get("precaution"))
        if entry.kind == "order":
            orders[key] = [Order(p, entry.at, precaution, entry.text) for p in entry.data["places"]]
        for order in orders.get(key, ()) if entry.kind == "order_ended" else ():
            order.ended = entry.at
    return [order for some in orders.values() for order in some]


def _estimates(case: AlarmCase, entries: list[Entry], load: Load) -> Iterator[Estimate]:
    """As they were when each order was given. Orders of releases 1 and 2 had none."""
    known: list[Entry] = []
    left = _MOST_ESTIMATES
    for event in events_in(entries):
        known += event
        keys = {entry.data["key"] for entry in event if entry.kind == "order"}
        if not (keys and case.site.network and (left := left - 1) >= 0):
            continue
        then = as_it_stood(case, entries, known, load)
        for way in estimate.running_ways(then):
            seen = estimate.last_seen(then, way)
            for order in (o for o in estimate.orders_towards(then, way) if o.key in keys):
                for place in order.places_ahead:
                    if expected := estimate.expected_for(then, order, place):
                        yield Estimate(seen.place, seen.earliest, place, expected)


def _in_running_order(case: AlarmCase, places: list[str]) -> list[tuple[str, float | None]]:
    """Those that the network cannot relate to the detector come last, as they were named."""
    network, origin = case.site.network, case.site.id
    if not network:
        return [(place, None) for place in places]
    way = case.plan.direction or "even"

    def kilometres(place: str) -> float | None:
        if (ahead := network.distance(origin, place, way)) is not None:
            return ahead
        behind = network.distance(origin, place, OPPOSITE[way])
        return None if behind is None else -behind

    def rank(place: str) -> tuple[bool, int]:
        """The fewer places lie ahead of it, the further on it is."""
        return not network.find(place), -len(network.ahead_of(place, way))

    measured = {place: km for place in places if (km := kilometres(place)) is not None}
    if len(measured) == len(places):
        return [(place, measured[place]) for place in sorted(places, key=measured.__getitem__)]
    return [(place, None) for place in sorted(places, key=rank)]

"""Keeps an order ahead of a train that nobody has reported standing.

A precaution is an order at the ladder's next place, beside those that stand. Past the ladder's
end a person is asked for a place instead. Either falls due at the first of these:

1. No ordered station has answered in time (004 §2.1.6.1, "cannot be reached").
2. Those that have answered are overdue with the stop.
3. The train may be within `running.lead` of the next place.

The times are our reading. Nothing here changes the case: ../keeping_ahead.py does.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from common.fields import Direction
from common.text import Text, msg
from rulebook.rules.site import Rung, Site
from states.alarm import orders, places
from states.alarm.facts import AlarmFacts
from states.alarm.moving import estimate
from states.alarm.state import StopOrder

# Bounds the search on a large network. The nearest places come first.
_MOST_AHEAD = 40


class Cause(NamedTuple):
    at: datetime
    why: Text


class Precaution(NamedTuple):
    cause: Cause
    direction: Direction
    # None: ask for a place.
    rung: Rung | None


def next_precautions(case: AlarmFacts) -> list[Precaution]:
    """What is to be done, and when, if nothing more is heard of the train."""
    return [step for way in estimate.running_ways(case) for step in _steps(case, way)]


def _steps(case: AlarmFacts, way: Direction) -> Iterator[Precaution]:
    standing = estimate.orders_towards(case, way)
    # An order that an earlier release gave has no time, and an upgrade must order nothing.
    if not standing or not all(order.given_at for order in standing):
        return
    onward = _onward_rungs(case, way, standing)
    planned = [order for order in standing if not _is_off_the_ladder(order)]
    between = [rung for rung in _skipped_rungs(case, way, standing, planned) if rung not in onward]
    if between:
        yield Precaution(_all_have_failed(case, planned), way, between[0])
    relied_on = [o for o in standing if not _leaves_a_branch_open(case, way, o, planned)]
    failed = _all_have_failed(case, standing if between else relied_on)
    yield Precaution(failed, way, next(iter(onward), None))
    for rung in (*between, *onward):
        if near := _comes_near(case, rung.places, way):
            yield Precaution(near, way, rung)
    covered = [p for rung in (*(order.rung for order in standing), *onward) for p in rung.places]
    near = _comes_near(case, _stations_beyond(case.site, way, *covered), way)
    # Whoever named a place had the estimate before them, and is not asked again at once.
    if near and not any(o.named and o.given_at and near.at <= o.given_at for o in standing):
        yield Precaution(near, way, None)


def _skipped_rungs(
    case: AlarmFacts, way: Direction, standing: list[StopOrder], planned: list[StopOrder]
) -> list[Rung]:
    """A place that was named further on does not stand in for the rungs before or beside it."""
    named = {order.rung.places[0] for order in standing if _is_off_the_ladder(order)}
    rungs = _onward_rungs(case, way, planned) if planned and named else []
    return [rung for rung in rungs if not named.issuperset(rung.places)]


def _is_off_the_ladder(order: StopOrder) -> bool:
    return order.named and not order.direction


def _leaves_a_branch_open(
    case: AlarmFacts, way: Direction, order: StopOrder, planned: list[StopOrder]
) -> bool:
    """It was named before the ladder's orders failed, and one of them is on another branch."""
    network, place = case.site.network, order.rung.places[0]
    if not (_is_off_the_ladder(order) and network and network.find(place)):
        return False
    others = (name for o in planned for name in o.places_ahead if network.find(name))
    beside = any(network.is_ahead(place, name, way) is None for name in others)
    return bool(beside and order.given_at and order.given_at < _all_have_failed(case, planned).at)


def has_answered(case: AlarmFacts, order: StopOrder, place: str) -> bool:
    """A person at the station has made a report since the order, or was reached by phone."""
    return f"{order.key}/{order.rung.worker(place)}" in case.state.has_order


def _all_have_failed(case: AlarmFacts, standing: list[StopOrder]) -> Cause:
    """While one order can still be relied on, the next place is not needed."""
    by_places: dict[frozenset[str], list[Cause]] = {}
    for order in standing:
        # The train may take either branch, so one silent branch is enough.
        causes = (c for place in order.places_ahead for c in _failures(case, order, place))
        by_places.setdefault(frozenset(order.rung.places), []).extend(causes)
    return max((min(causes, key=_time) for causes in by_places.values()), key=_time)


def _time(cause: Cause) -> datetime:
    return cause.at


def _failures(case: AlarmFacts, order: StopOrder, place: str) -> Iterator[Cause]:
    given, due = order.given_at, estimate.stop_due(case, order, place)
    assert given and due
    worker = order.rung.worker(place)
    if place in case.state.may_have_passed:
        yield Cause(given, msg("The train may have passed {place}.", place=place))
    if not has_answered(case, order, place):
        silent = msg("{station} has not answered.", station=worker)
        yield Cause(given + timedelta(seconds=case.rules.deadlines.silent_station), silent)
        arrival = estimate.expected_for(case, order, place)
        if arrival and not (order.named and arrival <= given):
            yield Cause(arrival, silent)
    yield Cause(due, msg("{station} has not reported the stop in time.", station=worker))


def _comes_near(case: AlarmFacts, names: Iterable[str], way: Direction) -> Cause | None:
    arrivals = [(at, name) for name in names if (at := estimate.expected_at(case, name, way))]
    if not arrivals:
        return None
    at, place = min(arrivals)
    why = msg("The train is not reported standing, and may be near {place}.", place=place)
    return Cause(at - timedelta(seconds=case.rules.running.lead), why)


def _onward_rungs(case: AlarmFacts, way: Direction, standing: list[StopOrder]) -> list[Rung]:
    """The rungs beyond all that is ordered, but for those that a silent station works."""
    silent = {
        order.rung.worker(place)
        for order in standing
        for place in order.places_ahead
        if not has_answered(case, order, place)
    }
    ordered = {place for order in standing for place in order.rung.places}
    # Block signals may be worked from behind the train, so they lie in no order with the rest.
    located = {p for o in standing if o.rung.at != "block_signals" for p in o.rung.places}

    def lies_beyond(rung: Rung) -> bool:
        if rung.at == "block_signals":
            return not case.state.has_stood
        pairs = ((place, other) for place in rung.places for other in located)
        return not any(places.is_ahead(case.site, other, place, way) for place, other in pairs)

    return [
        rung
        for rung in orders.rungs_ahead(case, way)
        if ordered.isdisjoint(rung.places) and lies_beyond(rung)
        if not silent.issuperset(rung.workers())
        # Both directions' ladders may name the same block signals.
        if not any(order.covers(rung) for order in case.open_orders())
    ]


@lru_cache(maxsize=1024)
def _stations_beyond(site: Site, way: Direction, *covered: str) -> tuple[str, ...]:
    if not (network := site.network):
        return ()
    last = [a for a in covered if not any(places.is_ahead(site, b, a, way) for b in covered)]
    ahead = (name for place in last for name in network.ahead_of(place, way)[:_MOST_AHEAD])
    return tuple(name for name in ahead if network.place(name).kind == "station")


def is_precaution(case: AlarmFacts, order: StopOrder) -> bool:
    """Whether it still is one: the train may yet be stopped short of it."""
    if not order.precaution:
        return False
    return any(order in _nearest_first(case, way)[1:] for way in estimate.running_ways(case))


def _nearest_first(case: AlarmFacts, way: Direction) -> list[StopOrder]:
    """A named place follows the ladder's, unless it is known to lie before them."""
    standing = estimate.orders_towards(case, way)
    planned = [name for o in standing if not _is_off_the_ladder(o) for name in o.places_ahead]

    def turn(order: StopOrder) -> int:
        if not _is_off_the_ladder(order):
            return 1
        place = order.rung.places[0]
        return 0 if all(places.is_ahead(case.site, name, place, way) for name in planned) else 2

    return sorted(standing, key=turn)

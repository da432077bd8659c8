"""When the train would be at a place, from its last sighting, the kilometres and its speed.

An estimate only ever adds an order or a question. It is no sighting, and it ends nothing.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from common.fields import DIRECTIONS, Direction
from rulebook.plans.running import distance, running_time
from states.alarm import places
from states.alarm.facts import AlarmFacts
from states.alarm.state import Fact, LastSeen, Stand, StopOrder
from states.core.deadlines import Deadlines

_USUAL_STOP = Deadlines().stop
_SIGHTINGS = ("stop_missed", "departed", "train_passed")


def running_ways(case: AlarmFacts) -> list[Direction]:
    """The directions in which a held train may be moving now."""
    move = case.state.move
    if not case.held:
        return []
    if case.standing:
        return case.ways_in_doubt()
    return [places.OPPOSITE[case.headings[0]]] if move and move.backwards else case.headings


def orders_towards(case: AlarmFacts, way: Direction) -> list[StopOrder]:
    """The open orders that a train running this way has before it."""
    return [order for order in case.open_orders() if way in _ways_of(case, order)]


def _ways_of(case: AlarmFacts, order: StopOrder) -> list[Direction]:
    ways = running_ways(case)
    if order.direction:
        return [way for way in ways if way == order.direction]
    if len(ways) == 1 and not case.standing:
        return ways
    leading_there = case.ways_to(order.rung.places[0])
    return [way for way in ways if way in leading_there or not (leading_there or case.standing)]


def last_seen(case: AlarmFacts, way: Direction) -> LastSeen:
    if seen := case.state.last_seen.get(way):
        return seen
    at = case.state.opened_at if case.state.clock_is_wrong else case.passed_at
    speed = case.state.alarm.speed_kmh or case.rules.running.speed_kmh
    return LastSeen(place=case.site.id, earliest=at, likeliest=at, speed_kmh=speed)


def _time_to(case: AlarmFacts, seen: LastSeen, place: str, way: Direction) -> timedelta | None:
    km = distance(case.site, seen.place, place, way)
    # A train that stood near a place may have been anywhere between it and the one before.
    if km is None or (seen.stood and not km):
        return None
    return running_time(km, seen.speed_kmh)


def expected_at(case: AlarmFacts, place: str, way: Direction) -> datetime | None:
    """The earliest time at which it can be there. None where a kilometre is missing."""
    seen = last_seen(case, way)
    time = _time_to(case, seen, place, way)
    return None if time is None else seen.earliest + time


def _way_to(case: AlarmFacts, order: StopOrder, place: str) -> Direction | None:
    # The block signals of a station that the train has reached lie somewhere beyond it.
    if order.rung.at == "block_signals" and place in case.state.reached:
        return None
    return next((way for way in _ways_of(case, order) if expected_at(case, place, way)), None)


def expected_for(case: AlarmFacts, order: StopOrder, place: str) -> datetime | None:
    """At one of an order's places. None too while the train stands."""
    way = _way_to(case, order, place)
    return expected_at(case, place, way) if way else None


def expected_for_hold(case: AlarmFacts, key: str) -> datetime | None:
    """At the nearest of its places. None unless the time to each is known."""
    order = next((order for order in case.open_orders() if order.key == key), None)
    times = [expected_for(case, order, place) for place in order.places_ahead] if order else []
    return min(filter(None, times)) if times and all(times) else None


def stop_due(case: AlarmFacts, order: StopOrder, place: str) -> datetime | None:
    """When the station must have said that the train stands, or was missed."""
    if not order.given_at:
        return None
    deadlines = case.rules.deadlines
    if case.state.move:
        # A permission does not say when the train starts, and it may run slower than allowed.
        return order.given_at + timedelta(seconds=deadlines.move)
    start = max(order.given_at, case.state.news_of_train_at or order.given_at)
    fixed = start + timedelta(seconds=deadlines.stop)
    if not (way := _way_to(case, order, place)):
        return fixed
    seen = last_seen(case, way)
    arrival = seen.likeliest + (_time_to(case, seen, place, way) or timedelta())
    due = max(arrival, start) + timedelta(seconds=deadlines.stop_report)
    # A railway that has shortened the fixed deadline never gets a longer one.
    return min(due, fixed) if deadlines.stop < _USUAL_STOP else due


class Whereabouts(NamedTuple):
    stand: Stand | None
    ways_in_doubt: list[Direction]
    signals_passed: int


def whereabouts(case: AlarmFacts) -> Whereabouts:
    return Whereabouts(case.standing_at, case.ways_in_doubt(), len(case.state.passed))


def follow_fact(case: AlarmFacts, fact: Fact, before: Whereabouts) -> None:
    """Moves the estimate's starting point to where the fact shows the train."""
    state = case.state
    set_off = None if case.standing else before.stand
    if set_off:
        state.may_have_passed = []
    if set_off or len(state.passed) != before.signals_passed:
        state.news_of_train_at = fact.received_at or fact.at
    if not case.site.network:
        return
    place = fact.implied.get("place") if fact.report["type"] in _SIGHTINGS else None
    for way in DIRECTIONS:
        just_left = bool(set_off and way not in before.ways_in_doubt)
        if set_off and just_left:
            state.last_seen[way] = _setting_off(case, set_off, way, fact.at)
        if place in state.reached and (seen := _passing(case, fact, str(place), way, just_left)):
            state.last_seen[way] = seen


def _setting_off(case: AlarmFacts, stand: Stand, way: Direction, at: datetime) -> LastSeen:
    place = stand.place
    if stand.open_line and stand.beyond == (way == case.headings[0]):
        # It stood somewhere before the next station, so it may have been all but there.
        place = next(iter(places.next_stations(case.site, place, way)), place)
    return LastSeen(place=place, earliest=at, likeliest=at, speed_kmh=_speed(case), stood=True)


def _speed(case: AlarmFacts) -> float:
    """After a stop, a low speed at the detector says nothing about the train any more."""
    assumed = max(case.rules.running.speed_kmh, case.state.alarm.speed_kmh or 0)
    return min(assumed, (case.state.move and case.state.move.speed_kmh) or assumed)


def _passing(
    case: AlarmFacts, fact: Fact, place: str, way: Direction, just_left: bool
) -> LastSeen | None:
    """None if the sighting is no better a starting point than the last one."""
    old, network = last_seen(case, way), case.site.network
    assert network
    time = _time_to(case, old, place, way)
    if place == old.place:
        if just_left:
            return None
    elif (
        network.place(place).km is None
        or network.is_ahead(place, old.place, way) is False
        or (time is None and way not in case.ways_to(place))
    ):
        return None
    earliest = likeliest = fact.at
    # A person's report that gives no time may come long after the passage, or before it.
    timed = fact.dated or fact.report["type"] == "train_passed"
    if not (timed or just_left or time is None):
        earliest, likeliest = min(fact.at, old.earliest + time), old.likeliest + time
    speed = _speed(case) if case.state.has_stood else old.speed_kmh
    return LastSeen(
        place=place,
        earliest=earliest,
        likeliest=likeliest,
        speed_kmh=fact.report.get("speed_kmh") or speed,
        stood=old.stood and place == old.place and bool(case.state.move),
    )

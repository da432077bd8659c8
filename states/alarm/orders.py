"""Where the train must be stopped or held, as it follows from where it is.

While an alarm holds its train, an order stands where the train is or ahead of it, or else the
machine `stop` is in `exhausted`, and the line dispatcher is asked for a place.
"""

from hashlib import sha256

from common.fields import Direction
from rulebook.rules.site import Rung, Signal
from states.alarm import places
from states.alarm.facts import AlarmFacts
from states.alarm.state import StopOrder


def is_passed(case: AlarmFacts, place: str, at: Signal, way: Direction | None = None) -> bool:
    signals = {signal for name, signal in case.state.passed if name == place}
    if at == "block_signals":
        # Block signals can stop a train before or after the station that works them.
        return at in signals or case.is_behind(place, way)
    beside: set[str] = (
        {"block_signals"} if at == "entry_signal" else {"block_signals", "entry_signal"}
    )
    if signals - beside and place not in case.state.left:
        beside |= _tried_before(case, place, at)
    return bool(signals - beside) or case.is_behind(place, way)


def _tried_before(case: AlarmFacts, place: str, at: Signal) -> set[str]:
    """The place's signals that a ladder tries earlier. After a miss there, this one is left."""
    ladders = ([r.at for r in ladder.rungs if place in r.places] for ladder in case.site.ladders)
    return {
        signal for signals in ladders if at in signals for signal in signals[: signals.index(at)]
    }


def next_rung(case: AlarmFacts, way: Direction) -> Rung | None:
    return next(iter(rungs_ahead(case, way)), None)


def rungs_ahead(case: AlarmFacts, way: Direction) -> list[Rung]:
    """Those after the last one that is passed. There are none once the train has turned."""
    route = case.plan.directions.get(way)
    ladder = route.ladder if route and not case.state.heading else []
    passed = [
        step
        for step, rung in enumerate(ladder, start=1)
        if any(is_passed(case, place, rung.at, way) for place in _all_places(case, rung, way))
    ]
    return ladder[max(passed, default=0) :]


def _all_places(case: AlarmFacts, rung: Rung, way: Direction) -> list[str]:
    """The rung's places on every branch, since the train may not keep to its stated route."""
    alike = (r for r in places.rungs_of(case.site, way) if set(rung.places) <= set(r.places))
    return next(alike, rung).places


def keep_orders(case: AlarmFacts) -> None:
    state = case.state
    if not case.held:
        state.orders = []
        return
    state.orders = [
        o for o in state.orders if o.direction in (None, *case.plan.directions) or case.standing
    ]
    if case.standing:
        _hold_where_it_stands(case)
    elif state.move:
        for place in state.move.ends:
            order_at(case, place, "station", state.move.clause)
        for way in (
            case.plan.directions if state.move.unfounded and not state.move.backwards else ()
        ):
            _order_next_rung(case, way)
    else:
        _mark_missed(case)
        for way in case.plan.directions:
            _order_next_rung(case, way)


def has_a_place_ahead(case: AlarmFacts) -> bool:
    named = any(order.named for order in case.open_orders())
    return named or has_a_rung_ahead(case) or is_ordered_further_on(case)


def is_ordered_further_on(case: AlarmFacts) -> bool:
    """The train has raised an alarm at a later detector, and is to be stopped on its ladder."""
    ahead = [other.detector for other in case.state.run.alarms if other.stops_ahead]
    ways = [case.state.heading] if case.state.heading else list(case.plan.directions)
    further = [
        w for w in ways if any(places.is_ahead(case.site, d, case.site.id, w) for d in ahead)
    ]
    return bool(further) and all(way in further or next_rung(case, way) for way in ways)


def has_a_rung_ahead(case: AlarmFacts) -> bool:
    return not case.state.off_network and all(next_rung(case, way) for way in case.plan.directions)


def _mark_missed(case: AlarmFacts) -> None:
    for order in case.open_orders():
        rung, way = order.rung, order.direction
        route = case.plan.directions.get(way) if way else None
        if way and route and not case.state.heading and rung in route.ladder:
            ladder, following = route.ladder, next_rung(case, way)
            last_passed = (ladder.index(following) if following else len(ladder)) - 1
            if ladder.index(rung) < last_passed:
                order.missed = list(rung.places)
        gone = [p for p in rung.places if p in order.missed or is_passed(case, p, rung.at, way)]
        order.missed = gone


def _hold_where_it_stands(case: AlarmFacts) -> None:
    state, stand = case.state, case.state.stand
    assert stand
    doubts = case.ways_in_doubt()
    ahead = places.next_stations(case.site, stand.place, case.headings[0]) if stand.beyond else []
    located = bool(case.ways_to(stand.place))

    def holds_it(order: StopOrder) -> bool:
        if order.rung.at == "block_signals":
            return stand.open_line and stand.place in order.rung.places
        return bool({*(ahead or [stand.place])} & set(order.rung.places))

    def is_needed(order: StopOrder) -> bool:
        if order.direction in doubts:
            return True
        # Also keep a dispatcher's order, and all orders if the stop is off the network.
        return order.open and (holds_it(order) or order.named or not located)

    state.orders = [order for order in state.orders if is_needed(order)]
    ordered = {order.direction for order in case.open_orders()}
    if doubts or not located:
        _mark_missed(case)
    if not any(map(holds_it, case.open_orders())):
        for place in ahead or [stand.place]:
            order_at(case, place, "any_signal", case.site.clauses.ready)
    if stand.open_line and not stand.beyond and _tried_before(case, stand.place, "block_signals"):
        # The ladder's block signals lie beyond the station, so the train may stand there.
        for place in places.next_stations(case.site, stand.place, case.headings[0]):
            order_at(case, place, "any_signal", case.site.clauses.ready)
    # Off the network it may still be short of the ladder, also after a miss that is reported late.
    for way in case.plan.directions:
        if way in doubts or (way in ordered and not located):
            _order_next_rung(case, way)


def _order_next_rung(case: AlarmFacts, way: Direction) -> None:
    if rung := next_rung(case, way):
        _add(case, way, rung, case.plan.directions[way].clause)


def order_as_precaution(case: AlarmFacts, way: Direction, rung: Rung) -> None:
    count = len(case.state.orders)
    order = _add(case, way, rung, case.plan.directions[way].clause)
    order.precaution |= len(case.state.orders) > count


def order_named_place(
    case: AlarmFacts, place: str, at: Signal, clause: str, replaces: bool
) -> None:
    """`replaces`: it takes the place of what was named before, but not for the other direction."""

    def other_way(order: StopOrder) -> bool:
        ways = [case.ways_to(name) for name in (place, order.rung.places[0])]
        return len(case.headings) > 1 and all(ways) and ways[0] != ways[1]

    count = len(case.state.orders)
    order = order_at(case, place, at, clause)
    is_new = len(case.state.orders) > count
    if replaces:
        case.state.orders = [
            o
            for o in case.state.orders
            if o is order or not (o.named and o.open) or o.direction or other_way(o)
        ]
    if is_new and not case.standing:
        nearer = (o for o in case.open_orders() if o is not order and not other_way(o))
        order.precaution = any(
            not (name == place or case.is_ahead(name, place))
            for o in nearer
            for name in o.places_ahead
        )
    order.named = True


def order_at(case: AlarmFacts, place: str, at: Signal, clause: str) -> StopOrder:
    """An order for a place that is not taken from the ladder."""
    worker = places.worker_of(case.site, place)
    rung = Rung(places=[place], at=at, worked_by={place: worker} if worker != place else {})
    return _add(case, None, rung, clause)


def _add(case: AlarmFacts, way: Direction | None, rung: Rung, clause: str) -> StopOrder:
    for order in case.open_orders():
        if order.covers(rung):
            return order
    case.state.orders.append(StopOrder(direction=way, rung=rung, clause=clause))
    return case.state.orders[-1]


def give_keys(case: AlarmFacts, before: list[StopOrder]) -> list[StopOrder]:
    """An order that already stands keeps its key, however it was arrived at. Returns the new ones.

    The keys depend only on the events, so the register can send an order ahead of the workflow.
    """
    state, new = case.state, []
    standing = [order for order in before if order.open]
    for order in sorted((o for o in state.orders if not o.key), key=lambda o: not o.open):
        taken = {other.key for other in state.orders}
        free = [old for old in standing if old.key not in taken]
        old = next((old for old in free if _same_order(old, order)), None)
        if old:
            order.key, order.given_at = old.key, old.given_at
        elif order.open:
            state.attempt += 1
            content = f"{state.attempt}/{order.direction}/{order.rung.at}/{order.rung.places}"
            order.key = f"{state.id}-stop-{sha256(content.encode()).hexdigest()[:8]}"
            order.given_at = case.now
            new.append(order)
    state.orders = [order for order in state.orders if order.key]
    return new


def _same_order(one: StopOrder, other: StopOrder) -> bool:
    return (one.rung.places, one.rung.at) == (other.rung.places, other.rung.at)

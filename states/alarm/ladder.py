"""The places of a ladder, and which of them are behind the train."""

from rulebook.names import find
from rulebook.plan import Route
from rulebook.site import Rung, Signal
from states.alarm.facts import AlarmFacts


def known_place(case: AlarmFacts, place: str) -> str:
    named = [name for order in case.state.orders for name in order.rung.places]
    return find(place, [*case.site.stations, *named]) or place


def rungs_at(case: AlarmFacts, place: str) -> list[Rung]:
    rungs = [order.rung for order in case.state.orders]
    rungs += [rung for route in case.routes for rung in route.ladder]
    return [rung for rung in rungs if find(place, rung.places)]


def stations_for(case: AlarmFacts, place: str) -> list[str]:
    """Who works the signals at a place, then the place itself, then who passes orders to it."""
    place = known_place(case, place)
    rungs = rungs_at(case, place)
    workers = [rung.worked_by[place] for rung in rungs if place in rung.worked_by]
    return list(dict.fromkeys([*workers, place, *(n for rung in rungs for n in rung.ordered_by)]))


def passed_places(case: AlarmFacts) -> set[str]:
    stand = case.state.stand
    return {place for place, _ in case.state.passed if not (stand and stand.place == place)}


def next_rung(case: AlarmFacts, route: Route) -> Rung | None:
    passed = case.state.passed
    return next((r for r in route.ladder if not any((p, r.at) in passed for p in r.places)), None)


def miss(case: AlarmFacts, place: str, at: Signal | None = None) -> None:
    """Marks the open orders for a place as missed, or else its rung and all before it."""
    place, state = known_place(case, place), case.state
    current = [
        order
        for order in case.open_orders()
        if place in order.rung.places and place not in order.missed and at in (None, order.rung.at)
    ]
    for order in current:
        order.missed = [name for name in order.rung.places if name in (*order.missed, place)]
        state.passed.append((place, order.rung.at))
    if not current:
        pass_beyond(case, place, at)


def pass_beyond(case: AlarmFacts, place: str, at: Signal | None) -> None:
    for route in case.routes:
        steps = [
            step
            for step, rung in enumerate(route.ladder)
            if place in rung.places and at in (None, rung.at)
        ]
        for rung in route.ladder[: steps[0] + 1] if steps else []:
            gone = [place] if place in rung.places else rung.places
            case.state.passed += [
                (n, rung.at) for n in gone if (n, rung.at) not in case.state.passed
            ]
            for order in case.state.orders:
                if order.rung == rung:
                    order.missed = [n for n in rung.places if n in (*order.missed, *gone)]


def pass_ladder(case: AlarmFacts) -> None:
    case.state.passed = [(p, r.at) for route in case.routes for r in route.ladder for p in r.places]


def past_ladder(case: AlarmFacts, place: str | None) -> bool:
    """A site file has no map, but a technological point off the ladder lies beyond it."""
    points = case.site.point_places(case.plan.direction)
    return bool(find(place, points)) and not case.onward(place)

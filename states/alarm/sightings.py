"""How each sighting changes where the train is: it stands, it has passed, or it has left.

A sighting further on implies the departure that nobody reported. News of a place behind the train
is history: it is judged, and ends no order. Only a permitted move takes a train back.
"""

from itertools import takewhile

from common.names import same
from common.text import Text, listed, msg
from rulebook.rules.site import Signal
from states.alarm import clearance, orders, places
from states.alarm.facts import AlarmFacts
from states.alarm.machines import READY, RELEASE, STOP, WRITTEN_ORDER
from states.alarm.state import Move, Spot, Stand
from states.core.parties import stations

_IN_RUNNING_ORDER: tuple[Spot, ...] = ("open_line", "entry_signal", "station", "exit_signal")
_UNRELEASED = msg("The train left without being released.")
_BEHIND = msg("The train is reported at {place}, which is behind it. Check which report is right.")


def stands(case: AlarmFacts, stand: Stand) -> None:
    here, move, place = case.state.stand, case.state.move, stand.place
    if here and case.standing and same(here.place, place):
        _stands_at_the_same_place(case, here, stand)
    elif move and _is_before_the_end(case, move, place, stand):
        if move.backwards:
            # Probably a late repeat. But if it has come back, the move's order is behind it.
            orders.order_at(case, place, "any_signal", move.clause)
    elif move:
        _arrives(case, move, stand)
    elif _is_history(case, place, stand):
        _judge_history(case, place)
        if case.running and _is_own(case):
            case.raise_incident(_BEHIND.fill(place=place))
    else:
        planned = any(place in rung.places for rung in places.rungs_of(case.site))
        planned |= any(place in order.rung.places for order in case.open_orders())
        if here and case.standing and case.is_ahead(place, here.place):
            _leaves_its_stop(case, here)
        elif case.held and case.must_stop and (case.standing or not planned):
            text = msg("The train stands at an unplanned place: {place}.", place=place)
            case.raise_incident(text)
        if here and case.standing and not case.ways_to(place):
            stand.came_from = here.place
        _take_stand(case, stand)


def passes(case: AlarmFacts, place: str, at: Signal) -> None:
    here, move = case.state.stand, case.state.move
    if move:
        if not (same(place, move.origin) and at in ("entry_signal", "block_signals")):
            _passes_on_a_move(case, move, place, at)
    elif here and case.standing and case.is_ahead(place, here.place):
        _leaves_its_stop(case, here)
        _mark(case, place, at)
    elif not (here and case.standing and same(place, here.place)):
        # A miss on another branch, or in the other direction, says nothing of a train that stands.
        _mark(case, place, at)


def is_seen_passing(case: AlarmFacts, place: str) -> None:
    """On a machine's word, which counts only where the network bears it out, and never releases."""
    here, move = case.state.stand, case.state.move
    if here and case.standing:
        if not (case.is_ahead(place, here.place) or place == here.place):
            return
        _leaves_its_stop(case, here, releases=False)
        _mark_left(case, place)
    elif move and place == move.origin and place not in move.ends:
        move.begun = True
    elif move or set(case.ways_to(place)) & set(case.headings):
        passes(case, place, "station")


def leaves(case: AlarmFacts, place: str | None, from_outside: bool) -> None:
    """`from_outside`: it has left a stop outside the station, and not the station itself."""
    state, here, move = case.state, case.state.stand, case.state.move
    if move:
        if not place or (place == move.origin and (from_outside or place not in move.ends)):
            move.begun = True
        else:
            _passes_on_a_move(case, move, place, "station")
    elif place and _is_old_departure(case, place):
        _judge_history(case, place)
        if here and case.standing and not case.ways_to(here.place) and case.ways_to(place):
            # The network cannot say that this place is behind the train, but the report does.
            _mark(case, place, "station")
    elif place and case.ways_in_doubt() and set(case.ways_to(place)) & {*case.ways_in_doubt()}:
        _mark(case, place, "station")
    elif here and case.standing:
        further = not same(place, here.place)
        by_holder = case.actor.role == "system" or bool(case.actor.among(case.holders()))
        _leaves_its_stop(case, here, further or by_holder, from_outside and not further)
        if place and (further or not from_outside):
            _mark_left(case, place)
    else:
        if case.held and not (place and place in state.left):
            _escape(case)
        elif not case.held:
            case.fire_if_allowed(STOP, "depart")
        if place:
            _mark_left(case, place)


def start_move(case: AlarmFacts, ends: list[str], clause: str, trigger: str) -> None:
    state, stand = case.state, case.state.stand
    assert stand and case.fact
    founded = case.fact.granted or clearance.clearance(case) != "held"
    if case.short_of_point:
        # Fixed now: the rule's choice depends on where the train stands.
        state.point, state.ran_under_permit = case.point, True
    if state.crew_verdict:
        # The crew's word was for one move.
        state.crew_verdict.outcome = "must_not_move"
    backwards = any(case.is_ahead(stand.place, end) for end in ends)
    backwards |= stand.beyond and stand.place in ends
    # An inspector's limit may lie off the network. It is watched, but is not taken for the nearest.
    ends = sorted(ends, key=lambda end: not places.known_spelling(case.site, end))
    state.move = Move(
        origin=stand.place, ends=ends, clause=clause, backwards=backwards, unfounded=not founded
    )
    state.moving_to, state.orders = ends[0], []
    state.machines[STOP.name] = STOP.destination(case.at(STOP), trigger)
    if not (backwards or stand.place in ends):
        _mark(case, stand.place, "station")
    if not founded:
        case.raise_incident(msg("The train is on a move that this alarm has no grounds for."))


def runs_again(case: AlarmFacts) -> None:
    """The train does not stand where it did, and must be stopped anew."""
    state = case.state
    if state.stand and not state.move:
        state.orders = [order for order in state.orders if order.direction in case.ways_in_doubt()]
    state.stand = state.move = state.moving_to = state.crew_verdict = None
    case.fire_if_allowed(WRITTEN_ORDER, "void")
    case.fire_if_allowed(STOP, "order")


def turn(case: AlarmFacts) -> None:
    """From here on it runs the other way, so all that it has passed lies ahead of it again."""
    state, way = case.state, places.OPPOSITE[case.headings[0]]
    state.heading = None if way == case.plan.direction else way
    state.reached = [state.stand.place] if state.stand else state.reached[-1:]
    state.passed, state.left = [], []
    state.orders = state.orders if case.standing else []


# Which sightings are old news


def _is_own(case: AlarmFacts) -> bool:
    return bool(case.fact and case.fact.seq)


def _is_history(case: AlarmFacts, place: str, stand: Stand) -> bool:
    if case.standing and set(case.ways_to(place)) & set(case.ways_in_doubt()):
        return False
    inside = stand.at and not stand.open_line
    if inside and case.is_ahead(case.site.id, place) and not case.state.has_stood:
        # Of a station before the detector, only the block signals can be ahead of the train.
        return True
    return case.is_behind(place) or (place in case.state.left and not stand.open_line)


def _is_old_departure(case: AlarmFacts, place: str) -> bool:
    here = case.state.stand if case.standing else None
    if here and (same(place, here.place) or set(case.ways_to(place)) & {*case.ways_in_doubt()}):
        return False
    if here and same(place, here.came_from):
        # After a move back, the start of the move lies ahead. Its late report is no escape.
        if case.is_ahead(place, here.place):
            text = msg("A departure from {place} is reported. Check that the train still stands.")
            case.raise_incident(text.fill(place=place))
        return True
    return case.is_behind(place) or place in case.state.left


def _is_before_the_end(case: AlarmFacts, move: Move, place: str, stand: Stand) -> bool:
    """Whether a stop that is reported during a move is the one that the move began from."""
    if place == move.origin:
        return place not in move.ends or stand.at in ("open_line", "entry_signal")
    return not move.backwards and case.is_behind(place)


def _judge_history(case: AlarmFacts, place: str) -> None:
    """The train stood at a place behind it, or left it. Nothing had let it go on."""
    state, stop = case.state, case.state.unconfirmed
    if stop and stop.place == place and case.actor.among(stations(stop.holders)):
        _release(case)
    elif case.is_ahead(case.site.id, place):
        # It was there before its alarm.
        return
    elif place not in state.left and case.held and set(case.ways_to(place)) & set(case.headings):
        state.left.append(place)
        _violation(case)


# Standing


def _stands_at_the_same_place(case: AlarmFacts, here: Stand, stand: Stand) -> None:
    old, new = (_IN_RUNNING_ORDER.index(s.at) if s.at else None for s in (here, stand))
    if old is None or new is None or old == new:
        here.facts += stand.facts
        here.for_this_alarm |= stand.for_this_alarm
        if stand.at and not here.at:
            here.at, here.open_line = stand.at, stand.open_line
    elif new > old and not here.beyond:
        # Drawing in is ordinary, unless the crew must first say that the train may move.
        outside = here.at in ("open_line", "entry_signal")
        if outside and case.plan.crew_inspects and not clearance.is_cleared(case):
            _violation(case, msg("The train has drawn in without a permitted move."))
        here.at, here.open_line, here.facts = stand.at, False, stand.facts


def _take_stand(case: AlarmFacts, stand: Stand) -> None:
    state, place = case.state, stand.place
    behind_the_detector = case.is_ahead(case.site.id, place)
    # Past the entry signal the open line can only be that beyond the station.
    past_it = case.is_through(place) or (place, "entry_signal") in state.passed
    stand.beyond = stand.open_line and (past_it or behind_the_detector)
    if not stand.beyond:
        # A stop that succeeded outweighs the word that it could not be made.
        state.passed = [
            (name, at)
            for name, at in state.passed
            if name != place or at in ("entry_signal", "block_signals")
        ]
    if case.point_rule and same(place, case.point):
        state.point = place
    if (
        not case.plan.direction
        and case.alarm.train.number
        and len(ways := case.ways_to(place)) == 1
    ):
        # Not without a number: it could be another train that was stopped.
        state.direction, state.direction_from_stand = ways[0], True
        case.replan()
    state.stand, state.has_stood, state.off_network = stand, True, False
    state.move = state.moving_to = None
    state.orders = [o for o in state.orders if o.direction or place in o.rung.places]
    state.reached = list(dict.fromkeys([*state.reached, place]))
    if bool(state.heading) != state.reversed:
        # It had overrun a move backwards. From here it goes on its own way again.
        turn(case)
    case.fire(STOP, "train_stopped")
    if case.held:
        case.fire_if_allowed(READY, "void")


def _leaves_its_stop(
    case: AlarmFacts, here: Stand, releases: bool = True, from_outside: bool = False
) -> None:
    """Judges the departure. It is the release if nothing was missing in any of the run's alarms."""
    state, fact = case.state, case.fact
    assert fact
    if case.held:
        elsewhere = any(fact.id in other.escapes for other in state.run.alarms)
        if not clearance.is_cleared(case):
            state.escapes += [fact.id] if _was_bound(case) else []
            _escape(case)
        elif elsewhere or fact.implied.get("in_doubt"):
            _escape(case)
        elif releases:
            _release(case)
        else:
            state.unconfirmed = here
            runs_again(case)
    if not case.held:
        case.fire(STOP, "depart")
    if not from_outside:
        _mark_left(case, here.place)
    else:
        # The block signals did not keep it, but the signals of the station ahead still may.
        for route in case.routes:
            leading = takewhile(lambda rung: rung.at == "block_signals", route.ladder)
            state.passed += [(name, rung.at) for rung in leading for name in rung.places]
        state.passed += [(here.place, "block_signals")] if here.beyond else []


def _release(case: AlarmFacts) -> None:
    state = case.state
    state.unconfirmed = None
    case.fire_if_allowed(RELEASE, "left_cleared")
    if case.running:
        case.fire(STOP, "waive")
        case.fire(STOP, "depart")


def _escape(case: AlarmFacts) -> None:
    _violation(case)
    case.state.unconfirmed = None
    case.fire_if_allowed(READY, "void")
    runs_again(case)


def _was_bound(case: AlarmFacts) -> bool:
    """Whether the fact can be a violation of this alarm: not if it was entered before it opened.

    If no alarm held the train then, it had been let go on grounds that have since fallen.
    """
    fact = case.fact
    assert fact
    if fact.holding:
        return case.state.id in fact.holding
    return (fact.received_at or fact.at) >= case.state.opened_at


def _violation(case: AlarmFacts, text: Text = _UNRELEASED) -> None:
    if _was_bound(case):
        case.raise_incident(text, violation=True)
    elif case.state.stand:
        case.raise_incident(
            msg("The train has gone on from {place}.", place=case.state.stand.place)
        )


# Moving


def _ends_passed(case: AlarmFacts, move: Move, place: str) -> list[str]:
    if move.backwards:
        return [end for end in move.ends if case.is_ahead(end, place)]
    return [end for end in move.ends if case.is_ahead(place, end)]


def _arrives(case: AlarmFacts, move: Move, stand: Stand) -> None:
    state, place = case.state, stand.place
    ordered = any(place in order.rung.places for order in case.open_orders())
    if passed := _ends_passed(case, move, place):
        _overran(case, passed)
    elif move.backwards and case.is_ahead(place, move.origin):
        _overran(case, [move.origin])
    elif case.held and not ordered and not all(case.is_ahead(end, place) for end in move.ends):
        text = msg("The train stands at {place}. Check whether it ran past {limit}.", place=place)
        case.raise_incident(text.fill(limit=listed(move.ends)))
    if move.backwards and not case.is_ahead(place, move.origin):
        state.reached = [name for name in state.reached if case.is_ahead(place, name)]
        state.passed = [(name, at) for name, at in state.passed if case.is_ahead(place, name)]
        state.left = [name for name in state.left if case.is_ahead(place, name)]
    else:
        known = case.site.network.stations() if case.site.network else case.site.stations
        between = [n for n in known if case.is_ahead(n, move.origin) and case.is_ahead(place, n)]
        state.left += [name for name in (move.origin, *between) if name != place]
    if place != move.origin and not (move.backwards and move.begun):
        stand.came_from = move.origin
    if state.permit_announced:
        # The next leg needs its own announcement. One that was skipped stays owed.
        state.ran_under_permit = state.permit_announced = False
    state.orders = [order for order in state.orders if place in order.rung.places]
    _take_stand(case, stand)


def _passes_on_a_move(case: AlarmFacts, move: Move, place: str, at: Signal) -> None:
    state = case.state
    reached_end = [place] if place in move.ends and at != "entry_signal" else []
    passed = [*_ends_passed(case, move, place), *reached_end]
    if move.backwards and not passed and case.is_ahead(place, move.origin):
        passed, move.backwards = [move.origin], False
    if not passed:
        if not move.backwards:
            _mark(case, place, at)
        for order in state.orders:
            if order.rung.places == [place] and at in (order.rung.at, "station"):
                order.missed = [place]
        return
    _overran(case, passed)
    if move.backwards:
        turn(case)
    state.left.append(move.origin)
    _mark(case, move.origin, "station")
    _mark_left(case, place)
    if case.held:
        case.fire_if_allowed(READY, "void")
        runs_again(case)
    else:
        state.move = state.moving_to = None
        case.fire(STOP, "depart")


def _overran(case: AlarmFacts, limits: list[str]) -> None:
    if case.held:
        text = msg("The train has run past {place}, the limit of its move.", place=listed(limits))
        _violation(case, text)
    for done in case.limiting_inspections():
        done.limit_reached |= any(same(done.destination, limit) for limit in limits)


# What lies behind the train


def _mark(case: AlarmFacts, place: str, at: Signal) -> None:
    state = case.state
    if (place, at) not in state.passed:
        state.passed.append((place, at))
    if at != "block_signals" and place not in state.reached:
        if not case.is_behind(place):
            state.off_network = not case.ways_to(place)
        state.reached.append(place)


def _mark_left(case: AlarmFacts, place: str) -> None:
    _mark(case, place, "station")
    case.state.off_network |= not (case.ways_to(place) or case.is_behind(place))
    if place not in case.state.left:
        case.state.left.append(place)

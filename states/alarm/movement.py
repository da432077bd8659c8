"""The changes that sightings and permitted moves make to where the train is.

sightings.py decides which of them a report calls for.
"""

from itertools import takewhile

from common.fields import Direction
from common.names import same
from common.text import Text, listed, msg
from rulebook.rules.site import Signal
from states.alarm import clearance, places
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.state import Behind, Move, Spot, Stand
from states.core.parties import stations

_IN_RUNNING_ORDER: tuple[Spot, ...] = ("open_line", "entry_signal", "station", "exit_signal")
_UNRELEASED = msg("The train left without being released.")


def start_move(
    case: AlarmFacts, ends: list[str], clause: str, trigger: str, speed_kmh: int | None = None
) -> None:
    state, stand = case.state, case.state.stand
    assert stand and case.fact
    founded = case.fact.granted or clearance.clearance(case) != "held"
    if case.short_of_point:
        # Store the technological point now: the rule chooses it by where the train stands.
        state.point, state.ran_under_permit = case.point, True
    if state.crew_verdict:
        state.crew_verdict.used = True
    backwards = any(case.is_ahead(stand.place, end) for end in ends)
    backwards |= stand.beyond and stand.place in ends
    # An inspector's limit that is not on the network goes last, so as not to count as the nearest.
    ends = sorted(ends, key=lambda end: not places.known_spelling(case.site, end))
    state.move = Move(
        origin=stand.place,
        ends=ends,
        clause=clause,
        backwards=backwards,
        unfounded=not founded,
        speed_kmh=speed_kmh,
    )
    state.moving_to, state.orders = ends[0], []
    state.machines[STOP.name] = STOP.destination(case.at(STOP), trigger)
    if not (backwards or stand.place in ends):
        mark_passed(case, stand.place, "station")
    if not founded:
        case.raise_incident(msg("The train is on a move that this alarm has no grounds for."))


def runs_again(case: AlarmFacts) -> None:
    """The train does not stand where it did, and must be stopped anew."""
    state = case.state
    if state.stand and not state.move:
        state.orders = [order for order in state.orders if order.direction in case.ways_in_doubt()]
    state.stand = state.move = state.moving_to = state.crew_verdict = None
    case.follow("train_runs_again")


def turn(case: AlarmFacts) -> None:
    """From here on it runs the other way, so all that it has passed lies ahead of it again."""
    state, way = case.state, places.OPPOSITE[case.headings[0]]
    state.heading = None if way == case.plan.direction else way
    reached = [state.stand.place] if state.stand else state.reached[-1:]
    behind = Behind(reached=reached, passed=[], left=[])
    if (stand := state.stand) and not state.move:
        # Two reversals at one stop cancel out. Off the network nothing else says what lies behind.
        so_far = Behind(reached=state.reached, passed=state.passed, left=state.left)
        behind, stand.before_turn = (
            (stand.before_turn, None) if stand.before_turn else (behind, so_far)
        )
    state.reached, state.passed, state.left = behind.reached, behind.passed, behind.left
    state.orders = state.orders if case.standing else []


def forget_turns(case: AlarmFacts) -> None:
    """They were another train's, so the ladder applies again."""
    state = case.state
    state.heading, state.reversed = None, False
    if behind := state.stand and state.stand.before_turn:
        state.reached, state.passed, state.left = behind.reached, behind.passed, behind.left


def forget_sightings(case: AlarmFacts, way: Direction) -> None:
    """The alarmed train did not run this way after all, so what was seen there was another."""
    state, turned = case.state, case.state.heading
    forget_turns(case)
    # A station before the detector has only its block signals on that way.
    seen_at = (place for place, at in state.passed if at != "block_signals")
    other_side = {
        place for place in seen_at if places.is_ahead(case.site, case.site.id, place, way)
    }

    def counts(place: str) -> bool:
        on_the_way = places.lies_on_the_way(case.site, place, way) and place not in other_side
        return not (turned or on_the_way)

    state.reached = list(dict.fromkeys([case.site.id, *filter(counts, state.reached)]))
    state.passed = [(place, at) for place, at in state.passed if counts(place)]
    state.left = list(filter(counts, state.left))


def judge_earlier_stop(case: AlarmFacts, place: str) -> None:
    """A late report that the train stood at a place behind it: was it allowed to leave there?"""
    state, stop = case.state, case.state.unconfirmed
    if stop and stop.place == place and case.actor.among(stations(stop.holders)):
        _release(case)
    elif case.is_ahead(case.site.id, place):
        # The place is before the detector, so the train was there before the alarm.
        return
    elif place not in state.left and case.held and case.is_on_its_way(place):
        state.left.append(place)
        _violation(case)


# Standing


def refine_stop(case: AlarmFacts, stand: Stand) -> None:
    """Another report of the same place: a repeat, more detail, or the train has drawn in."""
    here = case.state.stand
    assert here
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


def take_stand(case: AlarmFacts, stand: Stand) -> None:
    state, place = case.state, stand.place
    behind_the_detector = case.is_ahead(case.site.id, place)
    # Past the entry signal the open line can only be that beyond the station.
    past_it = case.is_through(place) or (place, "entry_signal") in state.passed
    stand.beyond = stand.open_line and (past_it or behind_the_detector)
    if not stand.beyond:
        # The train has stopped here after all, so an earlier miss here no longer counts.
        state.passed = [
            (name, at)
            for name, at in state.passed
            if name != place or at in ("entry_signal", "block_signals")
        ]
    if case.point_rule and same(place, case.point):
        state.point = place
    # The stop shows the direction. Without a number it might be another train.
    ways = case.ways_to(place) if case.alarm.train.number and not case.plan.direction else []
    if len(ways) == 1:
        state.direction = ways[0]
        case.replan()
    state.stand, state.has_stood, state.off_network = stand, True, False
    state.move = state.moving_to = None
    state.orders = [o for o in state.orders if o.direction or place in o.rung.places]
    state.reached = list(dict.fromkeys([*state.reached, place]))
    if bool(state.heading) != state.reversed:
        # It had overrun a move backwards. From here it goes on its own way again.
        turn(case)
    case.fire(STOP, "train_stopped")
    case.follow("new_stop")


def leave_stop(case: AlarmFacts, releases: bool = True, from_outside: bool = False) -> None:
    """Judges the departure. It is the release if none of the train's alarms lacked anything.

    `releases`: the reporter's word is enough for that. `from_outside`: the train has left a stop
    outside the station, and not the station itself.
    """
    state, fact, here = case.state, case.fact, case.state.stand
    assert fact and here
    if case.held:
        elsewhere = any(fact.id in other.escapes for other in state.run.alarms)
        if not clearance.is_cleared(case):
            state.escapes += [fact.id] if _was_bound(case) else []
            escape(case)
        elif elsewhere or fact.implied.get("in_doubt"):
            escape(case)
        elif releases:
            _release(case)
        else:
            state.unconfirmed = here
            runs_again(case)
    case.follow("train_left")
    if not from_outside:
        mark_left(case, here.place)
    else:
        # The block signals did not keep it, but the signals of the station ahead still may.
        for route in case.routes:
            leading = takewhile(lambda rung: rung.at == "block_signals", route.ladder)
            state.passed += [(name, rung.at) for rung in leading for name in rung.places]
        state.passed += [(here.place, "block_signals")] if here.beyond else []


def _release(case: AlarmFacts) -> None:
    case.state.unconfirmed = None
    case.follow("train_left_cleared")


def escape(case: AlarmFacts) -> None:
    _violation(case)
    case.state.unconfirmed = None
    case.follow("train_escaped")
    runs_again(case)


def _was_bound(case: AlarmFacts) -> bool:
    """Whether this alarm held the train when the fact was entered. Only then is it a violation.

    If no alarm held it then, what counts is whether this one was already open.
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


def end_move(case: AlarmFacts, stand: Stand) -> None:
    state, place, move = case.state, stand.place, case.state.move
    assert move
    _judge_end_of_move(case, move, place)
    if move.backwards and not case.is_ahead(place, move.origin):
        _go_back_to(case, place)
    else:
        known = case.site.network.stations() if case.site.network else case.site.stations
        between = [n for n in known if case.is_ahead(n, move.origin) and case.is_ahead(place, n)]
        state.left += [name for name in (move.origin, *between) if name != place]
    if place != move.origin and not (move.backwards and move.begun):
        stand.came_from = move.origin
    if state.permit_announced:
        # The permit must be announced again for the next leg. A skipped notice stays owed.
        state.ran_under_permit = state.permit_announced = False
    state.orders = [order for order in state.orders if place in order.rung.places]
    take_stand(case, stand)


def _judge_end_of_move(case: AlarmFacts, move: Move, place: str) -> None:
    ordered = any(place in order.rung.places for order in case.open_orders())
    if passed := _ends_passed(case, move, place):
        _overran(case, passed)
    elif move.backwards and case.is_ahead(place, move.origin):
        _overran(case, [move.origin])
    elif case.held and not ordered and not all(case.is_ahead(end, place) for end in move.ends):
        text = msg("The train stands at {place}. Check whether it ran past {limit}.", place=place)
        case.raise_incident(text.fill(limit=listed(move.ends)))


def _go_back_to(case: AlarmFacts, place: str) -> None:
    """What the train had passed from this place on lies ahead of it again."""
    state = case.state
    state.reached = [name for name in state.reached if case.is_ahead(place, name)]
    state.passed = [(name, at) for name, at in state.passed if case.is_ahead(place, name)]
    state.left = [name for name in state.left if case.is_ahead(place, name)]


def pass_on_a_move(case: AlarmFacts, place: str, at: Signal) -> None:
    state, move = case.state, case.state.move
    assert move
    reached_end = [place] if place in move.ends and at != "entry_signal" else []
    passed = [*_ends_passed(case, move, place), *reached_end]
    if move.backwards and not passed and case.is_ahead(place, move.origin):
        passed, move.backwards = [move.origin], False
    if not passed:
        if not move.backwards:
            mark_passed(case, place, at)
        for order in state.orders:
            if order.rung.places == [place] and at in (order.rung.at, "station"):
                order.missed = [place]
        return
    _overran(case, passed)
    if move.backwards:
        turn(case)
    state.left.append(move.origin)
    mark_passed(case, move.origin, "station")
    mark_left(case, place)
    if case.held:
        case.follow("train_escaped")
        runs_again(case)
    else:
        state.move = state.moving_to = None
        case.follow("train_left")


def _overran(case: AlarmFacts, limits: list[str]) -> None:
    if case.held:
        text = msg("The train has run past {place}, the limit of its move.", place=listed(limits))
        _violation(case, text)
    for done in case.limiting_inspections():
        done.limit_reached |= any(same(done.destination, limit) for limit in limits)


# What lies behind the train


def mark_passed(case: AlarmFacts, place: str, at: Signal) -> None:
    state = case.state
    if (place, at) not in state.passed:
        state.passed.append((place, at))
    if at != "block_signals" and place not in state.reached:
        if not case.is_behind(place):
            state.off_network = not case.ways_to(place)
        state.reached.append(place)


def mark_left(case: AlarmFacts, place: str) -> None:
    mark_passed(case, place, "station")
    case.state.off_network |= not (case.ways_to(place) or case.is_behind(place))
    if place not in case.state.left:
        case.state.left.append(place)

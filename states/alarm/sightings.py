"""What a sighting means for the train. It is classified first, then looked up in `EFFECTS`.

A sighting further on implies the departure that nobody reported. News of a place behind the train
is judged, and ends no order. Only a permitted move takes a train back.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from common.names import same
from common.text import msg
from rulebook.rules.site import Signal
from states.alarm import movement, orders, places
from states.alarm.facts import AlarmFacts
from states.alarm.state import Move, Stand


class Seen(NamedTuple):
    """What was reported."""

    # Empty only for a departure that names no place.
    place: str
    at: Signal = "station"
    # Only for a stop.
    stand: Stand | None = None
    # The train left a stop outside the station, and not the station itself.
    from_outside: bool = False


class Meaning(Enum):
    NO_NEWS = auto()
    # It stands.
    STOP = auto()
    UNPLANNED_STOP = auto()
    SAME_STOP = auto()
    STOP_FURTHER_ON = auto()
    EARLIER_STOP = auto()
    # It has passed a place, or left it.
    PASSAGE = auto()
    PASSAGE_BEYOND_ITS_STOP = auto()
    DETECTED_BEYOND_ITS_STOP = auto()
    DEPARTURE_FROM_ITS_STOP = auto()
    DEPARTURE_FURTHER_ON = auto()
    EARLIER_DEPARTURE = auto()
    DEPARTURE_BEFORE_A_MOVE_BACK = auto()
    ESCAPE = auto()
    FREE_DEPARTURE = auto()
    # It is on a permitted move.
    MOVE_BEGUN = auto()
    PASSAGE_ON_A_MOVE = auto()
    STOP_AT_START_OF_A_MOVE_BACK = auto()
    END_OF_MOVE = auto()


def stands(case: AlarmFacts, stand: Stand) -> None:
    _apply(case, _classify_stop(case, stand), Seen(stand.place, stand=stand))


def passes(case: AlarmFacts, place: str, at: Signal) -> None:
    _apply(case, _classify_passage(case, place, at), Seen(place, at))


def is_seen_passing(case: AlarmFacts, place: str) -> None:
    """A machine's report. It counts only where the network bears it out, and never releases."""
    _apply(case, _classify_detection(case, place), Seen(place))


def leaves(case: AlarmFacts, place: str | None, from_outside: bool) -> None:
    seen = Seen(place or "", from_outside=from_outside)
    _apply(case, _classify_departure(case, seen), seen)


def _apply(case: AlarmFacts, meaning: Meaning, seen: Seen) -> None:
    for effect in EFFECTS[meaning]:
        effect(case, seen)


# Classifying. These functions change nothing, and in each the first match counts.


def _classify_stop(case: AlarmFacts, stand: Stand) -> Meaning:
    here, move, place = case.standing_at, case.state.move, stand.place
    if here and same(here.place, place):
        return Meaning.SAME_STOP
    if move and _is_start_of_move(case, move, stand):
        return Meaning.STOP_AT_START_OF_A_MOVE_BACK if move.backwards else Meaning.NO_NEWS
    if move:
        return Meaning.END_OF_MOVE
    if _is_earlier_stop(case, stand):
        return Meaning.EARLIER_STOP
    if here and case.is_ahead(place, here.place):
        return Meaning.STOP_FURTHER_ON
    if case.held and case.must_stop and (here or not _is_planned(case, place)):
        return Meaning.UNPLANNED_STOP
    return Meaning.STOP


def _classify_passage(case: AlarmFacts, place: str, at: Signal) -> Meaning:
    here, move = case.standing_at, case.state.move
    if move:
        before_it = same(place, move.origin) and at in ("entry_signal", "block_signals")
        return Meaning.NO_NEWS if before_it else Meaning.PASSAGE_ON_A_MOVE
    if here and case.is_ahead(place, here.place):
        return Meaning.PASSAGE_BEYOND_ITS_STOP
    if here and same(place, here.place):
        return Meaning.NO_NEWS
    # A miss on another branch, or in the other direction, does not move a train that stands.
    return Meaning.PASSAGE


def _classify_detection(case: AlarmFacts, place: str) -> Meaning:
    here, move = case.standing_at, case.state.move
    if here:
        gone_on = case.is_ahead(place, here.place) or place == here.place
        return Meaning.DETECTED_BEYOND_ITS_STOP if gone_on else Meaning.NO_NEWS
    if move and place == move.origin and place not in move.ends:
        return Meaning.MOVE_BEGUN
    if move or case.is_on_its_way(place):
        return _classify_passage(case, place, "station")
    return Meaning.NO_NEWS


def _classify_departure(case: AlarmFacts, seen: Seen) -> Meaning:
    here, move, place = case.standing_at, case.state.move, seen.place
    if move:
        return Meaning.MOVE_BEGUN if _begins_move(move, seen) else Meaning.PASSAGE_ON_A_MOVE
    if place and (earlier := _classify_earlier_departure(case, place)):
        return earlier
    if place and _is_on_a_way_in_doubt(case, place):
        return Meaning.PASSAGE
    if here and same(place or None, here.place):
        return Meaning.DEPARTURE_FROM_ITS_STOP
    if here:
        return Meaning.DEPARTURE_FURTHER_ON
    return Meaning.ESCAPE if case.held else Meaning.FREE_DEPARTURE


def _classify_earlier_departure(case: AlarmFacts, place: str) -> Meaning | None:
    here = case.standing_at
    if here and (same(place, here.place) or _is_on_a_way_in_doubt(case, place)):
        return None
    if here and same(place, here.came_from):
        # After a move back, the move's start lies ahead. A late report of leaving it is no escape.
        moved_back = case.is_ahead(place, here.place)
        return Meaning.DEPARTURE_BEFORE_A_MOVE_BACK if moved_back else Meaning.EARLIER_DEPARTURE
    return Meaning.EARLIER_DEPARTURE if case.is_behind(place) or place in case.state.left else None


def _is_earlier_stop(case: AlarmFacts, stand: Stand) -> bool:
    place = stand.place
    if _is_on_a_way_in_doubt(case, place):
        return False
    inside = stand.at and not stand.open_line
    if inside and case.is_ahead(case.site.id, place) and not case.state.has_stood:
        # Of a station before the detector, only the block signals can be ahead of the train.
        return True
    return case.is_behind(place) or (place in case.state.left and not stand.open_line)


def _is_on_a_way_in_doubt(case: AlarmFacts, place: str) -> bool:
    """The train that stands may not be the alarmed one, which could then be at this place."""
    return any(way in case.ways_to(place) for way in case.ways_in_doubt())


def _is_planned(case: AlarmFacts, place: str) -> bool:
    rungs = (*places.rungs_of(case.site), *(order.rung for order in case.open_orders()))
    return any(place in rung.places for rung in rungs)


def _is_start_of_move(case: AlarmFacts, move: Move, stand: Stand) -> bool:
    """Whether a stop that is reported during a move is the one that the move began from."""
    if stand.place == move.origin:
        return stand.place not in move.ends or stand.at in ("open_line", "entry_signal")
    return not move.backwards and case.is_behind(stand.place)


def _begins_move(move: Move, seen: Seen) -> bool:
    if seen.place == move.origin:
        return seen.from_outside or seen.place not in move.ends
    return not seen.place


# Effects


def _stand(seen: Seen) -> Stand:
    assert seen.stand
    return seen.stand


def _take_stand(case: AlarmFacts, seen: Seen) -> None:
    if here := case.standing_at:
        case.follow("stands_elsewhere")
        if not case.ways_to(seen.place):
            _stand(seen).came_from = here.place
    movement.take_stand(case, _stand(seen))


def _refine_stop(case: AlarmFacts, seen: Seen) -> None:
    movement.refine_stop(case, _stand(seen))


def _leave_stop(case: AlarmFacts, seen: Seen) -> None:
    movement.leave_stop(case)


def _leave_stop_unconfirmed(case: AlarmFacts, seen: Seen) -> None:
    movement.leave_stop(case, releases=False)


def _depart_from_stop(case: AlarmFacts, seen: Seen) -> None:
    by_holder = case.actor.role == "system" or bool(case.actor.among(case.holders()))
    movement.leave_stop(case, releases=by_holder, from_outside=seen.from_outside)
    if not seen.from_outside:
        movement.mark_left(case, seen.place)


def _escape(case: AlarmFacts, seen: Seen) -> None:
    movement.escape(case)


def _depart_freely(case: AlarmFacts, seen: Seen) -> None:
    case.follow("train_left")


def _mark_passed(case: AlarmFacts, seen: Seen) -> None:
    movement.mark_passed(case, seen.place, seen.at)


def _mark_left(case: AlarmFacts, seen: Seen) -> None:
    if seen.place:
        movement.mark_left(case, seen.place)


def _judge_earlier_stop(case: AlarmFacts, seen: Seen) -> None:
    movement.judge_earlier_stop(case, seen.place)


def _locate_stop(case: AlarmFacts, seen: Seen) -> None:
    """For a train that stands off the network, only this report says that the place is behind."""
    if (here := case.standing_at) and not case.ways_to(here.place) and case.ways_to(seen.place):
        _mark_passed(case, seen)


def _begin_move(case: AlarmFacts, seen: Seen) -> None:
    assert case.state.move
    case.state.move.begun = True


def _pass_on_a_move(case: AlarmFacts, seen: Seen) -> None:
    movement.pass_on_a_move(case, seen.place, seen.at)


def _end_move(case: AlarmFacts, seen: Seen) -> None:
    movement.end_move(case, _stand(seen))


def _hold_there_too(case: AlarmFacts, seen: Seen) -> None:
    """Probably a late repeat. But if the train has returned, the move's order is behind it."""
    assert case.state.move
    orders.order_at(case, seen.place, "any_signal", case.state.move.clause)


def _warn_unplanned(case: AlarmFacts, seen: Seen) -> None:
    case.raise_incident(msg("The train stands at an unplanned place: {place}.", place=seen.place))


def _warn_behind(case: AlarmFacts, seen: Seen) -> None:
    # A fact without a `seq` was reported in another alarm, which raises the incident itself.
    if case.running and case.fact and case.fact.seq:
        text = msg(
            "The train is reported at {place}, which is behind it. Check which report is right."
        )
        case.raise_incident(text.fill(place=seen.place))


def _warn_may_have_left(case: AlarmFacts, seen: Seen) -> None:
    text = msg("A departure from {place} is reported. Check that the train still stands.")
    case.raise_incident(text.fill(place=seen.place))


EFFECTS: dict[Meaning, tuple[Callable[[AlarmFacts, Seen], None], ...]] = {
    Meaning.NO_NEWS: (),
    Meaning.STOP: (_take_stand,),
    Meaning.UNPLANNED_STOP: (_warn_unplanned, _take_stand),
    Meaning.SAME_STOP: (_refine_stop,),
    Meaning.STOP_FURTHER_ON: (_leave_stop, _take_stand),
    Meaning.EARLIER_STOP: (_judge_earlier_stop, _warn_behind),
    Meaning.PASSAGE: (_mark_passed,),
    Meaning.PASSAGE_BEYOND_ITS_STOP: (_leave_stop, _mark_passed),
    Meaning.DETECTED_BEYOND_ITS_STOP: (_leave_stop_unconfirmed, _mark_left),
    Meaning.DEPARTURE_FROM_ITS_STOP: (_depart_from_stop,),
    Meaning.DEPARTURE_FURTHER_ON: (_leave_stop, _mark_left),
    Meaning.EARLIER_DEPARTURE: (_judge_earlier_stop, _locate_stop),
    Meaning.DEPARTURE_BEFORE_A_MOVE_BACK: (_warn_may_have_left, _judge_earlier_stop, _locate_stop),
    Meaning.ESCAPE: (_escape, _mark_left),
    Meaning.FREE_DEPARTURE: (_depart_freely, _mark_left),
    Meaning.MOVE_BEGUN: (_begin_move,),
    Meaning.PASSAGE_ON_A_MOVE: (_pass_on_a_move,),
    Meaning.STOP_AT_START_OF_A_MOVE_BACK: (_hold_there_too,),
    Meaning.END_OF_MOVE: (_end_move,),
}

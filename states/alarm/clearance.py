"""Whether this alarm, taken alone, lets its train go, and how far."""

from collections.abc import Iterable

from rulebook.plans.wording import restricted
from states.alarm import guards, places
from states.alarm.coverage import TrainPart
from states.alarm.facts import AlarmFacts
from states.alarm.machines import MAY_BE_RELEASED, MAY_MOVE_ON_CREWS_WORD, MAY_RUN_TO_POINT
from states.alarm.state import Clearance, DistanceLimit, Inspection
from states.core.machine import Guard


def passes(case: AlarmFacts, guards: Iterable[Guard]) -> bool:
    return all(guard(case) for guard in guards)


def is_cleared(case: AlarmFacts) -> bool:
    return not case.held or passes(case, MAY_BE_RELEASED)


def may_run_to_point(case: AlarmFacts) -> bool:
    return case.standing and passes(case, MAY_RUN_TO_POINT)


def may_move_on_crews_word(case: AlarmFacts) -> bool:
    return case.standing and passes(case, MAY_MOVE_ON_CREWS_WORD)


def may_draw_in(case: AlarmFacts) -> bool:
    """Whether the train may enter the station ahead. A technological point does not forbid it."""
    outside = case.standing and guards.outside_a_station(case)
    but_the_point = (g for g in MAY_BE_RELEASED if g is not guards.at_its_technological_point)
    return outside and passes(case, but_the_point)


def clearance(case: AlarmFacts) -> Clearance:
    if is_cleared(case):
        return "cleared"
    moves = case.state.move or may_run_to_point(case) or may_move_on_crews_word(case)
    return "movable" if moves or may_draw_in(case) else "held"


def limits(case: AlarmFacts) -> list[DistanceLimit]:
    """The inspectors' limits, and the end of the move that this alarm has grounds for."""
    found, verdict = case.inspection_limits(), case.state.crew_verdict
    if is_cleared(case):
        return found
    if may_run_to_point(case):
        found.append(DistanceLimit(place=str(case.point), move_only=True))
    elif verdict and verdict.to and may_move_on_crews_word(case):
        place = case.known_place(verdict.to)
        text = restricted(verdict.speed_kmh or "", place)
        found.append(DistanceLimit(place=place, text=text, move_only=True))
    elif case.state.stand and may_draw_in(case):
        found += [DistanceLimit(place=name, move_only=True) for name in _station_ahead(case)]
    return found


def _station_ahead(case: AlarmFacts) -> list[str]:
    stand = case.state.stand
    assert stand
    if stand.beyond:
        return places.next_stations(case.site, stand.place, case.headings[0])
    return [stand.place]


def withdraw_ready(case: AlarmFacts) -> None:
    """Whatever rested on the ready report falls with it, a release too."""
    case.state.unconfirmed, case.state.released_here = None, False
    case.follow("ready_report_fell")


def void_clearance(case: AlarmFacts) -> None:
    """The findings or the train have changed, so the inspection and ready report are void."""
    state, doubts = case.state, case.parts_in_doubt()
    # An inconclusive inspection stays: it restricts the train, and clears nothing.
    open_ones = (
        _about(done, doubts) for done in state.inspections if done.outcome == "inconclusive"
    )
    state.inspections = [d for d in open_ones if d.whole_train or d.axles or d.vehicles]
    state.crew_verdict = None
    if state.move:
        state.move.unfounded = True
    case.follow("clearance_voided")
    if case.must_stop:
        withdraw_ready(case)


def _about(done: Inspection, parts: list[TrainPart]) -> Inspection:
    """The inspection without what it says of other parts."""
    kept = {
        "axles": [axle for axle in done.axles if any(part.axle == axle for part in parts)],
        "vehicles": [name for name in done.vehicles if TrainPart(vehicle=name) in parts],
        "whole_train": done.whole_train and TrainPart() in parts,
    }
    return done.model_copy(update=kept)

"""The conditions that `CONSEQUENCES` in machines.py names. The docs quote their docstrings."""

from states.alarm import orders
from states.alarm.facts import AlarmFacts


def identified(case: AlarmFacts) -> bool:
    """The train's number is settled, and its direction too if it must be stopped."""
    return case.identified


def grounds_to_hold(case: AlarmFacts) -> bool:
    """A finding stops the train, or it was stopped for this alarm and needs a ready report."""
    stand = case.standing_at
    stopped = stand and stand.for_this_alarm and case.site.general.ready_after_any_stop.value
    return bool(case.must_stop or stopped)


def held(case: AlarmFacts) -> bool:
    """This alarm holds the train."""
    return case.held


def to_be_stopped(case: AlarmFacts) -> bool:
    """The train is held, but neither stands nor is on a permitted move."""
    return case.held and not (case.standing or case.state.move)


def place_is_left(case: AlarmFacts) -> bool:
    """The train is to be stopped, and a named place or each direction's ladder lies ahead of it."""
    return to_be_stopped(case) and orders.has_a_place_ahead(case)


def no_place_is_left(case: AlarmFacts) -> bool:
    """The train is to be stopped, but is past a ladder's end or off the network."""
    return to_be_stopped(case) and not orders.has_a_place_ahead(case)


def a_part_is_in_doubt(case: AlarmFacts) -> bool:
    """The last inspection of some part was inconclusive."""
    return bool(case.parts_in_doubt())


def nothing_is_inspected(case: AlarmFacts) -> bool:
    """No inspection counts, and the alarmed vehicles are not all detached."""
    state = case.state
    return not (state.inspections or (state.detached and not case.uncovered_parts()))


def a_part_is_left(case: AlarmFacts) -> bool:
    """An inspection counts and left no doubt, but some finding is not covered."""
    return bool(case.state.inspections and not case.parts_in_doubt() and case.uncovered_parts())


def all_is_covered(case: AlarmFacts) -> bool:
    """Every finding is inspected or detached."""
    return not (nothing_is_inspected(case) or case.uncovered_parts())


def inspection_is_owed(case: AlarmFacts) -> bool:
    """An inspection is needed, and is not complete."""
    return not case.inspected


def order_misses_the_point(case: AlarmFacts) -> bool:
    """The train stands at its technological point, or the written order names another."""
    order = case.state.written_order
    if not (order and case.standing_at):
        return False
    return order.destination != case.point or not case.short_of_point

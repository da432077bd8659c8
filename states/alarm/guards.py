"""The rules that the tables in machines.py name, each with its clause and its refusal."""

from common.names import find, same
from common.text import either, listed, msg
from states.alarm import clauses, coverage, places
from states.alarm.facts import AlarmFacts
from states.core.machine import guard

# The train and its crew


@guard(msg("This alarm does not hold the train."))
def train_is_held(case: AlarmFacts) -> bool:
    return case.held


@guard(msg("The train is not reported as stopped."), clauses.ready)
def train_stands(case: AlarmFacts) -> bool:
    return case.standing


@guard(msg("No stop is ordered."))
def place_is_wanted(case: AlarmFacts) -> bool:
    """A train that stands needs a place named only to leave the open line."""
    held = case.held or any(other.held for other in case.state.run.alarms)
    return held and (not case.standing or outside_a_station(case))


@guard(msg("The train's number or direction is not settled."), clauses.identify)
def train_is_identified(case: AlarmFacts) -> bool:
    return case.identified


@guard(msg("The crew has not been notified."), clauses.crew)
def crew_was_told(case: AlarmFacts) -> bool:
    return case.is_in("crew", "told", "outdated")


@guard(msg("The crew has not been notified of the new finding."), clauses.crew)
def crew_has_the_news(case: AlarmFacts) -> bool:
    return not case.is_in("crew", "outdated")


# Inspection and ready report


@guard(msg("The inspection has not been reported."), clauses.inspection)
def inspection_is_reported(case: AlarmFacts) -> bool:
    return case.inspected or case.is_in("inspection", "partial", "inconclusive")


@guard(
    msg("The inspection has not covered {parts}."),
    clauses.inspection,
    parts=lambda case: coverage.describe(case.uncovered_parts()),
)
def findings_are_covered(case: AlarmFacts) -> bool:
    return case.inspected or not case.is_in("inspection", "partial")


@guard(
    msg("The inspection of {parts} was inconclusive."),
    clauses.inspection,
    parts=lambda case: coverage.describe(case.parts_in_doubt()),
)
def inspection_is_conclusive(case: AlarmFacts) -> bool:
    return not case.is_in("inspection", "inconclusive")


@guard(
    msg("This must be detached first, even if it is found fit: {vehicles}."),
    clauses.detaching,
    vehicles=lambda case: coverage.describe_vehicles(case.parts_to_detach()),
)
def vehicles_are_detached(case: AlarmFacts) -> bool:
    return not case.parts_to_detach()


@guard(msg("The undertaking has not reported the train ready."), clauses.ready)
def reported_ready(case: AlarmFacts) -> bool:
    return case.is_in("ready", "ready")


@guard(msg("The train is already released."))
def not_released_here(case: AlarmFacts) -> bool:
    """A release in another alarm of the run may be repeated in this one."""
    return not case.state.released_here or any(other.held for other in case.state.run.alarms)


# A move on the crew's word


@guard(msg("This alarm does not ask for the crew's inspection."), clauses.crew_inspection)
def crew_must_inspect(case: AlarmFacts) -> bool:
    return case.held and case.must_stop and case.plan.crew_inspects


@guard(msg("The crew has not reported that the train may move."), clauses.crew_inspection)
def crew_allows_a_move(case: AlarmFacts) -> bool:
    verdict = case.state.crew_verdict
    return bool(verdict and verdict.outcome == "may_move" and not verdict.used)


@guard(
    msg(
        "From a station the train leaves only after the undertaking's inspection and ready report."
    ),
    clauses.crew_inspection,
)
def not_from_a_station(case: AlarmFacts) -> bool:
    stand = case.state.stand
    return not (stand and stand.at in ("station", "exit_signal"))


@guard(
    msg("On the crew's word the train may go only into the next station: {stations}."),
    clauses.crew_inspection,
    stations=lambda case: either(
        stations_in_reach(case) or [msg("the line dispatcher must name it")]
    ),
)
def only_into_the_next_station(case: AlarmFacts) -> bool:
    verdict = case.state.crew_verdict
    if not (verdict and crew_allows_a_move(case) and not_from_a_station(case)):
        return True
    return bool(find(verdict.to, stations_in_reach(case)))


def outside_a_station(case: AlarmFacts) -> bool:
    stand = case.state.stand
    if not stand or stand.at in ("station", "exit_signal"):
        return False
    return bool(stand.at or stand.open_line or not places.known_spelling(case.site, stand.place))


def stations_in_reach(case: AlarmFacts) -> list[str]:
    """The stations on either side of the train, or else the one that the dispatcher has named."""
    site, stand, [way, *_] = case.site, case.state.stand, case.headings
    if not stand:
        return []
    named = case.named_places()
    if not places.known_spelling(site, stand.place):
        # The open line has no name on the network: it lies after the last place that has.
        known = [name for name in case.state.reached if places.known_spelling(site, name)]
        last = max(known or [site.id], key=lambda one: sum(case.is_ahead(one, n) for n in known))
        beyond = last not in site.stations or case.is_through(last)
        return (places.next_stations(site, last, way) if beyond else [last]) or named
    if not outside_a_station(case):
        return [stand.place]
    other_side = places.next_stations(
        site, stand.place, way if stand.beyond else places.OPPOSITE[way]
    )
    return [stand.place, *(other_side or [name for name in named if name != stand.place])]


@guard(
    msg("The inspection allows it only as far as {place}. It needs a new ready report."),
    clauses.inspection,
    place=lambda case: listed(_limits_reached(case)),
)
def within_the_inspectors_limit(case: AlarmFacts) -> bool:
    return not _limits_reached(case) or reported_ready(case)


def _limits_reached(case: AlarmFacts) -> list[str]:
    return [str(done.destination) for done in case.limiting_inspections() if done.limit_reached]


# The technological point


@guard(
    msg("The train has not reached its technological point ({point})."),
    clauses.written_order,
    point=lambda case: case.point or msg("not yet designated"),
)
def at_its_technological_point(case: AlarmFacts) -> bool:
    return not case.short_of_point


@guard(msg("The train does not stand short of a technological point."), clauses.written_order)
def short_of_its_point(case: AlarmFacts) -> bool:
    return case.held and case.short_of_point


@guard(short_of_its_point.refusal, clauses.written_order)
def point_is_to_be_told(case: AlarmFacts) -> bool:
    return short_of_its_point(case) or bool(case.untold_point)


@guard(msg("The technological point has not been designated."), clauses.written_order)
def point_is_known(case: AlarmFacts) -> bool:
    return bool(case.point) or not short_of_its_point(case)


@guard(msg("No technological point applies to this alarm."), clauses.written_order)
def point_applies(case: AlarmFacts) -> bool:
    return case.held and bool(case.point_rule)


@guard(msg("The train is on a permitted move."))
def not_on_a_move(case: AlarmFacts) -> bool:
    return not case.state.move


@guard(msg("The crew has not received the written order."), clauses.written_order)
def crew_has_the_written_order(case: AlarmFacts) -> bool:
    order = case.state.written_order
    return case.is_in("written_order", "handed_over") and same(
        order.destination if order else None, case.point
    )


@guard(msg("The undertaking has not reported the train ready."), clauses.written_order)
def ready_for_the_run(case: AlarmFacts) -> bool:
    order = case.site.written_order
    return not (order and order.ready_first.value) or reported_ready(case)


@guard(msg("There is no overload to report."))
def overload_is_to_be_reported(case: AlarmFacts) -> bool:
    return case.plan.report_overload


@guard(msg("The train does not run under an overload permit."), clauses.permit_announcement)
def under_a_permit(case: AlarmFacts) -> bool:
    return (
        case.state.ran_under_permit or carries_a_permit(case)
    ) and not case.state.restriction_lifted


def carries_a_permit(case: AlarmFacts) -> bool:
    """At any level: a permit waives no R3 stop, but may be issued after it."""
    permits = {code for waiver in case.site.waivers for code in waiver.permits}
    return any(
        not coverage.is_detached(
            coverage.TrainPart(finding.axle, finding.vehicle), case.state.detached
        )
        for finding in case.alarm.findings
        if permits & set(finding.permits)
    )


# Block signals


@guard(msg("This site has no rule on block signals."))
def site_uses_block_signals(case: AlarmFacts) -> bool:
    return bool(case.site.other_crews)


@guard(msg("No block signals are held at Stop."), clauses.block_signals)
def block_signals_are_held(case: AlarmFacts) -> bool:
    return bool(case.state.block_signals or case.state.lifted_untold)


# A false alarm


@guard(msg("The case is closed."))
def case_is_open(case: AlarmFacts) -> bool:
    return bool(case.fact) or not case.state.closed_at


@guard(msg("A second person must confirm it."))
def by_a_second_person(case: AlarmFacts) -> bool:
    dismissal = case.state.dismissal
    return bool(dismissal and dismissal.proposed_by != case.actor.name)


# The train's other alarms

_NOT_CLEARED = msg("Alarm {alarm} on the same train is not cleared.")
_MAY_BE_THIS_TRAIN = msg(
    "Alarm {alarm} may be about this train. Its reporting point must record the train's number, "
    "or say whether it is the same train."
)


@guard(
    _NOT_CLEARED,
    clauses.ready,
    alarm=lambda case: listed(other.id for other in case.holding_alarms("held", "movable")),
)
def other_alarms_are_cleared(case: AlarmFacts) -> bool:
    return not case.holding_alarms("held", "movable")


@guard(
    _NOT_CLEARED,
    clauses.ready,
    alarm=lambda case: listed(other.id for other in case.holding_alarms("held")),
)
def other_alarms_allow_a_move(case: AlarmFacts) -> bool:
    return not case.holding_alarms("held")


@guard(
    _MAY_BE_THIS_TRAIN,
    alarm=lambda case: listed(other.id for other in case.holding_suspects("held", "movable")),
)
def no_alarm_is_suspected(case: AlarmFacts) -> bool:
    return not case.holding_suspects("held", "movable")


@guard(
    msg("Another alarm has this train as {number}. Was it renumbered, or is that another train?"),
    number=lambda case: either(case.other_numbers()),
)
def numbers_agree(case: AlarmFacts) -> bool:
    return not case.other_numbers()


@guard(msg("No other alarm is, or may be, about this train."))
def has_other_alarms(case: AlarmFacts) -> bool:
    return bool(case.state.run.alarms or case.state.run.suspects)

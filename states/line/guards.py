"""The rules of the line's instruction, each as a named guard with its clause and its refusal.

`machines.py` says which guards each transition needs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Generic, TypeVar

from common.names import find
from common.text import Argument, Text, decimal, listed, msg
from rulebook.rules.line import Side
from states.core.machine import Guard, guard
from states.core.records import OUR_RULE
from states.line import one_train
from states.line.facts import LineFacts
from states.line.state import CrewOrder, LineTrain, Permit, cites
from states.line.wording import CHOICES, detachment_title, fault_title, permit_title

T = TypeVar("T")
Clause = str | Callable[[Any], str]
Names = Sequence[str | Text]


@dataclass
class GuardInput(Generic[T]):
    """What a guard is asked about: a train, order or permit, and the fields of the report."""

    case: LineFacts
    item: T
    values: Mapping[str, Any] = field(default_factory=dict)


def _guard_against(
    refusal: Text, clause: Clause = OUR_RULE, /, **details: Callable[[Any], Argument]
) -> Callable[[Callable[[Any], Names]], Guard]:
    """Makes a guard of a function that lists what breaks the rule. The refusal names those."""
    (placeholder,) = refusal.placeholders() - set(details)

    def make(found: Callable[[Any], Names]) -> Guard:
        named = {placeholder: lambda attempt: listed(found(attempt)), **details}
        return Guard(found.__name__, lambda attempt: not found(attempt), refusal, clause, named)

    return make


def _number(attempt: GuardInput[LineTrain]) -> str:
    return attempt.item.number


def _numbers(trains: list[LineTrain]) -> Names:
    return [train.number for train in trains]


def _permits(case: LineFacts, work: str, side: Side) -> list[Permit]:
    return [p for p in case.state.permits.values() if (p.work, p.side) == (work, side)]


def _titles(case: LineFacts, permits: list[Permit]) -> Names:
    return [permit_title(case.line, permit) for permit in permits]


ORDER_FIRST = msg("An assisting locomotive must first be given its written order.")
NO_AUTHORITY = msg("Train {train} has no authority for the line.")
NO_CONSENT = msg("The line dispatcher has not consented.")
NOT_AT_A_STATION = msg("The train must stand at a station, without authority.")
NOT_TOGETHER = msg("Both trains must stand on the line, at the same place.")

_HELD = msg("Train {train} holds the line: only one train at a time.")
_NOT_CHECKED_IN = msg("The driver of train {train} has not checked in.")
_NOT_ENDED = msg("Not ended: {work}.")
_NOT_SECURED = msg("Not reported secured: {work}.")
_NOT_CLEARED_UP = msg("Not cleared up: {fault}.")
_MAY_MOVE = msg("Train {train} has authority or is running.")
_DRIVER_ONLY = msg("Only the driver can report this arrival, with its time.")

# The driver's call.


@guard(_NOT_CHECKED_IN, cites("check_in"), train=_number)
def driver_checked_in(at: GuardInput[LineTrain]) -> object:
    return at.item.check_in and not at.case.stale(at.item)


@guard(_NOT_CHECKED_IN, cites("check_in"), train=_number)
def checked_in_where_required(at: GuardInput[LineTrain]) -> bool:
    required = at.item.side != "junction" or at.case.readings.check_in_both_ways.value
    return not required or driver_checked_in(at)


@guard(msg("The driver has not asked for authority."), cites("request"))
def asked_at_the_terminus(at: GuardInput[LineTrain]) -> bool:
    # A driver who has not checked in is refused for that alone.
    return at.item.side != "terminus" or at.item.requested or not driver_checked_in(at)


@guard(msg("Proof is required: name the line dispatcher as witness."), cites("request"))
def witnessed_if_proof_is_required(at: GuardInput[LineTrain]) -> object:
    return not at.item.proof_required or at.values.get("witness")


@guard(msg("The train is not reported ready."), cites("ready"))
def ready_where_required(at: GuardInput[LineTrain]) -> bool:
    required = at.item.side == "terminus" and at.case.readings.ready_before_authority.value
    return not required or at.item.ready


@guard(msg("Its authority was withdrawn."), cites("departure"))
def not_held_back(at: GuardInput[LineTrain]) -> bool:
    return not at.item.authority_withdrawn


# One train at a time.


@guard(
    msg("Train {train} is not reported failed."),
    cites("occupied_track"),
    train=lambda at: at.item.assists,
)
def assisted_train_has_failed(at: GuardInput[LineTrain]) -> bool:
    failed = _numbers(at.case.trains("failed"))
    return not one_train.goes_to_assist(at.item) or at.item.assists in failed


@guard(ORDER_FIRST, cites("occupied_track"))
def assisting_locomotive_has_its_order(at: GuardInput[LineTrain]) -> bool:
    return not one_train.goes_to_assist(at.item) or at.case.has_order(at.item, "assistance")


@_guard_against(msg("Train {train} stands in its way, and must leave first."), cites("one_train"))
def no_train_must_leave_first(at: GuardInput[LineTrain]) -> Names:
    return _numbers(one_train.must_leave_first(at.case, at.item))


@guard(msg("Trains that share the line leave it one by one, with a witness."), cites("one_train"))
def witnessed_if_the_line_is_shared(at: GuardInput[LineTrain]) -> object:
    return not one_train.leaves_a_shared_line(at.case, at.item) or at.values.get("witness")


@_guard_against(_HELD, cites("one_train"))
def no_other_train(at: GuardInput[LineTrain]) -> Names:
    return _numbers(one_train.bar_authority(at.case, at.item))


@_guard_against(_HELD, cites("one_train"))
def no_train_since_the_authority(at: GuardInput[LineTrain]) -> Names:
    return _numbers(one_train.bar_moving(at.case, at.item))


@_guard_against(
    msg("Train {train} has checked in at {place}, so the line is not free."),
    cites("one_train"),
    place=lambda at: at.case.line.terminus.name,
)
def no_train_at_the_terminus(at: GuardInput[LineTrain]) -> Names:
    counts = at.item.heading == "terminus" and at.case.readings.terminus_check_in_holds_line.value
    return _numbers(at.case.trains("stabled")) if counts else []


# The track.


@_guard_against(_NOT_ENDED, cites("closure"))
def no_closure(at: GuardInput[LineTrain]) -> Names:
    return _titles(at.case, at.case.closures())


@_guard_against(_NOT_CLEARED_UP, cites("points"))
def no_faulty_points(at: GuardInput[LineTrain]) -> Names:
    return [fault_title(at.case.line, f) for f in at.case.faults("points", "trailed_points")]


def _shunting_at_the_terminus(case: LineFacts, *, ended: bool) -> Names:
    if not case.readings.shunting_excludes_trains.value:
        return []
    permits = _permits(case, "shunting", "terminus")
    return _titles(case, [p for p in permits if (p.status == "unsecured") == ended])


@_guard_against(_NOT_ENDED, cites("shunting"))
def no_shunting_at_the_terminus(at: GuardInput[LineTrain]) -> Names:
    return _shunting_at_the_terminus(at.case, ended=False)


@_guard_against(_NOT_SECURED, cites("securing"))
def no_unsecured_vehicles(at: GuardInput[LineTrain]) -> Names:
    case = at.case
    counts = at.item.heading == "terminus" and case.readings.shunting_excludes_trains.value
    detached = [
        detachment_title(case.line, left)
        for left in case.state.detachments.values()
        if counts and left.side == "terminus" and left.unsecured
    ]
    return [*_shunting_at_the_terminus(case, ended=True), *detached]


def _enters_an_occupied_track(at: GuardInput[LineTrain]) -> object:
    train = at.item
    to_a_failed_train = train.assists and at.case.train(train.assists).side == "terminus"
    return at.values.get("track_occupied") or (train.heading == "terminus" and to_a_failed_train)


@guard(msg("No entry to an occupied track in poor visibility."), cites("occupied_track"))
def occupied_track_is_visible(at: GuardInput[LineTrain]) -> bool:
    return not (_enters_an_occupied_track(at) and at.values.get("poor_visibility"))


@guard(
    msg("At the terminus only an assisting locomotive may enter an occupied track."),
    cites("occupied_track"),
)
def occupied_track_only_to_assist(at: GuardInput[LineTrain]) -> object:
    return at.item.assists or at.item.heading != "terminus" or not _enters_an_occupied_track(at)


# The vehicles.


def _exempt_from_limits(train: LineTrain) -> bool:
    """Nothing can be detached on the open line, so a train there may finish its run or go back."""
    return train.side == "open_line" and (train.may_move or train.heading == "junction")


@guard(
    msg("{given} m is over the line's {most} m."),
    attrgetter("line.limits.train_length_m.clause"),
    given=lambda at: decimal(at.item.length_m),
    most=lambda at: decimal(at.case.line.limits.train_length_m.value),
)
def within_the_length_limit(at: GuardInput[LineTrain]) -> bool:
    limit = at.case.line.limits.train_length_m.value
    return (at.item.length_m or 0) <= limit or _exempt_from_limits(at.item)


@guard(
    msg("{given} t is over the line's {most} t."),
    attrgetter("line.limits.axle_load_t.clause"),
    given=lambda at: decimal(at.item.axle_load_t),
    most=lambda at: decimal(at.case.line.limits.axle_load_t.value),
)
def within_the_axle_load_limit(at: GuardInput[LineTrain]) -> bool:
    limit = at.case.line.limits.axle_load_t.value
    return (at.item.axle_load_t or 0) <= limit or _exempt_from_limits(at.item)


@guard(msg("A light vehicle must first be given its written order."), cites("light_vehicles"))
def light_vehicle_has_its_order(at: GuardInput[LineTrain]) -> bool:
    under_way = at.item.side == "open_line" and at.item.may_move
    return not at.item.light or under_way or at.case.has_order(at.item, "light_vehicle")


# The crew.


@guard(msg("The crew is away from the train."), cites("crew_leave"))
def crew_is_present(at: GuardInput[LineTrain]) -> bool:
    return not at.item.crew_away


@guard(msg("The crew is not recorded as away from the train."))
def crew_is_away(at: GuardInput[LineTrain]) -> bool:
    return at.item.crew_away


@guard(NOT_AT_A_STATION, cites("crew_leave"))
def stands_at_a_station(at: GuardInput[LineTrain]) -> bool:
    return at.item.side != "open_line"


@_guard_against(msg("Not handed over or read back: {order}."), cites("orders"))
def no_order_is_owed(at: GuardInput[LineTrain]) -> Names:
    counts = at.case.readings.orders_before_authority.value
    return [CHOICES[order.purpose] for order in at.case.orders_owed(at.item)] if counts else []


# The run.


@guard(NO_AUTHORITY, cites("authority"), train=_number)
def has_authority(at: GuardInput[LineTrain]) -> object:
    return at.item.authority


@_guard_against(msg("Not warned of the train: {work}."), cites("maintenance"))
def no_worker_is_unwarned(at: GuardInput[LineTrain]) -> Names:
    return _titles(at.case, list(at.case.unwarned(at.item).values()))


@guard(msg("The driver has no spoken authority."), cites("spoken_authority"))
def may_pass_the_exit_signal(at: GuardInput[LineTrain]) -> bool:
    return "exit_signal" not in at.case.unspoken(at.item)


@guard(msg("An authority stands until the driver has given it up."))
def driver_gave_it_up(at: GuardInput[LineTrain]) -> object:
    return at.values["driver_confirmed"]


@guard(msg("No report of leaving the station is awaited from this train."))
def exit_report_is_owed(at: GuardInput[LineTrain]) -> bool:
    return at.item.exit_owed


@guard(
    msg("Train {train} has not left {place}. If it has, record that first."),
    train=_number,
    place=lambda at: at.case.line.junction.name,
)
def has_left_the_junction(at: GuardInput[LineTrain]) -> bool:
    """A train that reaches the junction from the main line must not free the branch."""
    return not (at.item.side == "junction" == at.case.line.side_of(at.values["place"]))


@guard(_DRIVER_ONLY, cites("arrival"))
def driver_reports_at_the_terminus(at: GuardInput[LineTrain]) -> object:
    return at.values["known_from"] == "driver" or at.values["place"] != at.case.line.terminus.name


@guard(_DRIVER_ONLY, cites("light_vehicles"))
def driver_reports_a_light_vehicle(at: GuardInput[LineTrain]) -> object:
    return at.values["known_from"] == "driver" or not at.item.light


@guard(_DRIVER_ONLY, cites("arrival_unseen"))
def driver_reports_what_is_not_displayed(at: GuardInput[LineTrain]) -> object:
    displayed = not at.case.faults("interlocking") and len(at.case.holders()) <= 1
    return at.values["known_from"] == "driver" or displayed


@guard(msg("The train has not entered the line."))
def is_on_the_line(at: GuardInput[LineTrain]) -> bool:
    return at.item.side != "junction"


@guard(NOT_TOGETHER)
def both_stand_together(at: GuardInput[LineTrain]) -> bool:
    other = at.case.train(at.values["other"])
    return other is not at.item and other.side == at.item.side and other.stands_on_the_line


@guard(msg("Train {train} is another train."), train=lambda at: at.values["new_train"])
def new_number_is_free(at: GuardInput[LineTrain]) -> bool:
    new = at.case.train(at.values["new_train"])
    return new.status == "expected" or (new.status, at.item.side) == ("stabled", "terminus")


# Orders.


@guard(
    msg("Train {train} is moving. Order it to stop, and wait until it stands."),
    cites("orders"),
    train=lambda at: at.item.train,
)
def train_stands_for_a_safety_order(at: GuardInput[CrewOrder]) -> bool:
    return not at.item.safety or at.case.train(at.item.train).status != "running"


@guard(
    msg("The place must be one of: {places}."),
    attrgetter("line.handover.clause"),
    places=lambda at: listed(at.case.handover_places()),
)
def handed_over_at_a_staffed_station(at: GuardInput[CrewOrder]) -> object:
    place = at.values["place"]
    return find(place, at.case.handover_places()) or at.case.line.side_of(place) == "junction"


@guard(msg("The train runs under this order. Give it a new one."))
def no_train_runs_under_it(at: GuardInput[CrewOrder]) -> bool:
    return at.item.status != "given" or not at.case.train(at.item.train).may_move


# Shunting and closures.


@guard(msg("No shunting towards the open line."), cites("shunting_outwards"))
def not_towards_the_open_line(at: GuardInput[Permit]) -> bool:
    return not at.values["towards_open_line"]


@guard(msg("No shunting by hand."), cites("shunting_by_hand"))
def not_by_hand(at: GuardInput[Permit]) -> bool:
    return not at.values["by_hand"]


@_guard_against(_NOT_ENDED)
def no_shunting_there(at: GuardInput[Permit]) -> Names:
    permits = _permits(at.case, "shunting", at.item.side)
    return _titles(at.case, [permit for permit in permits if permit is not at.item])


@_guard_against(_NOT_ENDED)
def no_closure_where_it_shunts(at: GuardInput[Permit]) -> Names:
    closures = at.case.closures() if at.item.work == "shunting" else []
    return _titles(at.case, [closure for closure in closures if closure.side == at.item.side])


@_guard_against(_NOT_CLEARED_UP, lambda rules: f"{rules.line.clauses.points}; our reading")
def no_faulty_points_where_it_shunts(at: GuardInput[Permit]) -> Names:
    """The clause speaks of trains, but shunting runs over the same points.

    Only the stations have points, so a fault that was placed at neither counts for both.
    """
    faults = at.case.faults("points", "trailed_points") if at.item.work == "shunting" else []
    return [fault_title(at.case.line, f) for f in faults if f.side in (at.item.side, "open_line")]


@_guard_against(_MAY_MOVE, cites("shunting"))
def no_train_may_reach_the_shunting(at: GuardInput[Permit]) -> Names:
    counts = at.item.side == "terminus" and at.case.readings.shunting_excludes_trains.value
    return _numbers(at.case.movers()) if counts else []


@_guard_against(_MAY_MOVE, cites("closure"))
def no_train_may_move(at: GuardInput[Permit]) -> Names:
    return _numbers(at.case.movers())


@guard(NO_CONSENT, cites("closure"))
def longer_closure_has_consent(at: GuardInput[Permit]) -> object:
    return at.item.work != "closure" or at.values["consent_by"]

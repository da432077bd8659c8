"""The duties of inspecting the train, reporting it ready and releasing it."""

from collections.abc import Iterator
from typing import Any

from common.text import Text, msg
from rulebook.plans.wording import sentences
from states.alarm import clauses
from states.alarm.coverage import TrainPart, describe, describe_vehicles
from states.alarm.duties.stopping import stands_where
from states.alarm.facts import AlarmFacts
from states.alarm.machines import READY, RELEASE
from states.alarm.state import Stand
from states.core.duties import DutyKind, RequiredDuty

INSPECT = DutyKind("inspect", "inspected", "inspection", clauses.inspection)
DETACH_VEHICLE = DutyKind("detach_vehicle", "inspected", "inspection")
REPORT_READY = DutyKind("report_ready", "ready", "ready", clauses.ready)
RELEASE_TRAIN = DutyKind("release", "released", "release", clauses.ready)


def parts_as_values(parts: list[TrainPart]) -> dict[str, Any]:
    """The fields of an inspection that covers these parts."""
    values: dict[str, Any] = {"axles": sorted({part.axle for part in parts if part.axle})}
    if vehicles := [part.vehicle for part in parts if part.vehicle and not part.axle]:
        values["vehicles"] = list(dict.fromkeys(vehicles))
    return values | ({"whole_train": True} if TrainPart() in parts else {})


def clearing_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    stand = case.state.stand
    if not stand or case.at(RELEASE) == "free" or not case.state.has_stood:
        return
    holder = case.holders()[0]
    # An undertaking that is not known has no account to remind: the station must find it.
    owner = case.undertaking if case.undertaking.name else holder
    if case.needs_inspection:
        parts = case.uncovered_parts() or case.parts_to_inspect()
        text = _inspection_text(case, stand, parts)
        yield INSPECT.owed(case, owner, text, values=parts_as_values(parts), met=case.inspected)
    if parts := case.parts_to_detach():
        text = msg("Have this detached: {vehicles}.", vehicles=describe_vehicles(parts))
        clause = case.site.levels[case.plan.detach_levels[0]].clause
        values = parts_as_values(parts) | {"outcome": "vehicle_detached"}
        yield DETACH_VEHICLE.owed(case, owner, text, clause=clause, values=values)
    elif case.inspected and case.standing and not _runs_to_its_point_first(case):
        text = msg("Report when the train is ready to go on.")
        text = sentences(text, case.state.ready_notice) if case.state.ready_notice else text
        yield REPORT_READY.owed(case, owner, text, met=case.at(READY) == "ready")
    if not case.held or case.may_fire(RELEASE, "released"):
        text = sentences(msg("Release the train."), *case.restrictions())
        yield RELEASE_TRAIN.owed(case, holder, text, met=not case.held)


def _inspection_text(case: AlarmFacts, stand: Stand, parts: list[TrainPart]) -> Text:
    if all(part.axle and not part.vehicle for part in parts):
        text = msg("Have axle {axles} inspected at {place}.", axles=parts_as_values(parts)["axles"])
    else:
        text = msg("Have this inspected at {place}: {parts}.", parts=describe(parts))
    arrival = case.state.arrival
    return sentences(
        text.fill(place=stand.place),
        *([stands_where(stand)] if stand.open_line else []),
        *case.dangerous_goods(),
        *case.wagon_hints(),
        *case.state.for_inspector,
        *([arrival.text] if arrival and arrival.place == stand.place else []),
    )


def _runs_to_its_point_first(case: AlarmFacts) -> bool:
    order = case.site.written_order
    if not (order and case.short_of_point) or order.ready_first.value:
        return False
    return not any(done.limit_reached for done in case.limiting_inspections())

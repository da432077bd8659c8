"""The duties of inspecting the train, reporting it ready and releasing it."""

from collections.abc import Iterator
from typing import Any

from common.text import msg
from rulebook.plans.wording import sentences
from states.alarm.coverage import Part, describe, describe_vehicles
from states.alarm.duties.stopping import (
    stands_where,
)
from states.alarm.facts import AlarmFacts
from states.alarm.machines import READY, RELEASE
from states.core.duties import RequiredDuty


def parts_as_values(parts: list[Part]) -> dict[str, Any]:
    """The fields of an inspection that covers these parts."""
    values: dict[str, Any] = {"axles": sorted({part.axle for part in parts if part.axle})}
    if vehicles := [part.vehicle for part in parts if part.vehicle and not part.axle]:
        values["vehicles"] = list(dict.fromkeys(vehicles))
    return values | ({"whole_train": True} if Part() in parts else {})


def clearing_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    stand, deadlines, clauses = case.state.stand, case.rules.deadlines, case.site.clauses
    if not stand or case.at(RELEASE) == "free" or not case.state.has_stood:
        return
    holder = case.holders()[0]
    # An undertaking that is not known has no account to remind: the station must find it.
    owner = case.undertaking if case.undertaking.name else holder
    inspected = case.inspected
    order = case.site.written_order
    at_limit = any(done.limit_reached for done in case.limiting_inspections())
    waits_for_run = case.short_of_point and order and not (order.ready_first.value or at_limit)
    if case.needs_inspection:
        parts = case.uncovered_parts() or case.parts_to_inspect()
        text = (
            msg("Have axle {axles} inspected at {place}.", axles=parts_as_values(parts)["axles"])
            if all(part.axle and not part.vehicle for part in parts)
            else msg("Have this inspected at {place}: {parts}.", parts=describe(parts))
        ).fill(place=stand.place)
        arrival = case.state.arrival
        whereabouts = [stands_where(stand)] if stand.open_line else []
        yield RequiredDuty(
            "inspect",
            owner,
            deadlines.inspection,
            sentences(
                text,
                *whereabouts,
                *case.dangerous_goods(),
                *case.wagon_hints(),
                *case.state.for_inspector,
                *([arrival.text] if arrival and arrival.place == stand.place else []),
            ),
            clauses.inspection,
            "inspected",
            parts_as_values(parts),
            met=inspected,
        )
    if to_detach := case.parts_to_detach():
        text = msg("Have this detached: {vehicles}.", vehicles=describe_vehicles(to_detach))
        yield RequiredDuty(
            "detach_vehicle",
            owner,
            deadlines.inspection,
            text,
            case.site.levels[case.plan.detach_levels[0]].clause,
            "inspected",
            parts_as_values(to_detach) | {"outcome": "vehicle_detached"},
        )
    elif inspected and case.standing and not waits_for_run:
        text = msg("Report when the train is ready to go on.")
        text = sentences(text, case.state.ready_notice) if case.state.ready_notice else text
        ready = case.at(READY) == "ready"
        yield RequiredDuty(
            "report_ready", owner, deadlines.ready, text, clauses.ready, "ready", met=ready
        )
    if not case.held or not case.refusals(RELEASE, "released"):
        text = sentences(msg("Release the train."), *case.restrictions())
        yield RequiredDuty(
            "release", holder, deadlines.release, text, clauses.ready, "released", met=not case.held
        )

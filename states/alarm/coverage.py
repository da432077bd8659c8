"""Which findings the inspections cover, by axle, by vehicle or as a whole train."""

from typing import NamedTuple

from common.names import find
from common.text import Text, listed, msg
from rulebook.findings.alarm import Finding
from rulebook.findings.inspection import to_inspect
from rulebook.findings.wagon_numbers import may_be_one_wagon
from rulebook.rules.site import Site
from states.alarm.state import Detachment, Inspection


class TrainPart(NamedTuple):
    """Something to inspect. With neither an axle nor a vehicle, it is the whole train."""

    axle: int | None = None
    vehicle: str | None = None


def parts_of(findings: list[Finding], site: Site) -> list[TrainPart]:
    """Each of these must be covered."""
    return list(dict.fromkeys(TrainPart(f.axle, f.vehicle) for f in to_inspect(findings, site)))


def still_to_detach(findings: list[Finding], site: Site, gone: list[Detachment]) -> list[TrainPart]:
    """Where a finding's place is not known, the inspector's word on which vehicle it was holds."""
    ordered = (finding for finding in findings if site.levels[finding.level].must_detach)
    parts = (TrainPart() if f.whole_train else TrainPart(f.axle, f.vehicle) for f in ordered)
    return [
        part
        for part in dict.fromkeys(parts)
        if not (gone if part == TrainPart() else is_detached(part, gone))
    ]


def parts_named(done: Inspection, findings: list[Finding]) -> list[TrainPart]:
    """What an inspection was about. An axle goes with the vehicle that a finding puts it under."""
    under = {finding.axle: finding.vehicle for finding in findings if finding.vehicle}
    return [
        *(TrainPart(axle, under.get(axle)) for axle in done.axles),
        *(TrainPart(vehicle=vehicle) for vehicle in done.vehicles),
        *([TrainPart()] if done.whole_train else []),
    ]


def detachment_of(done: Inspection, findings: list[Finding]) -> Detachment:
    """A vehicle that is named counts before the axles, which may be under another."""
    named = [done.vehicle] if done.vehicle else done.vehicles
    at_axles = [f for f in findings if f.axle in done.axles and f.vehicle]
    vehicles = named or list(dict.fromkeys(str(f.vehicle) for f in at_axles))
    others = {f.axle for f in at_axles if not find(f.vehicle, vehicles)}
    return Detachment(
        vehicles=vehicles,
        axles=[axle for axle in done.axles if axle not in others],
        found_at=sorted({f.axle for f in findings if f.axle and find(f.vehicle, vehicles)}),
    )


def is_detached(part: TrainPart, detached: list[Detachment]) -> bool:
    return any(
        find(part.vehicle, gone.vehicles) and may_be_one_wagon(part.axle, gone.found_at)
        if part.vehicle and gone.vehicles
        else part.axle in gone.axles
        for gone in detached
    )


def covers(done: Inspection, part: TrainPart) -> bool:
    if done.whole_train or find(part.vehicle, [*done.vehicles, done.vehicle or ""]):
        return True
    # It says that another vehicle was detached, which tells nothing of this one.
    another = done.outcome == "vehicle_detached" and (done.vehicle or done.vehicles)
    return part.axle in done.axles and not (another and part.vehicle)


def is_about(done: Inspection, finding: Finding) -> bool:
    """For a wagon's history. A finding with no axle goes with any inspection in its alarm."""
    return not finding.axle or covers(done, TrainPart(finding.axle, finding.vehicle))


def last_word(part: TrainPart, inspections: list[Inspection]) -> Inspection | None:
    return next((done for done in reversed(inspections) if covers(done, part)), None)


def still_counts(done: Inspection, inspections: list[Inspection], findings: list[Finding]) -> bool:
    """Whether it is the last word on any of what it was about."""
    return any(last_word(part, inspections) is done for part in parts_named(done, findings))


def in_doubt(inspections: list[Inspection], findings: list[Finding]) -> list[TrainPart]:
    doubts = (done for done in inspections if done.outcome == "inconclusive")
    parts = (part for done in doubts for part in parts_named(done, findings))
    return [
        part
        for part in dict.fromkeys(parts)
        if (word := last_word(part, inspections)) and word.outcome == "inconclusive"
    ]


def describe(parts: list[TrainPart], most: int = 20) -> list[str | int | Text]:
    named = [_describe(part) for part in dict.fromkeys(parts)]
    rest = [msg("and {count} more", count=len(named) - most)] if len(named) > most else []
    return listed([*named[:most], *rest])


def describe_vehicles(parts: list[TrainPart]) -> list[str | int | Text]:
    """The vehicles that these parts are on, each named once."""
    named = dict.fromkeys(
        TrainPart(vehicle=part.vehicle) if part.vehicle else part for part in parts
    )
    return listed(
        msg("vehicle {vehicle}", vehicle=part.vehicle)
        if part.vehicle
        else msg("the vehicle with axle {axle}", axle=part.axle)
        if part.axle
        else msg("the vehicle that raised the alarm")
        for part in named
    )


def _describe(part: TrainPart) -> Text:
    if part.axle and part.vehicle:
        return msg("axle {axle} (vehicle {vehicle})", axle=part.axle, vehicle=part.vehicle)
    if part.axle:
        return msg("axle {axle}", axle=part.axle)
    return (
        msg("vehicle {vehicle}", vehicle=part.vehicle) if part.vehicle else msg("the whole train")
    )

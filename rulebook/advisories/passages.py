"""Finding a wagon in a passage, and merging the transmissions of one passage."""

from common.names import fold, same
from rulebook.findings.alarm import Alarm, Finding, Measurement
from rulebook.findings.grading import numbered


def placed(alarm: Alarm) -> list[Measurement]:
    """The vehicles, each with its first axle wherever that can be counted."""
    return numbered(alarm.measurements)


def carries(vehicle: Measurement, finding: Finding) -> bool:
    if finding.vehicle and vehicle.vehicle:
        return same(finding.vehicle, vehicle.vehicle)
    first = vehicle.first_axle
    return bool(first and finding.axle and 0 <= finding.axle - first < vehicle.axle_count)


def with_wagons(findings: list[Finding], alarm: Alarm) -> list[Finding]:
    """The findings, with the wagon number that the measurements give for a bare axle."""
    vehicles = [vehicle for vehicle in placed(alarm) if vehicle.vehicle]

    def named(finding: Finding) -> Finding:
        found = (vehicle.vehicle for vehicle in vehicles if carries(vehicle, finding))
        return finding.model_copy(update={"vehicle": finding.vehicle or next(found, None)})

    return [named(finding) for finding in findings]


def wagons_of(alarm: Alarm) -> set[str]:
    numbers = [v.vehicle for v in alarm.measurements] + [f.vehicle for f in alarm.findings]
    return {fold(number) for number in numbers if number}


def merged(first: Alarm, again: Alarm) -> Alarm:
    """A later value replaces an earlier one; what the later transmission leaves out stays."""
    vehicles, added = placed(first), []
    in_step = len(vehicles) == len(again.measurements)
    known = {name: at for at, vehicle in enumerate(vehicles) for name in _names(vehicle)}
    for position, vehicle in enumerate(placed(again)):
        at = next((known[name] for name in _names(vehicle) if name in known), None)
        if at is None and in_step and not _differ(vehicles[position], vehicle):
            at = position
        if at is None:
            added.append(vehicle)
        else:
            vehicles[at] = vehicles[at].model_copy(update=vehicle.model_dump(exclude_defaults=True))
    findings = {f.model_dump_json(): f for f in (*first.findings, *again.findings)}
    return first.model_copy(
        update={
            "direction": again.direction or first.direction,
            "train": first.train.model_copy(update=again.train.model_dump(exclude_none=True)),
            "ambient_c": first.ambient_c if again.ambient_c is None else again.ambient_c,
            "findings": list(findings.values()),
            "measurements": vehicles + added,
        }
    )


def _names(vehicle: Measurement) -> list[str | int]:
    return [name for name in (fold(vehicle.vehicle or ""), vehicle.first_axle) if name]


def _differ(one: Measurement, other: Measurement) -> bool:
    """Of two that match in neither number nor first axle: whether both give one of these."""
    return bool((one.vehicle and other.vehicle) or (one.first_axle and other.first_axle))

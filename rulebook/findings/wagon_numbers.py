"""Numbers that identify no wagon. To inspect or detach "that wagon" would clear another's fault."""

from collections.abc import Collection, Iterable
from itertools import pairwise

from common.names import fold, is_vehicle_number
from common.text import msg
from rulebook.findings.alarm import Alarm, Finding, Neighbour

# Our default. A longer vehicle's number counts only where a composition bears it out.
USUAL_AXLES = 8

NO_WAGON = msg("The number {number} does not identify one wagon. Go by the axles.")


def too_far_apart(axles: Collection[int]) -> bool:
    return bool(axles) and max(axles) - min(axles) >= USUAL_AXLES


def may_be_one_wagon(axle: int | None, others: Collection[int]) -> bool:
    """Whether an axle can be on the wagon that has one of these, as far as they are known."""
    return not (axle and others and all(too_far_apart((axle, other)) for other in others))


def listed_twice(numbers: Iterable[str | None]) -> set[str]:
    """Folded."""
    folded = sorted(fold(number) for number in numbers if number)
    return {number for number, following in pairwise(folded) if number == following}


def axles_by_vehicle(findings: Iterable[Finding]) -> dict[str, set[int]]:
    """By the folded number."""
    found: dict[str, set[int]] = {}
    for finding in findings:
        if finding.vehicle and finding.axle:
            found.setdefault(fold(finding.vehicle), set()).add(finding.axle)
    return found


def doubtful_numbers(findings: list[Finding], wagons: list[Neighbour]) -> set[str]:
    """Folded. `wagons` are a composition's, with their axles where those are known."""
    if not (wagons or any(finding.vehicle for finding in findings)):
        return set()
    own = {fold(wagon.vehicle): set(wagon.axles) for wagon in wagons if wagon.vehicle}
    spread = {
        number
        for number, axles in axles_by_vehicle(findings).items()
        if too_far_apart(axles) and not axles <= own.get(number, set())
    }
    named = [*(finding.vehicle for finding in findings), *(wagon.vehicle for wagon in wagons)]
    placeholders = {fold(number) for number in named if number and not is_vehicle_number(number)}
    return spread | placeholders | listed_twice(wagon.vehicle for wagon in wagons)


def without_numbers(alarm: Alarm, numbers: Collection[str]) -> Alarm:
    """Such a finding then goes by its axle or, with none, is about the whole train."""

    def known(number: str | None) -> str | None:
        return None if number is None or fold(number) in numbers else number

    def cleaned(finding: Finding) -> Finding:
        beside = finding.neighbours and [
            Neighbour(vehicle=known(other.vehicle), axles=other.axles)
            for other in finding.neighbours
        ]
        return finding.model_copy(update={"vehicle": known(finding.vehicle), "neighbours": beside})

    if not numbers:
        return alarm
    measured = [m.model_copy(update={"vehicle": known(m.vehicle)}) for m in alarm.measurements]
    findings = list(map(cleaned, alarm.findings))
    return alarm.model_copy(update={"findings": findings, "measurements": measured})

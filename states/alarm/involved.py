"""Which undertaking, train numbers and wagons an alarm is about, whoever named them.

Search, wagon histories, repeat advisories and period reports all ask here.
"""

from typing import NamedTuple

from common.names import fold, is_vehicle_number, same, train_stem
from rulebook.advisories.passages import with_wagons
from rulebook.findings.alarm import Alarm, Finding
from states.alarm.alarmed_train import AlarmedTrain
from states.alarm.coverage import is_about
from states.alarm.state import Inspection


class Involved(NamedTuple):
    undertaking: str | None
    # Every number that the train has had, the current one last.
    trains: list[str]
    # Each with its wagon, where any source names it.
    findings: list[Finding]
    # Those of the findings, and any others that an inspection names.
    wagons: list[str]

    def terms(self) -> list[tuple[str, str]]:
        """The wagon and train numbers under which a search finds the case."""
        wagons = [("wagon", fold(number)) for number in self.wagons]
        return list(dict.fromkeys([*wagons, *(("train", train_stem(n)) for n in self.trains)]))


def involved(case: AlarmedTrain, sent: Alarm | None = None) -> Involved:
    """`sent` is the detector's transmission. No case keeps its measurements, which name wagons."""
    state = case.state
    by_axle = _inspected_wagons(case)
    by_axle |= {each.axle: each.vehicle for each in case.vehicles() if each.axle and each.vehicle}
    findings = with_wagons(case.alarm.findings, sent) if sent else case.alarm.findings
    findings = [_on(finding, finding.vehicle or by_axle.get(finding.axle)) for finding in findings]
    # A later inspection of the same axle takes an earlier one out of `state.inspections`.
    reports = (f.report for f in state.facts if f.id not in state.withdrawn)
    inspected = [number for done in state.inspections for number in wagons_named(done)]
    for report in (report for report in reports if report["type"] == "inspected"):
        inspected += [report.get("vehicle", ""), *report.get("vehicles", ())]
    named = (*(finding.vehicle for finding in findings), *inspected)
    wagons = {fold(number): number for number in named if number and is_vehicle_number(number)}
    return Involved(case.undertaking.name, train_numbers(case), findings, list(wagons.values()))


def train_numbers(case: AlarmedTrain) -> list[str]:
    """A number that was corrected was never this train's, so it is left out."""
    first = case.state.alarm.corrected(case.state.train).train.number
    return [number for number in (first, *case.state.renumbered) if number]


def wagons_named(done: Inspection) -> list[str]:
    return [number for number in (done.vehicle, *done.vehicles) if number]


def inspections_of(case: AlarmedTrain, wagon: str, findings: list[Finding]) -> list[Inspection]:
    """Those that name the wagon, or are about its findings."""
    return [
        done
        for done in case.state.inspections
        if any(same(wagon, number) for number in wagons_named(done))
        or any(is_about(done, finding) for finding in findings)
    ]


def defect_found_in(other: AlarmedTrain, case: AlarmedTrain) -> bool:
    """Whether an inspection in the train's other alarm found a defect where this one alarmed."""
    ours, theirs = involved(case).findings, involved(other).findings

    def same_place(one: Finding, two: Finding) -> bool:
        if one.vehicle and two.vehicle:
            return same(one.vehicle, two.vehicle)
        return one.axle is not None and one.axle == two.axle

    def concerns_ours(done: Inspection) -> bool:
        named = done.model_copy(update={"whole_train": False})
        return any(
            (finding.axle and is_about(named, finding))
            or any(same_place(finding, its) and is_about(done, its) for its in theirs)
            for finding in ours
        )

    defects = (
        d for d in other.state.inspections if d.outcome in ("restricted", "vehicle_detached")
    )
    return case.state.run.id == other.state.run.id and any(map(concerns_ours, defects))


def _inspected_wagons(case: AlarmedTrain) -> dict[int | None, str]:
    """By axle, where an inspection names one wagon. If it gives no axle, the only alarmed one."""
    alarmed = list({finding.axle for finding in case.alarm.findings})
    return {
        axle: named[0]
        for done in case.state.inspections
        if len(named := [done.vehicle] if done.vehicle else done.vehicles) == 1
        for axle in done.axles or (alarmed if len(alarmed) == 1 else ())
    }


def _on(finding: Finding, wagon: str | None) -> Finding:
    wagon = wagon if wagon and is_vehicle_number(wagon) else None
    return finding if wagon == finding.vehicle else finding.model_copy(update={"vehicle": wagon})

"""Which findings the inspections have covered."""

from common.names import find, fold
from review.checker.alarm.reported import Reported
from rulebook.findings.alarm import Finding

WHOLE_TRAIN = "whole train"

# An axle's number, a vehicle's folded number, or WHOLE_TRAIN.
Subject = int | str


def subject_of(finding: Finding) -> Subject:
    return finding.axle or (fold(finding.vehicle) if finding.vehicle else WHOLE_TRAIN)


def _names_of(finding: Finding) -> list[Subject]:
    """An inspection of either covers it."""
    return [subject_of(finding), *([fold(finding.vehicle)] if finding.vehicle else [])]


class Coverage:
    def __init__(self) -> None:
        # The latest inspection of each thing that was looked at.
        self.inspections: dict[Subject, Reported] = {}
        # The vehicles and axles that are no longer in the train.
        self._detached: set[Subject] = set()
        self.any_detached = False

    @property
    def doubts(self) -> dict[Subject, Reported]:
        return {
            subject: done
            for subject, done in self.inspections.items()
            if done.data["outcome"] == "inconclusive" and subject not in self._detached
        }

    def limits(self) -> list[Reported]:
        """The inspections that let the train run only as far as a certain place."""
        return [done for done in self.inspections.values() if "destination" in done.data]

    def is_detached(self, finding: Finding) -> bool:
        return bool(self._detached & {finding.axle, fold(finding.vehicle or "")})

    def uncovered(self, findings: list[Finding]) -> list[Finding]:
        lacking = (f for f in findings if not any(map(self._has_seen, _names_of(f))))
        return [finding for finding in lacking if not self.is_detached(finding)]

    def _has_seen(self, subject: Subject) -> bool:
        return subject in self.inspections or WHOLE_TRAIN in self.inspections

    def inspect(self, report: Reported, findings: list[Finding]) -> None:
        data = report.data
        subjects: list[Subject] = [*data.get("axles", ()), *map(fold, data.get("vehicles", ()))]
        gone = data.get("vehicle") if data["outcome"] == "vehicle_detached" else None
        if data.get("whole_train"):
            subjects += [WHOLE_TRAIN, *self.inspections, *map(subject_of, findings)]
        subjects += [subject_of(f) for f in findings if find(f.vehicle, data.get("vehicles", ()))]
        if gone and not data.get("whole_train"):
            # An axle under another vehicle than the detached one says nothing of that vehicle.
            named = [gone, *data.get("vehicles", ())]
            staying = [f.axle for f in findings if f.vehicle and not find(f.vehicle, named)]
            subjects = [subject for subject in subjects if subject not in staying]
        self.inspections |= dict.fromkeys(subjects, report)

    def detach(self, report: Reported, findings: list[Finding]) -> None:
        """`findings` are those of all the train's alarms. A named vehicle counts before axles."""
        data, self.any_detached = report.data, True
        named = [data["vehicle"]] if "vehicle" in data else data.get("vehicles", [])
        under = {f.axle: f.vehicle for f in findings if f.axle and f.vehicle}
        for axle in data.get("axles", ()):
            if not (named and axle in under):
                self._detached |= {axle, *([fold(under[axle])] if axle in under else [])}
        self._detached |= set(map(fold, named))
        self._detached |= {axle for axle, wagon in under.items() if fold(wagon) in self._detached}

    def reopen(self, findings: list[Finding]) -> None:
        """An earlier inspection does not answer a later finding. An inspector's doubt stays."""
        stale = {name for finding in findings for name in (WHOLE_TRAIN, *_names_of(finding))}
        for subject in stale - set(self.doubts):
            self.inspections.pop(subject, None)

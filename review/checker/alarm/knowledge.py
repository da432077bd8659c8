"""What was known of the train and its findings, and so which plan applied."""

from typing import Any

from common.fields import Direction
from common.names import may_be_same_train, same
from review.checker.entries import AnyEntry
from rulebook.findings.alarm import Alarm, Finding, Neighbour, Train
from rulebook.findings.grading import news, within_limit
from rulebook.findings.locating import with_composed_neighbours
from rulebook.findings.wagon_numbers import doubtful_numbers, without_numbers
from rulebook.intake import resends
from rulebook.plans.planning import make_plan
from rulebook.rules.site import Site


class Knowledge:
    def __init__(self, site: Site, opening: AnyEntry) -> None:
        self.site = site
        self.said = Alarm.model_validate(opening.data["alarm"])
        self.direction: Direction | None = None
        self._corrections = Train()
        self._permits: list[dict[str, Any]] = []
        self._composition: dict[str, Any] = {}
        # The detector has contradicted a person, and nobody has said which of them is right.
        self.contested = self._both_ways = False
        self._replan()

    def identify(self, report: dict[str, Any], other_train: bool) -> None:
        details = ("freight", "undertaking", "destination", "via")
        told = Train(number=report["train"], **{name: report.get(name) for name in details})
        self._corrections = self._corrections.corrected(told)
        self.contested = self._both_ways = False
        if other_train:
            self._permits, self._composition = [], {}
        if other_train or "direction" in report:
            self.direction = report.get("direction")
        self._replan()

    def renumber(self, number: str) -> None:
        """It is the same train, so its findings, its permits and its plan stay."""
        direction, said = self.plan.direction, self.said.corrected(self._corrections)
        train = said.train.model_copy(update={"number": number})
        self.said, self._corrections = said.model_copy(update={"train": train}), Train()
        self.direction = direction
        self.contested = self._both_ways = False
        self._composition |= {"train": number} if self._composition else {}
        self._replan()

    def take_resend(self, report: dict[str, Any]) -> None:
        details = [Finding(**found) for found in report.get("findings", ())]
        findings = resends.refined(self.said.findings, details)
        self.said = self.said.model_copy(update={"findings": findings})
        if report.get("contested"):
            self.contested = True
            self._both_ways |= report.get("both_ways", False)
        else:
            train = Train(**report["train"]) if report.get("train") else None
            self.said = resends.with_train(self.said, train, report.get("direction"))
        self._replan()

    def take_composition(self, report: dict[str, Any]) -> None:
        if report["applied"]:
            self._composition = report
            self._replan()

    def settle_by_stop(self, direction: Direction) -> None:
        self.direction = direction
        self._replan()

    def add_permit(self, report: dict[str, Any]) -> None:
        if report not in self._permits:
            self._permits.append(report)
            self._replan()

    def add_findings(self, report: dict[str, Any]) -> bool:
        """Whether there was anything new in it."""
        said = self.said
        added = news(said.findings, [Finding(**found) for found in report["findings"]], self.site)
        if not added and not (report.get("freight") and said.train.freight is False):
            return False
        train = said.train.model_copy(update={"freight": True} if report.get("freight") else {})
        findings = within_limit(said.findings + added, self.site)
        self.said = said.model_copy(update={"findings": findings, "train": train})
        self._replan()
        return True

    def _replan(self) -> None:
        said = _with_composition(
            self.said.corrected(self._corrections), self._composition, self.site
        )
        self.train, self.findings = said.train, [self._with_permits(f) for f in said.findings]
        alarm = said.model_copy(update={"findings": self.findings})
        self.plan = make_plan(alarm, self.site, self.direction, self._both_ways)
        undisputed = make_plan(alarm, self.site, self.direction) if self._both_ways else self.plan
        # The way it is taken to run, also while a contested resend has both directions stopped.
        self.assumed_way = undisputed.direction

    def _with_permits(self, finding: Finding) -> Finding:
        codes = [
            report["permit"]
            for report in self._permits
            if (
                same(report["vehicle"], finding.vehicle)
                if "vehicle" in report and finding.vehicle
                else report.get("axle", 0) == finding.axle
            )
        ]
        return finding.model_copy(update={"permits": finding.permits + codes}) if codes else finding


def _with_composition(alarm: Alarm, composition: dict[str, Any], site: Site) -> Alarm:
    """It fills in what nobody gave, but names no wagon if any finding contradicts it."""
    number = alarm.train.number
    if not (composition and number and may_be_same_train(number, composition["train"])):
        return without_numbers(alarm, doubtful_numbers(alarm.findings, []))
    lacking = (name for name in ("undertaking", "destination") if not getattr(alarm.train, name))
    train = alarm.train.model_copy(update={name: composition.get(name) for name in lacking})
    wagons = [
        Neighbour(vehicle=w["vehicle"], axles=[w["first_axle"] + n for n in range(w["axles"] or 0)])
        for w in composition["wagons"]
    ]
    doubtful = doubtful_numbers(alarm.findings, wagons)
    alarm = without_numbers(alarm, doubtful)
    over: dict[int | None, str] = {
        wagon["first_axle"] + step: wagon["vehicle"]
        for wagon in composition["wagons"]
        for step in range(wagon.get("axles") or 0)
    }
    for finding in alarm.findings:
        other = finding.vehicle and not same(
            finding.vehicle, over.get(finding.axle, finding.vehicle)
        )
        if other or (finding.axle or 0) > composition.get("axles", finding.axle or 0):
            over = {}
    findings = [
        f.model_copy(update={"vehicle": f.vehicle or over.get(f.axle)}) for f in alarm.findings
    ]
    alarm = alarm.model_copy(update={"train": train, "findings": findings})
    if site.takes_in_neighbours:
        alarm = with_composed_neighbours(alarm, wagons, composition.get("axles"))
    return without_numbers(alarm, doubtful)

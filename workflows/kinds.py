"""The workflow type of each kind of case. A workflow's id is its case's."""

from temporalio import workflow

from activities.payloads import Outcome, Resume
from states.alarm.case import AlarmCase
from states.detector.advisory import AdvisoryCase
from states.detector.fault import FaultCase
from states.detector.outage import OutageCase
from states.line.case import LineCase
from workflows.case import CaseWorkflow


@workflow.defn
class Alarm(CaseWorkflow):
    """A detector's alarm, from the stop order to the train's release."""

    case_type = AlarmCase

    @workflow.run
    async def run(self, id: str, resume: Resume | None = None) -> Outcome:
        return await self.follow(id, resume)


@workflow.defn
class DetectorOutage(CaseWorkflow):
    """A detector that is taken out of service, until it is refitted."""

    case_type = OutageCase

    @workflow.run
    async def run(self, id: str, resume: Resume | None = None) -> Outcome:
        return await self.follow(id, resume)


@workflow.defn
class DetectorFault(CaseWorkflow):
    """A faulty or silent detector, until it is repaired."""

    case_type = FaultCase

    @workflow.run
    async def run(self, id: str, resume: Resume | None = None) -> Outcome:
        return await self.follow(id, resume)


@workflow.defn
class Advisory(CaseWorkflow):
    """A warning of our own, which stops no train."""

    case_type = AdvisoryCase

    @workflow.run
    async def run(self, id: str, resume: Resume | None = None) -> Outcome:
        return await self.follow(id, resume)


@workflow.defn
class BranchLine(CaseWorkflow):
    """The working of one branch line. It never closes."""

    case_type = LineCase

    @workflow.run
    async def run(self, id: str, resume: Resume | None = None) -> Outcome:
        return await self.follow(id, resume)


# By the kind of case. A workflow type has its class's name.
WORKFLOWS: dict[str, type[CaseWorkflow]] = {
    each.case_type.kind: each
    for each in (Alarm, DetectorOutage, DetectorFault, Advisory, BranchLine)
}

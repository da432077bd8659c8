"""A detector's fault or vandalism. It stays open until the repair is reported."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool

from common.fields import LocalTime, Model, Name, Prose, keyword
from common.text import Text, label, moment, msg
from states.alarm.state import AlarmRules
from states.core.common_reports import COMMON_REPORTS
from states.core.duties import DutyKind, RequiredDuty
from states.core.machine import SAME, StateMachine, Transition
from states.core.parties import SIGNALLING_DISPATCHER, Actor, Party
from states.core.records import OUR_RULE
from states.core.report import Report, by_type, missing
from states.core.undo import Corrected, UndoableReport
from states.detector.base import DetectorCase, DetectorState, responsible_station

_REPORTS = ("fault_reported", "repair_promised", "service_changed", "repaired")

FAULT = StateMachine(
    "fault",
    msg("Fault"),
    {
        "found": msg("To be reported"),
        "reported": msg("Awaiting repair"),
        "repaired": msg("Repaired"),
        "withdrawn": msg("Withdrawn as a mistake"),
    },
    [
        Transition("fault_reported", "found reported", "reported"),
        Transition("repair_promised", "found reported", "reported"),
        Transition("service_changed", "found reported", SAME),
        Transition("repaired", "found reported", "repaired"),
        Transition("withdraw", "found", "withdrawn"),
    ],
    dict.fromkeys(_REPORTS, msg("The repair is already recorded."))
    | {f"{report} withdrawn": msg("This fault was withdrawn as a mistake.") for report in _REPORTS},
)

REPORT_FAULT = DutyKind("report_fault", "fault_reported", "detector_call")
REPAIR = DutyKind("repair", "repaired", "repair")
KINDS = {"fault": msg("fault"), "vandalism": msg("vandalism")}


class Fault(Model):
    kind: Annotated[Literal["fault", "vandalism"], BeforeValidator(keyword)] = Field(
        "fault", title=label("Kind")
    )
    description: Prose = Field(title=label("What is wrong"))
    out_of_service: StrictBool = Field(False, title=label("The detector is out of service"))


class FaultState(DetectorState):
    fault: Fault
    promised_by: datetime | None = None


class FaultFacts(DetectorCase[FaultState]):
    @property
    def clause(self) -> str:
        return self.site.clauses.faults or OUR_RULE

    @property
    def out_of_service(self) -> bool:
        return self.state.fault.out_of_service and not self.finished()

    def finished(self) -> bool:
        return self.at(FAULT) in ("repaired", "withdrawn")

    def excused_until(self) -> datetime | None:
        return None if self.at(FAULT) == "withdrawn" else self.state.closed_at

    def withdraw(self, step: UndoableReport) -> None:
        super().withdraw(step)
        if step.type == "opened":
            self.fire(FAULT, "withdraw")

    def settle(self) -> None:
        super().settle()
        # The first notice may be found to have failed only after the call that stands for it.
        duties, began = self.state.duties.values(), self.state.opened_at
        first = {duty.tag for duty in duties if duty.opened_at == began}
        for failed in self.state.undelivered.values() if self.at(FAULT) == "reported" else ():
            if failed.party == SIGNALLING_DISPATCHER and not failed.tag:
                failed.phoned |= any(line.duty and line.duty.tag in first for line in failed.lines)

    def headline(self) -> Text:
        return msg(
            "{detector}, {kind}: {description}",
            detector=self.site.name,
            kind=KINDS[self.state.fault.kind],
            description=self.state.fault.description,
        )

    def required_duties(self) -> Iterator[RequiredDuty]:
        if self.at(FAULT) == "withdrawn":
            return
        station, repairer = self.owning_station(), SIGNALLING_DISPATCHER
        text, reported = msg("Report it to the signalling dispatcher."), self.at(FAULT) != "found"
        yield REPORT_FAULT.owed(
            self, station, text, clause=self.clause, met=reported, call=repairer
        )
        text, promised = msg("Have the detector repaired."), self.state.promised_by
        about = str(promised.timestamp()) if promised else ""
        yield REPAIR.owed(self, repairer, text, met=self.finished(), about=about, due_at=promised)


class FaultReport(Report[FaultFacts]):
    """The signalling dispatcher has no account, so a station or a dispatcher records their word."""

    machine = FAULT

    @classmethod
    def reporters(cls, case: FaultFacts) -> list[Party]:
        return case.parties()

    def clause(self, case: FaultFacts) -> str:
        return case.clause

    def fault_book(self, case: FaultFacts) -> list[str]:
        return [case.state.station]

    def apply(self, case: FaultFacts) -> None:
        case.fire(FAULT, self.type)


class FaultReported(FaultReport):
    taken_by: Name = Field(title=label("Who took the call"))

    type = "fault_reported"
    label = msg("The signalling dispatcher was told")

    @classmethod
    def relevant(cls, case: FaultFacts) -> bool:
        return case.at(FAULT) == "found"

    def describe(self, case: FaultFacts) -> Text:
        return msg("Reported to the signalling dispatcher: {name}.", name=self.taken_by)

    def apply(self, case: FaultFacts) -> None:
        # This call says all that a message which did not reach them had said.
        for failed in case.state.undelivered.values():
            failed.phoned |= failed.party == SIGNALLING_DISPATCHER
        super().apply(case)


class Repaired(FaultReport):
    reported_by: Name = Field(title=label("Caller's name"))
    work: Prose = Field(title=label("What was done"))

    type = "repaired"
    label = msg("The detector is repaired")

    def describe(self, case: FaultFacts) -> Text:
        return msg("Repaired, says {name}: {work}", name=self.reported_by, work=self.work)


class RepairPromised(FaultReport):
    reported_by: Name = Field(title=label("Caller's name"))
    by: LocalTime = Field(title=label("Repair promised by"))

    type = "repair_promised"
    label = msg("A time was given for the repair")

    def validate_values(self, case: FaultFacts) -> list[Text]:
        days = (self.by - case.now).total_seconds() / 86_400
        return missing((0 < days <= 366, msg("The time must be within the coming year.")))

    def describe(self, case: FaultFacts) -> Text:
        text = msg("{name} promises the repair by {due}.")
        return text.fill(name=self.reported_by, due=moment(self.by))

    def apply(self, case: FaultFacts) -> None:
        case.state.promised_by = self.by
        super().apply(case)


class ServiceChanged(FaultReport):
    out_of_service: StrictBool = Field(title=label("The detector is out of service"))

    type = "service_changed"
    label = msg("Mark it out of service, or in service")

    def describe(self, case: FaultFacts) -> Text:
        if self.out_of_service:
            return msg("The detector is marked out of service. Its alarms are still handled.")
        return msg("The detector is in service, though not yet repaired.")

    def apply(self, case: FaultFacts) -> None:
        case.state.fault = case.state.fault.model_copy(update=self.model_dump())


class FaultCase(FaultFacts):
    kind = "fault"
    state_type = FaultState
    tables = (FAULT,)
    stages = FAULT.states
    reports = by_type(
        FaultReported, Repaired, RepairPromised, ServiceChanged, Corrected, *COMMON_REPORTS
    )

    @classmethod
    def open(cls, id: str, fault: Fault, rules: AlarmRules, by: Actor, now: datetime) -> Self:
        station = responsible_station(rules.site, by)
        case = cls(FaultState(id=id, opened_at=now, station=station, fault=fault), rules)
        case.begin(by, case.clause, fault.model_dump(), fault_book=[station])
        case.state.steps.append(UndoableReport.of(case.entries[0], "opened"))
        return case

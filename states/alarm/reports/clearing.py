"""Inspection, ready report and release."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from common.fields import MAX_AXLES, Axle, Name, Prose, Speed
from common.text import Text, label, listed, msg
from rulebook.findings.alarm import MAX_VEHICLES
from states.alarm import clauses, clearance, coverage
from states.alarm.duties.clearing import parts_as_values
from states.alarm.facts import AlarmFacts
from states.alarm.machines import INSPECTION, READY, RELEASE
from states.alarm.reports.base import AlarmReport
from states.alarm.state import Detachment, Inspection, Outcome
from states.core.parties import Actor, Party, stations

OUTCOMES = {
    "fit": msg("fit to run"),
    "restricted": msg("may run with a restriction"),
    "vehicle_detached": msg("vehicle detached"),
    "inconclusive": msg("inconclusive"),
}

OptionalProse = Annotated[Prose | None, BeforeValidator(lambda text: None if text == "" else text)]


class UndertakingReport(AlarmReport):
    """The undertaking's own word, or a station's record of its phone call."""

    reported_by: Name | None = Field(None, title=label("Caller's name"))

    cites = clauses.ready

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [case.undertaking, *case.holders(), *stations(case.site.reporting_points())]

    def entitled(self, case: AlarmFacts) -> list[Party]:
        return [case.undertaking, *case.staffed_stations()]

    def authorize(self, case: AlarmFacts, actor: Actor) -> Text | None:
        if actor.role == "station" and not self.reported_by:
            return msg("This is the undertaking's report. Give the caller's name in reported_by.")
        return super().authorize(case, actor)

    def describe(self, case: AlarmFacts) -> Text:
        return self.signed(super().describe(case))

    def signed(self, text: Text) -> Text:
        if not self.reported_by:
            return text
        return msg("{report} (by phone from {caller})", report=text, caller=self.reported_by)


def withdraw_ready(case: AlarmFacts, why: Text) -> None:
    """A train that was let go on the strength of the ready report is held again."""
    was_ready = case.at(READY) == "ready"
    clearance.withdraw_ready(case)
    if was_ready and case.state.move:
        case.state.move.unfounded = True
        case.raise_incident(why)
    if was_ready:
        case.tell(case.holders()[0], why)


class Inspected(UndertakingReport):
    axles: list[Axle] = Field([], max_length=MAX_AXLES, title=label("Axles inspected"))
    vehicles: list[Name] = Field([], max_length=MAX_VEHICLES, title=label("Vehicles inspected"))
    whole_train: StrictBool | None = Field(None, title=label("The whole train was inspected"))
    outcome: Outcome = Field(title=label("Outcome"))
    findings: OptionalProse = Field(None, title=label("What was found"))
    speed_kmh: Speed | None = Field(None, title=label("Highest speed (km/h)"))
    destination: Name | None = Field(None, title=label("May run as far as"))
    vehicle: Name | None = Field(None, title=label("Detached vehicle"))

    type = "inspected"
    machine = INSPECTION
    step = 4
    label = msg("Report the inspection")
    cites = clauses.inspection

    @model_validator(mode="after")
    def _restriction_is_stated(self) -> Self:
        if not (self.axles or self.vehicles or self.whole_train or self._detaches_named()):
            raise ValueError(msg("needs axles, vehicles or whole_train"))
        if self.outcome == "restricted" and not (self.speed_kmh and self.destination):
            raise ValueError(msg("a restricted outcome needs speed_kmh and destination"))
        if self.outcome == "fit" and (self.speed_kmh or self.destination):
            raise ValueError(msg("a speed or a destination needs the outcome restricted"))
        return self

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        values = parts_as_values(case.uncovered_parts() or case.parts_to_inspect())
        return {name: [value] for name, value in values.items()}

    def _detaches_named(self) -> bool:
        return self.outcome == "vehicle_detached" and bool(self.vehicle)

    def _inspection(self, case: AlarmFacts) -> Inspection:
        return Inspection(
            **self.model_dump(include=set(Inspection.model_fields), exclude_none=True),
            by=self.reported_by or case.actor.name,
            at=case.fact.at if case.fact else case.now,
            fact=case.fact.id if case.fact else None,
        )

    def is_shared(self) -> bool:
        """An inspection is for one alarm's defect, but a vehicle is gone for them all."""
        return self.outcome == "vehicle_detached"

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        if self.outcome != "vehicle_detached":
            return {}
        return coverage.detachment_of(self._inspection(case), case.alarm.findings).model_dump()

    def journal_fields(self, case: AlarmFacts) -> dict[str, Any]:
        fields = super().journal_fields(case)
        return {name: value for name, value in fields.items() if value != [] or name == "axles"}

    def describe(self, case: AlarmFacts) -> Text:
        result: list[str | Text] = [OUTCOMES[self.outcome]]
        if self.speed_kmh:
            result.append(msg("at most {speed} km/h", speed=self.speed_kmh))
        if self.destination:
            result.append(msg("as far as {place}", place=self.destination))
        result += [self.vehicle] if self.vehicle else []
        if self.axles and not (self.vehicles or self.whole_train):
            text = msg("Axle {axles} inspected: {result}. {findings}", axles=listed(self.axles))
        else:
            parts = coverage.parts_named(self._inspection(case), [])
            text = msg(
                "Inspected: {parts}. Outcome: {result}. {findings}",
                parts=coverage.describe(parts or [coverage.TrainPart(vehicle=self.vehicle)]),
            )
        return self.signed(text.fill(result=listed(result), findings=self.findings or ""))

    def change(self, case: AlarmFacts) -> None:
        state, findings = case.state, case.alarm.findings
        self.change_from_other_alarm(case)
        done = [*state.inspections, self._inspection(case)]
        state.inspections = [
            one for one in done if one is done[-1] or coverage.still_counts(one, done, findings)
        ]
        if case.held or self.outcome != "fit":
            withdraw_ready(case, msg("A new inspection has voided the ready report."))

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        if self.outcome == "vehicle_detached" and case.fact:
            case.state.detached.append(Detachment(**case.fact.implied))


class Ready(UndertakingReport):
    type = "ready"
    machine = READY
    step = 5
    label = msg("Report the train ready")
    sentence = msg("The undertaking reports the train ready.")

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held and case.at(READY) != "ready"

    def change(self, case: AlarmFacts) -> None:
        case.fire(READY, self.type)


class ReadyWithdrawn(UndertakingReport):
    reason: Prose = Field(title=label("Reason"))

    type = "ready_withdrawn"
    machine = READY
    label = msg("Withdraw the ready report")
    sentence = msg("The ready report is withdrawn: {reason}")

    def change(self, case: AlarmFacts) -> None:
        # The crew's earlier word must not move a train that the undertaking now doubts.
        case.state.crew_verdict = None
        withdraw_ready(case, self.describe(case))


class Released(AlarmReport):
    type = "released"
    machine = RELEASE
    is_permission = True
    shared = True
    step = 8
    label = msg("Release the train")
    cites = clauses.ready
    made_by = AlarmFacts.holders

    def entitled(self, case: AlarmFacts) -> list[Party]:
        # Until the train stands, any station is told what is missing, and not that it may not ask.
        return case.holders() if case.state.stand else case.staffed_stations()

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held

    def describe(self, case: AlarmFacts) -> Text:
        return msg("The train is released. {limits}", limits=listed(case.restrictions()))

    def change(self, case: AlarmFacts) -> None:
        case.fire(RELEASE, self.type)
        case.state.released_here = True

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        if case.held and clearance.is_cleared(case):
            case.fire(RELEASE, self.type)
        elif case.held and case.standing:
            case.raise_incident(msg("The train was released in another alarm, and may have left."))

"""Faults, which also go into the fault book, and extraordinary events."""

from typing import Any

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.core.parties import SIGNALLING_DISPATCHER
from states.line.duties import fault_clause
from states.line.facts import LineFacts
from states.line.reports.base import Id, ItemReport, LineReport, at_a_station, side_of
from states.line.state import FaultKind, LineFault, Occurrence
from states.line.wording import fault_title


class FaultBookEntry(LineReport):
    def fault_book(self, case: LineFacts) -> list[str]:
        return [case.line.controller.station]


class FaultReported(FaultBookEntry):
    kind: FaultKind = Field(title=label("Kind of fault"))
    place: Name = Field(title=label("Place"))
    text: Prose = Field(title=label("What is wrong"))
    reported_by: Name | None = Field(None, title=label("Caller's name"))

    type = "fault_reported"
    label = msg("Record a fault")

    def validate_values(self, case: LineFacts) -> list[Text]:
        # Which trains need spoken authority depends on where the signal is.
        return at_a_station(case, self.place) if self.kind.endswith("signal") else []

    def _fault(self, case: LineFacts) -> LineFault:
        return LineFault(
            kind=self.kind, side=side_of(case, self.place), place=self.place, text=self.text
        )

    def clause(self, case: LineFacts) -> str:
        return fault_clause(case, self.kind)

    def describe(self, case: LineFacts) -> Text:
        text = msg("Fault reported by {name}: {fault}.", name=self.reported_by or case.actor.name)
        return text.fill(fault=fault_title(case.line, self._fault(case)))

    def apply(self, case: LineFacts) -> None:
        case.state.faults[case.state.seq] = self._fault(case)
        case.tell(SIGNALLING_DISPATCHER, self.describe(case))
        if self.kind == "trailed_points":
            case.breach(self.describe(case), case.clauses.trailed_points)


class LineFaultReport(FaultBookEntry, ItemReport):
    fault: Id | None = Field(None, title=label("Fault's number"))

    about = "fault"

    def clause(self, case: LineFacts) -> str:
        return fault_clause(case, self.item(case).kind)

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return dict(self, fault=fault_title(case.line, self.item(case)))


class FaultPassedOn(LineFaultReport):
    to: Name = Field(title=label("Who took the call"))

    type = "fault_passed_on"
    label = msg("The signalling dispatcher is told")

    def describe(self, case: LineFacts) -> Text:
        text = msg("Passed on to signalling dispatcher {name}: {fault}.")
        return self.worded(text.fill(name=self.to), case)


class FaultCleared(LineFaultReport):
    how: Prose = Field(title=label("How, and by whom"))

    type = "fault_cleared"
    label = msg("The fault is cleared up")
    sentence = msg("Cleared up, {fault}: {how}")


class ExtraordinaryEvent(LineReport):
    text: Prose = Field(title=label("What happened, and where"))

    type = "extraordinary_event"
    label = msg("Record an extraordinary event")
    cites = "events"
    sentence = msg("Extraordinary event: {text}")

    def apply(self, case: LineFacts) -> None:
        case.state.events[case.state.seq] = Occurrence(text=self.describe(case))


class EventReported(ItemReport):
    event: Id | None = Field(None, title=label("Event's number"))
    to: Name = Field(title=label("Who took the call"))

    type = "event_reported"
    label = msg("It is reported upwards")
    about = "event"
    cites = "events"

    @classmethod
    def fits(cls, item: Occurrence) -> bool:
        """An event has no machine: it is kept only until it is reported."""
        return True

    def against(self, case: LineFacts) -> list[Text]:
        return []

    def describe(self, case: LineFacts) -> Text:
        return msg("Reported upwards to {name}: {event}", name=self.to, event=self.item(case).text)

    def apply(self, case: LineFacts) -> None:
        assert self.event
        del case.state.events[self.event]

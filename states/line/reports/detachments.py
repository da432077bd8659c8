"""Vehicles that a train had to leave behind: secured by a worker, whose key comes back."""

from typing import Any

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, moment, msg
from states.core.parties import REGIONAL_CONTROLLER
from states.line.facts import LineFacts
from states.line.reports.base import (
    Id,
    ItemReport,
    LineReport,
    Relayed,
    Time,
    at_a_station,
    not_ahead,
    side_of,
)
from states.line.state import Detachment
from states.line.wording import detachment_title


class VehicleDetached(LineReport):
    place: Name = Field(title=label("Place"))
    vehicles: Name = Field(title=label("Vehicles and track"))

    type = "vehicle_detached"
    label = msg("Unplanned detachment")
    cites = "detachment"

    def validate_values(self, case: LineFacts) -> list[Text]:
        return at_a_station(case, self.place)

    def _left(self, case: LineFacts) -> Detachment:
        return Detachment(side=side_of(case, self.place), place=self.place, vehicles=self.vehicles)

    def describe(self, case: LineFacts) -> Text:
        return msg("Left behind: {work}.", work=detachment_title(case.line, self._left(case)))

    def apply(self, case: LineFacts) -> None:
        case.state.detachments[case.state.seq] = self._left(case)


class DetachmentReport(ItemReport):
    detachment: Id | None = Field(None, title=label("Detachment's number"))
    worker: Name = Field(title=label("Worker's name"))

    about = "detachment"
    cites = "securing"

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return dict(self, work=detachment_title(case.line, self.item(case)))


class SecuringOrdered(Relayed, DetachmentReport):
    type = "securing_ordered"
    label = msg("Order the securing")
    cites = "detachment"
    author = REGIONAL_CONTROLLER

    def describe(self, case: LineFacts) -> Text:
        text = msg("Regional controller {name} sends {worker} to secure them: {work}.")
        return self.worded(text.fill(name=self.caller(case)), case)


class DetachmentSecured(DetachmentReport):
    securing: Prose = Field(title=label("How the vehicles are secured"))
    at: Time | None = Field(None, title=label("Time, if not now"))

    type = "detachment_secured"
    label = msg("The detached vehicles are secured")

    def against(self, case: LineFacts) -> list[Text]:
        return not_ahead(case, self.at)

    def describe(self, case: LineFacts) -> Text:
        text = msg("{worker} secured them at {time}, {work}: {how}")
        return self.worded(text.fill(time=moment(self.at or case.now), how=self.securing), case)

    def apply(self, case: LineFacts) -> None:
        if self.item(case).status != "ordered":
            text = msg("{worker} secured them without the regional controller's order: {work}.")
            case.breach(self.worded(text, case), case.clauses.detachment)
        super().apply(case)


class KeyReturned(DetachmentReport):
    type = "key_returned"
    label = msg("The key is returned")
    sentence = msg("{worker} handed back the key of the scotch blocks: {work}.")

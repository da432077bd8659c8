"""A closure: the line dispatcher's consent, the controller's permit, and its start."""

from typing import Any

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.core.parties import LINE_DISPATCHER, Actor
from states.line.decisions import with_clause
from states.line.facts import LineFacts
from states.line.machines import PERMIT
from states.line.reports.base import LineReport, Relayed, Time, ends, room_in, side_of
from states.line.reports.permits import PermitReport, granted, period_faults
from states.line.state import Permit
from states.line.wording import permit_title

_UNPERMITTED = msg("Begun without a permit: {work}.")


class NewClosure(LineReport):
    place: Name = Field(title=label("Place"))
    area: Name = Field(title=label("Area"))

    cites = "closure"

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"place": [*ends(case), *(halt.name for halt in case.line.halts)]}

    def closure(self, case: LineFacts) -> Permit:
        side = side_of(case, self.place)
        return Permit(work="closure", side=side, place=self.place, area=self.area)

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return {"work": permit_title(case.line, self.closure(case))}

    def apply(self, case: LineFacts) -> None:
        permit = case.state.permits[case.state.seq] = self.closure(case)
        self.fire(case, permit)


class ClosureConsented(Relayed, NewClosure):
    type = "closure_consented"
    label = msg("Consent to a closure")
    author = LINE_DISPATCHER

    def validate_values(self, case: LineFacts) -> list[Text]:
        return room_in(case.state.permits)

    def describe(self, case: LineFacts) -> Text:
        text = msg("Line dispatcher {name} consents: {work}.", name=self.caller(case))
        return self.worded(text, case)


class ClosurePermitted(PermitReport):
    leader: Name = Field(title=label("Person in charge"))
    phone: Name | None = Field(None, title=label("Mobile number"))
    starts_at: Time | None = Field(None, title=label("From, if not now"))
    ends_at: Time = Field(title=label("Until"))

    type = "closure_permitted"
    label = msg("Permit the closure")
    refusal_is_booked = True
    is_permission = True

    @classmethod
    def none_fits(cls, case: LineFacts) -> Text:
        return with_clause(PERMIT.state_refusals[cls.type], case.clauses.closure)

    def against(self, case: LineFacts) -> list[Text]:
        return period_faults(case, self.starts_at, self.ends_at) + super().against(case)

    def _filled(self, case: LineFacts) -> Permit:
        given = self.model_dump(include={"leader", "phone", "ends_at"})
        permit: Permit = self.item(case)
        return permit.model_copy(update=given | {"starts_at": self.starts_at or case.now})

    def describe(self, case: LineFacts) -> Text:
        return granted(case, self._filled(case))

    def apply(self, case: LineFacts) -> None:
        assert self.permit
        permit = case.state.permits[self.permit] = self._filled(case)
        self.fire(case, permit)


class ClosureStarted(PermitReport):
    type = "closure_started"
    label = msg("The closure has begun")
    sentence = msg("Begun: {work}.")
    works = ("closure",)

    def apply(self, case: LineFacts) -> None:
        if self.item(case).status != "permitted":
            case.breach(self.worded(_UNPERMITTED, case), case.clauses.closure)
        super().apply(case)


class LineObstructed(NewClosure):
    """Work that nobody permitted is a fact, and closes the line like any closure."""

    type = "line_obstructed"
    label = msg("Work has begun without a permit")
    sentence = msg("Begun: {work}.")

    def apply(self, case: LineFacts) -> None:
        super().apply(case)
        case.breach(self.worded(_UNPERMITTED, case), case.clauses.closure)


class ClosureCancelled(PermitReport):
    reason: Prose = Field(title=label("Reason"))

    type = "closure_cancelled"
    label = msg("Cancel the closure")
    sentence = msg("Cancelled before it began, {work}: {reason}")

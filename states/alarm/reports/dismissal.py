"""A false or test alarm ends only with a reason, on the word of a second person."""

from typing import Literal

from pydantic import Field

from common.fields import Prose
from common.text import Text, label, msg
from states.alarm.duties.informing import tell_all
from states.alarm.facts import AlarmFacts
from states.alarm.machines import DETECTION
from states.alarm.reports.base import AlarmReport
from states.alarm.state import Dismissal
from states.core.outdated import as_long_as


class DismissalReport(AlarmReport):
    made_by = AlarmFacts.overseers
    machine = DETECTION


class DismissalProposed(DismissalReport):
    kind: Literal["false", "test"] = Field(title=label("Kind"))
    reason: Prose = Field(title=label("Reason"))

    type = "dismissal_proposed"
    label = msg("This is a false or test alarm")

    def describe(self, case: AlarmFacts) -> Text:
        if self.kind == "test":
            return msg("Reported as a test alarm: {reason}", reason=self.reason)
        return msg("Reported as a false alarm: {reason}", reason=self.reason)

    def change(self, case: AlarmFacts) -> None:
        case.state.dismissal = Dismissal(
            kind=self.kind,
            reason=self.reason,
            proposed_by=case.actor.name,
            proposed_role=case.actor.role,
        )
        case.fire(DETECTION, self.type)


class DismissalConfirmed(DismissalReport):
    type = "dismissal_confirmed"
    is_permission = True
    label = msg("Confirm: false or test alarm")
    sentence = msg("Confirmed as a false or test alarm.")

    def change(self, case: AlarmFacts) -> None:
        tell_all(case, as_long_as(DETECTION.name, "dismissed", self.describe(case)))
        case.fire(DETECTION, self.type)


class DismissalRejected(DismissalReport):
    reason: Prose = Field(title=label("Reason"))

    type = "dismissal_rejected"
    label = msg("The alarm stands")
    sentence = msg("The alarm stands: {reason}")

    def change(self, case: AlarmFacts) -> None:
        case.state.dismissal = None
        case.fire(DETECTION, self.type)

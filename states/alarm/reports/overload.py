"""An overload that goes on is passed on: to the office, and to each next station."""

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.alarm import clauses
from states.alarm.facts import AlarmFacts
from states.alarm.machines import RELEASE
from states.alarm.reports.base import AlarmReport


class OfficeInformed(AlarmReport):
    type = "office_informed"
    machine = RELEASE
    label = msg("The exceptional-consignments office has the data")
    made_by = AlarmFacts.overseers
    cites = clauses.overload

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return not case.state.office_told

    def change(self, case: AlarmFacts) -> None:
        case.state.office_told = True


class OverloadPermitReport(AlarmReport):
    made_by = AlarmFacts.staff
    cites = clauses.permit_announcement
    machine = RELEASE


class PermitAnnounced(OverloadPermitReport):
    to: Name = Field(title=label("Next station"))

    type = "permit_announced"
    label = msg("Overload announced to the next station")

    def describe(self, case: AlarmFacts) -> Text:
        return msg("The overload permit was announced to {station}.", station=self.to)

    def change(self, case: AlarmFacts) -> None:
        case.state.permit_announced = True


class RestrictionLifted(OverloadPermitReport):
    reason: Prose = Field(title=label("Reason"))

    type = "restriction_lifted"
    is_permission = True
    label = msg("The overload restriction is lifted")
    sentence = msg("The overload restriction is lifted: {reason}")

    def change(self, case: AlarmFacts) -> None:
        case.state.restriction_lifted = True

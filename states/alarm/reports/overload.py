"""An overload that goes on is passed on: to the office, and to each next station."""

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, msg
from rulebook.plans.wording import overload_clause
from states.alarm.facts import AlarmFacts
from states.alarm.machines import RELEASE
from states.alarm.reports.base import AlarmReport
from states.core.parties import DISPATCHERS, Party
from states.core.records import OUR_RULE


class OfficeInformed(AlarmReport):
    type = "office_informed"
    machine = RELEASE
    label = msg("The exceptional-consignments office has the data")

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [*case.reporting_points(), *DISPATCHERS]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return not case.state.office_told

    def clause(self, case: AlarmFacts) -> str:
        return overload_clause(case.site)

    def change(self, case: AlarmFacts) -> None:
        case.state.office_told = True


class PermitReport(AlarmReport):
    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return case.staff()

    def clause(self, case: AlarmFacts) -> str:
        return case.site.clauses.permit_announcement or OUR_RULE


class PermitAnnounced(PermitReport):
    to: Name = Field(title=label("Next station"))

    type = "permit_announced"
    machine = RELEASE
    label = msg("Overload announced to the next station")

    def describe(self, case: AlarmFacts) -> Text:
        return msg("The overload permit was announced to {station}.", station=self.to)

    def change(self, case: AlarmFacts) -> None:
        case.state.permit_announced = True


class RestrictionLifted(PermitReport):
    reason: Prose = Field(title=label("Reason"))

    type = "restriction_lifted"
    is_permission = True
    machine = RELEASE
    label = msg("The overload restriction is lifted")

    def describe(self, case: AlarmFacts) -> Text:
        return msg("The overload restriction is lifted: {reason}", reason=self.reason)

    def change(self, case: AlarmFacts) -> None:
        case.state.restriction_lifted = True

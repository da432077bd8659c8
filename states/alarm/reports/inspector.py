"""The undertaking says when its inspector will be at the train."""

from datetime import timedelta

from pydantic import Field

from common.fields import LocalTime
from common.text import Text, label, msg
from states.alarm import clauses
from states.alarm.facts import AlarmFacts
from states.alarm.reports.clearing import UndertakingReport
from states.alarm.state import Arrival
from states.core.report import missing

# Our limits, against a slip in the date.
_EARLIEST, _LATEST = timedelta(hours=-1), timedelta(days=3)


class InspectorExpected(UndertakingReport):
    arrives_at: LocalTime = Field(title=label("The inspector arrives at"))

    type = "inspector_expected"
    label = msg("Give the inspector's arrival time")
    kept = False
    cites = clauses.inspection

    @classmethod
    def preconditions(cls, case: AlarmFacts) -> list[Text]:
        return missing((case.held and case.standing, msg("The train is not reported standing.")))

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return any(duty.report == "inspected" for duty in case.open_duties())

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        likely = _EARLIEST <= self.arrives_at - case.now <= _LATEST
        return missing((likely, msg("The arrival must be within the next three days.")))

    def describe(self, case: AlarmFacts) -> Text:
        return self.signed(self._arrival(case).text)

    def on_entry(self, case: AlarmFacts) -> None:
        """It moves no deadline."""
        case.state.arrival = self._arrival(case)
        case.tell(case.holders()[0], case.state.arrival.text)

    def _arrival(self, case: AlarmFacts) -> Arrival:
        assert case.state.stand
        return Arrival(place=case.state.stand.place, at=self.arrives_at)

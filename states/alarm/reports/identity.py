"""Which train an alarm is about: a new number, and joining or parting runs."""

from typing import Any

from pydantic import Field

from common.fields import Direction, Name
from common.names import find
from common.text import Text, label, listed, msg
from rulebook.plans.wording import WORDS
from states.alarm import clauses, movement
from states.alarm.duties.informing import tell_all
from states.alarm.facts import AlarmFacts
from states.alarm.machines import DETECTION
from states.alarm.reports.base import AlarmReport
from states.alarm.state import Tie
from states.core.parties import DISPATCHERS, Actor, Party, stations
from states.core.report import missing


class IdentityReport(AlarmReport):
    cites = clauses.identify

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [*stations(case.site.reporting_points()), *case.holders(), *DISPATCHERS]


def renumber(case: AlarmFacts, number: str, direction: Direction | None) -> None:
    """The same wagons under another number: the plan, permits and inspections all stay."""
    state = case.state
    state.direction = case.plan.direction or direction
    if case.alarm.train.number != number:
        state.renumbered.append(number)
    case.replan()


class TrainRenumbered(IdentityReport):
    train: Name = Field(title=label("New train number"))
    direction: Direction | None = Field(None, title=label("Direction"))

    type = "train_renumbered"
    label = msg("The train has a new number")
    shared = True
    resumes_sending = True

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        numbers = case.other_numbers()
        return {"train": [*numbers, case.alarm.train.number]} if numbers else {}

    def describe(self, case: AlarmFacts) -> Text:
        details: list[str | Text] = [self.train]
        details += [WORDS[self.direction]] if self.direction else []
        return msg("The same train goes on under a new number: {train}.", train=listed(details))

    def change(self, case: AlarmFacts) -> None:
        renumber(case, self.train, self.direction)
        if self.direction and self.direction not in case.headings:
            if case.state.stand and not case.state.move:
                case.state.reversed = not case.state.reversed
                movement.turn(case)
            elif case.held:
                text = msg("The train is said to have reversed, but is not reported as stopped.")
                case.raise_incident(text)
        tell_all(case, self.describe(case))


class RunJoined(IdentityReport):
    alarm: Name = Field(title=label("The other alarm"))

    type = "run_joined"
    label = msg("Another alarm is about this train")

    def _other(self, case: AlarmFacts) -> dict[str, Any] | None:
        """The register looks it up, since a case cannot see another."""
        return case.event.context.get("joins") if case.event else None

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return not case.state.closed_at

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"alarm": [other.id for other in case.state.run.suspects]}

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        text = msg("{alarm} is no other alarm that this one can join.", alarm=self.alarm)
        return missing((self._other(case), text))

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        return self._other(case) or {}

    def describe(self, case: AlarmFacts) -> Text:
        return msg("Alarm {alarm} is about the same train.", alarm=self.implied(case)["id"])

    def on_entry(self, case: AlarmFacts) -> None:
        case.state.ties[self.implied(case)["id"]] = Tie(same_train=True, at=case.now)

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        if number := case.fact.implied.get("train"):
            renumber(case, number, case.fact.implied.get("direction"))


class RunParted(IdentityReport):
    alarm: Name | None = Field(None, title=label("The other alarm"))

    type = "run_parted"
    label = msg("The other alarm is about another train")
    machine = DETECTION
    kept = False

    def _others(self, case: AlarmFacts) -> list[str]:
        """Without a name, all of them. To part from one of its run is to leave the run."""
        run = case.state.run
        members, suspects = [other.id for other in run.alarms], [o.id for o in run.suspects]
        if not self.alarm:
            return members or suspects
        named = find(self.alarm, [*members, *suspects])
        return members if named in members else [named] if named else []

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        run = case.state.run
        return {"alarm": [other.id for other in run.alarms] + [o.id for o in run.suspects]}

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        text = msg("Alarm {alarm} is not taken to be about this train.", alarm=self.alarm or "")
        return missing((self._others(case), text))

    def describe(self, case: AlarmFacts) -> Text:
        return msg("Alarm {alarm} is about another train.", alarm=listed(self._others(case)))

    def on_entry(self, case: AlarmFacts) -> None:
        for id in self._others(case):
            case.state.ties[id] = Tie(same_train=False, at=case.now)

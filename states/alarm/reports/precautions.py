"""The facts behind a precaution. No person reports these."""

from typing import Any

from common.fields import Direction, Name
from common.text import Text, either, msg
from rulebook.rules.site import Signal
from states.alarm import orders
from states.alarm.facts import AlarmFacts
from states.alarm.moving import estimate
from states.alarm.reports.base import AlarmReport

CLAUSE = "our reading"


class PrecautionGiven(AlarmReport):
    """Kept as a fact, so that a late answer or a correction does not take the order back."""

    direction: Direction
    places: list[str]
    at: Signal

    type = "precaution_given"
    label = msg("Precaution")
    internal = True

    def describe(self, case: AlarmFacts) -> Text:
        return msg("The order goes to {place} too, as a precaution.", place=either(self.places))

    def change(self, case: AlarmFacts) -> None:
        way = self.direction
        for rung in orders.rungs_ahead(case, way) if way in estimate.running_ways(case) else ():
            if rung.at == self.at and set(rung.places) & set(self.places):
                orders.order_as_precaution(case, way, rung)
                break


class TrainMayHavePassed(AlarmReport):
    """A traffic system saw the train at a place or past it. That calls for the next precaution."""

    place: Name
    # Who says so, for the journal.
    source: Name | None = None

    type = "train_may_have_passed"
    label = msg("The train may have passed")
    internal = True
    sentence = msg("The train may have passed {place}.")

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        return {"place": case.known_place(self.place)}

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        case.state.may_have_passed.append(case.fact.implied["place"])

"""Orders to a crew. One counts only once it is handed over or correctly read back."""

from typing import Any

from pydantic import Field, StrictBool

from common.fields import Name, Prose
from common.names import find
from common.text import Text, label, msg
from states.core.parties import Actor, Party, station, stations
from states.line.facts import LineFacts
from states.line.reports.base import Id, ItemReport, TrainReport, room_in
from states.line.state import CrewOrder, LineTrain, Purpose
from states.line.wording import CHOICES


class StopOrdered(TrainReport):
    type = "stop_ordered"
    label = msg("Order the train to stop")
    cites = "orders"
    sentence = msg("The driver of train {train} is ordered to stop.")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.stop_ordered = True


class NewOrder(TrainReport):
    text: Prose = Field(title=label("The order's words"))
    purpose: Purpose = Field("general", title=label("Kind of order"))

    cites = "orders"
    introduces = always_offered = True

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return True

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        order = self.draft()
        return ([] if order.safety else room_in(case.state.orders)) + self.refusals(case, order)

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return dict(self, kind=CHOICES[self.purpose])

    def draft(self) -> CrewOrder:
        return CrewOrder(train=self.train, text=self.text, purpose=self.purpose)

    def change(self, case: LineFacts, train: LineTrain) -> None:
        order = case.state.orders[case.state.seq] = self.draft()
        self.fire(case, order)


class OrderWritten(NewOrder):
    type = "order_written"
    label = msg("Write an order")
    sentence = msg("Written order for train {train} ({kind}): {text}")


class OrderDictated(NewOrder):
    # Unless the controller says otherwise, an order is taken to bear on safety.
    routine: StrictBool = Field(False, title=label("It has no bearing on safety"))

    type = "order_dictated"
    label = msg("Dictate an order")
    sentence = msg("Dictated to the driver of train {train} ({kind}): {text}")

    def draft(self) -> CrewOrder:
        return super().draft().model_copy(update={"safety": not self.routine})


class OrderReport(ItemReport):
    order: Id | None = Field(None, title=label("Order's number"))

    about = "order"
    cites = "orders"

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return dict(self, train=self.item(case).train, text=self.item(case).text)

    def apply(self, case: LineFacts) -> None:
        super().apply(case)
        if self.item(case).status == "given":
            case.keep(case.train(self.item(case).train))


class ReadBack(OrderReport):
    correct: StrictBool = Field(title=label("The read-back was correct"))

    type = "read_back"
    label = msg("Record the read-back")

    def describe(self, case: LineFacts) -> Text:
        right = msg("The driver of train {train} read back correctly: {text}")
        wrong = msg("The driver of train {train} read back wrongly. It does not count yet: {text}")
        return self.worded(right if self.correct else wrong, case)

    def apply(self, case: LineFacts) -> None:
        if self.correct:
            super().apply(case)


class OrderHandedOver(OrderReport):
    place: Name = Field(title=label("Handed over at"))
    reported_by: Name = Field(title=label("Who handed it over"))

    type = "order_handed_over"
    label = msg("The written order is handed over")
    sentence = msg("{name} at {place} handed train {train} its written order: {text}")

    @classmethod
    def reporters(cls, case: LineFacts) -> list[Party]:
        return [case.owning_station(), *stations(case.line.handover.stations)]

    def entitled(self, case: LineFacts) -> list[Party]:
        there = find(self.place, case.line.handover.stations)
        return [case.owning_station(), *([station(there)] if there else [])]

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return super().suggestions(case, actor) | {"place": case.handover_places()}

    def clause(self, case: LineFacts) -> str:
        return case.line.handover.clause

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        place = find(self.place, case.handover_places()) or self.place
        return super().arguments(case) | {"name": self.reported_by, "place": place}


class OrderCancelled(OrderReport):
    reason: Prose = Field(title=label("Reason"))

    type = "order_cancelled"
    label = msg("Cancel the order")
    sentence = msg("The order for train {train} is cancelled ({reason}): {text}")

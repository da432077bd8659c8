"""What a crew says before a train may move: check-in, request, ready report and leave."""

from typing import Literal, Self

from pydantic import Field, StrictBool, model_validator

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.core.report import missing
from states.line.decisions import fire
from states.line.facts import LineFacts, put
from states.line.reports.base import (
    Figures,
    PlainTrainReport,
    Time,
    TrainReport,
    at_a_station,
    not_ahead,
)
from states.line.state import CheckIn, LineTrain


class CheckedIn(Figures):
    driver: Name = Field(title=label("Driver's name"))
    depot: Name = Field(title=label("Home depot"))
    place: Name = Field(title=label("Calling from"))
    phone: Name = Field(title=label("Mobile number"))

    type = "checked_in"
    label = msg("Check a driver in")
    sentence = msg(
        "Check-in of train {train} received: driver {driver} of {depot}, "
        "calling from {place}, mobile {phone}."
    )
    cites = "check_in"
    introduces = always_offered = True

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return not train.check_in

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.check_in = CheckIn(
            driver=self.driver, depot=self.depot, phone=self.phone, at=case.now
        )
        self.note_figures(case, train)
        if not train.holds_line:
            self._place(case, train)
        if train.side == "terminus" and not train.may_move:
            train.requested |= case.readings.check_in_is_request.value

    def _place(self, case: LineFacts, train: LineTrain) -> None:
        put(train, case.line.starts_from(self.place, self.train))
        train.requested = False
        if train.side == "open_line":
            train.entered = (case.state.seq, train.side)
        approached = any(other.heading == "terminus" for other in case.movers())
        triggers = {"junction": "check_in_at_junction", "terminus": "check_in_at_terminus"}
        fire(case, train, triggers.get(train.side, "stand"))
        if train.side == "open_line" or (train.side == "terminus" and approached):
            text = msg("Train {train} checked in from {place}, where no such train is on record.")
            case.breach(self.worded(text, case), case.clauses.one_train)


class CheckInCancelled(TrainReport):
    reason: Prose = Field(title=label("Reason"))

    type = "check_in_cancelled"
    label = msg("Cancel the check-in")
    cites = "check_in"
    sentence = msg("The check-in of train {train} is cancelled: {reason}")


class Requested(Figures):
    proof_required: StrictBool = Field(False, title=label("The authority must be proved"))

    type = "requested"
    label = msg("The driver asks for authority")
    cites = "request"
    introduces = True
    sentence = msg("The driver of train {train} asks for authority.")

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return bool(train.check_in) and train.side != "junction" and not train.may_move

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.requested = True
        train.proof_required |= self.proof_required
        self.note_figures(case, train)


class Ready(Figures):
    method: Literal["electronic", "phone"] = Field(title=label("How"))
    place: Name | None = Field(None, title=label("Place"))
    at: Time | None = Field(None, title=label("Ready since"))
    contact: Name | None = Field(None, title=label("How to reach the crew"))
    train_data: Prose | None = Field(None, title=label("The train's data"))

    type = "ready"
    label = msg("Record the ready report")
    cites = "ready"
    introduces = True

    @model_validator(mode="after")
    def _a_call_says_it_all(self) -> Self:
        absent = [f for f in ("place", "at", "contact", "train_data") if not getattr(self, f)]
        if self.method == "phone" and absent:
            raise ValueError(msg("a ready report by phone also needs {fields}", fields=[*absent]))
        return self

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return not train.ready and not train.may_move

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        return not_ahead(case, self.at) + (at_a_station(case, self.place) if self.place else [])

    def describe(self, case: LineFacts) -> Text:
        if self.method == "electronic" or not self.at:
            return msg("Train {train} is reported ready by electronic list.", train=self.train)
        text = msg(
            "Train {train} is reported ready by phone at {place}, since {at}. "
            "Crew: {contact}. Data: {train_data}"
        )
        return self.worded(text, case)

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.ready = True
        self.note_figures(case, train)


class CrewLeavePermitted(PlainTrainReport):
    until: Time = Field(title=label("Back by"))

    type = "crew_leave_permitted"
    label = msg("Let the crew leave the train")
    cites = "crew_leave"
    is_permission = True
    sentence = msg("The crew of train {train} may leave it until {until}.")

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        in_time = missing((self.until > case.now, msg("The end must be in the future.")))
        return self.refusals(case, train) + in_time

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.crew_away, train.crew_back_at = True, self.until


class CrewAbsent(PlainTrainReport):
    type = "crew_absent"
    label = msg("The crew left without permission")
    cites = "crew_leave"
    sentence = msg("The crew of train {train} is not at the train.")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.crew_away = True
        text = msg("The crew of train {train} left it without permission.", train=self.train)
        case.breach(text, case.clauses.crew_leave)


class CrewReturned(PlainTrainReport):
    type = "crew_returned"
    label = msg("The crew is back")
    cites = "crew_leave"
    sentence = msg("The crew of train {train} is back.")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.crew_away, train.crew_back_at = False, None

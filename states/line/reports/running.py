"""Where the trains are. These are facts: one that breaks a rule is recorded and escalated."""

from datetime import datetime, timedelta
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from common.fields import Name, Prose
from common.text import Text, label, moment, msg
from states.core.parties import Actor
from states.line.decisions import can, failing, fire, refusals, wrong_state
from states.line.facts import LineFacts, put
from states.line.reports.authority import record_authority
from states.line.reports.base import (
    PlainTrainReport,
    Time,
    TrainNumber,
    TrainReport,
    at_a_station,
    not_ahead,
    with_details,
)
from states.line.state import LineTrain
from states.line.wording import CHOICES


def _end_run(train: LineTrain) -> None:
    train.authority, train.stop_ordered, train.proof_required = None, False, False


def _faults_in_time(case: LineFacts, train: LineTrain, at: datetime | None) -> list[Text]:
    # People write whole minutes.
    if at and train.moved_at and at <= train.moved_at - timedelta(minutes=1):
        text = msg(
            "{time} is before the last departure or arrival of train {train}, at {last}. "
            "Check the time, or withdraw that entry and make it again."
        )
        return [text.fill(time=moment(at), train=train.number, last=moment(train.moved_at))]
    return not_ahead(case, at)


def _starts_unasked(train: LineTrain) -> bool:
    """Only a train from the terminus has to ask for authority."""
    return train.side == "junction" and can(train, "start_from_junction")


def _judge_departure(case: LineFacts, train: LineTrain) -> str:
    """Records any breach, and returns the trigger by which the train leaves."""
    too_early = msg("Train {train} left too early. {why}", train=train.number)
    if _starts_unasked(train):
        if broken := failing(case, train, "start_from_junction"):
            why = refusals(case, train, "start_from_junction")
            case.breach(too_early.fill(why=[*why]), broken[0].clause_in(case.rules))
            return "depart_in_breach"
        fire(case, train, "start_from_junction")
        record_authority(case, train)
    if not train.authority:
        text = msg("Train {train} moved without authority.", train=train.number)
        case.breach(text, case.clauses.authority)
    elif why := refusals(case, train, "depart"):
        case.breach(too_early.fill(why=[*why]), case.clauses.departure)
    else:
        return "depart"
    return "depart_in_breach"


class Departed(TrainReport):
    at: Time | None = Field(None, title=label("Time, if not now"))
    place: Name | None = Field(None, title=label("From, if it has no authority"))

    type = "departed"
    label = msg("Record the departure")
    cites = "departure"
    introduces = always_offered = is_a_movement = True

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        may_start = _starts_unasked(train) and not failing(case, train, "start_from_junction")
        return may_start or can(train, "depart")

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        return self.refusals(case, train) + _faults_in_time(case, train, self.at)

    def describe(self, case: LineFacts) -> Text:
        text = msg("Train {train} departed at {time}.")
        return text.fill(train=self.train, time=moment(self.at or case.now))

    def change(self, case: LineFacts, train: LineTrain) -> None:
        if self.place and not train.holds_line:
            put(train, case.line.starts_from(self.place, self.train))
        trigger = _judge_departure(case, train)
        train.exit_owed |= train.light and train.side != "open_line"
        if train.side != "open_line" or not train.holds_line:
            train.entered = (case.state.seq, train.side)
        fire(case, train, trigger)
        train.side, train.requested = "open_line", False
        train.moved_at = min(self.at or case.now, case.now)
        train.crew_away, train.crew_back_at = False, None


class ExitReported(PlainTrainReport):
    type = "exit_reported"
    label = msg("It has wholly left the station")
    cites = "light_vehicles"
    sentence = msg("The driver reports that {train} has wholly left the station.")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        train.exit_owed = False


class Arrived(TrainReport):
    at: Time | None = Field(None, title=label("Time of arrival"))
    known_from: Literal["driver", "display"] = Field("driver", title=label("Known from"))
    place: Name | None = Field(None, title=label("Place"))
    incomplete: StrictBool = Field(False, title=label("Part of the train was left on the line"))

    type = "arrived"
    label = msg("Record the arrival")
    cites = "arrival"
    introduces = is_a_movement = True

    @model_validator(mode="after")
    def _a_driver_gives_the_time(self) -> Self:
        if self.known_from == "driver" and not self.at:
            raise ValueError(msg("a driver's arrival report needs the time of arrival (at)"))
        return self

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return train.may_move

    def completed(self, case: LineFacts) -> Self:
        train = case.train(self.train)
        # A repeated report must not be taken for the arrival at the other end.
        expected = train.heading if train.may_move or train.side != "terminus" else "terminus"
        outwards = (case.line.side_of(self.place) if self.place else expected) == "terminus"
        place = case.line.end("terminus" if outwards else "junction")
        return self.model_copy(update={"place": place})

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        if self.place and (unknown := at_a_station(case, self.place)):
            return unknown
        if not (self.place or train.may_move):
            advice = msg("If it has arrived all the same, give the place.")
            return [wrong_state(train, self.type), advice]
        return _faults_in_time(case, train, self.at) + self.completed(case).refusals(case, train)

    def clause(self, case: LineFacts) -> str:
        outwards = self.place == case.line.terminus.name
        return case.clauses.arrival if outwards else case.clauses.arrival_unseen

    def describe(self, case: LineFacts) -> Text:
        text = msg("Train {train} arrived at {place} at {time}, by {source}.", train=self.train)
        time, source = moment(self.at or case.now), CHOICES[self.known_from]
        return with_details(
            text.fill(place=self.place or "", time=time, source=source),
            msg("Part of it was left on the line.") if self.incomplete else None,
        )

    def change(self, case: LineFacts, train: LineTrain) -> None:
        outwards = self.place == case.line.terminus.name
        if outwards and train.side == "terminus" and train.holds_line and not self.incomplete:
            return
        if train.status != "running":
            # Its departure was not recorded. It is judged now, as it would have been then.
            Departed(train=self.train).change(case, train)
        if train.authority and outwards != (train.heading == "terminus"):
            text = msg("Train {train} arrived at {place}, but its authority was for the other way.")
            case.breach(self.worded(text, case), case.clauses.authority)
        if "entry_signal" in case.unspoken(train):
            text = msg("Train {train} passed the entry signal without spoken authority.")
            case.breach(text.fill(train=self.train), case.clauses.spoken_authority)
        _end_run(train)
        train.exit_owed, train.moved_at = False, min(self.at or case.now, case.now)
        if self.incomplete:
            fire(case, train, "train_failed")
            text = msg("Train {train} left vehicles on the line.", train=self.train)
            case.breach(text, case.clauses.arrival_unseen)
        elif outwards:
            fire(case, train, "stand")
            put(train, "terminus")
            train.check_in, train.ready = None, False
        else:
            fire(case, train, "leave")


class TrainStopped(TrainReport):
    place: Name | None = Field(None, title=label("Where it stands"))

    type = "train_stopped"
    label = msg("The train stands on the open line")
    cites = "orders"

    def describe(self, case: LineFacts) -> Text:
        text = msg("The driver reports that train {train} stands: {place}.")
        return text.fill(train=self.train, place=self.place or case.place("open_line"))

    def change(self, case: LineFacts, train: LineTrain) -> None:
        fire(case, train, self.type if train.authority else "stand")
        train.stop_ordered = False


class TrainFailed(PlainTrainReport):
    reason: Prose = Field(title=label("What happened, and where"))

    type = "train_failed"
    label = msg("The train has failed")
    cites = "occupied_track"
    sentence = msg("Train {train} has failed, and will not move without new authority: {reason}")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        self.fire(case, train)
        _end_run(train)
        train.requested = False


class Coupled(TrainReport):
    other: TrainNumber = Field(title=label("Takes along train"))

    type = "coupled"
    label = msg("Two trains go on as one")
    cites = "occupied_track"
    sentence = msg("Train {other} is coupled to train {train}.")

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return len(case.holders()) > 1 and can(train, cls.type)

    def change(self, case: LineFacts, train: LineTrain) -> None:
        other = case.train(self.other)
        self.fire(case, train)
        fire(case, other, "leave")
        _end_run(train)
        train.heading, train.ready, train.light = "junction", False, train.light and other.light
        # The length of the two together is not known until it is reported.
        train.length_m = None
        train.axle_load_t = max(filter(None, (train.axle_load_t, other.axle_load_t)), default=None)


class Turned(TrainReport):
    new_train: TrainNumber = Field(title=label("New train number"))

    type = "turned"
    label = msg("Turn under a new number")
    cites = "one_train"
    sentence = msg("Train {train} turns as train {new_train}.")

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        # The driver often checks in under the new number first.
        calling = [train.number for train in case.trains("stabled")]
        return super().suggestions(case, actor) | {"new_train": calling}

    def change(self, case: LineFacts, train: LineTrain) -> None:
        """The same train, so it holds the line throughout. The new number needs its check-in."""
        new = case.train(self.new_train)
        for order in case.orders_for(train):
            order.train = new.number
        for other in case.state.trains.values():
            if other.assists == train.number:
                other.assists = new.number
            if other.authority and train.number in other.authority.beside:
                other.authority.beside.append(new.number)
        del case.state.trains[train.number]
        train.number, train.heading, train.turned = new.number, "junction", True
        train.check_in, train.requested, train.ready = new.check_in, new.requested, new.ready
        train.length_m = new.length_m or train.length_m
        train.axle_load_t = new.axle_load_t or train.axle_load_t
        train.light |= new.light
        train.proof_required |= new.proof_required
        if new.crew_away:
            train.crew_away, train.crew_back_at = True, new.crew_back_at
        case.keep(train)

"""Giving a train the line, and taking it back."""

from typing import Any, Literal, Self

from pydantic import Field, StrictBool

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.core.parties import Actor
from states.core.report import missing
from states.line.decisions import can, fire
from states.line.facts import LineFacts
from states.line.reports.base import (
    Figures,
    TrainNumber,
    TrainReport,
    at_a_station,
    ends,
    with_details,
)
from states.line.state import Aspect, Authority, LineTrain, SignalKind
from states.line.wording import CHOICES


def record_authority(case: LineFacts, train: LineTrain, aspect: Aspect | None = None) -> None:
    beside = [other.number for other in case.holders() if other is not train]
    train.authority = Authority(id=case.state.seq, aspect=aspect, beside=beside)
    train.requested = train.authority_withdrawn = False


class Authorised(Figures):
    aspect: Aspect | None = Field(None, title=label("Exit signal"))
    proof_required: StrictBool = Field(False, title=label("The authority must be proved"))
    witness: Name | None = Field(None, title=label("Witness (the line dispatcher's name)"))
    track_occupied: StrictBool = Field(False, title=label("Received on an occupied track"))
    poor_visibility: StrictBool = Field(False, title=label("Visibility is poor"))
    assists: TrainNumber | None = Field(None, title=label("Goes to assist train"))
    towards: Name | None = Field(None, title=label("From the open line, towards"))

    type = "authorised"
    label = msg("Give authority")
    cites = "authority"
    introduces = refusal_is_booked = True
    is_permission = True

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return can(train, cls.type) and bool(train.check_in)

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return super().suggestions(case, actor) | {"towards": ends(case)}

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        if self.towards and (unknown := at_a_station(case, self.towards)):
            return unknown
        train = self._as_it_would_run(case, train.model_copy())
        elsewhere = self.towards and case.line.side_of(self.towards) != train.heading
        return [
            *self.refusals(case, train),
            *missing((not elsewhere, msg("The train is at that station."))),
        ]

    def _as_it_would_run(self, case: LineFacts, train: LineTrain) -> LineTrain:
        self.note_figures(case, train)
        train.proof_required |= self.proof_required
        if not train.holds_line:
            train.assists = self.assists
        if self.towards and train.side == "open_line":
            outwards = case.line.side_of(self.towards) == "terminus"
            train.heading = "terminus" if outwards else "junction"
        return train

    def completed(self, case: LineFacts) -> Self:
        train = self._as_it_would_run(case, case.train(self.train).model_copy())
        assists = None if train.holds_line else self.assists
        return self.model_copy(update={"towards": case.line.end(train.heading), "assists": assists})

    def describe(self, case: LineFacts) -> Text:
        text = msg("Train {train} has authority to {place}.", place=self.towards or "")
        return with_details(
            self.worded(text, case),
            msg("It assists train {train}.", train=self.assists) if self.assists else None,
            msg("Witness: {name}.", name=self.witness) if self.witness else None,
            msg("It is received on an occupied track.") if self.track_occupied else None,
        )

    def change(self, case: LineFacts, train: LineTrain) -> None:
        self._as_it_would_run(case, train)
        self.fire(case, train)
        record_authority(case, train, self.aspect)


class AuthorityWithdrawn(TrainReport):
    reason: Prose = Field(title=label("Reason"))
    driver_confirmed: StrictBool = Field(title=label("The driver confirms that the train stands"))

    type = "authority_withdrawn"
    label = msg("Withdraw the authority")
    cites = "authority"
    sentence = msg("The authority of train {train} is withdrawn, and its driver knows: {reason}")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        self.fire(case, train)
        train.authority = None
        if train.side == "junction":
            fire(case, train, "stay_at_junction")
            train.assists, train.authority_withdrawn = None, True


class SpokenAuthority(TrainReport):
    signal: SignalKind = Field(title=label("Signal"))
    aspect: Literal["calling_on", "unusable"] = Field(title=label("What it shows"))

    type = "spoken_authority"
    label = msg("Give spoken authority at a signal")
    cites = "spoken_authority"
    refusal_is_booked = True
    is_permission = True
    sentence = msg("Train {train} is authorised by word to pass the {signal}: {aspect}.")

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return bool(train.authority)

    def arguments(self, case: LineFacts) -> dict[str, Any]:
        return {"train": self.train, "signal": CHOICES[self.signal], "aspect": CHOICES[self.aspect]}

    def change(self, case: LineFacts, train: LineTrain) -> None:
        assert train.authority
        if self.signal not in train.authority.spoken:
            train.authority.spoken.append(self.signal)


class TrainStruckOff(TrainReport):
    """The way out of a mistaken entry. It frees the line, so it takes two people."""

    reason: Prose = Field(title=label("Reason"))
    witness: Name = Field(title=label("Witness (the line dispatcher's name)"))

    type = "train_struck_off"
    label = msg("Correction: it is not on the line")
    cites = "one_train"
    sentence = msg("Correction: train {train} is not on the line. Witness: {witness}. {reason}")

    def change(self, case: LineFacts, train: LineTrain) -> None:
        self.fire(case, train)
        text = msg("Train {train} was struck off the line without an arrival.", train=self.train)
        case.breach(text, case.clauses.one_train)

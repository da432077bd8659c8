"""What the reports on a line share."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from common.fields import Name
from common.parsing.times import parse_time
from common.text import Text, label, listed, moment, msg
from rulebook.rules.line import Side
from states.core.parties import Actor, Party
from states.core.report import Report, missing
from states.line.decisions import can, fire, refusals
from states.line.facts import LineFacts
from states.line.state import MOST_OPEN, LineTrain, Tracked

# How far ahead of the server's clock a caller's watch may be.
CLOCK_SLACK = timedelta(minutes=5)


def _train_number(typed: str) -> str:
    number = typed.replace(" ", "").upper()
    return number.lstrip("0") if number.strip("0")[:1].isdigit() else number


def _decimal_comma(value: Any) -> Any:
    return value.replace(",", ".") if isinstance(value, str) else value


TrainNumber = Annotated[Name, AfterValidator(_train_number)]
Time = Annotated[datetime, BeforeValidator(parse_time)]
Amount = Annotated[
    Decimal, Field(gt=0, le=10_000_000, decimal_places=3), BeforeValidator(_decimal_comma)
]
Id = Annotated[int, Field(ge=1, le=2**53)]


class LineReport(Report[LineFacts]):
    """The controller's entry. `cites` names its clause in the line file."""

    cites: ClassVar[str]

    @classmethod
    def reporters(cls, case: LineFacts) -> list[Party]:
        return [case.owning_station()]

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"place": ends(case)} if "place" in cls.model_fields else {}

    def clause(self, case: LineFacts) -> str:
        return str(getattr(case.clauses, self.cites))

    def completed(self, case: LineFacts) -> Self:
        """With what could be left out filled in, so that the journal needs no guessing."""
        return self

    def refusals(self, case: LineFacts, item: Tracked) -> list[Text]:
        """Those of this report's row in the item's table."""
        return refusals(case, item, self.type, dict(self))

    def fire(self, case: LineFacts, item: Tracked) -> None:
        fire(case, item, self.type, dict(self))


class Relayed(LineReport):
    """Another's own word, or the controller's record of their phone call."""

    author: ClassVar[Party]
    reported_by: Name | None = Field(None, title=label("Caller's name"))

    @classmethod
    def reporters(cls, case: LineFacts) -> list[Party]:
        return [cls.author, case.owning_station()]

    def authorize(self, case: LineFacts, actor: Actor) -> Text | None:
        if actor.acts_for(case.owning_station()) and not self.reported_by:
            text = msg("This is for the {who} to say. Give the caller's name in reported_by.")
            return text.fill(who=self.author.title)
        return super().authorize(case, actor)

    def caller(self, case: LineFacts) -> str:
        return self.reported_by or case.actor.name


class TrainReport(LineReport):
    train: TrainNumber = Field(title=label("Train number"))

    # Whether it can be the first that is heard of a train.
    introduces: ClassVar[bool] = False
    # It says that a train has moved, so no limit refuses it.
    is_a_movement: ClassVar[bool] = False
    # It is offered even if no train on record fits.
    always_offered: ClassVar[bool] = False

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        """Whether to offer it for this train."""
        return can(train, cls.type)

    @classmethod
    def relevant(cls, case: LineFacts) -> bool:
        return cls.always_offered or any(cls.fits(case, t) for t in case.state.trains.values())

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        trains = [train.number for train in case.state.trains.values() if cls.fits(case, train)]
        return {"train": trains}

    def validate_values(self, case: LineFacts) -> list[Text]:
        if self.train not in case.state.trains:
            if not self.introduces:
                return [msg("Train {train} is not on record.", train=self.train)]
            if not self.is_a_movement and (full := room_in(case.state.trains)):
                return full
        return self.against(case, case.train(self.train))

    def against(self, case: LineFacts, train: LineTrain) -> list[Text]:
        return self.refusals(case, train)

    def apply(self, case: LineFacts) -> None:
        self.change(case, case.keep(case.train(self.train)))

    def change(self, case: LineFacts, train: LineTrain) -> None:
        self.fire(case, train)


class PlainTrainReport(TrainReport):
    """Its guards read none of its fields, so they can also say whether to offer it."""

    @classmethod
    def fits(cls, case: LineFacts, train: LineTrain) -> bool:
        return not refusals(case, train, cls.type)


class Figures(TrainReport):
    """May carry the train's figures. They are kept, and checked when authority is given."""

    length_m: Amount | None = Field(None, title=label("Length (m)"))
    axle_load_t: Amount | None = Field(None, title=label("Highest axle load (t)"))
    weight_kg: Amount | None = Field(None, title=label("Weight (kg)"))
    light: StrictBool | None = Field(None, title=label("Counts as a light vehicle"))

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return super().suggestions(case, actor) | {"place": ends(case)}

    def note_figures(self, case: LineFacts, train: LineTrain) -> None:
        train.length_m = self.length_m or train.length_m
        train.axle_load_t = self.axle_load_t or train.axle_load_t
        if self.weight_kg:
            train.light = self.weight_kg < case.line.limits.light_below_kg.value
        train.light = train.light or bool(self.light)


class ItemReport(LineReport):
    """About an order, a permit, a fault and so on. Its number may be left out if only one fits."""

    # The field that holds its number; the state keeps such things under the plural.
    about: ClassVar[str]

    @classmethod
    def fits(cls, item: Any) -> bool:
        return can(item, cls.type)

    @classmethod
    def candidates(cls, case: LineFacts) -> dict[int, Any]:
        items = getattr(case.state, f"{cls.about}s")
        return {id: item for id, item in items.items() if cls.fits(item)}

    @classmethod
    def none_fits(cls, case: LineFacts) -> Text:
        return msg("Nothing on the line is waiting for this report.")

    @classmethod
    def preconditions(cls, case: LineFacts) -> list[Text]:
        return missing((cls.candidates(case), cls.none_fits(case)))

    @classmethod
    def suggestions(cls, case: LineFacts, actor: Actor) -> dict[str, list[Any]]:
        return {cls.about: list(cls.candidates(case))}

    def completed(self, case: LineFacts) -> Self:
        fitting = list(self.candidates(case))
        if getattr(self, self.about) is None and len(fitting) == 1:
            return self.model_copy(update={self.about: fitting[0]})
        return self

    def item(self, case: LineFacts) -> Any:
        return getattr(case.state, f"{self.about}s")[getattr(self, self.about)]

    def validate_values(self, case: LineFacts) -> list[Text]:
        whole, fitting = self.completed(case), self.candidates(case)
        if getattr(whole, self.about) not in fitting:
            return [msg("{field}: must be one of {ids}.", field=self.about, ids=listed(fitting))]
        return whole.against(case)

    def against(self, case: LineFacts) -> list[Text]:
        return self.refusals(case, self.item(case))

    def apply(self, case: LineFacts) -> None:
        self.fire(case, self.item(case))


def room_in(items: dict[Any, Any]) -> list[Text]:
    full = msg("{most} of these are open, which is the limit. End some first.", most=MOST_OPEN)
    return missing((len(items) < MOST_OPEN, full))


def ends(case: LineFacts) -> list[str]:
    return [case.line.junction.name, case.line.terminus.name]


def at_a_station(case: LineFacts, place: str) -> list[Text]:
    known = case.line.side_of(place) in ("junction", "terminus")
    return missing((known, msg("The place must be one of: {places}.", places=listed(ends(case)))))


def side_of(case: LineFacts, place: str) -> Side:
    """Whatever is not at one of the two stations is on the open line."""
    return case.line.side_of(place) or "open_line"


def not_ahead(case: LineFacts, at: datetime | None) -> list[Text]:
    if at and at > case.now + CLOCK_SLACK:
        return [msg("{time} is in the future.", time=moment(at))]
    return []


def with_details(text: Text, *details: Text | None) -> Text:
    given = [detail for detail in details if detail]
    return msg("{text} {details}", text=text, details=listed(given)) if given else text

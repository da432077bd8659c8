"""What a traffic system or an undertaking says that a train is made of."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from common.fields import Axle, LocalTime, Model, Name, printable
from common.names import fold, is_train_number, is_vehicle_number
from common.text import msg
from rulebook.findings.alarm import MAX_VEHICLE_AXLES, MAX_VEHICLES

MAX_SECTIONS = 99
MAX_GOODS = 200
_LONGEST_NAME = 120


def _train_number(number: str) -> str:
    if not is_train_number(number):
        raise ValueError(msg("is no train number"))
    return number


TrainNumber = Annotated[Name, AfterValidator(_train_number)]


def _if_it_says_anything(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    text = printable(" ".join(given.split()))[:_LONGEST_NAME]
    return text if fold(text) else None


# Senders fill an optional field with "--" or "?". That must not cost the rest of the message.
OptionalName = Annotated[Name | None, BeforeValidator(_if_it_says_anything)]
VehicleNumber = Annotated[
    OptionalName, AfterValidator(lambda n: n if n and is_vehicle_number(n) else None)
]


class Location(Model):
    code: OptionalName = Field(None, description="Country and primary code, such as HU12345")
    name: OptionalName = None


# A plain text may be either a place's name or its code.
Where = Annotated[
    Location, BeforeValidator(lambda given: {"name": given} if isinstance(given, str) else given)
]


class DangerousGoods(Model):
    """The schema makes each part optional: empty packaging has no UN number."""

    un_number: Annotated[OptionalName, AfterValidator(lambda n: n and n.zfill(4))] = None
    rid_class: OptionalName = None
    hazard_number: OptionalName = None


class Vehicle(Model):
    vehicle: VehicleNumber = Field(None, description="Its number")
    axles: int | None = Field(None, ge=1, le=MAX_VEHICLE_AXLES, strict=True)
    traction: StrictBool = False
    series: OptionalName = Field(None, description="Locomotives of one series have as many axles")
    dangerous_goods: list[DangerousGoods] = Field([], max_length=MAX_GOODS)


class Reversal(Model):
    at: Where
    # As it is; with the same locomotive run round to the other end; or with another one there.
    by: Literal["pushing", "running_round", "other_locomotive"]


class Section(Model):
    origin: Where | None = None
    destination: Where | None = None
    vehicles: list[Vehicle] = Field(
        max_length=MAX_VEHICLES, description="From the head as it leaves, with the locomotives"
    )
    axles: Axle | None = Field(None, description="Of the whole train, with the locomotives")
    reversals: list[Reversal] = Field([], max_length=MAX_SECTIONS, description="On the way")
    undertaking: OptionalName = None
    company: OptionalName = Field(None, description="The undertaking's TAF company code")
    incomplete: StrictBool = Field(False, description="Vehicles are missing, or out of order")
    dangerous_goods: StrictBool = Field(False, description="Somewhere in the train")


class Composition(Model):
    """For a journey of one section, its fields may stand in place of `sections`."""

    train: TrainNumber
    created_at: LocalTime | None = Field(None, description="The later of two replaces the other")
    departs_at: LocalTime | None = None
    arrives_at: LocalTime | None = None
    start_date: date | None = Field(None, description="The day on which its journey begins")
    reference_train: TrainNumber | None = Field(None, description="Another number of this train")
    withdrawn: StrictBool = False
    sections: list[Section] = Field([], max_length=MAX_SECTIONS)

    @model_validator(mode="before")
    @classmethod
    def _one_section(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "sections" in given or "vehicles" not in given:
            return given
        section = {name: value for name, value in given.items() if name in Section.model_fields}
        return {k: v for k, v in given.items() if k not in section} | {"sections": [section]}

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.sections or self.withdrawn):
            raise ValueError(msg("a composition needs vehicles or sections"))
        return self

    @property
    def numbers(self) -> list[str]:
        return [self.train, *filter(None, [self.reference_train])]


class Received(Model):
    composition: Composition
    sender: str
    # Set if an undertaking sent it, which may speak only of its own trains.
    sent_by_undertaking: str | None = None
    received_at: datetime

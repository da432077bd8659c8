"""What a detector says about one passing train."""

from decimal import Decimal
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator
from pydantic.json_schema import SkipJsonSchema

from common.fields import Axle, Direction, LocalTime, Model, Name, Permit, keyword
from common.names import may_be_same_train
from common.text import Text, label, msg
from rulebook.rules.site import optional

MAX_FINDINGS = 400
MAX_VEHICLES = 250
MAX_VEHICLE_AXLES = 48

# The fields of a measurement that hold a list of values, and those that hold one.
PER_AXLE = (
    *("axle_loads_t", "wheel_asymmetry_pct", "wheel_index"),
    *("bearing_left_c", "bearing_right_c", "brake_c", "wheel_impact_kn"),
)
PER_VEHICLE = ("side_asymmetry_pct", "axle_asymmetry_pct", "bogie_asymmetry_pct")
_PER_AXLE_LISTS = attrgetter(*PER_AXLE)

Tonnes = Annotated[Decimal, Field(ge=0, le=100)]
Ratio = Annotated[Decimal, Field(ge=0, le=100_000)]
Celsius = Annotated[float, Field(ge=-60, le=1500)]
Kilonewtons = Annotated[float, Field(ge=0, le=10_000)]
MeasuredSpeed = Annotated[float, Field(ge=1, le=360)]
Permits = Annotated[list[Permit], Field(max_length=16)]


class Train(Model):
    number: Name | None = Field(None, title=label("Train number"))
    freight: StrictBool | None = Field(None, title=label("Freight train"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))
    destination: Name | None = Field(None, title=label("Destination"))
    via: Name | None = Field(None, title=label("Route via"))
    category: Name | None = Field(
        None, title=label("Train category"), exclude_if=lambda category: category is None
    )

    def is_not(self, number: str | None) -> bool:
        return bool(self.number and number and not may_be_same_train(self.number, number))

    def corrected(self, by: "Train") -> "Train":
        """What was said of another train must not waive or narrow the stop of this one.

        The undertaking stays, so that a slip in the number does not cut it off from its case.
        """
        known = Train(undertaking=self.undertaking) if self.is_not(by.number) else self
        return known.model_copy(update=by.model_dump(exclude_none=True))


_NOTHING_SAID = Train()


class Neighbour(Model):
    """A vehicle next to an alarmed one."""

    vehicle: Name | None = None
    axles: list[Axle] = []


class Finding(Model):
    level: Name
    axle: Axle | None = None
    vehicle: Name | None = None
    traction: StrictBool | None = None
    permits: Permits = []
    side: Annotated[Literal["left", "right"], BeforeValidator(keyword)] | None = None
    part: Annotated[Literal["bearing", "brake"], BeforeValidator(keyword)] | None = None
    temperature_c: Celsius | None = None
    wheel_impact_kn: Kilonewtons | None = optional(None)
    # Set on reading: its axle lies beyond the train's end, so it could be anywhere.
    whole_train: SkipJsonSchema[bool] = optional(False)
    # Set on reading, if the site has neighbouring vehicles inspected and the detector listed them.
    neighbours: SkipJsonSchema[list[Neighbour] | None] = optional(None)


def _per_axle() -> Any:
    # A default of [] would be deep-copied, several times for each vehicle of each train.
    return Field(default_factory=list, max_length=MAX_VEHICLE_AXLES)


class Measurement(Model):
    """One vehicle. Each list has one value per axle, and null for a dead sensor."""

    axle_loads_t: list[Tonnes | None] = _per_axle()
    first_axle: Axle | None = None
    vehicle: Name | None = None
    traction: StrictBool | None = None
    permits: Permits = Field(default_factory=list)
    side_asymmetry_pct: Ratio | None = None
    axle_asymmetry_pct: Ratio | None = None
    bogie_asymmetry_pct: Ratio | None = None
    wheel_asymmetry_pct: list[Ratio | None] = _per_axle()
    wheel_index: list[Ratio | None] = _per_axle()
    bearing_left_c: list[Celsius | None] = _per_axle()
    bearing_right_c: list[Celsius | None] = _per_axle()
    brake_c: list[Celsius | None] = _per_axle()
    wheel_impact_kn: list[Kilonewtons | None] = _per_axle()

    @property
    def axle_count(self) -> int:
        return max(map(len, _PER_AXLE_LISTS(self)))

    @property
    def bearings_c(self) -> list[float]:
        return [c for c in (*self.bearing_left_c, *self.bearing_right_c) if c is not None]

    @model_validator(mode="after")
    def _has_axles(self) -> Self:
        if not 1 <= self.axle_count <= MAX_VEHICLE_AXLES:
            raise ValueError(
                msg(
                    "needs axle_loads_t or another list of values for 1 to {most} axles",
                    most=MAX_VEHICLE_AXLES,
                )
            )
        return self


class Alarm(Model):
    detector: Name
    passage: Name
    detected_at: LocalTime
    direction: Direction | None = None
    # Set on reading, not by the sender: a direction was given, but not one that we know.
    direction_unreadable: SkipJsonSchema[bool] = False
    train: Train = Train()
    ambient_c: Celsius | None = None
    speed_kmh: MeasuredSpeed | None = optional(None)
    findings: list[Finding] = Field([], max_length=MAX_FINDINGS)
    measurements: list[Measurement] = Field([], max_length=MAX_VEHICLES)

    def bearings_on(self, side: str) -> list[float]:
        """The temperatures that were measured on the left or the right."""
        lists = map(attrgetter(f"bearing_{side}_c"), self.measurements)
        return [celsius for values in lists for celsius in values if celsius is not None]

    def corrected(self, by: Train) -> "Alarm":
        """If the detector named the wrong train, its list of vehicles may be wrong too."""
        if by == _NOTHING_SAID:
            return self
        findings = self.findings
        if self.train.is_not(by.number):
            findings = [f.model_copy(update={"traction": None, "permits": []}) for f in findings]
        return self.model_copy(update={"train": self.train.corrected(by), "findings": findings})


class Passage(Model):
    """An alarm as understood: spelt as the site spells, graded, with what was wrong in it."""

    alarm: Alarm
    warnings: list[Text] = []
    # Loads came to a site with no limits at all, and no finding.
    ungraded: bool = False
    # Why staff must see this passage although it has no finding: nobody could judge it.
    unjudged: list[Text] = []
    # The levels that the detector named itself; None if it left the grading to us.
    own_levels: list[str] | None = None
    # The detector's earlier transmissions have shown that its clock is wrong.
    clock_is_wrong: bool = optional(False)
    # The transaction that opens its case also reports that the train stands.
    stop_follows: bool = optional(False)

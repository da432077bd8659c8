"""When each advisory is raised, who owns it, and how long they have. All defaults are ours."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from common.fields import Model, Name

T = TypeVar("T")
Kelvin = Annotated[float, Field(gt=0, le=500)]
Hours = Annotated[float, Field(gt=0, le=366 * 24)]
Enabled = Annotated[bool, Field(description="Whether this advisory is raised")]
Owner = Annotated[
    Literal["reporting_point", "line_dispatcher", "regional_controller"],
    Field(description="Who owns it: reporting_point, line_dispatcher or regional_controller"),
]
Deadline = Annotated[
    float, Field(ge=0.1, le=366 * 86_400, description="Seconds that the owner has to answer")
]


class Check(Model):
    enabled: Enabled = True
    owner: Owner = "reporting_point"
    deadline: Deadline = 3600


class BearingCheck(Check):
    owner: Owner = "line_dispatcher"
    deadline: Deadline = 300
    above_ambient_k: Kelvin = Field(
        50, description="The bearing is at least this far above ambient"
    )


class Warming(BearingCheck):
    gain_k: Kelvin = Field(25, description="It has gained this much, beyond its train's own gain")
    within_hours: Hours = Field(3, description="How far apart the two passages may be")


class Outlier(BearingCheck):
    above_train_k: Kelvin = Field(45, description="It is this far above its side's median")


class RepeatAlarm(Check):
    deadline: Deadline = 900
    wagon_days: float = Field(30, gt=0, le=3660, description="How far back a wagon is matched")
    axle_hours: Hours = Field(12, description="How far back a train number and axle are matched")


class Silent(Check):
    after_hours: Hours = Field(8, description="Hours without a passage or heartbeat")
    detectors: dict[Name, Hours] = Field({}, description="Other hours, by detector id")


class Pattern(Check):
    count: int
    of_last: int

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        if self.count > self.of_last:
            raise ValueError("count must not be greater than of_last")
        return self

    def latest(self, by_passage: dict[int, T]) -> dict[int, T]:
        return dict(sorted(by_passage.items())[-self.of_last :])


class Direction(Pattern):
    count: int = Field(5, ge=1, description="This many directions contradict the train number")
    of_last: int = Field(8, le=100, description="Among this many passages that give both")


class Levels(Pattern):
    count: int = Field(3, ge=1, description="This many passages disagree with the site's limits")
    of_last: int = Field(5, le=100, description="Among this many where either gives a level")


class Clock(Pattern):
    count: int = Field(5, ge=1, description="This many passages show a clock that is off")
    of_last: int = Field(8, le=100, description="Among this many passages")
    off_minutes: float = Field(10, ge=1, description="How far a clock must be from the server's")


class Stuck(Pattern):
    count: int = Field(6, ge=1, description="This many trains read one value all along a side")
    of_last: int = Field(6, le=100, description="Among this many with bearing temperatures")


class SameAxle(Pattern):
    count: int = Field(8, ge=2, description="This many trains alarm on one axle number")
    of_last: int = Field(10, le=100, description="Among this many trains with an alarm")


class Drift(Pattern):
    count: int = Field(8, ge=2, description="This many trains read one side cooler than the other")
    of_last: int = Field(36, le=100, description="Among this many with bearing temperatures")
    side_k: Kelvin = Field(12, description="By how much the two sides' medians differ")
    whole_k: Kelvin = Field(15, description="How far both sides moved, beyond the neighbours' move")


class WheelImpact(Check):
    owner: Owner = "line_dispatcher"
    deadline: Deadline = 4 * 3600
    levels: list[Name] = Field(
        ["R5"], description="Levels that mean an impact, beside those graded from `wheel_index`"
    )
    from_index: float = Field(
        0, ge=0, description="An impact whose measured index is below this is not severe"
    )


class AdvisorySettings(Model):
    warming: Warming = Warming()
    outlier: Outlier = Outlier()
    repeat_alarm: RepeatAlarm = RepeatAlarm()
    silent: Silent = Silent()
    direction: Direction = Direction()
    levels: Levels = Levels()
    clock: Clock = Clock()
    stuck: Stuck = Stuck()
    same_axle: SameAxle = SameAxle()
    drift: Drift = Drift()
    wheel_impact: WheelImpact = WheelImpact()

    @property
    def warm_from_k(self) -> float:
        """No check advises of a bearing that is nearer to ambient than this."""
        return min(self.warming.above_ambient_k, self.outlier.above_ambient_k)

    def of(self, check: str) -> Check:
        found: Check = getattr(self, check)
        return found

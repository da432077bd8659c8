"""The rules of one detector, as a site file states them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from common.fields import DIRECTIONS, Direction, Model, Name, Permit
from common.names import find
from common.text import Text
from rulebook.rules.network import Network


class Languages(Model):
    """Unlike a `Text`, it refuses a misspelt key."""

    en: str
    hu: str | None = None
    args: dict[str, Any] = {}


def _in_languages(words: Any) -> Any:
    if isinstance(words, dict):
        Languages.model_validate(words)
    return {"en": words} if isinstance(words, str) else words


Wording = Annotated[Text, BeforeValidator(_in_languages, json_schema_input_type=str | Languages)]
Kind = Literal["hotbox", "scale", "impact", "gauge", "fire", "dragging", "pantograph", "other"]
Signal = Literal["station", "entry_signal", "exit_signal", "any_signal", "block_signals"]
Quantity = Literal[
    "mean_axle_load_t",
    "axle_load_t",
    "side_asymmetry_pct",
    "axle_asymmetry_pct",
    "bogie_asymmetry_pct",
    "wheel_asymmetry_pct",
    "wheel_index",
    "bearing_c",
    "bearing_above_ambient_k",
    "bearing_side_difference_k",
    "brake_c",
    "wheel_impact_kn",
]
Dispatcher = Literal["line_dispatcher", "regional_controller"]

SITE_ID = r"^[a-z0-9]+(-[a-z0-9]+)*$"
# Who may be named as an actor beside a station's own name.
ACTOR_ROLES = ("stopping_station", "reporting_point", "line_dispatcher")


def optional(default: Any) -> Any:
    """A field that is stored only where it is set, so that older snapshots keep their hashes."""
    return Field(default, exclude_if=lambda value: value == default)


class Rule(Model):
    """`reading` marks a rule as our choice where the text is silent or ambiguous, and says why."""

    clause: Name
    reading: Wording | None = None


class Switch(Rule):
    value: bool


class ReportingPoint(Rule):
    odd: Name
    even: Name


class Level(Rule):
    rank: int = Field(ge=1, le=100)
    name: Wording
    # For a name that is a code, such as R2: what it means in plain words.
    meaning: Wording | None = optional(None)
    inspection: bool
    crew_inspects: bool = False
    urgent: bool = False
    # False for a level that is only passed on. It needs no ladder.
    stop: bool = optional(True)
    # The vehicle must be taken out of the train: finding it fit releases nothing.
    must_detach: bool = optional(False)
    # The vehicles on either side are inspected too.
    inspect_neighbours: bool = optional(False)
    # The level that a second alarm on the same axle or wagon has instead.
    on_repeat: Name | None = optional(None)

    @model_validator(mode="before")
    @classmethod
    def _no_stop_no_inspection(cls, given: Any) -> Any:
        tells_only = isinstance(given, dict) and given.get("stop") is False
        return {"inspection": False} | given if tells_only else given


class Limit(Rule):
    level: Name
    quantity: Quantity
    above: Decimal | None = optional(None)
    at_least: Decimal | None = optional(None)
    up_to: Decimal | None = None
    below: Decimal | None = optional(None)
    categories: list[Name] = optional([])
    except_categories: list[Name] = optional([])

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        if (self.above is None) == (self.at_least is None):
            raise ValueError("needs either above or at_least")
        if self.up_to is not None and self.below is not None:
            raise ValueError("may have up_to or below, not both")
        if self.categories and self.except_categories:
            raise ValueError("may have categories or except_categories, not both")
        return self

    @property
    def start(self) -> Decimal:
        return self.above if self.above is not None else self.at_least or Decimal(0)

    @property
    def end(self) -> Decimal | None:
        return self.below if self.up_to is None else self.up_to

    def contains(self, total: Decimal, count: int = 1) -> bool:
        """Whether the mean of `count` values is in the band. No division, so no rounding."""
        return not (
            (self.above is not None and total <= self.above * count)
            or (self.at_least is not None and total < self.at_least * count)
            or (self.up_to is not None and total > self.up_to * count)
            or (self.below is not None and total >= self.below * count)
        )

    def is_for(self, category: str) -> bool:
        if self.categories:
            return bool(find(category, self.categories))
        return not find(category, self.except_categories)


class Scoped(Rule):
    levels: list[Name] = Field(min_length=1)
    directions: list[Direction] = Field(list(DIRECTIONS), min_length=1)

    def applies(self, levels: list[str], direction: Direction) -> bool:
        return direction in self.directions and any(level in self.levels for level in levels)


class Waiver(Scoped):
    when: Literal["not_freight", "traction_only", "permit"]
    permits: list[Permit] = []
    report_overload: bool = False


class Rung(Model):
    places: list[Name] = Field(min_length=1)
    at: Signal
    worked_by: dict[Name, Name] = {}
    ordered_by: list[Name] = []
    conditions: list[Wording] = []

    def worker(self, place: str) -> str:
        return self.worked_by.get(place, place)

    def workers(self) -> list[str]:
        """The stations that work this rung's signals."""
        return list(dict.fromkeys(map(self.worker, self.places)))


class Ladder(Scoped):
    rungs: list[Rung] = Field(min_length=1, max_length=20)


class LogbookWording(Scoped):
    text: Wording


class CrewNotice(Scoped):
    told_by: list[Name] = Field(min_length=1)


class PointChoice(Model):
    place: Name
    stopped_at: list[Name] = []
    destination: Name | None = None


class TechnologicalPoint(Scoped):
    """The first choice whose conditions hold applies; with none, the dispatcher designates one."""

    choices: list[PointChoice] = Field(min_length=1)
    designate_from: list[Name] = []
    told_by: Literal["stopping_station", "line_dispatcher"] = "stopping_station"


class WrittenOrder(Rule):
    ready_first: Switch
    points: list[Wording] = Field(min_length=1)
    speed_source: Wording
    # Whether the points are the railway's own wording. If not, the printed order says so.
    official: bool = optional(False)


class Removal(Rule):
    before_hours: int = Field(ge=0, le=1000)
    refit_hours: int = Field(ge=0, le=1000)
    gap_hours: int = Field(ge=0, le=1000)
    tell_other_station: bool = False


class Clauses(Model):
    """Where the text states the duties that every site has."""

    chain: Name
    identify: Name
    inspection: Name
    ready: Name
    sheet: Name
    permit_announcement: Name | None = None
    faults: Name | None = None


class ExhaustedLadder(Rule):
    named_by: Dispatcher


class General(Model):
    """Readings for what no text covers. Their defaults are in `common.toml`."""

    chain_when_waived: Switch
    ready_after_any_stop: Switch
    unknown_train_is_freight: Switch
    suffixed_number_gives_direction: Switch
    contradiction_unsettles_direction: Switch
    exhausted_ladder: ExhaustedLadder


class Site(Model):
    format: Literal[1]
    id: str = Field(pattern=SITE_ID, max_length=60)
    name: Wording
    kind: Kind
    equipment: Name
    position: Wording
    stations: list[Name] = Field(min_length=1)
    reporting_point: ReportingPoint
    clauses: Clauses
    general: General
    levels: dict[Name, Level] = Field(min_length=1)
    # The train categories that the railway uses. Any other is unknown.
    categories: list[Name] = optional([])
    limits: list[Limit] = []
    waivers: list[Waiver] = []
    ladders: list[Ladder] = []
    entry: list[LogbookWording] = []
    crew: list[CrewNotice] = []
    line_permission_hold: Scoped | None = None
    other_crews: Rule | None = None
    technological_points: list[TechnologicalPoint] = []
    written_order: WrittenOrder | None = None
    removal: Removal | None = None
    # Its part of the network file, added on loading, so that a case's snapshot has it too.
    network: SkipJsonSchema[Network | None] = Field(None, exclude_if=lambda part: part is None)

    # By identity, so that what follows from one site's rules can be cached.
    __hash__ = object.__hash__

    def named_categories(self) -> list[str]:
        in_limits = (c for limit in self.limits for c in limit.categories + limit.except_categories)
        return list(dict.fromkeys([*self.categories, *in_limits]))

    def limits_for(self, category: str | None) -> list[Limit]:
        """An unknown category gets the limits of all categories, and so the strictest."""
        named = find(category, self.named_categories())
        if not category or (self.categories and not named):
            return self.limits
        own = [limit for limit in self.limits if limit.is_for(category)]
        if named:
            return own
        # An unlisted category gets the limits for "all other trains", and all where there are none.
        stated = {(limit.quantity, limit.level) for limit in own}
        return [x for x in self.limits if x in own or (x.quantity, x.level) not in stated]

    def point_places(self, direction: Direction | None) -> list[str]:
        """Every place that can be a technological point in this direction."""
        return [
            place
            for rule in self.technological_points
            if direction in rule.directions
            for place in (*(choice.place for choice in rule.choices), *rule.designate_from)
        ]

    def reporting_points(self, direction: Direction | None = None) -> list[str]:
        point = self.reporting_point
        return (
            [getattr(point, direction)] if direction else [*dict.fromkeys((point.odd, point.even))]
        )

    def by_rank(self, levels: Any) -> list[str]:
        """The distinct levels, strictest first."""
        return sorted(set(levels), key=lambda level: -self.levels[level].rank)

    @property
    def watches_axles(self) -> bool:
        """Else a finding is about a vehicle or its load, and an axle only says where that is."""
        return self.kind in ("hotbox", "scale", "impact")

    @property
    def takes_in_neighbours(self) -> bool:
        return any(level.inspect_neighbours for level in self.levels.values())

    @property
    def strictest_level(self) -> str:
        return max(self.levels, key=lambda code: (self.levels[code].stop, self.levels[code].rank))

    def ladder(self, level: str, direction: Direction) -> Ladder:
        return next(ladder for ladder in self.ladders if ladder.applies([level], direction))

    def point_rule(self, levels: list[str], direction: Direction) -> TechnologicalPoint | None:
        """The rule that applies when only its levels stop the train."""
        for rule in self.technological_points:
            if rule.applies(levels, direction) and set(levels) <= set(rule.levels):
                return rule
        return None


def rules_in(node: Any, path: str = "") -> Iterator[tuple[str, Rule]]:
    """Every rule under a node, with its path in the file."""
    if isinstance(node, Rule):
        yield path, node
    if isinstance(node, BaseModel | dict):
        for name, child in dict(node).items():
            yield from rules_in(child, f"{path}.{name}".lstrip("."))
    elif isinstance(node, list):
        for number, child in enumerate(node, start=1):
            yield from rules_in(child, f"{path}[{number}]")

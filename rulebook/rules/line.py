"""The rules of a single-track line that is worked by phone, as a line file states them."""

from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from common.fields import Model, Name
from common.names import fold, train_stem
from common.parsing.files import read_toml, validated
from rulebook.rules.loading import toml_files
from rulebook.rules.site import Rule, Switch, Wording

PACKAGED_LINES = Path(__file__).parents[1] / "lines"

# The junction is on the main line, so a train that stands there is clear of the branch.
Side = Literal["junction", "open_line", "terminus"]
End = Literal["junction", "terminus"]

_OPEN_LINE = ("open line", "nyílt vonal")
_BETWEEN = (*_OPEN_LINE, "between", "között", "állomásköz")


class Controller(Rule):
    station: Name


class LinePlace(Model):
    name: Name
    also: list[Name] = []


class Handover(Rule):
    stations: list[Name]


class Figure(Rule):
    value: Decimal = Field(gt=0)


class Limits(Model):
    train_length_m: Figure
    axle_load_t: Figure
    light_below_kg: Figure


class LineClauses(Model):
    check_in: Name
    fault_book: Name
    maintenance: Name
    points: Name
    trailed_points: Name
    barrier: Name
    shunting: Name
    shunting_outwards: Name
    shunting_by_hand: Name
    detachment: Name
    securing: Name
    one_train: Name
    authority: Name
    request: Name
    departure: Name
    orders: Name
    arrival: Name
    arrival_unseen: Name
    light_vehicles: Name
    occupied_track: Name
    spoken_authority: Name
    crew_leave: Name
    closure: Name
    events: Name
    ready: Name


class LineReadings(Model):
    check_in_both_ways: Switch
    check_in_is_request: Switch
    terminus_check_in_holds_line: Switch
    ready_before_authority: Switch
    orders_before_authority: Switch
    shunting_excludes_trains: Switch
    warn_other_workers: Switch


class Line(Model):
    id: str = Field(pattern=r"^[a-z0-9][a-z0-9-]{0,59}$")
    name: Wording
    controller: Controller
    junction: LinePlace
    terminus: LinePlace
    halts: list[LinePlace] = Field([], max_length=20)
    handover: Handover
    limits: Limits
    clauses: LineClauses
    readings: LineReadings

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        sides = self._sides()
        for name, side in self._names():
            if sides[fold(name)] != side:
                raise ValueError(f"{name} is the name of two places")
        return self

    @property
    def staffed_stations(self) -> list[str]:
        """Those with a part in its work. They all lie off the line."""
        return [self.controller.station, *self.handover.stations]

    def end(self, side: End) -> str:
        return self.junction.name if side == "junction" else self.terminus.name

    def side_of(self, place: str) -> Side | None:
        """Where on the line a place is, however it is spelt; None if it is elsewhere."""
        return self._match(place) or None

    def starts_from(self, place: str | None, train: str) -> Side:
        """A call may come from anywhere. From a place we do not know, the number's parity tells."""
        side = self._match(place) if place else None
        if side is None:
            return "terminus" if train_stem(train).endswith(tuple("02468")) else "junction"
        return side or "junction"

    def _match(self, place: str) -> Side | Literal[""] | None:
        """Empty for a station that is known to be off the line."""
        known: dict[str, Side | Literal[""]] = {fold(name): "" for name in self.staffed_stations}
        known |= self._sides()
        typed = fold(place)
        inside = sorted((name for name in known if name in typed), key=typed.index)
        both_ends = {known[name] for name in inside} >= {"junction", "terminus"}
        if both_ends and any(fold(word) in typed for word in _BETWEEN):
            return "open_line"
        found = inside or get_close_matches(typed, known, n=1, cutoff=0.8)
        return known[found[0]] if found else None

    def _sides(self) -> dict[str, Side]:
        return {fold(name): side for name, side in self._names()}

    def _names(self) -> list[tuple[str, Side]]:
        places: list[tuple[LinePlace, Side]] = [(halt, "open_line") for halt in self.halts]
        places += [(self.junction, "junction"), (self.terminus, "terminus")]
        names = [(name, side) for place, side in places for name in (place.name, *place.also)]
        return names + [(name, "open_line") for name in _OPEN_LINE]


def load_lines() -> dict[str, Line]:
    """The packaged ones by id."""
    return {p.stem: validated(Line, read_toml(p), p) for p in toml_files(PACKAGED_LINES)}

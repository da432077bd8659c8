"""The line as a row of marks: the detector, the places that matter, and the train among them.

It shows their order in the train's direction, and no distances.
"""

from dataclasses import dataclass
from typing import Literal

from common.fields import Direction
from common.names import find
from common.text import Text, either, msg
from rulebook.plans.wording import WORDS
from states.alarm.case import AlarmCase
from states.alarm.places import is_ahead

Standing = Literal["detector", "ahead", "ordered", "passed", "stands", "stood", "left"]

STANDINGS = {
    "ordered": msg("stop here"),
    "passed": msg("can no longer be stopped here"),
    "stands": msg("the train stands here"),
    "stood": msg("the train was stopped here"),
    "left": msg("the train left from here"),
}


@dataclass
class Mark:
    # Several where the train's route decides between branches.
    places: list[str]
    name: str | Text
    detail: Text | None = None
    standing: Standing = "ahead"
    # The train was last known to be on the line just after this mark.
    train_after: bool = False
    train_stands: bool = False

    @property
    def remark(self) -> Text | None:
        return STANDINGS.get(self.standing)


@dataclass
class LineDiagram:
    direction: Text
    marks: list[Mark]


def diagrams(case: AlarmCase) -> list[LineDiagram]:
    """One for each direction that the train may be running in. None if nothing stops it."""
    ways = [*case.headings, *case.ways_in_doubt()] if case.held or case.state.stand else []
    return [LineDiagram(WORDS[way], _marks(case, way)) for way in ways]


def _marks(case: AlarmCase, way: Direction) -> list[Mark]:
    detector = Mark([case.site.id], msg("Detector"), case.site.position, "detector")
    marks = [detector, *(_mark(case, way, places) for places in _places(case, way))]
    # A station behind the detector matters only while its block signals are to stop the train.
    needed = ("ordered", "stands", "stood")
    marks = [m for m in marks if m.standing in needed or not _follows(case, way, detector, m)]
    marks = sorted(marks, key=lambda mark: _position(case, way, mark, marks))
    _place_train(case, marks)
    return marks


def _places(case: AlarmCase, way: Direction) -> list[list[str]]:
    state, route = case.state, case.plan.directions.get(way)
    ladder = [rung.places for rung in route.ladder] if route and not state.heading else []
    # The rest of the ladder is needed only while the train is still to be stopped.
    groups = [places for places in ladder if case.running or case.is_through(places[0])]
    groups += [o.rung.places for o in case.open_orders() if o.direction in (way, None)]
    single = [state.stand.place] if state.stand and way in case.headings else []
    single += [limit.place for limit in case.inspection_limits()] + [case.point or ""]
    found: list[list[str]] = []
    for places in (*groups, *([name] for name in single if name)):
        if not any(find(name, known) for known in found for name in places):
            found.append(places)
    return found


def _mark(case: AlarmCase, way: Direction, places: list[str]) -> Mark:
    mark, stand = Mark(places, either(places)), case.state.stand
    ordered = [
        place
        for order in case.open_orders()
        for place in order.rung.places
        if case.held and place in places and place not in order.missed
    ]
    if find(case.point, places):
        mark.detail = msg("technological point")
    here = stand and way in case.headings and find(stand.place, places)
    if here and case.standing:
        # Nobody has to report the departure of a released train.
        mark.name, mark.standing = here, "stands" if case.held else "stood"
    elif ordered:
        mark.name, mark.standing = either(dict.fromkeys(ordered)), "ordered"
    elif here:
        mark.name, mark.standing = here, "left"
    elif any(case.is_through(place) for place in places):
        mark.standing = "passed"
    return mark


def _follows(case: AlarmCase, way: Direction, mark: Mark, other: Mark) -> bool:
    pairs = ((one, two) for one in mark.places for two in other.places)
    return any(is_ahead(case.site, one, two, way) for one, two in pairs)


def _position(case: AlarmCase, way: Direction, mark: Mark, marks: list[Mark]) -> int:
    """A place that is related to no other was named by a person, for the way ahead."""
    behind = sum(_follows(case, way, mark, other) for other in marks)
    known = mark.standing == "detector" or any(_follows(case, way, o, mark) for o in marks)
    return behind if behind or known else len(marks)


def _place_train(case: AlarmCase, marks: list[Mark]) -> None:
    standings = [mark.standing for mark in marks]
    stand = case.state.stand
    if "stands" in standings and stand and stand.open_line:
        place = standings.index("stands")
        marks[place].standing = "ordered"
        before = marks[place if stand.beyond else max(place - 1, 0)]
        before.train_after = before.train_stands = True
    elif not {"stands", "stood"} & set(standings):
        behind = [mark for mark in marks if mark.standing in ("detector", "passed", "left")]
        behind[-1].train_after = True

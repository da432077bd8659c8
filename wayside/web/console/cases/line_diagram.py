"""The line as a row of marks: the detector, the places that matter, and the train among them.

It shows their order in the train's direction, and no distances. Where times are known, a
second marker moves along it as the estimate does.
"""

from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest
from typing import Literal, NamedTuple

from common.fields import Direction
from common.names import find
from common.text import Text, either, msg
from rulebook.plans.wording import WORDS
from states.alarm.case import AlarmCase
from states.alarm.moving import estimate
from states.alarm.moving.precautions import is_precaution
from states.alarm.places import is_ahead

Standing = Literal[
    "detector", "ahead", "ordered", "precaution", "passed", "stands", "stood", "left"
]

STANDINGS = {
    "ordered": msg("stop here"),
    "precaution": msg("precaution"),
    "passed": msg("can no longer be stopped here"),
    "stands": msg("the train stands here"),
    "stood": msg("the train was stopped here"),
    "left": msg("the train left from here"),
}


# Beyond so many places the estimate says only that the train may be further on.
_MOST_STRETCHES = 8


class Stretch(NamedTuple):
    """The time in which the train is estimated to be between one place and the next."""

    start: datetime
    # None beyond the last place whose time is known.
    end: datetime | None
    # It begins where the train was last seen, so it is shown even before `start`.
    first: bool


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
    stretch: Stretch | None = None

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
    needed = ("ordered", "precaution", "stands", "stood")
    marks = [m for m in marks if m.standing in needed or not _follows(case, way, detector, m)]
    marks = sorted(marks, key=lambda mark: _position(case, way, mark, marks))
    _place_train(case, marks)
    if way in estimate.running_ways(case):
        _place_estimate(case, way, marks)
    return marks


def stretches(case: AlarmCase, way: Direction, groups: list[list[str]]) -> dict[int, Stretch]:
    """`groups` are places in running order. By the index of the one at which each begins."""
    seen, times = estimate.last_seen(case, way), {}
    for at, names in enumerate(groups):
        arrivals = filter(None, (estimate.expected_at(case, name, way) for name in names))
        if time := seen.earliest if seen.place in names else min(arrivals, default=None):
            times[at] = time
    if len(times) < 2:
        return {}
    starts = list(times)[:_MOST_STRETCHES]
    return {
        at: Stretch(times[at], times.get(following), seen.place in groups[at])
        for at, following in zip_longest(starts, starts[1:], fillvalue=-1)
    }


def _place_estimate(case: AlarmCase, way: Direction, marks: list[Mark]) -> None:
    groups, seen = [mark.places for mark in marks], estimate.last_seen(case, way).place
    if not any(seen in names for names in groups):
        # It was last seen at a place that has no mark, such as another detector.
        behind = [at for at, mark in enumerate(marks) if mark.train_after] or [0]
        groups[behind[-1]] = [seen]
    for at, stretch in stretches(case, way, groups).items():
        marks[at].stretch = stretch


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
        (place, is_precaution(case, order))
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
        mark.name = either(dict.fromkeys(place for place, _ in ordered))
        mark.standing = "precaution" if all(flag for _, flag in ordered) else "ordered"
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

"""Where the train is, and which signals are behind it."""

from dataclasses import dataclass

from common.fields import Direction
from common.names import find, fold, same
from common.text import Text
from review.checker.alarm.geography import Geography
from review.checker.alarm.reported import Reported
from rulebook.plans.plan import Route
from rulebook.rules.site import Rung, Site

# The parts of a place, in the order in which a train comes to them.
PARTS = ("open_line", "entry_signal", "station", "exit_signal")
OUTSIDE_STATION = PARTS[:2]


@dataclass
class SeenStand:
    place: str
    # One of PARTS, or None if that is not known.
    at: str | None
    # The report of the stop, and then its repeats.
    reports: list[Reported]
    # On the open line after the place, so that it can only get there backwards.
    past_it: bool = False
    # The stop before this one, if no departure from there was reported.
    after: str | None = None
    # If it has reversed here: `reached`, `left` and `missed` as they were until then.
    before_turn: tuple[list[str], list[str], set[tuple[str, str]]] | None = None


@dataclass
class PermittedMove:
    """A permitted move of a train that is still held."""

    to: str | None
    backwards: bool
    # The alarm, the rule and the reason, for each ground that its permission lacked.
    unfounded: list[tuple[str, str, Text]]


class Position:
    def __init__(self, geography: Geography, detector: str) -> None:
        # The detector is that of the alarm being judged.
        self.geography, self._detector = geography, detector
        # The last stop. It stays when the train has left it.
        self.stand: SeenStand | None = None
        self.standing = False
        self.move: PermittedMove | None = None
        self.overran_backwards = False
        # The direction since the train was renumbered, which may have reversed it.
        self.heading: Direction | None = None
        # The places that it has come to, its first detector first, and those that it is through.
        self.reached: list[str] = []
        self.left: list[str] = []
        # The places whose departure has been judged, or that it was allowed to pass.
        self.accounted_for: list[str] = []
        self.missed: set[tuple[str, str]] = set()

    @property
    def running(self) -> bool:
        """With no permission, or after a release."""
        return not (self.standing or self.move)

    @property
    def runs_backwards(self) -> bool:
        return self.overran_backwards or bool(self.move and self.move.backwards)

    def stands_at(self, place: str | None) -> bool:
        return bool(self.standing and self.stand and same(place, self.stand.place))

    def is_behind(self, place: str, direction: Direction | None) -> bool:
        return any(self.geography.beyond(seen, place, direction) for seen in self.reached)

    def stop(self, stand: SeenStand) -> None:
        """A stop at the place of a miss wins over the miss."""
        if self.runs_backwards:
            self.forget_the_way()
        self.overran_backwards = False
        self.left = [place for place in self.left if not same(place, stand.place)]
        self.missed = {miss for miss in self.missed if miss[0] != fold(stand.place)}
        self.stand, self.standing, self.move = stand, True, None
        self.reached.append(stand.place)

    def set_off(self) -> None:
        if self.stand and self.standing:
            self.accounted_for.append(self.stand.place)
            self.left += [] if self.stand.at in OUTSIDE_STATION else [self.stand.place]
        self.standing = False

    def run_through(self, place: str) -> None:
        self.reached.append(place)
        self.left.append(place)

    def miss(self, place: str, at: str, through: bool) -> None:
        self.missed.add((fold(place), at))
        if at == "block_signals":
            return
        if through and at != "entry_signal":
            self.run_through(place)
        else:
            self.reached.append(place)

    def forget_the_way(self) -> None:
        self.reached, self.left, self.accounted_for, self.missed = [], [], [], set()

    def turn(self, heading: Direction) -> None:
        assert self.stand
        self.stand.before_turn = self.stand.before_turn or (self.reached, self.left, self.missed)
        self.forget_the_way()
        self.heading = heading
        self.reached.append(self.stand.place)

    def forget_stop(self) -> None:
        """It was another train's, and so was a reversal there."""
        if self.stand and self.stand.before_turn and self.standing:
            self.reached, self.left, self.missed = self.stand.before_turn
            self.heading = None
        self.stand, self.standing, self.move = None, False, None

    def forget_other_train(self, site: Site, way: Direction) -> None:
        """The alarmed train did not run this way, so what was seen there was another."""
        # A station before the detector has only its block signals on that way.
        seen_at = [*self.left, *(place for place, at in self.missed if at != "block_signals")]
        other_side = [place for place in seen_at if self.geography.beyond(site.id, place, way)]

        def counts(place: str) -> bool:
            on_the_way = self.geography.may_come_to(place, site, way)
            return not (self.heading or (on_the_way and not find(place, other_side)))

        self.reached = [site.id, *filter(counts, self.reached)]
        self.left = list(filter(counts, self.left))
        self.missed = {miss for miss in self.missed if counts(miss[0])}
        self.heading = None

    def rungs_ahead(self, route: Route, direction: Direction) -> list[Rung]:
        ladder = route.ladder
        passed = (
            n for n in range(len(ladder), 0, -1) if self._has_passed(ladder[n - 1], direction)
        )
        return ladder[next(passed, 0) :]

    def _is_beyond_signals(self, place: str, rung: Rung, direction: Direction) -> bool:
        """Block signals may be worked from behind the detector, and still halt the train."""
        seen = [
            here for here in self.reached if (here, rung.at) != (self._detector, "block_signals")
        ]
        return any(self.geography.beyond(here, place, direction) for here in seen)

    def _has_passed(self, rung: Rung, direction: Direction) -> bool:
        return any(
            (fold(place), rung.at) in self.missed
            or self._is_beyond_signals(place, rung, direction)
            or (rung.at != "block_signals" and find(place, self.left))
            for place in rung.places
        )

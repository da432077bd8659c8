"""Where the train was, and where it was to be stopped."""

from common.names import find, fold, same
from rulebook.plans.plan import Plan, Route
from rulebook.rules.site import Rung
from states.core.records import Entry


def _last_signal(route: Route, stations: list[str]) -> int:
    """The last rung at one of these stations' own signals, or -1."""
    steps = [
        step
        for step, rung in enumerate(route.ladder)
        if rung.at != "block_signals" and any(find(name, rung.places) for name in stations)
    ]
    return max(steps, default=-1)


def further_on(route: Route, place: str) -> list[str]:
    """The stations of the ladder from this one's last signal on; none if it has no signal there."""
    step = _last_signal(route, [place])
    rungs = route.ladder[step:] if step >= 0 else []
    return [name for rung in rungs if rung.at != "block_signals" for name in rung.places]


class Whereabouts:
    def __init__(self) -> None:
        # The report of the last stop. It stays during a permitted move and after a release.
        self.stop: Entry | None = None
        self.standing = False
        self.moving_to: str | None = None
        self.gone = False
        # Stopped by block signals, and so perhaps short of the station that works them.
        self.open_line = False
        # Where the permitted move began that brought it here.
        self.came_from: str | None = None
        # It went on the release of its other alarm, before this one's.
        self.went_ahead = False
        # The places that it left while nothing held it.
        self.left: list[str] = []
        # The orders to stop that the signalling has, by key, and every place ever ordered.
        self.orders: dict[str, Entry] = {}
        self.ordered_places: list[str] = []
        self._passed: set[tuple[str, str]] = set()

    @property
    def place(self) -> str | None:
        return self.stop.data["place"] if self.stop else None

    @property
    def running(self) -> bool:
        return not (self.standing or self.moving_to)

    def stand(self, report: Entry, plan: Plan) -> None:
        rungs = [self.next_rung(route) for route in plan.directions.values() if self.running]
        self.open_line = any(
            rung and rung.at == "block_signals" and find(report.data["place"], rung.places)
            for rung in rungs
        )
        self.came_from, self.went_ahead = self.place if self.moving_to else None, False
        self.stop, self.standing, self.moving_to = report, True, None

    def move(self, to: str) -> None:
        self.standing, self.moving_to = False, to

    def depart(self) -> None:
        self.standing, self.moving_to, self.gone = False, None, True

    def knows_of(self, departure: Entry) -> bool:
        """Whether it tells again of a departure that is already accounted for."""
        place = departure.data.get("place")
        late = same(place, self.came_from) and not same(place, self.place)
        return self.standing and (self.went_ahead or late)

    def lose(self) -> None:
        self.stop, self.standing, self.moving_to, self.gone = None, False, None, False
        self.open_line, self.left = False, []

    def has_passed(self, place: str) -> bool:
        return not same(place, self.place) and any(fold(place) == name for name, _ in self._passed)

    def next_rung(self, route: Route) -> Rung | None:
        """A station that was missed on another level's ladder is missed on this one too."""
        own = {(fold(place), rung.at) for rung in route.ladder for place in rung.places}
        through = [name for name, at in self._passed - own if at in ("station", "any_signal")]
        ahead = route.ladder[_last_signal(route, through) + 1 :]
        return next((rung for rung in ahead if not self._is_passed(rung)), None)

    def order_for(self, rung: Rung) -> Entry | None:
        for order in self.orders.values():
            if order.data["at"] == rung.at and set(rung.places) <= set(order.data["places"]):
                return order
        return None

    def miss(self, plan: Plan, place: str, at: str | None) -> None:
        """Without `at`, it is about the signal that was ordered at that place."""
        ordered = {
            (fold(place), order.data["at"])
            for order in self.orders.values()
            if find(place, order.data["places"]) and at in (None, order.data["at"])
        }
        if ordered - self._passed:
            self._passed |= ordered
        else:
            self._pass_up_to(plan, place, at)

    def leave(self, plan: Plan, place: str) -> None:
        """A train that has left a station can still be caught by its block signals."""
        for at in ("station", "entry_signal", "exit_signal", "any_signal"):
            self._pass_up_to(plan, place, at)

    def leave_open_line(self, plan: Plan, place: str) -> None:
        for route in plan.directions.values():
            self._pass(route.ladder[: max(_last_signal(route, [place]), 0)])

    def pass_all(self, plan: Plan) -> None:
        for route in plan.directions.values():
            self._pass(route.ladder)

    def _pass_up_to(self, plan: Plan, place: str, at: str | None) -> None:
        for route in plan.directions.values():
            for step, rung in enumerate(route.ladder):
                if find(place, rung.places) and at in (None, rung.at):
                    self._pass(route.ladder[:step])
                    self._passed.add((fold(place), rung.at))
                    break

    def _pass(self, rungs: list[Rung]) -> None:
        self._passed |= {(fold(place), rung.at) for rung in rungs for place in rung.places}

    def _is_passed(self, rung: Rung) -> bool:
        return any((fold(place), rung.at) in self._passed for place in rung.places)

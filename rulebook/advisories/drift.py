"""A sensor that reads ever lower misses a hot bearing, and raises no alarm to show it."""

from collections.abc import Callable, Iterable, Iterator
from statistics import median

from pydantic import BaseModel

from common.text import msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.bearings import FEWEST_ON_A_SIDE, SIDES
from rulebook.advisories.settings import Drift
from rulebook.findings.alarm import Alarm


class RecentReadings(BaseModel):
    """What one detector read on its latest trains, by the passage's number. It is stored."""

    # Kelvin by which the left side's median was above the right's.
    left_over_right: dict[int, float] = {}
    # The mean of both medians, above ambient if that was given.
    rises: dict[int, float] = {}

    def watch(
        self,
        number: int,
        alarm: Alarm,
        rule: Drift,
        neighbours: Callable[[], Iterable["RecentReadings"]],
    ) -> Iterator[Advice]:
        left, right = map(alarm.bearings_on, SIDES)
        if not rule.enabled or min(len(left), len(right)) < FEWEST_ON_A_SIDE:
            return
        one, other = median(left), median(right)
        rise = (one + other) / 2 - (alarm.ambient_c or 0)
        self.left_over_right = rule.latest(self.left_over_right | {number: one - other})
        self.rises = rule.latest(self.rises | {number: rise})
        if advice := self._one_side(rule) or self._whole(rule, neighbours):
            # The evidence is cleared, so that the next advisory needs as much new evidence.
            self.left_over_right, self.rises = {}, {}
            yield advice

    def shift(self, rule: Drift) -> float | None:
        """From its oldest remembered trains to its newest."""
        rises = list(self.rises.values())
        if len(rises) < 2 * rule.count:
            return None
        return median(rises[-rule.count :]) - median(rises[: rule.count])

    def _one_side(self, rule: Drift) -> Advice | None:
        for cooler, sign in (("left", -1), ("right", 1)):
            apart = [sign * k for k in self.left_over_right.values() if sign * k >= rule.side_k]
            if len(apart) >= rule.count:
                text = msg(
                    "On {count} of its last {last} trains one side ({side}) read far cooler than "
                    "the other, lately by {kelvin} K. It may miss a hot bearing.",
                    count=len(apart),
                    last=len(self.left_over_right),
                    side=SIDES[cooler],
                    kelvin=round(apart[-1]),
                )
                return Advice(check="drift", about="drift", text=text)
        return None

    def _whole(
        self, rule: Drift, neighbours: Callable[[], Iterable["RecentReadings"]]
    ) -> Advice | None:
        """Weather and traffic move the neighbours too. Without one, nothing can be said."""
        own = self.shift(rule)
        if own is None or abs(own) < rule.whole_k:
            return None
        theirs = [shift for each in neighbours() if (shift := each.shift(rule)) is not None]
        if not theirs or (own - median(theirs)) * (1 if own > 0 else -1) < rule.whole_k:
            return None
        text = msg(
            "Over its last {last} trains its readings moved by {own} K, and those of its "
            "neighbours by {theirs} K.",
            last=len(self.rises),
            own=format(round(own), "+"),
            theirs=format(round(median(theirs)), "+"),
        )
        return Advice(check="drift", about="drift", text=text)

"""Signs that a detector is not telling the truth."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from pydantic import BaseModel

from common.text import Text, decimal, moment, msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.bearings import SIDES
from rulebook.advisories.drift import RecentReadings
from rulebook.advisories.passages import carries, placed
from rulebook.advisories.settings import AdvisorySettings, Clock, Pattern, Silent
from rulebook.findings.alarm import Alarm, Finding, Measurement
from rulebook.findings.grading import grade, incomplete
from rulebook.findings.quantities import QUANTITIES
from rulebook.plans.planning import direction_of_number
from rulebook.rules.site import Site

_PATTERNS = {
    "direction": msg("On {count} of its last {last} trains the direction contradicted the number."),
    "levels": msg(
        "On {count} of its last {last} graded trains its own levels were not those that its "
        "measurements give by the site's limits."
    ),
}
# A side with fewer bearings than this may read the same by chance.
_FEWEST_ALIKE = 8
_MOST_AXLES_REMEMBERED = 8
# A wrong clock is off by the same amount each time. Messages that were held up are not.
_STEADY_SECONDS = 120
# No transmission is held up for this long.
_LONGEST_DELAY = timedelta(days=30)


class DetectorActivity(BaseModel):
    """What is remembered of a detector from one passage to the next. It is stored."""

    format: int = 1
    last_heard: datetime | None = None
    # A detector that sends only alarms is silent on most days, so its silence is not watched.
    sends_readings: bool = False
    # For each pattern, the latest passages by number, and whether each was wrong.
    recent: dict[str, dict[int, bool]] = {}
    # For each check, the latest passages by number, and what was remarkable in each.
    signs: dict[str, dict[int, list[str]]] = {}
    # For the latest passages by number, the seconds from the detector's time to their arrival.
    delays: dict[int, float] = {}
    readings: RecentReadings = RecentReadings()

    def hear(self, alarm: Alarm, at: datetime) -> None:
        self.last_heard = max(at, self.last_heard or at)
        self.sends_readings |= not alarm.findings

    def hear_heartbeat(self, at: datetime) -> None:
        self.last_heard, self.sends_readings = max(at, self.last_heard or at), True

    def watch(
        self,
        number: int,
        alarm: Alarm,
        own_levels: list[str] | None,
        site: Site,
        settings: AdvisorySettings,
    ) -> Iterator[Advice]:
        for check, rule, wrong in (
            ("direction", settings.direction, contradicts(alarm, site)),
            ("levels", settings.levels, disagrees(alarm, own_levels, site)),
        ):
            if rule.enabled and wrong is not None:
                yield from self._count(check, rule, number, wrong)

        for check, pattern, signs in (
            ("stuck", settings.stuck, _flat_sides(alarm)),
            ("same_axle", settings.same_axle, _alarmed_axles(alarm)),
        ):
            if pattern.enabled and signs is not None:
                yield from self._recurring(check, pattern, number, signs)

    def watch_clock(self, number: int, delay: timedelta, rule: Clock) -> Iterator[Advice]:
        self.delays = rule.latest(self.delays | {number: delay.total_seconds()})
        off = [n for n, s in self.delays.items() if self.clock_is_off(timedelta(seconds=s), rule)]
        used = self.recent.get("clock", {})
        if rule.enabled and number in off and len(set(off) - set(used)) >= rule.count:
            self.recent["clock"] = dict.fromkeys(off, True)
            text = (
                msg("Its clock is {minutes} minutes ahead of the server's.")
                if delay < timedelta(0)
                else msg("Its clock is {minutes} minutes behind, or its messages take that long.")
            )
            minutes = round(abs(delay) / timedelta(minutes=1))
            yield Advice(check="clock", about="clock", text=text.fill(minutes=minutes))

    def clock_is_off(self, delay: timedelta, rule: Clock) -> bool:
        """Whether a transmission that took this long shows a wrong clock, not just a delay."""
        if abs(delay) <= timedelta(minutes=rule.off_minutes):
            return False
        alike = sum(abs(s - delay.total_seconds()) <= _STEADY_SECONDS for s in self.delays.values())
        return delay < timedelta(0) or delay > _LONGEST_DELAY or alike >= rule.count

    def _recurring(
        self, check: str, rule: Pattern, number: int, signs: list[str]
    ) -> Iterator[Advice]:
        recent = self.signs[check] = rule.latest(self.signs.get(check, {}) | {number: signs})
        for sign, count in Counter(s for each in recent.values() for s in each).most_common(1):
            if count >= rule.count:
                self.signs[check] = {}
                text = _sign_in_words(check, sign).fill(count=count, last=len(recent))
                yield Advice(check=check, about=check, text=text)

    def _count(self, check: str, rule: Pattern, number: int, wrong: bool) -> Iterator[Advice]:
        recent = rule.latest(self.recent.get(check, {}) | {number: wrong})
        count = sum(recent.values())
        # The evidence is cleared, so that the next advisory needs as much new evidence.
        self.recent[check] = recent if count < rule.count else {}
        if count >= rule.count:
            text = _PATTERNS[check].fill(count=count, last=len(recent))
            yield Advice(check=check, about=check, text=text)

    def is_watched(self, detector: str, rule: Silent) -> bool:
        return rule.enabled and (self.sends_readings or detector in rule.detectors)

    def silent_from(self, detector: str, rule: Silent, excused: datetime | None) -> datetime | None:
        """When it counts as silent, if it is watched. Time up to `excused` does not count."""
        if not (self.is_watched(detector, rule) and self.last_heard):
            return None
        hours = rule.detectors.get(detector, rule.after_hours)
        return max(self.last_heard, excused or self.last_heard) + timedelta(hours=hours)


def _flat_sides(alarm: Alarm) -> list[str] | None:
    """Such as "left 25" for a side with that one value. None if too few bearings were measured."""
    measured = {
        side: [c for v in alarm.measurements for c in getattr(v, f"bearing_{side}_c")]
        for side in SIDES
    }
    long = {side: set(values) for side, values in measured.items() if len(values) >= _FEWEST_ALIKE}
    flat = ((side, *values) for side, values in long.items() if len(values) == 1)
    return [f"{side} {c:g}" for side, c in flat if c is not None] if long else None


def _alarmed_axles(alarm: Alarm) -> list[str] | None:
    axles = sorted({finding.axle for finding in alarm.findings if finding.axle})
    return [str(axle) for axle in axles[:_MOST_AXLES_REMEMBERED]] or None


def _sign_in_words(check: str, sign: str) -> Text:
    if check == "same_axle":
        return msg(
            "{count} of its last {last} alarms were on axle {axle}. "
            "Handle each of them like any other alarm.",
            axle=sign,
        )
    side, celsius = sign.split()
    return msg(
        "On {count} of its last {last} trains every bearing on one side ({side}) read "
        "{celsius} °C. It may miss a hot bearing there.",
        side=SIDES[side],
        celsius=decimal(float(celsius)),
    )


def silence(last_heard: datetime, silent_from: datetime) -> Advice:
    text = msg("It has sent nothing since {when}.", when=moment(last_heard))
    return Advice(check="silent", about=f"silent/{silent_from.isoformat()}", text=text)


def contradicts(alarm: Alarm, site: Site) -> bool | None:
    """None where the direction or a telling number is missing."""
    by_number = direction_of_number(alarm.train.number, site)
    return by_number != alarm.direction if by_number and alarm.direction else None


def disagrees(alarm: Alarm, own_levels: list[str] | None, site: Site) -> bool | None:
    """None where there is nothing to compare, or neither side gives a level."""
    if own_levels is None or not site.limits or any(incomplete(alarm, site)):
        return None
    vehicles = placed(alarm)
    graded = {
        finding.level for finding in grade(vehicles, site, alarm.ambient_c, alarm.train.category)
    }
    checkable = {
        finding.level
        for finding in alarm.findings
        if finding.level in own_levels and _was_measured(finding, vehicles, site)
    }
    if not graded and not checkable:
        return None
    # A detector may name only the strictest level that it found.
    named = max(
        (site.levels[level].rank for level in own_levels if level in site.levels), default=0
    )
    return bool(checkable - graded) or any(site.levels[level].rank > named for level in graded)


def _was_measured(finding: Finding, vehicles: list[Measurement], site: Site) -> bool:
    """Whether every quantity that can give its level came with it."""
    limits = (limit for limit in site.limits if limit.level == finding.level)
    fields = [field for limit in limits for field in QUANTITIES[limit.quantity].fields]
    if finding.vehicle or any(vehicle.first_axle for vehicle in vehicles):
        vehicles = [vehicle for vehicle in vehicles if carries(vehicle, finding)]
    values = [getattr(vehicle, field) for vehicle in vehicles for field in fields]
    return bool(values) and all(value not in (None, []) for value in values)

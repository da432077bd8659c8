"""Bearings that are under every limit, yet warming or far hotter than their train."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from statistics import median

from common.names import fold, may_be_same_train
from common.text import Text, moment, msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.passages import carries, placed
from rulebook.advisories.settings import AdvisorySettings, Outlier, Warming
from rulebook.findings.alarm import Alarm

# A faulty sensor must not bury the control room: the hottest few say enough.
MOST_PER_PASSAGE = 3
MOST_FOLLOWED = 200
# With fewer bearings on a side, their median says nothing about the train.
FEWEST_ON_A_SIDE = 4

SIDES = {"left": msg("left side"), "right": msg("right side")}
WARMED = msg("Bearing of {bearing}: {now}, with no alarm. At {detector}, {when}, it was {before}.")


@dataclass(frozen=True, slots=True)
class Bearing:
    wagon: str | None
    # In the train, if the detector numbered its axles; in the list it sent; in the wagon.
    axle: int | None
    position: int
    wagon_axle: int
    side: str
    celsius: float
    above_ambient: float | None
    above_train: float | None
    alarmed: bool

    @property
    def rise(self) -> float:
        """Without the ambient temperature the train's median stands in, which understates it."""
        return (self.above_train or 0) if self.above_ambient is None else self.above_ambient

    @property
    def place(self) -> Text:
        axle = (
            msg("axle {axle}", axle=self.axle)
            if self.axle
            else msg("its axle {axle}", axle=self.wagon_axle)
            if self.wagon
            else msg("measured axle {axle}", axle=self.position)
        )
        parts = [msg("wagon {number}", number=self.wagon)] if self.wagon else []
        return Text(en="{x}", args={"x": [*parts, axle, SIDES[self.side]]})


class Survey:
    """The bearings of one passage."""

    def __init__(self, alarm: Alarm, where: Text | str, imported: bool = False) -> None:
        self.alarm, self.where, self.imported = alarm, where, imported

    @cached_property
    def axles(self) -> int:
        return sum(vehicle.axle_count for vehicle in self.alarm.measurements)

    @cached_property
    def bearings(self) -> list[Bearing]:
        return [bearing for side in SIDES for bearing in _side(self.alarm, side)]

    def warm(self, rise: float) -> list[Bearing]:
        """Those with no alarm that are this warm. Most trains have none, which is quick to see."""
        if highest_rise(self.alarm) < rise:
            return []
        return [b for b in self.bearings if b.rise >= rise and not b.alarmed]

    def counterpart(self, bearing: Bearing, seen_in: "Survey") -> Bearing | None:
        """The same bearing; or its wagon's hottest, where the wagon may have been turned round."""
        wagon = fold(bearing.wagon or "")
        ours, theirs = self.alarm.train.number, seen_in.alarm.train.number
        same_train = may_be_same_train(ours, theirs)
        found = [b for b in self.bearings if b.wagon and fold(b.wagon) == wagon]
        in_place = [
            b
            for b in found or [b for b in self.bearings if same_train and not (b.wagon and wagon)]
            if b.side == bearing.side
            and (
                b.axle == bearing.axle
                if b.axle and bearing.axle
                else b.position == bearing.position and self.axles == seen_in.axles
            )
        ]
        if in_place and (same_train or not (ours and theirs)):
            return in_place[0]
        return max(found, key=lambda b: b.celsius, default=None)


def highest_rise(alarm: Alarm) -> float:
    """No bearing of the passage has a greater `rise`."""
    ambient, sides = alarm.ambient_c, filter(None, map(alarm.bearings_on, SIDES))
    rises = (max(side) - (median(side) if ambient is None else ambient) for side in sides)
    return round(max(rises, default=0), 3)


def _side(alarm: Alarm, side: str) -> Iterator[Bearing]:
    """Each side has its own median: the sun and a sensor's error affect one side alone."""
    field, ambient, before = f"bearing_{side}_c", alarm.ambient_c, 0
    values = alarm.bearings_on(side)
    usual = median(values) if len(values) >= FEWEST_ON_A_SIDE else None
    unplaced = any(not (f.axle or f.vehicle) for f in alarm.findings)
    for vehicle in placed(alarm) if values else []:
        # A finding on a wagon with no axle to compare is taken to be about the whole wagon.
        alarmed = unplaced or any(
            carries(vehicle, f) and not (f.axle and vehicle.first_axle) for f in alarm.findings
        )
        for index, celsius in enumerate(getattr(vehicle, field)):
            if celsius is None:
                continue
            axle = vehicle.first_axle and vehicle.first_axle + index
            position = before + index + 1
            yield Bearing(
                vehicle.vehicle,
                axle,
                position,
                index + 1,
                side,
                celsius,
                None if ambient is None else round(celsius - ambient, 3),
                None if usual is None else round(celsius - usual, 3),
                alarmed or any(f.axle == (axle or position) for f in alarm.findings),
            )
        before += vehicle.axle_count


def bearing_advice(
    survey: Survey, earlier: Sequence[Survey], settings: AdvisorySettings
) -> list[Advice]:
    """At most one for a wagon, the hottest first."""
    at, span = survey.alarm.detected_at, timedelta(hours=settings.warming.within_hours)
    recent = [other for other in earlier if at - span <= other.alarm.detected_at <= at]
    advice: dict[str, Advice] = {}
    warm = sorted(survey.warm(settings.warm_from_k), key=lambda b: -b.celsius)
    for bearing in warm[:MOST_FOLLOWED]:
        past = [(s, b) for s in recent if (b := s.counterpart(bearing, survey))]
        found = _warming(bearing, survey, past, settings.warming)
        # A bearing that stood out earlier has had its advisory. It gets another only if it has
        # warmed.
        advised = ((s, b) for s, b in past if not (b.alarmed or s.imported))
        if not any(_outlier(b, s, settings.outlier) for s, b in advised):
            found = found or _outlier(bearing, survey, settings.outlier)
        if found:
            advice.setdefault(found.about, found)
        if len(advice) == MOST_PER_PASSAGE:
            break
    return list(advice.values())


def _warming(
    bearing: Bearing, survey: Survey, past: list[tuple[Survey, Bearing]], rule: Warming
) -> Advice | None:
    if not rule.enabled or bearing.rise < rule.above_ambient_k:
        return None
    for other, before in past:
        if _gain(before, bearing) >= rule.gain_k:
            text = WARMED.fill(
                bearing=bearing.place,
                now=_heat(bearing),
                detector=other.where,
                when=moment(other.alarm.detected_at),
                before=_heat(before),
            )
            return _advice("warming", bearing, survey, text)
    return None


def _gain(before: Bearing, now: Bearing) -> float:
    """The smallest rise by any measure, so that a train that warms as a whole raises nothing."""
    pairs = ((before.above_ambient, now.above_ambient), (before.above_train, now.above_train))
    gains = [new - old for old, new in pairs if old is not None and new is not None]
    return round(min(gains, default=now.celsius - before.celsius), 3)


def _outlier(bearing: Bearing, survey: Survey, rule: Outlier) -> Advice | None:
    excess = bearing.above_train or 0
    if not rule.enabled or excess < rule.above_train_k or bearing.rise < rule.above_ambient_k:
        return None
    text = msg(
        "Bearing of {bearing}: {now}, with no alarm. That is {excess} K above the train's median.",
        bearing=bearing.place,
        now=_heat(bearing),
        excess=round(excess),
    )
    return _advice("outlier", bearing, survey, text)


def _heat(bearing: Bearing) -> Text:
    if bearing.above_ambient is None:
        return msg("{celsius} °C", celsius=round(bearing.celsius))
    return msg("{rise} K above ambient", rise=round(bearing.above_ambient))


def _advice(check: str, bearing: Bearing, survey: Survey, text: Text) -> Advice:
    first_axle = (bearing.axle or bearing.position) - bearing.wagon_axle
    about = f"bearing/{fold(bearing.wagon or '') or first_axle}"
    train = survey.alarm.train.number
    return Advice(check=check, about=about, text=text, train=train, wagon=bearing.wagon)

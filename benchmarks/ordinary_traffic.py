"""Generated ordinary traffic: no failing bearing, no faulty detector.

Every figure here is our assumption. None is measured on a railway.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random

from rulebook.findings.alarm import Alarm, Measurement, Train
from rulebook.findings.grading import grade
from rulebook.rules.site import Site

START = datetime(2026, 1, 1, tzinfo=UTC)
TO_NEXT_DETECTOR = timedelta(minutes=30)


@dataclass(frozen=True)
class Traffic:
    # A day, at each hot-box detector and at each scale. From 22 to 4 the rate is 30 % of the day's.
    hotbox_trains: float = 120
    scale_trains: float = 60
    freight_share: float = 1 / 3
    # Kelvin. Each is the standard deviation of a normal distribution.
    spread: float = 3
    noise: float = 2
    # The share of bearings that are sound but run warm, and of readings that are spurious.
    # Each is then higher by an exponential amount with the mean after it.
    warm_share: float = 0.002
    warm_k: float = 10
    spike_share: float = 0.0001
    spike_k: float = 15
    cold_start_share: float = 0.2
    wrong_number_share: float = 0.02
    # The share of freight axles whose wheel index is over the limit.
    impact_share: float = 0.00002
    # Hot-box alarms per train; those found fit; those of them that alarm again further on.
    alarm_share: float = 0.003
    fit_share: float = 0.7
    again_share: float = 0.1


def arrivals(chance: Random, a_day: float, days: int) -> Iterator[datetime]:
    """A Poisson process, thinned at night."""
    hourly, hours = a_day / (18 + 6 * 0.3), 0.0
    while (hours := hours + chance.expovariate(hourly)) < 24 * days:
        if 4 <= hours % 24 < 22 or chance.random() < 0.3:
            yield START + timedelta(hours=hours)


def _passage(chance: Random, traffic: Traffic, site: Site, at: datetime, number: int) -> Alarm:
    odd = number % 2 != (chance.random() < traffic.wrong_number_share)
    return Alarm(
        detector=site.id,
        passage=at.isoformat(),
        detected_at=at,
        direction="odd" if odd else "even",
        train=Train(number=str(number)),
    )


def _vehicles(chance: Random, traffic: Traffic) -> int:
    """With the locomotive; each has four axles."""
    freight = chance.random() < traffic.freight_share
    return chance.randint(16, 38) if freight else chance.randint(4, 10)


def hotbox_run(chance: Random, traffic: Traffic, sites: list[Site], at: datetime) -> list[Alarm]:
    """One train past each detector in turn."""
    level, ambient = chance.gauss(25, 5), chance.uniform(-5, 32)
    number, rises = chance.randrange(10_000, 99_999), []
    for position in range(_vehicles(chance, traffic)):
        vehicle = level + chance.gauss(0, traffic.spread) + (10 if position == 0 else 0)
        rises.append(
            [
                chance.gauss(vehicle, traffic.spread)
                + _rarely(chance, traffic.warm_share, traffic.warm_k)
                for _ in range(8)
            ]
        )
    passages, cold = [], chance.random() < traffic.cold_start_share
    for turn, site in enumerate(sites):
        warmth, bias = 0.5 if cold and turn == 0 else 1, chance.gauss(ambient, 2)
        sun = chance.sample([0, chance.uniform(0, 8) if chance.random() < 0.3 else 0], 2)
        vehicles = []
        for position, true in enumerate(rises):
            read = [
                chance.gauss(bias + sun[index // 4] + warmth * rise, traffic.noise)
                + _rarely(chance, traffic.spike_share, traffic.spike_k)
                for index, rise in enumerate(true)
            ]
            vehicles.append(
                Measurement(
                    vehicle=f"{number}{position:07}",
                    first_axle=4 * position + 1,
                    bearing_left_c=read[:4],
                    bearing_right_c=read[4:],
                )
            )
        passage = _passage(chance, traffic, site, at + turn * TO_NEXT_DETECTOR, number)
        passages.append(passage.model_copy(update={"ambient_c": ambient, "measurements": vehicles}))
    return passages


def _rarely(chance: Random, share: float, mean: float) -> float:
    return chance.expovariate(1 / mean) if chance.random() < share else 0


def scale_passage(chance: Random, traffic: Traffic, site: Site, at: datetime) -> Alarm:
    """The scale grades what it weighed, and sends the loads rounded to 0.1 t."""
    count, weighed, sent = _vehicles(chance, traffic), [], []
    full = min(float(x.above) for x in site.limits if x.quantity == "mean_axle_load_t") - 1.5
    # Only loaded freight wagons come near a limit, so the others are left out: half of them.
    for position in range(count // 2 if count > 10 else 0):
        mean = chance.gauss(full, 0.45)
        loads = [chance.gauss(mean, 0.3) for _ in range(4)]
        index = [250 if chance.random() < 2 * traffic.impact_share else 110 for _ in loads]
        for vehicles, digits in ((weighed, 3), (sent, 1)):
            rounded = [Decimal(f"{load:.{digits}f}") for load in loads]
            vehicles.append(
                Measurement(first_axle=4 * position + 1, axle_loads_t=rounded, wheel_index=index)
            )
    passage = _passage(chance, traffic, site, at, chance.randrange(10_000, 99_999))
    return passage.model_copy(update={"findings": grade(weighed, site), "measurements": sent})

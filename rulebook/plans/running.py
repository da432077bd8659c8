"""How long a train takes from one place to another. The result is always an estimate."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from common.fields import Direction, Model

# The settings have `Running`, and most commands that read them need no site.
if TYPE_CHECKING:
    from rulebook.findings.alarm import Alarm
    from rulebook.plans.plan import Plan
    from rulebook.rules.site import Site


class Running(Model):
    """The instructions give neither figure, so these are our defaults."""

    speed_kmh: float = Field(
        120, ge=1, le=100_000, description="A train's speed, where the detector gives none"
    )
    lead: float = Field(
        120, ge=0, le=86_400, description="The next place is ordered when the train may be so near"
    )


class TimeToPlace(NamedTuple):
    direction: Direction
    place: str
    km: float
    seconds: int


@lru_cache(maxsize=4096)
def distance(site: Site, start: str, end: str, way: Direction) -> float | None:
    return site.network.distance(start, end, way) if site.network else None


def running_time(km: float, speed_kmh: float) -> timedelta:
    return timedelta(seconds=round(3600 * km / speed_kmh))


def times_to_places(
    plan: Plan, alarm: Alarm, site: Site, running: Running
) -> Iterator[TimeToPlace]:
    """From the detector to each place of the ladders whose distance is known."""
    speed = alarm.speed_kmh or running.speed_kmh
    for way, route in plan.directions.items():
        for place in dict.fromkeys(place for rung in route.ladder for place in rung.places):
            if (km := distance(site, site.id, place, way)) is not None:
                seconds = int(running_time(km, speed).total_seconds())
                yield TimeToPlace(way, place, round(km, 3), seconds)

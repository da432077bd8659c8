"""A wagon's history by its number, with a small plot of each thing that was measured."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor

from fastapi import Response

from common.fields import LocalTime, printable
from common.names import fold
from common.text import Text, msg
from rulebook.intake.parse_alarm import is_wagon_number
from wayside.auth import access
from wayside.services.detectors import wagons
from wayside.services.detectors.wagons import WagonPassage
from wayside.web.console.frame.request_context import SignedIn
from wayside.web.console.frame.routing import console_router

SHOWN = 40

# In the units of the template's viewBox.
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 400, 20, 130

router = console_router("/wagons")


@dataclass
class Point:
    x: float
    y: float
    value: float
    passage: WagonPassage


@dataclass
class Plot:
    title: Text
    points: list[Point]
    # Each line of the grid, as its height and its value.
    grid: list[tuple[float, float]]


def plot(
    title: Text, passages: list[WagonPassage], of: Callable[[WagonPassage], float | None]
) -> Plot | None:
    """Evenly spaced, oldest first: passages come minutes or weeks apart.

    A false or test alarm's values are not the wagon's, so they are left out.
    """
    real = (passage for passage in reversed(passages) if not passage.dismissed)
    known = [(p, value) for p in real if (value := of(p)) is not None]
    if not known:
        return None
    values = [value for _, value in known]
    low, high = 10 * floor(min(0, *values) / 10), 10 * ceil(max(1, *values) / 10)

    def height(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low), 1)

    step = (_RIGHT - _LEFT) / max(len(known) - 1, 1)
    points = [
        Point(round(_LEFT + turn * step, 1), height(value), value, passage)
        for turn, (passage, value) in enumerate(known)
    ]
    return Plot(title, points, [(height(v), v) for v in (low, (low + high) / 2, high)])


def plots_of(passages: list[WagonPassage]) -> list[Plot]:
    heat = plot(msg("Hottest bearing, K above ambient"), passages, lambda p: p.rise_k)
    heat = heat or plot(msg("Hottest bearing, °C"), passages, lambda p: p.hottest_c)
    load = plot(msg("Heaviest axle, t"), passages, lambda p: p.heaviest_t)
    return [found for found in (heat, load) if found]


@router.get("")
async def wagon(ctx: SignedIn, number: str = "", until: LocalTime | None = None) -> Response:
    access.require(ctx.actor, *access.READERS, "undertaking")
    number = printable(number.strip()[:120])
    passages, advisories = await ctx.read(wagons.history, number, ctx.actor, SHOWN + 1, until)
    return await ctx.page(
        "wagon.html",
        number=number,
        doubtful=fold(number) and not is_wagon_number(number),
        passages=passages[:SHOWN],
        earlier=passages[SHOWN].detected_at.isoformat() if len(passages) > SHOWN else None,
        advisories=advisories,
        plots=plots_of(passages[:SHOWN]),
        sites=ctx.services.sites,
    )

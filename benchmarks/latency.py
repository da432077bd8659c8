"""The stop order and an operator's report, beside other products and the floor."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path

from benchmarks.floor import floor
from benchmarks.other_products import alerta, alertmanager
from benchmarks.rig import (
    NO_TIMEOUTS,
    PAUSE,
    PROCEDURE,
    Client,
    Rig,
    in_turns,
    show,
    show_ratio,
    timed,
    until_quiet,
)
from tests.support.alarms import alarm

# The most that Wayside's median may be of each one's.
STOP_ORDER_TARGETS = {"Alerta": 0.33, "Alertmanager": 3}
REPORT_TARGETS = {"Alerta": 0.5}

Sample = Callable[[], Awaitable[float]]


async def measure(rig: Rig, alerta_environment: Path | None) -> None:
    async with (
        rig.wayside("latency", **NO_TIMEOUTS) as wayside,
        alerta(rig, alerta_environment) as other,
        alertmanager(rig) as manager,
        floor(rig) as least,
    ):
        orders: dict[str, Sample] = {"Wayside": lambda: wayside.time_to_stop_order(alarm())}
        orders |= {"the floor": least.time_to_stop_order}
        orders |= {"Alerta": other.time_of_intake} if other else {}
        orders |= {"Alertmanager": manager.time_to_webhook} if manager else {}
        await _compare(rig, "Alarm to stop order", orders, STOP_ORDER_TARGETS)
        ours = _reports(wayside)
        reports: dict[str, Sample] = {"Wayside": lambda: anext(ours)}
        reports |= {"the floor": least.time_of_report}
        reports |= {"Alerta": other.time_of_acknowledgement} if other else {}
        await _compare(rig, "A report, answered with the case", reports, REPORT_TARGETS)
        await _burst(wayside, rig.many(200))


async def _compare(
    rig: Rig, what: str, subjects: dict[str, Sample], targets: dict[str, float]
) -> None:
    await until_quiet()
    times = await in_turns(rig.many(100), PAUSE, **subjects)
    show(what, ours := times.pop("Wayside"))
    for name in dict.fromkeys([*times, *targets]):
        show(f"  {name}", times.get(name, "not installed"))
        if name in times:
            show_ratio(
                "    Wayside against it", ours.median / times[name].median, targets.get(name)
            )


async def _reports(wayside: Client) -> AsyncIterator[float]:
    while True:
        id = await wayside.raise_alarm(alarm())
        await asyncio.sleep(3 * PAUSE)
        for who, type, fields in PROCEDURE:
            yield await timed(wayside.report(id, who, type, **fields))


async def _burst(wayside: Client, size: int) -> None:
    await until_quiet()
    alarms, urgent, receiver = (
        [alarm() for _ in range(size)],
        alarm(level="red"),
        wayside.rig.receiver,
    )
    arrivals = [receiver.arrival(each["train"]["number"]) for each in alarms]
    began = time.monotonic()
    burst = asyncio.gather(*map(wayside.raise_alarm, alarms))
    # By the first stop order the whole burst has been sent, and is queueing in the server.
    await asyncio.wait(arrivals, return_when=asyncio.FIRST_COMPLETED)
    red = await wayside.time_to_stop_order(urgent)
    await burst
    arrived, red_at = (
        await asyncio.gather(*arrivals),
        await receiver.arrival(urgent["train"]["number"]),
    )
    overtaken = sum(at > red_at for at in arrived)
    show(f"A burst of {size}: the last stop order", f"{max(arrived) - began:.2f} s")
    figure = f"{red * 1e3:.0f} ms, ahead of {overtaken}"
    show("  a red alarm sent after the burst", figure, overtaken > size // 2)

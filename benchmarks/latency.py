"""The stop order and an operator's report, beside their baselines, alone and in a burst."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path

from benchmarks.floor import floor
from benchmarks.other_products import alerta, alertmanager
from benchmarks.plain_workflow import Baseline, plain_workflows
from benchmarks.rig import (
    NO_TIMEOUTS,
    PAUSE,
    PROCEDURE,
    Client,
    Rig,
    Timings,
    in_turns,
    show,
    show_ratio,
    timed,
    until_quiet,
)
from tests.support.alarms import alarm

Sample = Callable[[], Awaitable[float]]


async def measure(rig: Rig, alerta_environment: Path | None) -> None:
    async with (
        rig.wayside("latency", **NO_TIMEOUTS) as wayside,
        plain_workflows(rig.folder / "plain") as plain,
    ):
        async with (
            alerta(rig, alerta_environment) as other,
            alertmanager(rig) as manager,
            floor(rig) as least,
        ):
            intakes: dict[str, Sample] = {"floor": least.time_to_stop_order}
            intakes |= {"alerta": other.time_of_intake} if other else {}
            intakes |= {"alertmanager": manager.time_to_webhook} if manager else {}
            await _stop_orders(rig, wayside, plain, intakes)
            reports: dict[str, Sample] = {"floor": least.time_of_report}
            reports |= {"alerta": other.time_of_acknowledgement} if other else {}
            await _reports(rig, wayside, plain, reports)
        await _bursts(rig, wayside, plain)


async def _stop_orders(
    rig: Rig, wayside: Client, plain: Baseline, others: dict[str, Sample]
) -> None:
    await until_quiet()
    times = await in_turns(
        rig.many(100),
        PAUSE,
        wayside=lambda: wayside.time_to_stop_order(alarm()),
        plain=plain.time_to_activity,
        **others,
    )
    ours = times["wayside"].median
    show("Alarm to stop order", times["wayside"])
    show("  plain workflow, start to activity", times["plain"])
    show("  the floor: a request, a commit and a request", times["floor"])
    show("  Alerta, intake", times.get("alerta", "not installed"))
    show("  Alertmanager, alert to webhook", times.get("alertmanager", "not installed"))
    show_ratio("  against the plain workflow", ours / times["plain"].median, 0.5)
    if "alerta" in times:
        show_ratio("  against Alerta", ours / times["alerta"].median, 1)
    if "alertmanager" in times:
        show_ratio("  against Alertmanager", ours / times["alertmanager"].median, 3)


async def _reports(rig: Rig, wayside: Client, plain: Baseline, others: dict[str, Sample]) -> None:
    async def reports() -> AsyncIterator[float]:
        while True:
            id = await wayside.raise_alarm(alarm())
            await asyncio.sleep(3 * PAUSE)
            for who, type, fields in PROCEDURE:
                # The answer is the case, read back from the register.
                yield await timed(wayside.report(id, who, type, **fields))

    ours = reports()
    times = await in_turns(
        rig.many(100), PAUSE, wayside=lambda: anext(ours), plain=plain.time_of_update, **others
    )
    show("A report, answered and readable", times["wayside"])
    show("  plain update", times["plain"])
    show("  the floor, beside that: a request and two commits", times["floor"])
    show("  Alerta, acknowledgement", times.get("alerta", "not installed"))
    show_ratio("  against the plain update", times["wayside"].median / times["plain"].median, 1.5)
    if "alerta" in times:
        show_ratio("  against Alerta", times["wayside"].median / times["alerta"].median, 1)


async def _bursts(rig: Rig, wayside: Client, plain: Baseline) -> None:
    size, ours, theirs, red, overtaken = rig.many(200), Timings(), Timings(), Timings(), []
    for _ in range(1 if rig.quick else 3):
        await until_quiet()
        theirs.append(await timed(asyncio.gather(*(plain.time_to_activity() for _ in range(size)))))
        await until_quiet()
        alarms, urgent = [alarm() for _ in range(size)], alarm(level="red")
        arrivals = [rig.receiver.arrival(a["train"]["number"]) for a in alarms]
        began = time.monotonic()
        burst = asyncio.gather(*map(wayside.raise_alarm, alarms))
        # By the first stop order the whole burst has been sent, and is queueing in the server.
        await asyncio.wait(arrivals, return_when=asyncio.FIRST_COMPLETED)
        red.append(await wayside.time_to_stop_order(urgent))
        await burst
        arrived = await asyncio.gather(*arrivals)
        ours.append(max(arrived) - began)
        red_at = await rig.receiver.arrival(urgent["train"]["number"])
        overtaken.append(sum(at > red_at for at in arrived))
    show(f"A burst of {size}: the last stop order", f"{ours.median:.2f} s")
    show("  plain workflows: the last activity", f"{theirs.median:.2f} s")
    show_ratio("  against the plain workflows", ours.median / theirs.median, 0.25)
    figure = f"{red.median * 1e3:.0f} ms; ahead of {sorted(overtaken)} of the burst"
    show("  a red alarm sent after the burst", figure, min(overtaken) > size // 2)

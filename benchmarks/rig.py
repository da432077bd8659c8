"""What every benchmark uses: a receiver that notes arrivals, a client, and the figures."""

import asyncio
import statistics
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp
import psutil
from aiohttp import web

from tests.support.server import Server
from wayside.temporal.embedded import free_port

WARM_UP = 10
# Of one core.
_IDLE_SHARE = 0.1
# Long enough for one sample's background work to end before the next sample.
PAUSE = 0.15
# No deadline passes during a run, so all rounds meet the same server.
NO_TIMEOUTS = {
    f"deadlines__{duty}": 86_400
    for duty in (
        *("acknowledge", "stop", "stop_report", "silent_station"),
        *("crew", "line_dispatcher", "inspection", "release"),
    )
} | {"running__speed_kmh": 1}


class Timings(list[float]):
    """Seconds."""

    @property
    def median(self) -> float:
        return statistics.median(self)

    @property
    def p99(self) -> float:
        return sorted(self)[-1 - len(self) // 100]

    def __str__(self) -> str:
        return f"median {self.median * 1e3:.1f} ms, p99 {self.p99 * 1e3:.1f} ms (n={len(self)})"


def show(what: str, figure: object, met: bool | None = None) -> None:
    verdict = {None: "", True: "  [met]", False: "  [MISSED]"}[met]
    print(f"{what:<58} {figure}{verdict}", flush=True)


def show_ratio(what: str, ratio: float, most: float | None = None) -> None:
    if most is None:
        show(what, f"{ratio:.2f} times")
    else:
        show(what, f"{ratio:.2f} times (target {most})", ratio <= most)


async def timed(work: Awaitable[object]) -> float:
    began = time.monotonic()
    await work
    return time.monotonic() - began


async def in_turns(
    count: int, pause: float, **subjects: Callable[[], Awaitable[float]]
) -> dict[str, Timings]:
    """Samples each subject in rotation, so that a noisy moment falls on all alike."""
    timings: dict[str, Timings] = defaultdict(Timings)
    for turn in range(WARM_UP + count):
        for name, sample in subjects.items():
            seconds = await sample()
            if turn >= WARM_UP:
                timings[name].append(seconds)
            await asyncio.sleep(pause)
    return timings


async def until_quiet() -> None:
    """Waits until the servers have done the work that an earlier step left behind."""
    for _ in range(120):
        before = _processor_seconds_by_process()
        await asyncio.sleep(1)
        after = _processor_seconds_by_process()
        if all(seconds - before.get(pid, 0) < _IDLE_SHARE for pid, seconds in after.items()):
            return


def _processor_seconds_by_process() -> dict[int, float]:
    found = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found[process.pid] = sum(process.cpu_times()[:2])
    return found


class Receiver:
    """Stands for the signalling gateway, and for Alertmanager's webhook."""

    def __init__(self) -> None:
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self._arrivals: dict[str, asyncio.Future[float]] = defaultdict(asyncio.Future)

    def arrival(self, train: str) -> asyncio.Future[float]:
        return self._arrivals[train]

    def forget(self, train: str) -> None:
        self._arrivals.pop(train, None)

    async def receive(self, request: web.Request) -> web.Response:
        body = await request.json()
        train = (
            body["train"]
            if body.get("action") == "stop"
            else body.get("groupLabels", {}).get("train")
        )
        if train and not self._arrivals[train].done():
            self._arrivals[train].set_result(time.monotonic())
        return web.Response()


@dataclass
class Rig:
    folder: Path
    http: aiohttp.ClientSession
    receiver: Receiver
    # Fewer samples and cases, to see that it all runs.
    quick: bool

    def many(self, count: int) -> int:
        return max(count // 20, 5) if self.quick else count

    @asynccontextmanager
    async def wayside(self, name: str, **settings: object) -> AsyncIterator["Client"]:
        with Server(self.folder / name, signalling__url=self.receiver.url, **settings) as server:
            yield Client(self, server)


@asynccontextmanager
async def set_up(folder: Path, quick: bool) -> AsyncIterator[Rig]:
    receiver, app = Receiver(), web.Application()
    app.router.add_post("/", receiver.receive)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", receiver.port, backlog=1024).start()
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as http:
        yield Rig(folder, http, receiver, quick)
    await runner.cleanup()


class TryAgain(Exception):
    """The server answered 503."""


class Client:
    def __init__(self, rig: Rig, server: Server) -> None:
        self.rig, self.server = rig, server
        for who in ("detector", "Szajol", "undertaking", "line_dispatcher", "regional_controller"):
            server.token(who)

    async def call(self, who: str, method: str, path: str, body: object = None) -> Any:
        headers = {"Authorization": f"Bearer {self.server.token(who)}"}
        url = f"{self.server.url}/api/v1{path}"
        async with self.rig.http.request(method, url, json=body, headers=headers) as answer:
            if answer.status == 503:
                raise TryAgain(await answer.text())
            assert answer.ok, await answer.text()
            return await answer.json()

    async def raise_alarm(self, alarm: dict[str, Any]) -> str:
        return str((await self.call("detector", "POST", "/alarms", alarm))["id"])

    async def report(self, id: str, who: str, type: str, **fields: object) -> Any:
        return await self.call(who, "POST", f"/alarms/{id}/reports", {"type": type, **fields})

    async def time_to_stop_order(self, alarm: dict[str, Any]) -> float:
        self.rig.receiver.forget(alarm["train"]["number"])
        began = time.monotonic()
        await self.raise_alarm(alarm)
        return await self.rig.receiver.arrival(alarm["train"]["number"]) - began

    async def time_of_passage(self, body: bytes) -> float:
        headers = {"Authorization": f"Bearer {self.server.token('detector')}"}
        began, url = time.monotonic(), f"{self.server.url}/api/v1/alarms"
        async with self.rig.http.post(url, data=body, headers=headers) as answer:
            text = await answer.text()
        assert answer.status == 202 and "spooled" not in text, text
        return time.monotonic() - began

    def processor_seconds(self) -> float:
        return float(sum(psutil.Process(self.server.process.pid).cpu_times()[:2]))


# The reports that take a yellow alarm on an odd train at Szajol to its close.
PROCEDURE: list[tuple[str, str, dict[str, Any]]] = [
    ("Szajol", "acknowledged", {}),
    ("Szajol", "train_stopped", {"place": "Szajol"}),
    ("Szajol", "crew_notified", {}),
    ("Szajol", "informed", {"party": "line_dispatcher"}),
    ("line_dispatcher", "informed", {"party": "regional_controller"}),
    ("regional_controller", "informed", {"party": "undertaking"}),
    ("undertaking", "inspected", {"axles": [12], "outcome": "fit", "findings": "Nothing"}),
    ("undertaking", "ready", {}),
    ("Szajol", "released", {}),
]

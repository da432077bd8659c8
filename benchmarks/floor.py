"""The least that a server with Wayside's libraries and durability can do: `python -m` runs it.

It checks nothing and applies no rule, so what Wayside takes beyond it is Wayside's own work.
"""

import asyncio
import itertools
import sqlite3
import sys
import time
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

import aiohttp
import uvicorn
from fastapi import FastAPI, Request

from benchmarks.other_products import running
from benchmarks.rig import Rig, timed
from wayside.temporal.embedded import free_port

_trains = (f"floor-{number}" for number in itertools.count())


class Floor:
    def __init__(self, rig: Rig, url: str) -> None:
        self._rig, self._url = rig, url

    async def time_to_stop_order(self) -> float:
        """A request, one commit, and a request to the gateway."""
        train, began = next(_trains), time.monotonic()
        await self._post("/alarms", {"action": "stop", "train": train})
        return await self._rig.receiver.arrival(train) - began

    async def time_of_report(self) -> float:
        """A request and one commit."""
        return await timed(self._post("/reports", {"type": "acknowledged"}))

    async def _post(self, path: str, body: object) -> None:
        async with self._rig.http.post(self._url + path, json=body) as answer:
            assert answer.ok, await answer.text()


@asynccontextmanager
async def floor(rig: Rig) -> AsyncIterator[Floor]:
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = sys.executable, "-m", __name__, port, rig.folder / "floor.db", rig.receiver.url
    async with running(rig, url, *command):
        yield Floor(rig, url)


def serve(port: str, path: str, gateway: str) -> None:
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE log (body)")
    writer = ThreadPoolExecutor(1)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with aiohttp.ClientSession() as app.state.http:
            yield

    app = FastAPI(lifespan=lifespan)

    async def commit(request: Request) -> None:
        row = [await request.body()]
        await asyncio.wrap_future(writer.submit(db.execute, "INSERT INTO log VALUES (?)", row))

    @app.post("/alarms")
    async def alarm(request: Request) -> None:
        await commit(request)
        async with app.state.http.post(gateway, json=await request.json()):
            pass

    @app.post("/reports")
    async def report(request: Request) -> None:
        await commit(request)

    uvicorn.run(app, port=int(port), access_log=False)


if __name__ == "__main__":
    serve(*sys.argv[1:])

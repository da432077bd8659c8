"""Consoles that behave as the page's script does: a stream, and a fetch when the board changes."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta

from benchmarks.rig import Client
from register.access import sessions
from rulebook.rules.loading import load_sites


class Console:
    def __init__(self, wayside: Client, who: str) -> None:
        self._http, self._url = wayside.rig.http, wayside.server.url
        wayside.server.token(who)
        with wayside.server.register() as database, database.writing() as db:
            session = sessions.begin(db, who, timedelta(days=7))
        self._headers = {"Cookie": f"wayside_session_{wayside.server.port}={session}"}
        self.who, self.board = who, b""

    async def page(self, path: str) -> bytes:
        url = self._url + path
        async with self._http.get(url, headers=self._headers, allow_redirects=False) as answer:
            assert answer.status == 200, (path, answer.status)
            return await answer.read()

    async def watch(self) -> None:
        shown = None
        async with self._http.get(
            f"{self._url}/live", headers=self._headers, timeout=None
        ) as stream:
            async for line in stream.content:
                if line.startswith(b"data:") and (board := json.loads(line[5:])["board"]) != shown:
                    shown, self.board = board, await self.page("/")


def spread_over_posts(wayside: Client, count: int) -> list[Console]:
    """Evenly over the dispatchers, an undertaking and every station."""
    posts = dict.fromkeys(post for site in load_sites().values() for post in site.stations)
    people = ["line_dispatcher", "regional_controller", "undertaking", *posts]
    return [Console(wayside, people[n % len(people)]) for n in range(count)]


@asynccontextmanager
async def connected(wayside: Client, count: int) -> AsyncIterator[list[Console]]:
    consoles = spread_over_posts(wayside, count)
    tasks = [asyncio.create_task(console.watch()) for console in consoles]
    yield consoles
    assert not [task.exception() for task in tasks if task.done()], "a console lost its stream"
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)

"""One running server, and the time that each of its features took."""

import asyncio
import re
import secrets
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import httpx

from benchmarks.features.turns import Turns
from benchmarks.rig import Rig, Timings
from benchmarks.years.fill import TRAIN_NUMBERS, Size, wagon
from register import clock
from register.access import accounts, sessions
from register.database import Database
from tests.support.alarms import alarm
from tests.support.browser import csrf_in
from tests.support.server import Server

# A feature that only reads is not sampled again once it has taken so many seconds in all.
_ENOUGH_SECONDS = 1.5
_LONGEST_SECONDS = 120
# A request that only reads, and takes less than so many seconds, is made so many times more.
_QUICK_SECONDS, _REPEATS = 0.05, 4
# A server is idle once it has used a twentieth of a core for so many seconds.
_IDLE_SECONDS, _IDLE_SHARE = 0.025, 0.05


class Failed(Exception):
    """Its argument is the feature. An earlier release may lack it."""


class Subject:
    """A feature's name is its path or command, in which `values` fill the fields."""

    def __init__(self, rig: Rig, server: Server, turns: Turns, whole_record: bool = True) -> None:
        self.turns = turns
        self.server, self.folder = server, server.data.parent
        # The copies in a filled register have no sound chain, so nothing can verify them.
        self.whole_record = whole_record
        self.times: dict[str, Timings] = defaultdict(Timings)
        # Apart, since a repeat finds what it reads in memory, which would hide a large register.
        self.repeats: dict[str, Timings] = defaultdict(Timings)
        self.failures: dict[str, str] = {}
        self.visited: set[str] = set()
        self.values: dict[str, Any] = {}
        self._receiver, self._loop = rig.receiver, asyncio.get_running_loop()
        self._consoles: dict[str, tuple[dict[str, str], str]] = {}

    def begin_round(self, seed: int) -> None:
        """Each round asks about another train, wagon and period."""
        chance, serial = Random(seed), secrets.token_hex(8)
        last = clock.now().date() - timedelta(days=chance.randrange(40, 3000))
        self.values = {
            "serial": serial,
            "train": f"{1000 + chance.randrange(TRAIN_NUMBERS)}1",
            "wagon": wagon(chance.randrange(Size.fleets), 1),
            "detector": chance.choice(["szajol-hotbox", "fuzesabony-hotbox", "szob-scale"]),
            "first": last - timedelta(days=30),
            "last": last,
            "today": clock.now().date(),
            "file": self.folder / f"file-{serial}",
        }

    def alarm(self, **fields: Any) -> dict[str, Any]:
        """With ids that no earlier run on a kept register has used."""
        train = {"number": str(2 * secrets.randbelow(400_000) + 100_001)}
        return alarm(passage=secrets.token_hex(8), train=train, **fields)

    @contextmanager
    def timing(self, feature: str) -> Iterator[None]:
        began = time.monotonic()
        yield
        self.times[feature].append(time.monotonic() - began)

    def stop_order(self, feature: str, message: dict[str, Any], send: Callable[[], object]) -> None:
        async def arrival() -> float:
            return await self._receiver.arrival(message["train"]["number"])

        began = time.monotonic()
        send()
        arrived = asyncio.run_coroutine_threadsafe(arrival(), self._loop).result(10)
        self.times[feature].append(arrived - began)

    def api(self, who: str | None, feature: str, **request: Any) -> Any:
        """`feature` is a method, a path below /api/v1, and perhaps a remark after two spaces."""
        headers = {"Authorization": f"Bearer {self.server.token(who)}"} if who else {}
        headers |= request.pop("headers", {})
        answer = self.request(feature.replace(" /", " /api/v1/", 1), headers=headers, **request)
        return answer.json() if answer.content.startswith((b"{", b"[")) else None

    def submit(self, who: str, path: str, **form: Any) -> httpx.Response:
        headers, csrf = self._console(who)
        return self.request(f"POST {path}", headers=headers, data=form | {"csrf": csrf})

    def read(self, who: str, *paths: str) -> None:
        """Routes and pages that change nothing. One that fails holds up no other."""
        for path in paths:
            token = {"Authorization": f"Bearer {self.server.token(who)}"}
            headers = token if path.startswith(("/api/", "/metrics")) else self._console(who)[0]
            feature = f"GET {path}  as {who}"
            self._if_wanted(feature, self._get, headers=headers)

    def run(self, words: str, who: str | None = None, typed: str = "") -> str:
        feature, server = f"wayside {words}", self.server
        env = server.environment() | {"WAYSIDE_DATA": str(server.data), "WAYSIDE_URL": server.url}
        env |= {"WAYSIDE_TOKEN": server.token(who)} if who else {}
        command = [*server.program, *self._filled(words).split()]
        options = {"env": env, "cwd": self.folder, "input": typed, "timeout": _LONGEST_SECONDS}
        self.turns.pass_on()
        with self.timing(feature):
            try:
                done = subprocess.run(command, capture_output=True, text=True, **options)
            except subprocess.TimeoutExpired as error:
                raise self._failed(feature, str(error)) from None
            # With 1 it has done its work, and has found something.
            if done.returncode > 1 or "Traceback" in done.stderr:
                raise self._failed(feature, done.stderr)
        self.visited.add(feature)
        return done.stdout

    def look(self, who: str | None, *commands: str) -> None:
        """Commands that change nothing."""
        for words in commands:
            self._if_wanted(f"wayside {words}", lambda _, words=words: self.run(words, who))

    def write_file(self, suffix: str, text: str) -> None:
        Path(f"{self.values['file']}{suffix}").write_text(text)

    def request(self, feature: str, **request: Any) -> httpx.Response:
        method, path = self._filled(feature).split()[:2]
        self.turns.pass_on()
        with self.timing(feature):
            answer = self.server.http.request(method, path, timeout=_LONGEST_SECONDS, **request)
            if answer.is_error:
                words = re.sub(r"(?s)^.*<main[^>]*>|<[^>]*>|\s+", " ", answer.text)
                raise self._failed(feature, f"{answer.status_code} {words}")
        self.visited.add(f"{method} {path.partition('?')[0]}")
        if method != "GET":
            self._until_idle()
        return answer

    def _get(self, feature: str, **request: Any) -> None:
        self.request(feature, **request)
        if self.whole_record and self.times[feature][-1] < _QUICK_SECONDS:
            for _ in range(_REPEATS):
                self.request(feature, **request)
                self.repeats[feature].append(self.times[feature].pop())

    def _until_idle(self) -> None:
        """So that the work which a request leaves behind does not fall on the next one."""
        # Linux's clock of that process's processor time. psutil counts only whole ticks of 10 ms.
        used = partial(time.clock_gettime, ~self.server.process.pid << 3 | 2)
        for _ in range(20):
            before = used()
            time.sleep(_IDLE_SECONDS)
            if used() - before < _IDLE_SECONDS * _IDLE_SHARE:
                return

    def _if_wanted(self, feature: str, sample: Callable[..., object], **options: Any) -> None:
        if feature not in self.failures and sum(self.times.get(feature, ())) < _ENOUGH_SECONDS:
            try:
                sample(feature, **options)
            except Failed:
                return

    def _failed(self, feature: str, why: str) -> Failed:
        self.failures[feature] = " ".join(why.split())[:200]
        return Failed(feature)

    def _filled(self, text: str) -> str:
        return text.format_map(self.values)

    def _console(self, who: str) -> tuple[dict[str, str], str]:
        """The cookie of a session, and its forms' token."""
        if who not in self._consoles:
            token = self.server.token(who)
            # Not `server.register()`, which would migrate an earlier release's register.
            url = f"sqlite:///{self.server.data / 'register.db'}"
            with closing(Database(url)) as database, database.writing() as db:
                secret = sessions.begin(db, accounts.by_token(db, token).name, timedelta(days=1))
            headers = {"Cookie": f"wayside_session_{self.server.port}={secret}"}
            page = self.server.http.get("/password", headers=headers)
            self._consoles[who] = headers, csrf_in(page.text)
        return self._consoles[who]

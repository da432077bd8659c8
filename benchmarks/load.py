"""With 1,000 open cases and 100 consoles: how late the timers fire, and the memory."""

import asyncio
import time
from collections import defaultdict
from datetime import datetime

import psutil
from sqlalchemy import Connection, select

from benchmarks.consoles import Console, connected
from benchmarks.rig import NO_TIMEOUTS, Client, Rig, Timings, in_turns, show, until_quiet
from register import clock
from register.cases import cases
from register.database import Database
from register.journals.journal import head
from register.tables.cases import journal
from states.core.records import Entry
from tests.support.alarms import alarm
from wayside.temporal.embedded import running_in

# Only these deadlines pass, and only in an alarm that its station does not acknowledge.
DEADLINES = {"deadlines__acknowledge": 5, "deadlines__silent_station": 7}
IGNORED, IGNORED_PER_SECOND = 200, 3
MOST_LATE_SECONDS, MOST_MEGABYTES = 1, 500


async def measure(rig: Rig) -> None:
    async with rig.wayside("load", **NO_TIMEOUTS | DEADLINES) as wayside:
        for _ in range(count := rig.many(1000)):
            await wayside.report(await wayside.raise_alarm(alarm()), "Szajol", "acknowledged")
        await until_quiet()
        async with connected(wayside, rig.many(100)) as consoles:
            show(f"{count} open cases and {len(consoles)} consoles", "")
            await until_quiet()
            await _new_alarms_shown(wayside, [c for c in consoles if c.who == "Szajol"])
            with wayside.server.register() as database:
                await _Ignored(wayside, database).measure(rig.many(IGNORED))


async def _new_alarms_shown(wayside: Client, consoles: list[Console]) -> None:
    async def sample() -> float:
        began = time.monotonic()
        id = await wayside.raise_alarm(alarm(level="red"))
        async with asyncio.timeout(60):
            while not all(id.encode() in each.board for each in consoles):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        seconds = time.monotonic() - began
        # So that the next one is on the board's first page too.
        await wayside.report(id, "Szajol", "acknowledged")
        await wayside.report(id, "Szajol", "train_stopped", place="Szajol")
        return seconds

    times = (await in_turns(wayside.rig.many(30), 0.6, shown=sample))["shown"]
    show("  An alarm to every board of its station", times, times.p99 <= MOST_LATE_SECONDS)


class _Ignored:
    """Alarms that nobody answers until each has had a precaution and an escalation."""

    def __init__(self, wayside: Client, database: Database) -> None:
        self._wayside, self._database = wayside, database
        self._escalated: dict[str, asyncio.Event] = defaultdict(asyncio.Event)
        self._precautions, self._escalations, self._megabytes = Timings(), Timings(), 0.0

    async def measure(self, count: int) -> None:
        began, before = time.monotonic(), self._wayside.processor_seconds()
        async with asyncio.timeout(600), asyncio.TaskGroup() as group:
            watching = group.create_task(self._watch())
            await asyncio.gather(*(self._one(n / IGNORED_PER_SECOND) for n in range(count)))
            watching.cancel()
        cores = (self._wayside.processor_seconds() - before) / (time.monotonic() - began)
        for what, late in (
            ("A precaution, from its time to the gateway", self._precautions),
            ("A reminder or escalation, from its time to readable", self._escalations),
        ):
            show(f"  {what}", late, late.p99 <= MOST_LATE_SECONDS)
        most, engine = self._megabytes, running_in(self._wayside.server.data)[0]
        show("  Wayside's memory, at most", f"{most:.0f} MB", most < MOST_MEGABYTES)
        show("    its processor time", f"{cores:.2f} cores")
        show("    the embedded Temporal's memory", f"{_megabytes_of(engine):.0f} MB")

    async def _one(self, after: float) -> None:
        await asyncio.sleep(after)
        message, receiver = alarm(), self._wayside.rig.receiver
        id, train = await self._wayside.raise_alarm(message), message["train"]["number"]
        due = (await self._database.read(cases.load, id)).case.state.next_precaution_at
        await receiver.arrival(train)
        receiver.forget(train)
        await receiver.arrival(train)
        self._precautions.append((clock.now() - due).total_seconds())
        await self._escalated[id].wait()
        await self._wayside.report(id, "Szajol", "acknowledged")

    async def _watch(self) -> None:
        """Reads the journal as another process would."""
        last = (await self._database.read(head))[0]
        server = psutil.Process(self._wayside.server.process.pid)
        while True:
            for position, id, entry in await self._database.read(_entries_after, last):
                last = position
                if due := entry.data.get("fell_due"):
                    late = clock.now() - datetime.fromisoformat(due)
                    self._escalations.append(late.total_seconds())
                    if entry.kind == "escalation":
                        self._escalated[id].set()
            self._megabytes = max(self._megabytes, _megabytes_of(server))
            await asyncio.sleep(0.02)


def _entries_after(db: Connection, position: int) -> list[tuple[int, str, Entry]]:
    rows = db.execute(select(journal).where(journal.c.position > position).order_by("position"))
    return [(row.position, row.case_id, Entry.model_validate_json(row.body)) for row in rows]


def _megabytes_of(process: psutil.Process) -> float:
    return float(process.memory_info().rss / 1e6)

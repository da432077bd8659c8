"""Many open cases: how speed holds up, when escalations fire, and how much memory it takes."""

import asyncio
import time
from datetime import datetime

from sqlalchemy import select

from benchmarks.consoles import Console, connected
from benchmarks.latency import NO_TIMEOUTS, PAUSE
from benchmarks.rig import (
    Client,
    Rig,
    Timings,
    in_turns,
    show,
    show_ratio,
    timed,
    until_quiet,
)
from register import clock
from register.journals.journal import head
from register.tables.cases import journal
from states.core.records import Entry
from tests.support.alarms import alarm

# Only an alarm without a train number has this duty, so those alone time out.
IDENTIFY_SECONDS = 5
TIMED_OUT_PER_SECOND = 3
IGNORED_PER_SECOND = 10


async def with_open_cases(rig: Rig) -> None:
    settings = NO_TIMEOUTS | {"deadlines__identify": IDENTIFY_SECONDS}
    async with rig.wayside("open", **settings) as many:
        async with rig.wayside("few-open", **settings) as few:
            await _open_cases(few, rig.many(100))
            await _open_cases(many, rig.many(1000))
            await _compare(f"{rig.many(100)} to {rig.many(1000)} open", few, many)
        async with connected(many, rig.many(100)) as consoles:
            await until_quiet()
            await _new_alarms_shown(many, [c for c in consoles if c.who == "Szajol"])
            await _escalations(many)
            memory = many.megabytes()
            show(f"Memory with {len(consoles)} consoles", f"{memory:.0f} MB", memory < 500)


async def _open_cases(wayside: Client, count: int) -> None:
    for _ in range(count):
        await wayside.raise_alarm(alarm())
    await until_quiet()


async def _compare(growth: str, few: Client, many: Client) -> None:
    """The two servers run side by side and are sampled in turn."""
    await until_quiet()
    small, large = Console(few, "line_dispatcher"), Console(many, "line_dispatcher")
    times = await in_turns(
        few.rig.many(30),
        PAUSE,
        few=lambda: few.time_to_stop_order(alarm()),
        many=lambda: many.time_to_stop_order(alarm()),
    )
    _show_growth(f"Intake, {growth}", times)
    pages = {
        "Board": "/",
        "Search by level and detector": "/search?level=yellow&detector=szajol-hotbox",
        "Search that finds nothing": "/search?train=99999999",
    }
    for name, path in pages.items():
        times = await in_turns(
            few.rig.many(50),
            0.01,
            few=lambda path=path: timed(small.page(path)),
            many=lambda path=path: timed(large.page(path)),
        )
        _show_growth(f"{name}, {growth}", times)


def _show_growth(what: str, times: dict[str, Timings]) -> None:
    before, after = times["few"].median, times["many"].median
    show_ratio(f"{what}: {before * 1e3:.1f} to {after * 1e3:.1f} ms", after / before, 1.5)


async def with_all_ignored(rig: Rig) -> None:
    """With the default deadlines, and nobody to answer."""
    count = rig.many(1000)
    async with rig.wayside("ignored") as wayside:
        late, _ = await _lateness(wayside, count, IGNORED_PER_SECOND)
    show(f"Escalations of {count} ignored cases, deadline to readable", late, late.p99 <= 2)


async def _new_alarms_shown(wayside: Client, consoles: list[Console]) -> None:
    async def sample() -> float:
        began = time.monotonic()
        id = await wayside.raise_alarm(alarm(level="red"))
        while not all(id.encode() in console.board for console in consoles):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        seconds = time.monotonic() - began
        # So that the next one is on the board's first page too.
        await wayside.report(id, "Szajol", "train_stopped", place="Szajol")
        return seconds

    times = (await in_turns(wayside.rig.many(40), 0.6, shown=sample))["shown"]
    show("An alarm to every board of its station", times, times.p99 <= 1)


async def _escalations(wayside: Client) -> None:
    count = wayside.rig.many(100)
    late, ids = await _lateness(wayside, count, TIMED_OUT_PER_SECOND, train={"number": None})
    show("Escalations, deadline to readable", late, late.p99 <= 1)
    for id in ids:
        await wayside.report(id, "Szajol", "train_identified", train=alarm()["train"]["number"])


async def _lateness(
    wayside: Client, count: int, per_second: float, **fields: object
) -> tuple[Timings, set[str]]:
    """Raises alarms and waits until each has escalated.

    Each time is from a deadline to when another process can read its reminder or escalation.
    """
    late, began = Timings(), time.monotonic()

    async def raise_all() -> None:
        for number in range(count):
            await asyncio.sleep(began + number / per_second - time.monotonic())
            await wayside.raise_alarm(alarm(**fields))

    with wayside.server.register() as database:
        last = await database.read(lambda db: head(db)[0])
        raising, escalated = asyncio.create_task(raise_all()), set()
        while len(escalated) < count:
            fresh = select(journal).where(journal.c.position > last).order_by(journal.c.position)
            for row in await database.read(lambda db, query: db.execute(query).all(), fresh):
                last, entry = row.position, Entry.model_validate_json(row.body)
                if due := entry.data.get("fell_due"):
                    late.append((clock.now() - datetime.fromisoformat(due)).total_seconds())
                    escalated |= {row.case_id} if entry.kind == "escalation" else set()
            await asyncio.sleep(0.02)
        await raising
    return late, escalated

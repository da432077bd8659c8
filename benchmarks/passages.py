"""Clean passages: how many a second are kept and checked, and what they do to a stop order."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterator

from sqlalchemy import Connection

from benchmarks.long_trains import Message, long_trains
from benchmarks.rig import NO_TIMEOUTS, WARM_UP, Client, Rig, Timings, show, show_ratio, until_quiet
from benchmarks.years import sample
from benchmarks.years.fill import Size, fill, write_sites
from register.database import Database
from register.intake import analysis
from tests.support.alarms import alarm
from tests.support.broker import Broker
from tests.support.server import Server

PER_SECOND, MOST_SLOWING = 50, 1.5
ROUNDS, SECONDS_EACH = 4, 6
# It has no common period with the passages', so the alarms meet every phase of their work.
BETWEEN_ALARMS = 0.237
FLOOD, SENDERS = 600, 8

Send = Callable[[list[Message]], Awaitable[object]]


async def measure(rig: Rig) -> None:
    size = Size(cases=400, days_kept=1 if rig.quick else 3, trains_a_day=rig.many(150))
    dropped, mqtt = rig.folder / "dropped", rig.folder / "broker"
    dropped.mkdir()
    mqtt.mkdir()
    with Broker(mqtt) as broker:
        settings = NO_TIMEOUTS | broker.settings | {"signalling__url": rig.receiver.url}
        settings |= {"folders__line__path": dropped, "folders__line__settle": 0.2}
        server = Server(rig.folder / "passages", **settings)
        detectors = write_sites(server.data, size)
        fill(server, await asyncio.to_thread(sample.record), size, detectors)
        trains = long_trains([id for id in detectors if "hotbox" in id])
        show(f"Passages of 200 axles, after {size.readings} of {size.detectors} detectors", "")

        async def by_mqtt(messages: list[Message]) -> None:
            await asyncio.to_thread(broker.publish, *(each.now() for each in messages))

        async def by_folder(messages: list[Message]) -> None:
            for number, each in enumerate(messages):
                (dropped / f"{number}.json").write_bytes(each.now())

        with server, server.register() as database:
            traffic = _Traffic(Client(rig, server), database, trains)
            await traffic.steadily()
            await traffic.beside_alarms()
            for way, send in (("HTTP", traffic.by_http), ("MQTT", by_mqtt), ("folder", by_folder)):
                await traffic.flood(way, send)


def _bytes(db: Connection) -> int:
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    return int(db.exec_driver_sql(query).scalar_one())


class _Traffic:
    def __init__(self, wayside: Client, database: Database, trains: Iterator[Message]) -> None:
        self._wayside, self._database, self._trains = wayside, database, trains
        self._rig = wayside.rig

    async def steadily(self) -> None:
        await self._paced(self._next(PER_SECOND))
        await until_quiet()
        messages = self._next(self._rig.many(20) * PER_SECOND)
        before, stored = self._wayside.processor_seconds(), await self._database.read(_bytes)
        answers = await self._paced(messages)
        behind = await self._checked(await self._last())
        spent = (self._wayside.processor_seconds() - before) / len(messages)
        show(f"  At {PER_SECOND} a second: the answer", answers)
        show("    processor time for each, with all jobs", f"{spent * 1e3:.1f} ms")
        grown = (await self._database.read(_bytes) - stored) / len(messages)
        show("    in the register, for each", f"{grown / 1e3:.0f} kB")
        show("    from the last answer until all are checked", f"{behind:.1f} s", behind < 1)

    async def beside_alarms(self) -> None:
        quiet, loaded = Timings(), Timings()
        for _ in range(WARM_UP):
            await self._wayside.time_to_stop_order(alarm())
        for _ in range(1 if self._rig.quick else ROUNDS):
            messages = self._next(SECONDS_EACH * PER_SECOND)
            await until_quiet()
            quiet += await self._stop_orders_during(asyncio.sleep(SECONDS_EACH))
            loaded += await self._stop_orders_during(self._paced(messages))
        show("  Alarm to stop order, with no passages", quiet)
        show(f"    beside {PER_SECOND} a second", loaded)
        show_ratio("    against the quiet time", loaded.median / quiet.median, MOST_SLOWING)

    async def flood(self, way: str, send: Send) -> None:
        messages = self._next(self._rig.many(FLOOD))
        await until_quiet()
        last = await self._last() + len(messages)
        began, before = time.monotonic(), self._wayside.processor_seconds()
        await send(messages)
        await self._checked(last)
        rate = len(messages) / (time.monotonic() - began)
        spent = (self._wayside.processor_seconds() - before) / len(messages)
        figure = f"{rate:.0f} a second, {spent * 1e3:.1f} ms of processor time each"
        show(f"  All at once by {way}, kept and checked", figure, rate >= PER_SECOND)

    async def by_http(self, messages: list[Message]) -> None:
        async def sender(own: list[Message]) -> None:
            for each in own:
                await self._wayside.time_of_passage(each.now())

        await asyncio.gather(*(sender(messages[n::SENDERS]) for n in range(SENDERS)))

    def _next(self, count: int) -> list[Message]:
        return list(itertools.islice(self._trains, count))

    async def _paced(self, messages: list[Message]) -> Timings:
        """Each is sent at its time, whether or not the one before has been answered."""
        began, sent = time.monotonic(), []
        for number, each in enumerate(messages):
            await asyncio.sleep(began + number / PER_SECOND - time.monotonic())
            sent.append(asyncio.create_task(self._wayside.time_of_passage(each.now())))
        return Timings(await asyncio.gather(*sent))

    async def _stop_orders_during(self, work: Awaitable[object]) -> Timings:
        working, times = asyncio.ensure_future(work), Timings()
        while not (await asyncio.wait([working], timeout=BETWEEN_ALARMS))[0]:
            times.append(await self._wayside.time_to_stop_order(alarm()))
        await working
        return times

    async def _last(self) -> int:
        return (await self._database.read(analysis.heads)).passage

    async def _checked(self, passage: int) -> float:
        """The seconds until the advisory checks have been through this passage."""
        began = time.monotonic()
        async with asyncio.timeout(600):
            while (await self._database.read(analysis.cursor)).passage < passage:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        return time.monotonic() - began

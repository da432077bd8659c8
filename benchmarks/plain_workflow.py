"""The baseline: a workflow with one activity, on a Temporal with Wayside's settings."""

import asyncio
import itertools
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import timedelta
from pathlib import Path

from temporalio import activity, workflow
from temporalio.client import Client
from temporalio.worker import Worker

with workflow.unsafe.imports_passed_through():
    from tests.support.temporal import Temporal

QUEUE = "plain"


@workflow.defn
class Plain:
    @workflow.run
    async def run(self, name: str) -> None:
        await workflow.execute_activity("arrive", name, start_to_close_timeout=timedelta(minutes=1))
        await workflow.wait_condition(lambda: False)

    @workflow.update
    def echo(self, number: int) -> int:
        return number


class Baseline:
    def __init__(self, client: Client) -> None:
        self._client, self._names = client, (f"plain-{n}" for n in itertools.count())
        self._arrivals: dict[str, asyncio.Future[float]] = defaultdict(asyncio.Future)

    @activity.defn
    async def arrive(self, name: str) -> None:
        if not self._arrivals[name].done():
            self._arrivals[name].set_result(time.monotonic())

    async def time_to_activity(self) -> float:
        name, began = next(self._names), time.monotonic()
        self._latest = await self._client.start_workflow(Plain.run, name, id=name, task_queue=QUEUE)
        return await self._arrivals[name] - began

    async def time_of_update(self) -> float:
        began = time.monotonic()
        await self._latest.execute_update(Plain.echo, 1)
        return time.monotonic() - began


@asynccontextmanager
async def plain_workflows(folder: Path) -> AsyncIterator[Baseline]:
    temporal = Temporal(folder)
    # Its check runs an event loop of its own; its process is tied to the thread that starts it.
    with ThreadPoolExecutor(1) as thread:
        await asyncio.wrap_future(thread.submit(temporal.start))
        try:
            client = await Client.connect(temporal.address)
            baseline = Baseline(client)
            async with Worker(
                client, task_queue=QUEUE, workflows=[Plain], activities=[baseline.arrive]
            ):
                yield baseline
        finally:
            temporal.stop()

"""The server's parts in this process, on a real Temporal, so that a test can step between them."""

import asyncio
import inspect
from contextlib import asynccontextmanager

from temporalio.testing import WorkflowEnvironment

from register.delivery import inbox
from wayside.jobs.job import Job
from wayside.jobs.runner import JobRunner
from wayside.services.container import Services
from wayside.storage import open_register
from wayside.temporal.connection import connect
from wayside.temporal.embedded import DYNAMIC_CONFIG
from wayside.temporal.program import find_or_fetch
from workflows.worker import make_worker


@asynccontextmanager
async def running(*jobs):
    """Runs each job's rounds as the server does."""
    tasks = [asyncio.create_task(JobRunner().run(Job(job.__qualname__, job))) for job in jobs]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def until(condition, seconds=60):
    """Returns the first true value of a plain or an async function."""
    async with asyncio.timeout(seconds):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)


async def forwarded(services, id):
    """Returns once the case's workflow has all its notes."""

    async def has_none():
        return not await services.database.read(inbox.notes_for, id, 1)

    await until(has_none)


@asynccontextmanager
async def services_with_worker(settings, cached=0, forwarding=True):
    """By default no workflow is cached, so every step also replays its history."""
    temporal = await WorkflowEnvironment.start_local(
        dev_server_existing_path=str(find_or_fetch()),
        dev_server_log_level="never",
        dev_server_extra_args=DYNAMIC_CONFIG,
    )
    async with temporal:
        with open_register(settings) as database:
            services = Services(settings, database, "")
            address = temporal.client.service_client.config.target_host
            client = await connect(settings.temporal, address, services.temporal.codec)
            services.temporal.client, services.temporal.healthy = client, True
            services.temporal.connected.set()
            queue, activities = settings.temporal.task_queue, services.activities.all()
            async with make_worker(client, queue, activities, cached):
                jobs = [signals.rounds] if (signals := services.delivery_service.signals) else []
                jobs += [services.forwarder.rounds] if forwarding else []
                async with running(*jobs):
                    yield services
            await services.delivery_service.close()

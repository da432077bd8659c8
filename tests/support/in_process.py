"""The server's parts in this process, on a real Temporal, so that a test can step between them."""

from contextlib import asynccontextmanager

from temporalio.testing import WorkflowEnvironment

from wayside.services.container import Services
from wayside.storage import open_register
from wayside.temporal.connection import connect
from wayside.temporal.embedded import DYNAMIC_CONFIG
from wayside.temporal.program import find_or_fetch
from workflows.worker import make_worker


@asynccontextmanager
async def services_with_worker(settings, cached=0):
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
                yield services
            await services.delivery_service.close()

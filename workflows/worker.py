"""The worker that runs the workflows."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from temporalio.client import Client
from temporalio.worker import UnsandboxedWorkflowRunner, Worker

from workflows.generation import GENERATION
from workflows.kinds import WORKFLOWS


def make_worker(
    client: Client, task_queue: str, activities: list[Callable[..., Any]], cached: int = 1500
) -> Worker:
    return Worker(
        client,
        task_queue=task_queue,
        workflows=list(WORKFLOWS.values()),
        activities=activities,
        # A sandbox would have to pass all our packages through, so it would cost time and guard
        # nothing. `make lint` keeps clocks, chance and I/O out of the workflows and the core.
        workflow_runner=UnsandboxedWorkflowRunner(),
        # Without a build id the worker makes one by hashing every loaded module, which slows the
        # start.
        build_id=f"generation-{GENERATION}",
        max_cached_workflows=cached,
        max_concurrent_activities=500,
        max_heartbeat_throttle_interval=timedelta(seconds=1),
        # How long the cases of a dead worker wait before another takes them.
        sticky_queue_schedule_to_start_timeout=timedelta(seconds=2),
    )

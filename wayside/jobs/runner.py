"""Runs jobs round by round, starts them again if they fail, and keeps count of how they fare."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import replace
from functools import partial

from prometheus_client import Gauge

from common.errors import BadInput
from register import clock
from register.database import LATER, UNREACHABLE, Database
from register.health import job_status
from register.health.job_status import JobStatus
from wayside.jobs.job import Job
from wayside.temporal.workers import this_process

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1
# A job that goes on failing in the same way is logged this often.
_LOG_AGAIN_SECONDS = 60

# Prometheus keeps the label `job` for itself.
_SUCCEEDED = Gauge(
    "wayside_job_last_success_timestamp_seconds", "When a job last finished a round", ["name"]
)
_FAILURES = Gauge("wayside_job_failures", "Rounds that a job has failed since then", ["name"])


class JobRunner:
    def __init__(self) -> None:
        self.statuses: dict[str, JobStatus] = {}

    async def run(self, job: Job) -> None:
        """Until it is finished or cancelled."""
        self._note(JobStatus(job.name))
        logged, logged_at = "", 0.0
        while True:
            try:
                return await self._run_rounds(job)
            except Exception as error:
                # Temporal's SDK turns a cancelled call into an error of its own.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from None
                self._note_failure(job)
                if repr(error) != logged or time.monotonic() - logged_at > _LOG_AGAIN_SECONDS:
                    logged, logged_at = repr(error), time.monotonic()
                    _log_failure(job, error)
            await asyncio.sleep(_RETRY_SECONDS)

    async def publish(self, database: Database) -> AsyncGenerator[float, None]:
        """Copies the statuses to the register for the doctor, which is another process."""
        # Wait, so that the first copy shows how the other jobs' first rounds went.
        yield 1
        while True:
            statuses = list(self.statuses.values())
            store = partial(job_status.store, process=this_process(), statuses=statuses)
            await database.write(store, LATER)
            yield job_status.STORED_EVERY.total_seconds()

    async def _run_rounds(self, job: Job) -> None:
        well_at = time.monotonic()
        async with aclosing(job.rounds()) as rounds:
            while True:
                async with asyncio.timeout(job.time_limit):
                    pause = await anext(rounds, None)
                if job.is_well():
                    well_at = time.monotonic()
                    self._note(JobStatus(job.name, succeeded_at=clock.now()))
                elif time.monotonic() - well_at > job.time_limit:
                    self._note_failure(job)
                if pause is None:
                    return
                await asyncio.sleep(pause)

    def _note_failure(self, job: Job) -> None:
        last = self.statuses[job.name]
        self._note(replace(last, failures=last.failures + 1))

    def _note(self, status: JobStatus) -> None:
        self.statuses[status.name] = status
        at = status.succeeded_at
        _SUCCEEDED.labels(status.name).set(at.timestamp() if at else 0)
        _FAILURES.labels(status.name).set(status.failures)


def _log_failure(job: Job, error: Exception) -> None:
    if isinstance(error, UNREACHABLE):
        log.error("The job %s cannot reach the register: %s", job.name, error.orig)
    elif isinstance(error, BadInput):
        log.error("The job %s failed: %s", job.name, error)
    elif isinstance(error, TimeoutError):
        limit = f"its limit is {job.time_limit:g} s"
        log.error("The job %s ran out of time (%s)", job.name, limit, exc_info=error)
    else:
        log.error("The job %s failed, and is started again", job.name, exc_info=error)

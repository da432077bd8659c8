import asyncio
from contextlib import asynccontextmanager

import pytest

from wayside.jobs import runner
from wayside.jobs.job import Job, every, once, while_running


@pytest.fixture(autouse=True)
def retried_at_once(monkeypatch):
    monkeypatch.setattr(runner, "_RETRY_SECONDS", 0)


@asynccontextmanager
async def running(job):
    jobs = runner.JobRunner()
    task = asyncio.create_task(jobs.run(job))
    await asyncio.sleep(0)
    yield lambda: jobs.statuses[job.name]
    task.cancel()
    async with asyncio.timeout(5):
        await asyncio.wait([task])


async def until(condition):
    async with asyncio.timeout(5):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.001)


@pytest.mark.parametrize("shape", [once, while_running, lambda work: every(60, work)])
async def test_a_job_is_tried_until_it_succeeds_and_one_fault_is_logged_once(shape, caplog):
    broken = True

    async def work():
        if broken:
            raise ValueError("no luck")

    async with running(Job("sample", shape(work))) as status:
        await until(lambda: status().failures > 2)
        assert status().succeeded_at is None
        broken = False
        await until(lambda: status().succeeded_at)
        assert status().failures == 0
    assert caplog.text.count("The job sample failed") == 1 and "no luck" in caplog.text


async def test_a_round_that_hangs_is_cancelled_but_a_long_pause_is_not(caplog):
    waits = [0, 60]

    async def work():
        await asyncio.sleep(waits.pop())

    async with running(Job("sample", every(60, work), time_limit=0.05)) as status:
        await until(lambda: status().succeeded_at)
        await asyncio.sleep(0.15)
        assert (status().failures, waits) == (0, [])
    assert caplog.text.count("The job sample ran out of time") == 1


@pytest.mark.parametrize("shape", [once, while_running])
async def test_a_job_stops_even_if_its_work_hides_the_cancellation(shape):
    calls = []

    async def work():
        calls.append("began")
        try:
            await asyncio.sleep(60)
        except asyncio.CancelledError:
            calls.append("stopped")
            raise ValueError from None

    async with running(Job("sample", shape(work))):
        await until(lambda: calls)
    assert calls == ["began", "stopped"]


async def test_an_unwell_job_has_no_new_success_and_fails_but_is_not_started_again():
    well, starts = True, []

    async def rounds():
        starts.append("began")
        while True:
            yield 0.001

    async with running(Job("sample", rounds, time_limit=0.05, is_well=lambda: well)) as status:
        await until(lambda: status().succeeded_at)
        well, last = False, status().succeeded_at
        await until(lambda: status().failures > 2)
        assert status().succeeded_at == last
        well = True
        await until(lambda: status().succeeded_at > last)
        assert status().failures == 0
    assert starts == ["began"]

"""This process's Temporal worker, which runs the cases' workflows and their activities."""

from activities.case_activities import CaseActivities
from wayside.temporal.client import TemporalClient
from workflows.worker import make_worker


class CaseWorker:
    def __init__(self, temporal: TemporalClient, activities: CaseActivities) -> None:
        self._temporal, self._activities = temporal, activities
        self._running = False

    def is_well(self) -> bool:
        return self._running and self._temporal.healthy

    async def run(self) -> None:
        await self._temporal.connected.wait()
        queue = self._temporal.settings.task_queue
        worker = make_worker(self._temporal.client, queue, self._activities.all())
        self._running = True
        try:
            await worker.run()
        finally:
            self._running = False

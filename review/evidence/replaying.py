"""Gives an archived history to Temporal's SDK. It is slow to import, so a plain audit does not."""

from temporalio.api.history.v1 import History
from temporalio.client import WorkflowHistory
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import Replayer, UnsandboxedWorkflowRunner

from workflows.generation import is_earlier
from workflows.kinds import WORKFLOWS


def as_json(case_id: str, body: bytes) -> str:
    """In the form that Temporal's own tools read."""
    return WorkflowHistory(case_id, History.FromString(body).events).to_json()


def is_of_earlier_release(body: bytes) -> bool:
    """Today's code cannot replay such a history. It is still compared with the journal."""
    started = History.FromString(body).events[0].workflow_execution_started_event_attributes
    return is_earlier(started.memo)


async def replay(case_id: str, body: bytes) -> str | None:
    """Runs today's workflow code over a history. If it does not do the same, says why."""
    replayer = Replayer(
        workflows=list(WORKFLOWS.values()),
        workflow_runner=UnsandboxedWorkflowRunner(),
        data_converter=pydantic_data_converter,
    )
    history = WorkflowHistory(case_id, History.FromString(body).events)
    result = await replayer.replay_workflow(history, raise_on_replay_failure=False)
    return str(result.replay_failure)[:500] if result.replay_failure else None

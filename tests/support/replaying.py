"""Temporal's replay compares only which activities are called. This also compares the journal."""

from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import (
    Interceptor,
    Replayer,
    UnsandboxedWorkflowRunner,
    WorkflowInboundInterceptor,
)

from workflows.kinds import WORKFLOWS


async def replays_to_the_same_journal(history):
    """A workflow agrees with a note only if its own machines write the same entries."""
    agreed = []

    class Inbound(WorkflowInboundInterceptor):
        async def handle_update_handler(self, input):
            agreed.append(await super().handle_update_handler(input))
            return agreed[-1]

    class Listener(Interceptor):
        def workflow_interceptor_class(self, input):
            return Inbound

    await Replayer(
        workflows=list(WORKFLOWS.values()),
        workflow_runner=UnsandboxedWorkflowRunner(),
        data_converter=pydantic_data_converter,
        interceptors=[Listener()],
    ).replay_workflow(history)
    return all(agreed)

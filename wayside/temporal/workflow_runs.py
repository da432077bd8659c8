"""What Temporal says about the cases' workflows."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from google.protobuf.message import Message
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import History
from temporalio.api.workflowservice.v1 import ListWorkflowExecutionsRequest
from temporalio.client import Client, WorkflowExecutionDescription, WorkflowExecutionStatus
from temporalio.service import RPCError, RPCStatusCode

from workflows.generation import is_earlier
from workflows.kinds import WORKFLOWS

TIMEOUT = timedelta(seconds=5)

# `Case` was the first release's one type.
_TYPES = ("Case", *(each.__name__ for each in WORKFLOWS.values()))
_RUNNING = f"WorkflowType IN {_TYPES} AND ExecutionStatus = 'Running'"
# A small page, because the embedded Temporal does nothing else while it reads one.
_PAGE = 200
_STUCK_AT_ATTEMPT = 4
_ENDINGS = {
    WorkflowExecutionStatus.FAILED: "failed",
    WorkflowExecutionStatus.TIMED_OUT: "failed",
    WorkflowExecutionStatus.TERMINATED: "terminated",
    WorkflowExecutionStatus.CANCELED: "terminated",
}


async def running(client: Client) -> set[str]:
    """From Temporal's visibility, which lags: ask `finding_for` before acting on it."""
    ids: set[str] = set()
    request = ListWorkflowExecutionsRequest(
        namespace=client.namespace, query=_RUNNING, page_size=_PAGE
    )
    while True:
        # A cluster allows few list calls a second, and refuses the rest.
        page = await client.workflow_service.list_workflow_executions(
            request, retry=True, timeout=TIMEOUT
        )
        ids.update(run.execution.workflow_id for run in page.executions)
        if not page.next_page_token:
            return ids
        request.next_page_token = page.next_page_token


async def finding_for(client: Client, id: str, late_before: datetime) -> str | None:
    """None for a workflow that makes progress; else a key of `watchdog_findings.KINDS`."""
    if (found := await _describe(client, id)) is None:
        return "missing"
    if found.status != WorkflowExecutionStatus.RUNNING:
        return _ENDINGS.get(found.status, "missing") if found.status else "missing"
    raw = found.raw_description
    if raw.HasField("pending_workflow_task"):
        task = raw.pending_workflow_task
        if task.attempt >= _STUCK_AT_ATTEMPT or task.scheduled_time.ToDatetime(UTC) < late_before:
            return "stuck"
    # A delivery that keeps failing is no fault of the workflow, and becomes a duty to phone.
    own = [a for a in raw.pending_activities if a.activity_type.name != "deliver"]
    return "stuck" if any(a.attempt >= _STUCK_AT_ATTEMPT for a in own) else None


async def earlier_run(client: Client, id: str) -> str | None:
    """The id of the workflow's run, if an earlier release started it and it is still running."""
    found = await _describe(client, id)
    is_running = found and found.status == WorkflowExecutionStatus.RUNNING
    return found.run_id if found and is_running and is_earlier(found.raw_info.memo) else None


async def end(client: Client, id: str, reason: str, run_id: str | None = None) -> None:
    """Ends that run, or else the latest, if it is running."""
    with _unless_missing():
        handle = client.get_workflow_handle(id, run_id=run_id)
        await handle.terminate(reason=reason, rpc_timeout=TIMEOUT)


async def run_ids(client: Client, id: str) -> set[str]:
    """Temporal's list of runs lags behind, so the latest run is fetched separately."""
    if not (latest := await _describe(client, id)):
        return set()
    quoted = id.replace("\\", "\\\\").replace("'", "\\'")
    listed = client.list_workflows(f"WorkflowId = '{quoted}'", rpc_timeout=TIMEOUT)
    return {latest.run_id, *[run.run_id async for run in listed]}


async def history_of(client: Client, id: str, run_id: str | None) -> History | None:
    """Its payloads are decoded, so that it can be read and replayed by itself."""
    with _unless_missing():
        handle = client.get_workflow_handle(id, run_id=run_id)
        history = History(events=(await handle.fetch_history(rpc_timeout=TIMEOUT)).events)
        if codec := client.data_converter.payload_codec:
            found = list(_payloads_in(history))
            for payload, decoded in zip(found, await codec.decode(found), strict=True):
                if decoded is not payload:
                    payload.CopyFrom(decoded)
        return history
    return None


def _payloads_in(message: Message) -> Iterator[Payload]:
    for field, value in message.ListFields():
        if kind := field.message_type:
            inside = value.values() if kind.GetOptions().map_entry else value
            for inner in [value] if isinstance(value, Message) else inside:
                if isinstance(inner, Payload):
                    yield inner
                elif isinstance(inner, Message):
                    yield from _payloads_in(inner)


async def _describe(client: Client, id: str) -> WorkflowExecutionDescription | None:
    with _unless_missing():
        return await client.get_workflow_handle(id).describe(rpc_timeout=TIMEOUT)
    return None


@contextmanager
def _unless_missing() -> Iterator[None]:
    try:
        yield
    except RPCError as error:
        if error.status != RPCStatusCode.NOT_FOUND:
            raise

"""A run's Temporal history: packing it, reading the journal entries in it, and replaying it."""

import zlib
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History
from temporalio.client import WorkflowHistory
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import Replayer

from states.records import Entry
from workflows.case import CaseWorkflow
from workflows.worker import sandbox

# Temporal's own limit for a run is 50 MB.
MOST_BYTES = 64_000_000

_ENDS = {
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TIMED_OUT,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CANCELED,
}
_SCHEDULED = EventType.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED
_COMPLETED = EventType.EVENT_TYPE_ACTIVITY_TASK_COMPLETED
_ANSWERED = EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_COMPLETED


class _Loaded(BaseModel):
    rules: dict[str, Any]
    opening: list[Entry] = []


class _Changes(BaseModel):
    entries: list[Entry]


class _Answer(BaseModel):
    changes: _Changes


@dataclass
class Told:
    """What a run's history says about the journal."""

    rules: dict[str, Any] | None = None
    # Entries that the register confirmed it had. It must have them still.
    recorded: list[Entry] = field(default_factory=list)
    _answers: list[bytes] = field(default_factory=list)

    def answered(self) -> list[Entry]:
        """Entries handed to a caller. A run that was cut short may never have recorded them."""
        return [
            e for body in self._answers for e in _Answer.model_validate_json(body).changes.entries
        ]


def unpack(packed: bytes) -> bytes:
    return zlib.decompressobj().decompress(packed, MOST_BYTES)


def has_ended(history: History) -> bool:
    return history.events[-1].event_type in _ENDS


def read(history: History) -> Told:
    told, calls = Told(), {}
    for event in history.events:
        kind = event.event_type
        if kind == _SCHEDULED:
            calls[event.event_id] = event.activity_task_scheduled_event_attributes
        elif kind == _COMPLETED:
            done = event.activity_task_completed_event_attributes
            call = calls[done.scheduled_event_id]
            if call.activity_type.name == "record_changes":
                told.recorded += _Changes.model_validate_json(call.input.payloads[0].data).entries
            elif call.activity_type.name == "load_case":
                loaded = _Loaded.model_validate_json(done.result.payloads[0].data)
                told.rules = loaded.rules
                told.recorded += loaded.opening
        elif kind == _ANSWERED:
            outcome = event.workflow_execution_update_completed_event_attributes.outcome
            told._answers += [payload.data for payload in outcome.success.payloads]
    return told


def as_json(case_id: str, body: bytes) -> str:
    """In the form that Temporal's own tools read."""
    return WorkflowHistory(case_id, History.FromString(body).events).to_json()


async def replay(case_id: str, body: bytes) -> str | None:
    """Runs today's workflow code over a history. If it does not do the same, says why."""
    replayer = Replayer(
        workflows=[CaseWorkflow], workflow_runner=sandbox(), data_converter=pydantic_data_converter
    )
    history = WorkflowHistory(case_id, History.FromString(body).events)
    result = await replayer.replay_workflow(history, raise_on_replay_failure=False)
    return str(result.replay_failure)[:500] if result.replay_failure else None

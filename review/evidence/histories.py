"""A run's Temporal history: packing it, reading the journal entries in it, and replaying it."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json
from temporalio.api.common.v1 import Payloads
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History
from temporalio.client import WorkflowHistory
from temporalio.contrib.pydantic import pydantic_data_converter
from temporalio.worker import Replayer, UnsandboxedWorkflowRunner

from common.text import Text
from states.core.records import Entry
from workflows.generation import is_earlier
from workflows.kinds import WORKFLOWS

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
_MARKER = EventType.EVENT_TYPE_MARKER_RECORDED
_ASKED = EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED
_ANSWERED = EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_COMPLETED


# What the first release's histories spell out in an entry, and the journal leaves out.
_BLANK = Entry(at=datetime.min.replace(tzinfo=UTC), kind="", text=Text(en="")).model_dump(
    mode="json"
)

Spelt = dict[str, Any]


@dataclass
class Told:
    """What a run's history says about the journal. Entries stay as JSON, which is far quicker."""

    rules: dict[str, Any] | None = None
    # Entries that the register confirmed it had. It must have them still.
    recorded: list[Spelt] = field(default_factory=list)
    _answers: list[Any] = field(default_factory=list)
    _passed_over: list[Spelt] = field(default_factory=list)

    def answered(self) -> list[Spelt]:
        """Entries that the register need not have: the run did not agree, or was cut short."""
        earlier = (entry for answer in self._answers for entry in _entries_of_answer(answer.data))
        return [*self._passed_over, *earlier]


def is_entry(spelt: Spelt, body: str, entry: Entry) -> bool:
    """Whether an entry in a history is the one in a journal row, whose `body` parses to `entry`."""
    if (stored := from_json(body)) == spelt:
        return True
    stored = _BLANK | stored
    stored["actor"] = _BLANK["actor"] | stored["actor"]
    # They differ as JSON only after an edit, or an upgrade that added a field.
    return stored == spelt or Entry.model_validate(spelt) == entry


def unpack(packed: bytes) -> bytes:
    return zlib.decompressobj().decompress(packed, MOST_BYTES)


def has_ended(history: History) -> bool:
    return history.events[-1].event_type in _ENDS


def read(history: History) -> Told:
    told, calls, notes, confirmed = Told(), {}, {}, 0
    for event in history.events:
        kind = event.event_type
        if kind == _SCHEDULED:
            calls[event.event_id] = event.activity_task_scheduled_event_attributes
        elif kind == _COMPLETED:
            done = event.activity_task_completed_event_attributes
            call = calls[done.scheduled_event_id]
            _read_activity(told, call.activity_type.name, call.input, done.result)
        elif kind == _MARKER and "result" in (
            details := event.marker_recorded_event_attributes.details
        ):
            _read_activity(told, "offer", Payloads(), details["result"])
        elif kind == _ASKED:
            request = event.workflow_execution_update_accepted_event_attributes.accepted_request
            notes[request.meta.update_id] = from_json(request.input.args.payloads[0].data)
            confirmed = max(confirmed, notes[request.meta.update_id].get("recorded", 0))
        elif kind == _ANSWERED:
            answered = event.workflow_execution_update_completed_event_attributes
            for answer in answered.outcome.success.payloads:
                # True if the workflow agreed with the note. Earlier releases answered with entries.
                if answer.data == b"true":
                    told.recorded += notes[answered.meta.update_id].get("entries", [])
                elif answer.data == b"false":
                    told._passed_over += notes[answered.meta.update_id].get("entries", [])
                else:
                    told._answers.append(answer)
    if confirmed:
        # In release 2 the caller recorded an update's answer, and said so with a later update.
        known = {entry["seq"] for entry in told.recorded}
        answers = {entry["seq"]: entry for entry in told.answered()}
        told.recorded += [e for seq, e in answers.items() if seq <= confirmed and seq not in known]
    return told


def _read_activity(told: Told, name: str, given: Payloads, result: Payloads) -> None:
    if name == "load_case":
        loaded = from_json(result.payloads[0].data)
        told.rules = loaded["rules"]
        told.recorded += loaded.get("opening", [])
    elif name == "offer" and result.payloads:
        told.recorded += (from_json(result.payloads[0].data).get("note") or {}).get("entries", [])
    elif name == "record_and_send":
        told.recorded += from_json(given.payloads[0].data).get("entries", [])
    elif name == "record_changes":
        told.recorded += _entries_in(given.payloads[0].data)


def _entries_of_answer(payload: bytes) -> Any:
    answer = from_json(payload)
    # `changes` in the first release.
    return (answer.get("step") or answer["changes"]).get("entries", [])


def _entries_in(changes: bytes) -> Any:
    """The first release sent the case's whole state too, so it first tries the entries alone."""
    with suppress(ValueError):
        start, end = changes.rindex(b',"entries":['), changes.rindex(b'],"deliveries":')
        return from_json(b"{" + changes[start + 1 : end] + b"]}")["entries"]
    return from_json(changes)["entries"]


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

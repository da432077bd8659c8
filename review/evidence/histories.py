"""A run's Temporal history: unpacking it, and reading the journal entries in it."""

import zlib
from dataclasses import dataclass, field
from typing import Any

from msgspec import Raw, Struct, json

from review.evidence.history_schema import (
    ANSWERED,
    ASKED,
    COMPLETED,
    MARKER,
    SCHEDULED,
    BareHistory,
)
from states.core.records import Entry

# Temporal's own limit for a run is 50 MB.
MOST_BYTES = 64_000_000


class _Payload(Struct):
    """The fields, in any release's payloads, that carry entries. The rest is skipped unparsed."""

    entries: list[Raw] = []
    # Of `load_case`.
    opening: list[Raw] = []
    rules: Raw = Raw()
    # Of `offer`.
    note: "_Payload | None" = None
    # Of a local activity's marker.
    activity_type: str = ""
    # Of an update of release 2: up to which entry the earlier answers had been recorded.
    recorded: int = 0
    # Of an update's answer in release 2, and in release 1.
    step: "_Payload | None" = None
    changes: "_Payload | None" = None


_decode = json.Decoder(_Payload).decode


@dataclass
class Told:
    """What a run's history says about the journal. It stays JSON, to be compared byte for byte."""

    rules: bytes = b""
    # Entries that the register confirmed it had. It must have them still.
    recorded: list[Raw] = field(default_factory=list)
    # Entries that the register need not have: the run did not agree, or was cut short.
    answered: list[Raw] = field(default_factory=list)


def entry_in(spelt: Raw) -> Entry:
    return Entry.model_validate_json(bytes(spelt))


def unpack(packed: bytes) -> bytes:
    return zlib.decompressobj().decompress(packed, MOST_BYTES)


def read(body: bytes) -> Told:
    told, calls, notes, confirmed = Told(), {}, {}, 0
    for event in BareHistory.FromString(body).events:
        kind = event.event_type
        if kind == SCHEDULED:
            calls[event.event_id] = event.activity_task_scheduled_event_attributes
        elif kind == COMPLETED:
            done = event.activity_task_completed_event_attributes
            call = calls[done.scheduled_event_id]
            _read_activity(told, call.activity_type.name, call.input, done.result)
        elif kind == MARKER:
            details = {d.key: d.value for d in event.marker_recorded_event_attributes.details}
            if "result" in details:
                _read_activity(told, local_activity_in(details), None, details["result"])
        elif kind == ASKED:
            request = event.workflow_execution_update_accepted_event_attributes.accepted_request
            note = notes[request.meta.update_id] = _first(request.input.args)
            confirmed = max(confirmed, note.recorded)
        elif kind == ANSWERED:
            answered = event.workflow_execution_update_completed_event_attributes
            for answer in answered.outcome.success.payloads:
                # True if the workflow agreed with the note. Earlier releases answered with entries.
                if (data := answer.data) in (b"true", b"false"):
                    entries = told.recorded if data == b"true" else told.answered
                    entries += notes[answered.meta.update_id].entries
                else:
                    earlier = _decode(data)
                    told.answered += (earlier.step or earlier.changes or earlier).entries
    if confirmed:
        # In release 2 the caller recorded an update's answer, and said so with a later update.
        known = {entry_in(spelt).seq for spelt in told.recorded}
        answers = {entry_in(spelt).seq or 0: spelt for spelt in told.answered}
        told.recorded += [e for seq, e in answers.items() if seq <= confirmed and seq not in known]
    return told


def local_activity_in(marker_details: Any) -> str:
    return _first(marker_details["data"]).activity_type


def _read_activity(told: Told, name: str, given: Any, result: Any) -> None:
    if name == "load_case":
        loaded = _first(result)
        told.rules = bytes(loaded.rules)
        told.recorded += loaded.opening
    elif name == "offer" and result.payloads and (note := _first(result).note):
        told.recorded += note.entries
    elif name in ("record_and_send", "record_changes"):
        told.recorded += _first(given).entries


def _first(payloads: Any) -> _Payload:
    return _decode(payloads.payloads[0].data)

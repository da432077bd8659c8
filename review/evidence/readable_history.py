"""A case's archived Temporal histories in plain words, each step beside the entries that it has."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json
from temporalio.api.history.v1 import History, HistoryEvent

from common.text import Text, joined, msg, verbatim
from review import notes
from review.evidence import histories
from review.evidence.integrity import DIFFERS, Examined
from review.reports.spread import duration
from review.words import duty_title
from states.core.records import Entry
from states.kinds import KINDS

_ACTIVITIES = {
    "load_case": msg("The case was loaded from the register"),
    "offer": msg("A deadline or a delivery's outcome was offered to the register"),
    "signal": msg("Orders were handed to the signalling"),
    "unanswered": msg("The signalling's answers were looked up"),
    "tell": msg("Messages were handed to their channels"),
    "deliver": msg("A delivery was tried again"),
    "abandon": msg("A delivery was given up"),
    # These two are of releases 1 and 2.
    "record_and_send": msg("Entries were recorded, and their messages sent"),
    "record_changes": msg("Entries were recorded"),
}
_UPDATES = {
    "deadline_passed": msg("A deadline passed"),
    "send": msg("There is something to send"),
    "unknown_report": msg("A report of an unknown kind"),
}
_RUN_EVENTS = {
    "started": msg("The workflow started"),
    "completed": msg("The workflow ended"),
    "continued_as_new": msg("The workflow went on in a new run"),
    "terminated": msg("The workflow was terminated"),
    "failed": msg("The workflow failed"),
    "timed_out": msg("The workflow timed out"),
    "canceled": msg("The workflow was cancelled"),
}
_NEVER_RECORDED = msg("The workflow came to an entry {seq} that the register never took: {entry}")
_DISAGREED = msg("The workflow was out of step here, and loaded the case from the register again.")
_UNARCHIVED = msg("No archived history has this entry.")


@dataclass
class HistoryStep:
    at: datetime
    # A run, an update, a timer, an activity; or "journal" for what only the journal has.
    kind: str
    text: Text | None = None
    # The run's number among the case's, from 1, and the event's id in that run.
    run: int | None = None
    event: int | None = None
    detail: Text | None = None
    entries: list[Entry] = field(default_factory=list)
    differences: list[Text] = field(default_factory=list)
    # Temporal's events that may hold entries.
    sources: list[HistoryEvent] = field(default_factory=list)


def history_steps(found: Examined) -> list[HistoryStep]:
    """In order. Each entry of the journal stands at the first step that has it, or by itself."""
    stored, steps = found.stored, list[HistoryStep]()
    reports = KINDS[stored.case["kind"]].reports if stored.case else {}
    labels = _UPDATES | {name: report.label for name, report in reports.items()}
    for number, run in enumerate(notes.archived(stored.notes), start=1):
        for step in _steps(History.FromString(found.workflow_runs.get(run, b"")), labels):
            step.run = number
            steps.append(step)
    journal = {entry.seq: entry for entry in stored.entries if entry.seq}
    placed: dict[int | None, HistoryStep] = {}
    for step in steps:
        told = histories.read(History(events=step.sources).SerializeToString())
        for spelts, fault in ((told.recorded, DIFFERS), (told.answered, _NEVER_RECORDED)):
            for theirs in map(histories.entry_in, spelts):
                ours = journal.get(seq := theirs.seq or 0)
                if ours != theirs:
                    step.differences.append(fault.fill(seq=seq, entry=theirs.text))
                if ours and seq not in placed:
                    placed[seq] = step
                    step.entries.append(ours)
    last: HistoryStep | None = None
    for entry in stored.entries:
        if entry.seq in placed:
            last = placed[entry.seq]
        elif last and last.entries[-1].at == entry.at and not (entry.seq and last.text):
            # Deliveries are only ever in the journal. These were made with the entries before.
            last.entries.append(entry)
        else:
            lacking = [_UNARCHIVED] if entry.seq and found.unarchived else []
            last = HistoryStep(entry.at, "journal", entries=[entry], differences=lacking)
            steps.insert(bisect_right(steps, entry.at, key=lambda step: step.at), last)
    return steps


def _steps(history: History, labels: dict[str, Text]) -> Iterator[HistoryStep]:
    # By the id of the event that began each, or of the update.
    begun: dict[int | str, HistoryStep] = {}
    for event in history.events:
        name = (event.WhichOneof("attributes") or "").removesuffix("_event_attributes")
        about: Any = getattr(event, f"{name}_event_attributes", None)
        if step := _begins(event, name, about, labels, begun):
            step.event, step.sources = event.event_id, [event]
            update = name == "workflow_execution_update_accepted"
            begun[about.accepted_request.meta.update_id if update else event.event_id] = step
            yield step
        elif name == "workflow_execution_update_completed" and about.meta.update_id in begun:
            _update_ended(begun[about.meta.update_id], event, about.outcome)
        elif name.startswith("activity_task_") and about.scheduled_event_id in begun:
            _activity_went_on(begun[about.scheduled_event_id], event, name, about)


def _begins(
    event: HistoryEvent,
    name: str,
    about: Any,
    labels: dict[str, Text],
    begun: dict[int | str, HistoryStep],
) -> HistoryStep | None:
    at = event.event_time.ToDatetime(UTC)
    if name == "workflow_execution_update_accepted":
        update = about.accepted_request.input.name
        return HistoryStep(at, "update", labels.get(update) or verbatim(update))
    if name == "activity_task_scheduled":
        return _activity_step(at, about.activity_type.name)
    if name == "marker_recorded" and "result" in about.details:
        return _activity_step(at, histories.local_activity_in(about.details))
    if name == "timer_started":
        time = duration(about.start_to_fire_timeout.ToTimedelta().total_seconds())
        text = msg("A timer was set for {time}", time=time)
        return HistoryStep(at, "timer", text, detail=_duties_waited_for(event))
    if name in ("timer_fired", "timer_canceled"):
        text = msg("The timer fired") if name == "timer_fired" else msg("The timer was cancelled")
        started = begun.get(about.started_event_id)
        return HistoryStep(at, "timer", text, detail=started.detail if started else None)
    if name == "workflow_task_failed":
        return HistoryStep(at, "run", msg("A task of the workflow failed, and was tried again"))
    text_of_run = _RUN_EVENTS.get(name.removeprefix("workflow_execution_"))
    return HistoryStep(at, "run", text_of_run) if text_of_run else None


def _activity_step(at: datetime, activity: str) -> HistoryStep:
    return HistoryStep(at, "activity", _ACTIVITIES.get(activity) or verbatim(activity))


def _duties_waited_for(timer: HistoryEvent) -> Text | None:
    """Its summary is such as "Deadline: acknowledge, stop_train"."""
    summary = str(from_json(timer.user_metadata.summary.data or b'""'))
    names = summary.removeprefix("Deadline: ") if summary.startswith("Deadline: ") else ""
    return joined(map(duty_title, dict.fromkeys(names.split(", "))), ", ") if names else None


def _update_ended(step: HistoryStep, event: HistoryEvent, outcome: Any) -> None:
    step.sources.append(event)
    if outcome.HasField("failure"):
        step.differences.append(msg("It failed: {why}", why=outcome.failure.message))
    elif any(answer.data == b"false" for answer in outcome.success.payloads):
        step.differences.append(_DISAGREED)


def _activity_went_on(step: HistoryStep, event: HistoryEvent, name: str, about: Any) -> None:
    if name == "activity_task_completed":
        step.sources.append(event)
    elif name == "activity_task_started" and about.attempt > 1:
        step.detail = msg("Attempts: {count}", count=about.attempt)
    elif name in ("activity_task_failed", "activity_task_timed_out"):
        why = msg("It failed: {why}", why=about.failure.message)
        step.detail = joined([step.detail, why]) if step.detail else why

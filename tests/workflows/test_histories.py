"""What a reviewer sees in Temporal."""

import asyncio
import json

import pytest
import pytest_asyncio
from temporalio import workflow
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History
from temporalio.contrib.pydantic import pydantic_data_converter

from register import clock
from register.delivery import outbox
from register.delivery.inbox import WorkflowNote
from review import case_record
from review.evidence import replaying
from review.evidence.integrity import examine
from states.core.records import Event
from states.kinds import KINDS
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.in_process import forwarded, services_with_worker, until
from wayside.services.histories import history_archive
from wayside.settings import Settings
from wayside.temporal import large_payloads, workflow_runs
from wayside.temporal.encryption import Encrypted
from workflows import case as case_workflow
from workflows.generation import is_earlier
from workflows.kinds import WORKFLOWS, Alarm
from workflows.summaries import shortened

NINE_REPORTS = [
    ("Szajol", {"type": "acknowledged"}),
    ("Szajol", {"type": "train_stopped", "place": "Szajol"}),
    ("Szajol", {"type": "crew_notified"}),
    ("Szajol", {"type": "informed", "party": "line_dispatcher"}),
    ("line_dispatcher", {"type": "informed", "party": "regional_controller"}),
    ("regional_controller", {"type": "informed", "party": "undertaking"}),
    ("undertaking", {"type": "inspected", "axles": [12], "outcome": "fit"}),
    ("undertaking", {"type": "ready"}),
    ("Szajol", {"type": "released"}),
]

on_the_server = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def parts(tmp_path_factory):
    gateway = Gateway()
    settings = Settings(data=tmp_path_factory.mktemp("data"), signalling={"url": gateway.url})
    async with services_with_worker(settings, cached=10) as services:
        yield services, gateway
    gateway.close()


async def opened(services):
    taken = await services.intake.take(json.dumps(alarm()).encode(), actor("detector"))
    await forwarded(services, id := taken.case.state.id)
    return id, services.temporal.client.get_workflow_handle(id)


def summaries(history, kind):
    found = [e.user_metadata.summary.data for e in history.events if e.event_type == kind]
    return [json.loads(summary) for summary in found]


def test_every_kind_of_case_has_a_workflow_type():
    assert {kind: each.case_type for kind, each in WORKFLOWS.items()} == KINDS


@pytest.mark.parametrize("type", ["__temporal_own", "checked_in", None, ["ready"]])
def test_a_sender_cannot_choose_an_updates_name(type):
    event = Event(id="1", report={"type": type})
    note = WorkflowNote(event=event, at=clock.now(), follows=0, digest="")
    assert Alarm.update_name(note) == "unknown_report"


@pytest.mark.parametrize("text", ["ő🚂\n" * 500, "a" * 298, "a" * 999], ids=len)
async def test_a_summary_fits_temporals_limit_once_it_is_encrypted(text):
    payloads = pydantic_data_converter.payload_converter.to_payloads([shortened(text)])
    [sealed] = await Encrypted(bytes(32), large_payloads.LargePayloads(None)).encode(payloads)
    assert sealed.ByteSize() <= 400


@on_the_server
async def test_a_history_reads_as_the_procedure(parts):
    services, _ = parts
    id, handle = await opened(services)

    async def timers():
        return summaries(await handle.fetch_history(), EventType.EVENT_TYPE_TIMER_STARTED)

    assert (await until(timers))[0] == "Deadline: acknowledge"
    for who, report in NINE_REPORTS:
        await services.cases.report(id, actor(who), report)
        await forwarded(services, id)
    result = await asyncio.wait_for(handle.result(), 60)
    assert result["stage"] == "closed" and "Szajol" in result["headline"]
    history = await handle.fetch_history()
    assert (await handle.describe()).workflow_type == "Alarm"
    updates = [e.workflow_execution_update_accepted_event_attributes for e in history.events]
    names = [update.accepted_request.input.name for update in updates]
    assert list(filter(None, names)) == [report["type"] for _, report in NINE_REPORTS]
    steps = summaries(history, EventType.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED)
    assert summaries(history, EventType.EVENT_TYPE_MARKER_RECORDED)[0] == "Load from the register"
    assert steps[0].startswith("To the signalling gateway: Stop the train at Szajol")
    last = summaries(history, EventType.EVENT_TYPE_MARKER_RECORDED)[-1]
    assert last.startswith("To the signalling gateway: No longer needed")
    assert len(history.events) <= 90 and sum(e.ByteSize() for e in history.events) < 80_000


@on_the_server
async def test_a_closed_cases_run_goes_on_until_the_gateway_has_its_last_signal(parts, monkeypatch):
    services, gateway = parts
    monkeypatch.setattr(gateway, "answer", lambda s: 503 if s["action"] == "hold_ended" else None)
    id, handle = await opened(services)
    for who, report in NINE_REPORTS:
        await services.cases.report(id, actor(who), report)
        await forwarded(services, id)

    async def sending_the_end():
        history = await handle.fetch_history()
        steps = summaries(history, EventType.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED)
        return any("No longer needed" in step for step in steps)

    await until(sending_the_end)
    assert not (await handle.describe()).close_time
    gateway.answer = None
    await asyncio.wait_for(handle.result(), 60)
    assert gateway.signals(id, "hold_ended")


@on_the_server
async def test_a_case_that_closed_before_its_workflow_started_gets_one_run(parts, monkeypatch):
    async def nothing(under_way):
        return []

    services, _ = parts
    # However slow the machine is.
    monkeypatch.setattr(case_workflow, "_BACKLOG_SECONDS", 120)
    with monkeypatch.context() as paused:
        paused.setattr(services.forwarder, "_next_batch", nothing)
        taken = await services.intake.take(json.dumps(alarm()).encode(), actor("detector"))
        notes = [("Szajol", {"type": "note", "text": str(number)}) for number in range(16)]
        for who, report in (*notes, *NINE_REPORTS):
            await services.cases.report(id := taken.case.state.id, actor(who), report)
    await forwarded(services, id)
    history = await services.temporal.client.get_workflow_handle(id).fetch_history()
    accepted = EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED
    assert sum(event.event_type == accepted for event in history.events) == 25


@on_the_server
async def test_a_fault_in_the_timer_task_shows_as_a_stuck_workflow(parts, monkeypatch):
    async def broken(self):
        raise KeyError("a bug")

    services, _ = parts
    monkeypatch.setattr(case_workflow.CaseWorkflow, "_keep_time", broken)
    id, handle = await opened(services)
    await services.temporal.start("alarm", id)
    async with asyncio.timeout(60):
        async for event in handle.fetch_history_events(wait_new_event=True):
            if event.event_type == EventType.EVENT_TYPE_WORKFLOW_TASK_FAILED:
                break
    assert "a bug" in event.workflow_task_failed_event_attributes.failure.message
    await workflow_runs.end(services.temporal.client, id, "tested")


@on_the_server
async def test_a_run_that_continues_as_new_hands_over_what_it_was_sending(parts, monkeypatch):
    services, gateway = parts
    monkeypatch.setattr(gateway, "status", 500)
    monkeypatch.setattr(case_workflow, "MOST_EVENTS_PER_RUN", 30)
    id, handle = await opened(services)
    await services.temporal.start("alarm", id)
    first = services.temporal.client.get_workflow_handle(
        id, run_id=(await handle.describe()).run_id
    )
    while (await handle.describe()).run_id == first.run_id:
        await services.cases.report(id, actor("Szajol"), {"type": "note", "text": "Waiting"})
        await forwarded(services, id)
    assert not is_earlier((await handle.describe()).raw_info.memo)
    history = History(events=(await first.fetch_history()).events)
    assert await replaying.replay(id, history.SerializeToString()) is None
    steps = summaries(history, EventType.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED)
    assert any(step.startswith("To the signalling gateway: ") for step in steps)
    gateway.status = 200
    async with asyncio.timeout(60):
        while await services.database.read(outbox.pending_of, id):  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    assert not (await services.cases.view(id, actor("auditor"))).case.state.undelivered


@on_the_server
async def test_no_wait_condition_reads_what_each_workflow_task_changes(parts, monkeypatch):
    """A rejected update has the conditions checked once more than a replay does."""
    wait_condition, calls, read_in_a_condition = workflow.wait_condition, [], []

    def noting(name, function):
        return lambda: calls.append(name) or function()

    def watching(condition, **options):
        def checked():
            calls.clear()
            met = condition()
            read_in_a_condition.extend(calls)
            return met

        return wait_condition(checked, **options)

    for name in ("info", "now", "time", "time_ns"):
        monkeypatch.setattr(workflow, name, noting(name, getattr(workflow, name)))
    monkeypatch.setattr(workflow, "wait_condition", watching)
    services, _ = parts
    id, handle = await opened(services)
    for who, report in NINE_REPORTS:
        await services.cases.report(id, actor(who), report)
        await forwarded(services, id)
    await asyncio.wait_for(handle.result(), 60)
    assert set(read_in_a_condition) == set()


@on_the_server
async def test_payloads_kept_in_the_register_are_put_back_in_the_archive(parts, monkeypatch):
    """`test_large_cases.py` does this at full size."""
    services, _ = parts
    monkeypatch.setattr(large_payloads, "MOST_BYTES", 1000)
    id, handle = await opened(services)
    for who, report in NINE_REPORTS:
        await services.cases.report(id, actor(who), report)
        await forwarded(services, id)
    await asyncio.wait_for(handle.result(), 60)
    in_temporal = History(events=(await handle.fetch_history()).events)
    assert large_payloads.ENCODING in in_temporal.SerializeToString()
    await history_archive.archive(services.database, services.temporal.client, id)
    found = examine(await services.database.read(case_record.load_one, id), clock.now())
    assert (found.problems, found.unarchived) == ([], 0)
    assert [await replaying.replay(id, body) for body in found.workflow_runs.values()] == [None]

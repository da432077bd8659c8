"""Deadlines on the real Temporal server, with every step replayed from its history."""

import asyncio
import json
from datetime import datetime, timedelta

import pytest
import pytest_asyncio
from temporalio import workflow
from temporalio.api.enums.v1 import EventType
from temporalio.client import WorkflowExecutionStatus

from common.text import verbatim
from register import clock
from register.delivery.inbox import WorkflowNote
from register.health import watchdog_findings
from states.alarm.reports.notifying import CrewNotified
from states.core.deadlines import Deadlines
from states.core.records import Entry, Event
from tests.support.alarms import actor, alarm
from tests.support.in_process import forwarded, services_with_worker, until
from tests.support.register_outage import outage_of
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.settings import Settings
from wayside.temporal import workflow_runs

pytestmark = pytest.mark.asyncio(loop_scope="module")

CHAIN = ["station:szajol", "line_dispatcher", "regional_controller"]
INFORM = "inform_line_dispatcher"


class Play:
    def __init__(self, services):
        self.services = services

    async def stop_a_train(self, **deadlines):
        """A case keeps the deadlines that it opened with."""
        settings = self.services.settings.model_copy(update={"deadlines": Deadlines(**deadlines)})
        intake = Services(settings, self.services.database, "").intake
        taken = await intake.take(json.dumps(alarm()).encode(), actor("detector"))
        self.id = taken.case.state.id
        self.handle = self.services.temporal.client.get_workflow_handle(self.id)
        await self.report("Szajol", "train_stopped", place="Szajol")
        await forwarded(self.services, self.id)

    async def stop_a_train_with_the_clock_held(self, monkeypatch):
        """No deadline passes in the register until the patch is undone. Returns the first."""
        real, held = clock.now, clock.now() + timedelta(seconds=1)
        monkeypatch.setattr(clock, "now", lambda: min(real(), held))
        await self.stop_a_train(line_dispatcher=2)
        return (await self.view()).case.state.opened_at + timedelta(seconds=2)

    async def report(self, who, type, **fields):
        await self.services.cases.report(self.id, actor(who), {"type": type, **fields})

    async def run_id(self):
        return (await self.handle.describe()).run_id

    async def findings(self):
        found = await self.services.database.read(watchdog_findings.lasting)
        return {kind for id, kind in found if id == self.id}

    async def view(self):
        return await self.services.cases.view(self.id, actor("auditor"))

    async def chased(self, duty, times=0):
        """A duty's reminders and escalations, once there have been so many."""
        async with asyncio.timeout(60):
            while True:
                journal = (await self.view()).journal
                found = [e for e in journal if "fell_due" in e.data and e.data["duty"] == duty]
                if len(found) >= times:
                    return found
                await asyncio.sleep(0.1)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def services(tmp_path_factory, database_url):
    settings = Settings(data=tmp_path_factory.mktemp("data"), database={"url": database_url()})
    async with services_with_worker(settings) as services:
        yield services


@pytest.fixture
def play(services):
    return Play(services)


async def test_a_duty_is_reminded_escalated_and_ended_by_a_person(play):
    await play.stop_a_train(line_dispatcher=2, escalation_step=1)
    chased = await play.chased(INFORM, 3)
    assert [entry.data["to"] for entry in chased[:3]] == [CHAIN[:1], CHAIN[:2], CHAIN]
    assert chased[0].at >= (await play.view()).case.state.opened_at + timedelta(seconds=2)
    assert all(entry.at >= datetime.fromisoformat(entry.data["fell_due"]) for entry in chased)
    await play.report("line_dispatcher", "acknowledged")
    before = await play.chased(INFORM)
    [duty] = [d for d in (await play.view()).case.state.duties.values() if d.name == INFORM]
    await asyncio.sleep((duty.next_at - clock.now()).total_seconds() + 0.5)
    await play.report("Szajol", "crew_notified")
    assert await play.chased(INFORM) == before


async def test_a_timeout_releases_nothing_and_the_workflow_ends_only_with_the_case(play):
    await play.stop_a_train(inspection=1, escalation_step=1)
    await play.report("Szajol", "crew_notified")
    await play.report("Szajol", "informed", party="line_dispatcher")
    await play.report("line_dispatcher", "informed", party="regional_controller")
    await play.report("regional_controller", "informed", party="undertaking")
    assert "regional_controller" in (await play.chased("inspect", 2))[1].data["to"]
    with pytest.raises(Refusal, match="inspection"):
        await play.report("Szajol", "released")
    await play.report("undertaking", "inspected", axles=[12], outcome="fit")
    await play.report("undertaking", "ready")
    await play.report("Szajol", "released")
    await asyncio.wait_for(play.handle.result(), 60)
    assert (await play.view()).case.stage() == "closed"


async def test_a_terminated_workflow_is_revived_by_the_next_report(play):
    await play.stop_a_train(line_dispatcher=2)
    await play.handle.terminate()
    await play.report("Szajol", "crew_notified")
    assert (await play.view()).case.state.machines["crew"] == "told"
    assert (await play.chased(INFORM, 1))[0].data["to"] == CHAIN[:1]


async def test_a_fault_in_one_report_leaves_the_case_whole_and_its_deadlines_running(
    play, monkeypatch
):
    def half_done(self, case):
        case.state.stand = None
        raise KeyError("a bug")

    await play.stop_a_train(line_dispatcher=2)
    monkeypatch.setattr(CrewNotified, "change", half_done)
    with pytest.raises(Refusal, match="fault"):
        await play.report("Szajol", "crew_notified")
    assert (await play.view()).case.state.stand.place == "Szajol"
    assert (await play.chased(INFORM, 1))[0].data["to"] == CHAIN[:1]


async def test_an_update_sent_straight_to_temporal_changes_no_record(play):
    await play.stop_a_train(line_dispatcher=3)
    before, run = await play.view(), await play.run_id()
    seq, now = before.case.state.seq, clock.now()
    event = Event(id="forged", actor=actor("Szajol"), report={"type": "crew_notified"})
    entry = Entry(seq=seq + 1, at=now, kind="report", text=verbatim("Forged"))
    note = WorkflowNote(event=event, at=now, follows=seq, entries=[entry], digest="0")
    assert await play.handle.execute_update("crew_notified", note) is False
    assert await until(play.findings) == {"differed"}
    assert await play.run_id() != run
    assert (await play.view()).case.state.machines == before.case.state.machines
    assert await play.chased(INFORM, 1)


async def test_a_workflow_whose_machines_differ_is_reported_and_starts_again(play, monkeypatch):
    change = CrewNotified.change

    def only_in_the_register(self, case):
        if not workflow.in_workflow():
            change(self, case)

    await play.stop_a_train()
    with monkeypatch.context() as patch:
        patch.setattr(CrewNotified, "change", only_in_the_register)
        await play.report("Szajol", "crew_notified")
        assert await until(play.findings) == {"differed"}
    run = await play.run_id()
    await play.report("Szajol", "informed", party="line_dispatcher")
    await forwarded(play.services, play.id)
    assert await play.run_id() == run


async def test_a_deadline_that_passes_while_the_register_is_down_is_taken_afterwards(
    play, monkeypatch
):
    due = await play.stop_a_train_with_the_clock_held(monkeypatch)
    with outage_of(play.services.database):
        monkeypatch.undo()
        await until(lambda: clock.now() > due + timedelta(seconds=1))
    [reminder, *_] = await play.chased(INFORM, 1)
    assert reminder.at - datetime.fromisoformat(reminder.data["fell_due"]) > timedelta(seconds=0.5)
    assert not await play.findings()


async def test_a_deadline_stands_only_by_the_registers_clock(play, monkeypatch):
    await play.stop_a_train_with_the_clock_held(monkeypatch)

    async def has_offered_it():
        kinds = [event.event_type for event in (await play.handle.fetch_history()).events]
        # The second timer shows that the register has answered the first.
        return kinds.count(EventType.EVENT_TYPE_TIMER_FIRED) > 1

    await until(has_offered_it)
    assert not await play.chased(INFORM)
    monkeypatch.undo()
    [reminder, *_] = await play.chased(INFORM, 1)
    assert reminder.at >= datetime.fromisoformat(reminder.data["fell_due"])


async def test_a_run_that_ended_with_an_update_unfinished_does_not_wedge_its_case(
    play, monkeypatch
):
    """The worker cannot load the case, a report comes, and the case is revived."""

    def down(*arguments):
        raise OSError("the worker has lost the database")

    async def has_accepted_the_update():
        events = (await play.handle.fetch_history()).events
        kinds = [event.event_type for event in events]
        running = (await play.handle.describe()).status == WorkflowExecutionStatus.RUNNING
        return running and EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED in kinds

    await play.stop_a_train(line_dispatcher=3)
    await workflow_runs.end(play.services.temporal.client, play.id, "tested")
    with monkeypatch.context() as patch:
        patch.setattr("activities.case_activities._load", down)
        await play.report("Szajol", "crew_notified")
        await until(has_accepted_the_update)
        await workflow_runs.end(play.services.temporal.client, play.id, "wayside revive")
    await forwarded(play.services, play.id)
    assert await play.chased(INFORM, 1)

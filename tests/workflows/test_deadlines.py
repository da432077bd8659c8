"""Deadlines on the real Temporal server, with every step replayed from its history."""

import asyncio
import json
from datetime import datetime, timedelta

import pytest
import pytest_asyncio
from temporalio.client import WorkflowUpdateFailedError

from activities.payloads import Submission
from register import clock
from register.cases import cases
from states.alarm.reports.notifying import CrewNotified
from states.core.deadlines import Deadlines
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.in_process import services_with_worker
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.settings import Settings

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

    async def report(self, who, type, **fields):
        await self.services.cases.report(self.id, actor(who), {"type": type, **fields})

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
    assert [entry.data["to"] for entry in await play.chased(INFORM, 1)] == [CHAIN[:1]]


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
    assert [entry.data["to"] for entry in await play.chased(INFORM, 1)] == [CHAIN[:1]]


async def test_a_workflow_that_cannot_record_takes_no_more_than_it_can_carry(play, monkeypatch):
    def note(text):
        return Event(id=text, actor=actor("Szajol"), report={"type": "note", "text": text})

    def submission(text):
        return Submission(event=note(text), sends=[])

    def full_disk(*arguments):
        raise OSError("no space left")

    await play.stop_a_train()
    with monkeypatch.context() as patch:
        patch.setattr("workflows.case._MOST_UNRECORDED", 0)
        patch.setattr(cases, "record_step", full_disk)
        await play.services.temporal.submit("alarm", play.id, submission("first"))
        with pytest.raises(WorkflowUpdateFailedError):
            await play.handle.execute_update("note", submission("second"))
    await play.services.cases.post(play.id, note("third"))
    notes = [e.data["text"] for e in (await play.view()).journal if e.data.get("type") == "note"]
    assert notes == ["first", "third"]

"""The watchdog on a Temporal that refuses list calls, as a cluster does past its limit."""

import pytest
from temporalio.api.workflowservice.v1 import ListWorkflowExecutionsRequest
from temporalio.service import RPCError, RPCStatusCode

from tests.support.alarms import alarm
from tests.support.server import Server
from tests.support.temporal import Temporal
from tests.support.waiting import eventually
from wayside.temporal import embedded, workflow_runs


def allowing(list_calls, monkeypatch, folder):
    limit = f"--dynamic-config-value=frontend.namespaceRPS.visibility={list_calls}"
    monkeypatch.setattr(embedded, "_FLAGS", (*embedded._FLAGS, limit))
    return Temporal(folder)


def test_a_refused_list_call_is_made_again(tmp_path, monkeypatch):
    async def list_often(client):
        with pytest.raises(RPCError) as refusal:
            for _ in range(30):
                request = ListWorkflowExecutionsRequest(namespace=client.namespace)
                await client.workflow_service.list_workflow_executions(request)
        assert refusal.value.status == RPCStatusCode.RESOURCE_EXHAUSTED
        return [await workflow_runs.running(client) for _ in range(3)]

    with allowing(2, monkeypatch, tmp_path) as temporal:
        assert temporal.ask(list_often) == [set()] * 3


@pytest.mark.long
def test_if_every_list_call_is_refused_the_watchdog_says_so(tmp_path, monkeypatch):
    with (
        allowing(0, monkeypatch, tmp_path / "temporal") as temporal,
        Server(tmp_path / "data", watchdog__interval=0.5, **temporal.settings) as server,
    ):
        server.raise_alarm(alarm())
        eventually(lambda: "The job watchdog failed" in server.log.read_text(), timeout=120)
        assert "rate limit" in server.log.read_text()
        assert (
            'wayside_job_failures{name="watchdog"} 0'
            not in server.call("auditor", "GET", "/metrics").text
        )

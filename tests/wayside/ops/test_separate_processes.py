"""An API process, with workers and a Temporal that come and go."""

import json
import signal
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from register.delivery import inbox
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.gateway import Gateway
from tests.support.server import Server
from tests.support.temporal import Temporal
from tests.support.waiting import eventually

SCRAPER = {"Authorization": "Bearer the-scrapers-token"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, gateway = tmp_path_factory.mktemp("apart"), Gateway()
    with Temporal(folder / "temporal", "railway") as temporal:
        settings = temporal.settings | {
            "signalling__url": gateway.url,
            "metrics__token": "the-scrapers-token",
            "watchdog__interval": 0.5,
            "watchdog__grace": 10,
            "deadlines__stop": 2,
            "deadlines__longest_silence": 4,
        }
        with (
            Server(folder / "data", "--only", "worker", **settings) as worker,
            Server(folder / "data", "--only", "api", **settings) as api,
        ):
            yield SimpleNamespace(api=api, worker=worker, temporal=temporal, gateway=gateway)
    gateway.close()


def metric(server, name, /, **labels):
    families = text_string_to_metric_families(server.http.get("/metrics", headers=SCRAPER).text)
    samples = (sample for family in families for sample in family.samples)
    [value] = (s.value for s in samples if (s.name, s.labels) == (f"wayside_{name}", labels))
    return value


def seconds_without_success(server, job):
    """By the job that follows the rules, which succeeds twice a second."""
    gauge = "job_last_success_timestamp_seconds"
    return metric(server, gauge, name="rules") - metric(server, gauge, name=job)


def findings(server, id):
    """By trouble: whether it still lasts."""
    listed = server.call("line_dispatcher", "GET", "/api/v1/troubles").json()
    return {found["trouble"]: not found["ended_at"] for found in listed if found["case"] == id}


def entries(server, id, kind):
    return [entry for entry in server.case(id)["journal"] if entry["kind"] == kind]


def run_of(site, id):
    return site.temporal.ask(lambda client: client.get_workflow_handle(id).describe())


def with_a_workflow(site):
    """A new alarm, once its workflow has all its notes."""
    id = site.api.raise_alarm(alarm())
    site.api.report(id, "Szajol", "acknowledged")
    with site.api.register() as database:

        def has_notes():
            with database.reading() as db:
                return inbox.notes_for(db, id, 1)

        eventually(lambda: not has_notes())
    return id


def test_a_worker_serves_only_health_and_metrics(site):
    assert site.worker.send(alarm()).status_code == 404
    assert metric(site.worker, "workers") == metric(site.worker, "engine_up") == 1


def test_metrics_need_a_token_and_name_no_case(site):
    id = site.api.raise_alarm(alarm())
    site.api.case(id)
    assert site.api.http.get("/metrics").status_code == 401
    assert site.api.http.get("/metrics", headers={"Authorization": "Bearer x"}).status_code == 401
    assert site.api.call("undertaking", "GET", "/metrics").status_code == 403
    assert site.api.http.get("/api/v1/alarms", headers=SCRAPER).status_code == 401
    assert id not in site.api.call("admin", "GET", "/metrics").raise_for_status().text
    assert metric(site.api, "open_cases", kind="alarm") >= 1
    raised = {"method": "POST", "route": "/api/v1/alarms", "status": "201"}
    assert metric(site.api, "http_requests_total", **raised) >= 1


def test_without_a_worker_the_api_is_not_ready_and_the_watchdog_tells(site):
    id = with_a_workflow(site)
    site.worker.kill()
    eventually(lambda: not site.api.ready())
    assert site.api.http.get("/readyz").json()["detail"] == "No worker is running."
    eventually(lambda: findings(site.api, id) == {"deadline": True, "stuck": True})
    assert metric(site.api, "troubled_cases", trouble="deadline") >= 1
    assert any("Act by phone" in entry["text"] for entry in entries(site.api, id, "watchdog"))
    assert "no reminder or escalation went out" in Client(site.api, "Szajol").get("/").text
    lines = [json.loads(line) for line in site.api.log.read_text().splitlines()]
    assert any((line.get("case"), line.get("trouble")) == (id, "deadline") for line in lines)

    assert site.api.attempt(id, "Szajol", "released").status_code == 409

    site.worker.start()
    eventually(site.api.ready)
    eventually(lambda: findings(site.api, id) == {"deadline": False, "stuck": False})
    assert entries(site.api, id, "escalation")


def test_a_terminated_workflow_is_reported_and_started_again(site):
    id = with_a_workflow(site)
    site.temporal.ask(lambda client: client.get_workflow_handle(id).terminate())
    eventually(lambda: findings(site.api, id).get("terminated") is False)
    assert metric(site.api, "troubled_cases_last_hour", trouble="terminated") == 1
    so_far = len(entries(site.api, id, "escalation"))
    eventually(lambda: len(entries(site.api, id, "escalation")) > so_far)


def test_a_case_that_closes_is_no_trouble(site):
    id = with_a_workflow(site)
    site.api.clear(id)
    site.api.report(id, "Szajol", "released")
    site.api.inform_chain(id)
    eventually(lambda: run_of(site, id).status.name == "COMPLETED")
    # A later finding shows that the watchdog has made a round since.
    other = with_a_workflow(site)
    site.temporal.ask(lambda client: client.get_workflow_handle(other).terminate())
    eventually(lambda: findings(site.api, other))
    assert findings(site.api, id) == {}
    assert site.api.call("undertaking", "GET", "/api/v1/troubles").status_code == 403


def test_revive_starts_a_workflow_afresh_from_the_register(site):
    id = with_a_workflow(site)
    site.api.clear(id)
    first = run_of(site, id).run_id
    assert "not an open case: A1" in site.api.command("revive", id, "A1").stderr
    assert site.api.command("revive", id.lower()).returncode == 0
    eventually(lambda: run_of(site, id).run_id != first)
    assert site.api.report(id, "Szajol", "released")["released"]


def test_with_temporal_down_an_alarm_is_shown_and_its_stop_ordered(site):
    site.temporal.kill()
    eventually(lambda: not site.api.ready())
    site.gateway.status = 503
    id = site.api.raise_alarm(alarm())
    eventually(lambda: [sent for sent in site.gateway.attempts if sent.get("alarm") == id])
    site.gateway.status = 200
    eventually(lambda: site.gateway.signals(id))
    shown = site.api.case(id)
    assert shown["plan"]["directions"]["odd"]["ladder"][0]["places"] == ["Szajol"]
    assert metric(site.api, "engine_up") == 0

    kept = site.api.attempt(id, "Szajol", "train_stopped", key="1", place="Szajol")
    assert (kept.status_code, kept.json()["stands_at"]) == (200, "Szajol")
    refused = site.api.attempt(id, "Szajol", "released")
    assert refused.status_code == 409
    assert "inspection" in refused.json()["detail"]
    eventually(lambda: findings(site.api, id).get("stuck"))
    jobs = ("worker", "temporal_connection")
    eventually(lambda: all(seconds_without_success(site.worker, job) > 3 for job in jobs))

    site.temporal.start()
    eventually(lambda: all(seconds_without_success(site.worker, job) < 2 for job in jobs), 120)
    eventually(lambda: findings(site.api, id).get("stuck") is False, 120)
    assert site.api.report(id, "Szajol", "train_stopped", key="1", place="Szajol")["stands_at"]
    assert [entry["data"]["type"] for entry in entries(site.api, id, "report")] == ["train_stopped"]
    assert [order["places"] for order in site.gateway.signals(id)].count(["Szajol"]) == 1


def test_a_worker_stops_when_told_although_temporal_is_gone(site):
    site.temporal.kill()
    site.worker.process.terminate()
    assert site.worker.process.wait(60) in (0, -signal.SIGALRM)

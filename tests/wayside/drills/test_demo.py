import json
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from register.cases import cases
from register.journals import journal
from review import case_record
from review.evidence.integrity import examine
from rulebook.rules.loading import load_sites
from states.alarm.state import AlarmRules
from tests.support.browser import csrf_in
from tests.support.offline_command import run_in
from tests.support.server import environment
from tests.support.waiting import eventually
from wayside.drills.demo.history import ALARMS, DAYS, MARK, write_history
from wayside.settings import Settings
from wayside.storage import open_register

NOW = datetime(2026, 11, 3, 12, tzinfo=UTC)


# The demo's history has seed 1. The others stand for its live trains, which are random.
@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.long) for n in (2, 3, 4))])
def test_the_played_staff_close_every_case_of_the_month_without_a_breach(tmp_path, seed):
    rules = {id: AlarmRules(site=site) for id, site in load_sites().items()}
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        ids = write_history(db, rules, NOW, seed)
        states = [cases.load(db, id).case.state for id in ids]
        found = [examine(case_record.load_one(db, id), NOW) for id in ids]
        assert all(any(MARK in str(e.text) for e in journal.entries_of(db, id)) for id in ids)
    assert sum(id.startswith("A") for id in ids) == ALARMS
    assert all(NOW - timedelta(days=DAYS) < s.opened_at < s.closed_at < NOW for s in states)
    assert states[-1].opened_at - states[0].opened_at > timedelta(days=DAYS - 3)
    assert [problem for each in found for problem in each.problems] == []
    outcomes = {verdict.outcome for each in found for verdict in each.verdicts}
    assert {"late", "missed"} <= outcomes
    assert "breach" not in outcomes


def test_a_newcomer_stops_a_train_while_the_other_posts_are_played(tmp_path):
    command = [sys.executable, "-m", "wayside", "demo", "--port", "0", "--keep", "kept"]
    options = {"cwd": tmp_path, "env": environment({}), "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as demo:
        try:
            lines = []
            while not (lines and "Ctrl+C" in lines[-1]):
                lines.append(next(demo.stdout))
            assert len(lines) <= 32
            url, password = re.search(r"at (\S+)\. .* password (\w+)", lines[2]).groups()
            token = re.search(r"WAYSIDE_TOKEN=(\S+)", "".join(lines))[1]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
                form = {"name": "szajol", "password": password}
                http.post("/sign-in", data=form | {"csrf": csrf_in(http.get("/sign-in").text)})
                http.headers["Authorization"] = f"Bearer {token}"
                work_at_szajol(http)
        finally:
            demo.terminate()
            demo.communicate()
    assert demo.returncode == 0
    audit = run_in(tmp_path, "audit", "--data", "kept", "--json")
    assert (audit.returncode, json.loads(audit.stdout)["tampering"]) == (0, [])


def work_at_szajol(http):
    def to_stop():
        found = http.get("/api/v1/alarms?detector=szajol-hotbox&closed=false").json()["alarms"]
        return [alarm["id"] for alarm in found if alarm["state"] == "stopping"]

    def report(id, **body):
        http.post(f"/api/v1/alarms/{id}/reports", json=body).raise_for_status()

    def open_duties(id):
        duties = http.get(f"/api/v1/alarms/{id}").json()["duties"]
        return {duty["name"] for duty in duties if not duty["done"]}

    [first] = to_stop()
    report(first, type="train_stopped", place="Szajol")
    [second] = eventually(to_stop)
    if "inform_line_dispatcher" in open_duties(first):
        report(first, type="informed", party="line_dispatcher")
    eventually(lambda: "inform_undertaking" not in open_duties(first))
    # Szajol's own duty is left to the person, long after a played post would have done it.
    opened = datetime.fromisoformat(http.get(f"/api/v1/alarms/{second}").json()["opened_at"])
    eventually(lambda: datetime.now(UTC) - opened > timedelta(seconds=10))
    assert "acknowledge" in open_duties(second)

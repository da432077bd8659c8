import re
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime

import httpx
import pytest

from common.errors import BadInput
from tests.support.alarms import alarm
from tests.support.browser import csrf_in
from tests.support.gateway import Gateway
from tests.support.offline_command import run_in
from tests.support.server import ROOT, environment
from wayside.drills.scenario import load_scenario, packaged

HEAD = 'format = 1\ntitle = "T"\nabout = "A"\n[accounts]\na = { role = "auditor" }\n'


def test_the_east_palestine_drill_goes_as_written(tmp_path):
    done = run_in(tmp_path, "drill", "warming-bearing")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in packaged() if name != "warming-bearing"])
def test_each_scenario_goes_as_written(tmp_path, name):
    done = run_in(tmp_path, "drill", name)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("DRILL: ")


def test_a_drill_touches_no_real_record_or_adapter(tmp_path):
    gateway = Gateway()
    (tmp_path / "wayside.toml").write_text(f'[signalling]\nurl = "{gateway.url}"\n')
    real = {
        "WAYSIDE_DATA": "real",
        "WAYSIDE_DATABASE__URL": f"sqlite:///{tmp_path}/real.db",
        "WAYSIDE_TRAINING": "false",
    }
    done = run_in(tmp_path, "drill", "hot-box", "--keep", "kept", **real)
    assert done.returncode == 0, done.stderr
    assert gateway.signals(done.stdout.split(" Train 45211")[0].split()[-1]) == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept", "wayside.toml"]
    assert (tmp_path / "kept" / "wayside.toml").read_text() == "training = true\n"
    again = run_in(tmp_path, "drill", "hot-box", "--keep", "kept")
    assert (again.returncode, "is not empty" in again.stderr) == (2, True)


def test_a_step_that_goes_otherwise_fails_the_drill(tmp_path):
    step = 'who = "a"\nget = "/api/v1/alarms"\nwithin = 0.1\nexpect = { next = "x" }'
    (tmp_path / "own.toml").write_text(f"{HEAD}[[steps]]\n{step}")
    done = run_in(tmp_path, "drill", "own.toml")
    assert done.returncode == 1
    assert "step 1, /api/v1/alarms: next is None, not 'x'" in done.stderr


@pytest.mark.long
def test_the_example_in_the_manual(tmp_path):
    example = re.search(
        r"```toml\n(.*?)```", (ROOT / "docs/administrator/drills.md").read_text("utf-8"), re.S
    )
    (tmp_path / "mine.toml").write_text(example[1])
    assert "Escalated to line dispatcher" in run_in(tmp_path, "drill", "mine.toml").stdout


@contextmanager
def staying(folder, *arguments):
    """The output of a drill that stays up."""
    command = [sys.executable, "-m", "wayside", "drill", *arguments]
    options = {"cwd": folder, "env": environment({}), "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as drill:
        try:
            yield drill.stdout
        finally:
            drill.terminate()
            drill.communicate()
    assert drill.returncode == 0


def test_a_trainee_signs_in_and_finds_the_work_undone(tmp_path):
    with staying(tmp_path, "hot-outlier", "--practice") as lines:
        line = next(line for line in lines if line.startswith("The console is at"))
        url, password = re.search(r"at (\S+)\. .* password (\w+)", line).groups()
        with httpx.Client(
            base_url=url, timeout=60, trust_env=False, headers={"Accept-Language": "en"}
        ) as http:
            form = {"name": "line-dispatcher", "password": password}
            form["csrf"] = csrf_in(http.get("/sign-in").text)
            board = http.post("/sign-in", data=form, follow_redirects=True).text
    assert "TRAINING" in board
    assert "Bearing far hotter than its train" in board


def test_an_alarm_raised_after_the_script_has_the_usual_deadlines(tmp_path):
    hurried = f'{HEAD}[settings.deadlines]\nacknowledge = 1\n[[steps]]\nsay = "Over to you."'
    (tmp_path / "own.toml").write_text(hurried.replace("auditor", "detector"))
    with staying(tmp_path, "own.toml", "--stay") as lines:
        line = next(line for line in lines if "export" in line)
        url, token = re.search(r"URL=(\S+) WAYSIDE_TOKEN=(\S+)", line).groups()
        headers = {"Authorization": f"Bearer {token}"}
        answer = httpx.post(
            f"{url}/api/v1/alarms", json=alarm(), headers=headers, trust_env=False, timeout=60
        )
    opened, due = (datetime.fromisoformat(answer.json()[n]) for n in ("opened_at", "next_deadline"))
    assert (due - opened).total_seconds() == 30


def test_the_list(tmp_path):
    assert "East Palestine" in run_in(tmp_path, "drill").stdout


@pytest.mark.parametrize(
    ("rest", "complaint"),
    [
        ('who = "b"\nget = "/api/v1/alarms"', "b is not among the accounts"),
        ('who = "a"\nget = "/api/v1/alarms/{id}"', "no earlier step saves id"),
        ('who = "a"\nget = "alarms"', "should match pattern"),
        ('until = "closed"', "needs who"),
        ('say = "x"\n[settings.database]\nurl = "x"', "may not set database"),
    ],
)
def test_a_faulty_scenario_is_refused_before_it_starts(tmp_path, rest, complaint):
    (tmp_path / "own.toml").write_text(f"{HEAD}[[steps]]\n{rest}")
    with pytest.raises(BadInput, match=complaint):
        load_scenario(tmp_path / "own.toml")

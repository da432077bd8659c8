import pytest

from rulebook.files import BadInput
from tests.support.gateway import Gateway
from tests.support.offline_command import run_in
from wayside.drills.scenario import load_scenario, packaged

HEAD = 'format = 1\ntitle = "T"\nabout = "A"\n[accounts]\na = { role = "auditor" }\n'


@pytest.mark.parametrize("name", [name for name in packaged() if name != "hot-box"])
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

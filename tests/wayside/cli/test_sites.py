import json

import pytest

from register.intake import stored_passages
from rulebook.instructions.citations import cited
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.loading import PACKAGED_SITES
from rulebook.rules.site import rules_in
from tests.support.alarm_messages import INVENTED_SITE, SITES, message
from tests.support.offline_command import run_in
from wayside.cli.site_summary import summary
from wayside.settings import Settings
from wayside.storage import open_register

R5 = [{"level": "R5"}]


def test_alone_it_lists(tmp_path):
    listing = run_in(tmp_path, "sites").stdout
    assert [line.split()[0] for line in listing.splitlines()[1:]] == sorted(SITES)
    assert run_in(tmp_path, "sites", "list").stdout == listing


def test_a_site_is_copied_changed_checked_and_used(tmp_path):
    copy = run_in(tmp_path, "sites", "show", "szob-scale", "--toml").stdout
    (tmp_path / "szob.toml").write_text(copy.replace("above = 22,", "above = 21,"), "utf-8")
    assert run_in(tmp_path, "sites", "check", "szob.toml").returncode == 0
    rows = json.loads(run_in(tmp_path, "sites", "--sites", ".", "list", "--json").stdout)
    assert rows[-1]["origin"] == "yours, replaces packaged"
    assert "above 21 t" in run_in(tmp_path, "sites", "show", "szob-scale", "--sites", ".").stdout


@pytest.mark.parametrize("name", SITES)
def test_a_summary_has_every_clause_and_reading(name):
    words = "\n".join(summary(SITES[name]))
    for _, rule in rules_in(SITES[name]):
        assert f"[{cited(rule.clause)}]" in words and str(rule.reading or "") in words


def test_check_names_the_faults_of_every_file(tmp_path):
    text = INVENTED_SITE.read_text("utf-8")
    for name, content in {"a": "format =", "b": text, "c": text}.items():
        (tmp_path / f"{name}.toml").write_text(content, "utf-8")
    done = run_in(tmp_path, "sites", "check", ".")
    broken, sound, twin = done.stdout.splitlines()
    assert done.returncode == 1 and broken.startswith("a.toml: Invalid value")
    assert sound == "b.toml: example-scale is sound"
    assert twin == "c.toml: b.toml also has the id example-scale"


@pytest.mark.parametrize("arguments", [["check", "absent"], ["check", "."], ["show", "absent"]])
def test_what_is_not_there_is_an_error(tmp_path, arguments):
    done = run_in(tmp_path, "sites", *arguments)
    assert done.returncode == 2 and arguments[1] in done.stderr


def test_a_new_site_passes_its_check_until_an_example_is_broken(tmp_path):
    assert run_in(tmp_path, "sites", "new", "gate.toml", "--kind", "gauge").returncode == 0
    assert "gate is sound; examples passed: 2" in run_in(tmp_path, "sites", "check", ".").stdout
    path = tmp_path / "gate.toml"
    path.write_text(path.read_text("utf-8").replace("plan.stop = true", "plan.stop = false"))
    assert run_in(tmp_path, "sites", "new", "gate.toml").returncode == 2
    checked = run_in(tmp_path, "sites", "check", "gate.toml")
    assert checked.returncode == 1 and "plan.stop is true, not false" in checked.stdout


def test_stored_passages_are_replayed_under_other_limits(tmp_path):
    passages = {
        "11": {"measurements": [{"axle_loads_t": [21.5, 21.5]}]},
        "13": {"measurements": [{"axle_loads_t": [9], "wheel_index": [210]}]},
        "15": {"measurements": [{"axle_loads_t": [9], "wheel_index": [210]}], "findings": R5},
        "17": {"measurements": [{"axle_loads_t": [9]}]},
    }
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        for number, fields in passages.items():
            sent = parse_alarm(message(passage=number, train={"number": number}, **fields), SITES)
            at = sent.alarm.detected_at
            stored_passages.keep_passage(db, sent.alarm, None, "detector", at, sent.own_levels)
    rules = (PACKAGED_SITES / "szob-scale.toml").read_text("utf-8")
    rules = rules.replace("above = 22,", "above = 21,").replace(
        'x", above = 200', 'x", above = 250'
    )
    (tmp_path / "next.toml").write_text(rules, "utf-8")
    command = "sites", "replay", "next.toml", "--data", "."
    found = json.loads(run_in(tmp_path, *command, "--json").stdout)
    assert [row["train"] for row in found["newly_stopped"]] == ["11"]
    assert [row["train"] for row in found["no_longer_stopped"]] == ["13"]
    assert (found["passages"], found["otherwise_changed"]) == (4, [])
    assert "train 11, passage 11: no stop -> stop (R1)" in run_in(tmp_path, *command).stdout


def test_replay_raises_a_second_alarm_on_the_same_wagon(tmp_path):
    wagons = {"11": "247442204662", "13": "318055230011", "15": "247442204662"}
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        for number, wagon in wagons.items():
            findings = [{"level": "R2", "vehicle": wagon}]
            sent = message(passage=number, train={"number": number}, findings=findings)
            alarm = parse_alarm(sent, SITES).alarm
            stored_passages.keep_passage(db, alarm, None, "detector", alarm.detected_at, ["R2"])
    rules = (PACKAGED_SITES / "szob-scale.toml").read_text("utf-8")
    rules = rules.replace("[levels.R2]", '[levels.R2]\non_repeat = "R5"')
    (tmp_path / "next.toml").write_text(rules, "utf-8")
    said = run_in(tmp_path, "sites", "replay", "next.toml", "--data", ".").stdout
    assert "changed: 1" in said and "passage 15: stop (R2) -> stop (R5)" in said

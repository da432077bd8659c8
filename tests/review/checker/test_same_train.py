"""Two alarms on one train, in a register whose server has failed to join them."""

from datetime import timedelta

import pytest

from review import index
from tests.support.alarms import alarm
from tests.support.pure_register import PureRegister
from tests.support.reviewer import run, run_json
from wayside.services.review import checkpoint_signing
from wayside.settings import Settings
from wayside.storage import open_register

RULE = "other_alarms_cleared"


@pytest.fixture
def register(tmp_path):
    with open_register(Settings(data=tmp_path)) as database:
        register = PureRegister(database)
        register.open("A1", alarm(train={"number": "501"}))
        register.clear("A1", at="entry_signal")
        yield register


def second(register, number="501", **more):
    register.now += timedelta(seconds=1)
    register.open("A2", alarm(train={"number": number}, **more))


def outcome(register, data, id="A1"):
    register.index()
    assert run_json("audit", "--data", data)["tampering"] == []
    verdicts = run_json("audit", "--data", data, "--case", id)["verdicts"]
    return next(verdict["outcome"] for verdict in verdicts if verdict["rule"] == RULE)


def test_a_release_past_an_uncleared_alarm_is_found_even_in_a_bundle(register, tmp_path):
    second(register, "501-1")
    register.report("A1", "Szajol", "released")
    # Clearing it afterwards mends nothing.
    register.clear("A2")
    register.report("A2", "Szajol", "released")
    assert outcome(register, tmp_path, "A2") == "met"
    checkpoint_signing.sign_last(Settings(data=tmp_path), register.database)
    run("evidence", "bundle", "A1", "--data", tmp_path, "--out", tmp_path / "A1.zip")
    for command in (("audit", "--data", tmp_path), ("evidence", "verify", tmp_path / "A1.zip")):
        found = run_json(*command)
        [breach] = [breach for breach in found["violations"] if breach["rule"] == RULE]
        assert found["intact"] and "alarm A2 still held it" in breach["text"]
        assert (breach["alarm"], breach["rule"], breach["clause"]) == ("A1", RULE, "003 §5.3")


@pytest.mark.parametrize(("withdrawn", "expected"), [(False, "met"), (True, "breach")])
def test_the_other_needs_a_ready_report_that_stands(register, tmp_path, withdrawn, expected):
    second(register)
    register.clear("A2")
    if withdrawn:
        register.report("A2", "undertaking", "ready_withdrawn", reason="A second look")
    register.report("A1", "Szajol", "released")
    assert outcome(register, tmp_path) == expected


@pytest.mark.parametrize(("first_cleared", "expected"), [(True, "met"), (False, "breach")])
def test_a_limited_move_needs_grounds_in_the_other(register, tmp_path, first_cleared, expected):
    if not first_cleared:
        register.report("A1", "undertaking", "ready_withdrawn", reason="A second look")
    second(register, level="red")
    register.stop("A2", at="entry_signal")
    crew = {"outcome": "may_move", "findings": "Warm", "to": "Szajol", "speed_kmh": 20}
    register.report("A2", "Szajol", "crew_inspected", **crew)
    register.report("A2", "Szajol", "move_authorised")
    assert outcome(register, tmp_path, "A2") == expected


@pytest.mark.parametrize("number", ["503", None])
def test_an_alarm_not_known_to_be_the_trains_does_not_count(register, tmp_path, number):
    second(register, number)
    register.report("A1", "Szajol", "released")
    register.report("A2", "Szajol", "train_identified", train="501")
    assert outcome(register, tmp_path) == "not_needed"


def test_an_alarm_that_came_after_the_release_does_not_count(register, tmp_path):
    register.report("A1", "Szajol", "released")
    second(register)
    assert outcome(register, tmp_path) == "not_needed"


def test_nor_does_one_that_was_only_written_down_first(register, tmp_path):
    register.now += timedelta(seconds=5)
    second(register)
    register.now -= timedelta(seconds=5)
    register.report("A1", "Szajol", "released")
    assert outcome(register, tmp_path) != "breach"


def test_the_queue_follows_when_the_other_was_another_trains(register, tmp_path):
    second(register)
    register.report("A1", "Szajol", "released")
    assert outcome(register, tmp_path) == "breach"
    register.report("A2", "Szajol", "train_identified", train="503")
    assert outcome(register, tmp_path) == "not_needed"


def test_a_long_case_that_waits_for_its_figures_is_no_tampering(register, tmp_path, monkeypatch):
    register.index()
    monkeypatch.setattr(index, "_LONG", index.select(index.cases.c.id))
    register.report("A1", "Szajol", "departed")
    register.index()
    assert run_json("audit", "--data", tmp_path)["tampering"] == []

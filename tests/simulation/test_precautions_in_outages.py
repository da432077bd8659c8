"""A silent station's train gets its precaution with no workflow, and with no register."""

import asyncio
import json
import time
from datetime import timedelta
from types import SimpleNamespace

import pytest

from register import clock
from register.delivery import holds
from register.journals import journal
from states.core.records import Event
from states.detector.fault import Fault
from tests.simulation.test_aftermath import (  # noqa: F401
    FUZES,
    driver,
    file_the_spool,
    restore,
    runner,
    sent_now,
    spool,
)
from tests.support.alarms import actor
from tests.support.register_outage import outage_of
from wayside.services.intake.spool import known_cases, monotonic_deadlines

# ruff: noqa: F811

FIRST, NEXT = ["Füzesabony"], ["Mezőkövesd", "Maklár"]


def a_round(driver, runner):
    """Of the job that gives precautions."""
    runner.run(driver.process.services.spool.precautions.give())
    runner.run(driver.process.come_to_rest())


def a_round_without_the_register(driver, runner):
    database = driver.process.database
    with outage_of(database):
        with pytest.raises(Exception, match="the register is down"):
            runner.run(database.prove_write())
        a_round(driver, runner)
    if saving := list(driver.process.services.spool._tasks):
        runner.run(asyncio.wait(saving))


def ordered(driver):
    return [signal["places"] for signal in driver.gateway.held.values() if "at" in signal]


def entries(driver, id, kind):
    with driver.process.database.reading() as db:
        return [entry for entry in journal.entries_of(db, id) if entry.kind == kind]


def assert_gateway_holds_what_the_register_wants(driver, runner):
    runner.run(driver._settle())
    with driver.process.database.reading() as db:
        assert {each.key for each in holds.everywhere(db)} == set(driver.gateway.held)


def test_with_no_workflow_the_register_gives_it(driver, runner):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    driver._now = driver._load(id).state.next_precaution_at
    a_round(driver, runner)
    assert ordered(driver) == [FIRST]
    driver._now += timedelta(seconds=2)
    a_round(driver, runner)
    assert ordered(driver) == [FIRST, NEXT]


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("alarm_is", ["filed", "filed by another process", "spooled"])
def test_with_no_register_the_spool_gives_it_and_files_it(driver, runner, alarm_is, killed):
    sent = sent_now(driver, FUZES, "red", "even")
    id = spool(driver, runner, sent).case_id if alarm_is == "spooled" else driver.send(sent)
    if alarm_is == "filed by another process":
        runner.run(driver._restart())
        runner.run(driver.process.services.spool.known.catch_up())
    driver._now += timedelta(seconds=62)
    for _ in range(2):
        a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST, NEXT]
    [notice] = driver.process.services.spool.notices()
    assert "Mezőkövesd" in str(notice)
    keys, given_at = set(driver.gateway.seen), driver.now()
    assert {each.key for each in driver.process.services.spool.restrictions()} <= keys
    if killed:
        runner.run(driver._restart())
    driver._now += timedelta(seconds=3)
    file_the_spool(driver, runner)
    assert_gateway_holds_what_the_register_wants(driver, runner)
    assert set(driver.gateway.seen) == keys
    assert [entry.at for entry in entries(driver, id, "precaution")] == [given_at]
    assert not driver.process.services.spool.notices()


def test_one_that_was_needless_is_ended_when_the_register_is_back(driver, runner):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    driver._now += timedelta(seconds=5)
    # As when another process takes the report, and this one is cut off before it has read that.
    driver.process.services.recorder.listeners.clear()
    driver.report(id, "Füzesabony", {"type": "train_stopped", "place": "Füzesabony"})
    driver._now += timedelta(seconds=60)
    a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST, NEXT]
    file_the_spool(driver, runner)
    assert_gateway_holds_what_the_register_wants(driver, runner)
    assert ordered(driver) == [FIRST]


def test_a_train_that_another_process_knows_to_stand_gets_none(driver, runner):
    id, known = (
        driver.send(sent_now(driver, FUZES, "red", "even")),
        driver.process.services.spool.known,
    )
    runner.run(known.catch_up())
    driver.process.services.recorder.listeners.clear()
    driver.report(id, "Füzesabony", {"type": "train_stopped", "place": "Füzesabony"})
    runner.run(known.catch_up())
    driver._now += timedelta(seconds=65)
    a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST]


def test_a_restored_case_gets_none_until_it_is_checked(driver, runner):
    driver.send(sent_now(driver, FUZES, "red", "even"))
    restore(driver, runner)
    runner.run(driver.process.services.spool.known.catch_up())
    driver._now += timedelta(seconds=65)
    a_round(driver, runner)
    a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST]


def test_a_clock_that_steps_back_delays_no_precaution_and_no_reminder(driver, runner, monkeypatch):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    driver._step, later = -timedelta(hours=1), time.monotonic()
    monkeypatch.setattr(monotonic_deadlines, "time", SimpleNamespace(monotonic=lambda: later))
    later += 33
    a_round(driver, runner)
    assert entries(driver, id, "reminder") or entries(driver, id, "escalation")
    assert ordered(driver) == [FIRST]
    later += 30
    a_round(driver, runner)
    assert ordered(driver) == [FIRST, NEXT]


def test_a_clock_that_steps_back_delays_no_deadline_and_hurries_none(driver, runner, monkeypatch):
    services, running_for = driver.process.services, 1000.0
    monkeypatch.setattr(monotonic_deadlines, "time", SimpleNamespace(monotonic=lambda: running_for))
    site, fault = services.maintenance.site_of(FUZES), Fault(description="Cable cut")
    id, _ = runner.run(services.maintenance.open_fault(site, fault, actor("Füzesabony")))

    def is_chased_after(seconds):
        nonlocal running_for
        seq, running_for = driver._load(id).state.seq, running_for + seconds
        driver._now += timedelta(seconds=seconds)
        a_round(driver, runner)
        return driver._load(id).state.seq > seq

    def until_due(since):
        return (driver._load(id).next_deadline() - since).total_seconds()

    driver._step = -timedelta(hours=1)
    assert not is_chased_after(until_due(driver.now()) - 1) and is_chased_after(4)
    # A deadline that is set by the new time counts by it.
    driver._now, running_for = driver._now + timedelta(hours=1), running_for + 3600
    due = clock.now() + timedelta(minutes=30)
    reported = {"type": "fault_reported", "taken_by": "Kiss"}
    for report in (
        reported,
        {"type": "repair_promised", "by": due.isoformat(), "reported_by": "Kiss"},
    ):
        assert runner.run(driver._attempt(id, "Füzesabony", report)).accepted
    assert driver._load(id).next_deadline() == due and not is_chased_after(1790)


def test_other_cases_push_no_running_train_out_of_memory(driver, runner, monkeypatch):
    monkeypatch.setattr(known_cases, "_MOST_REMEMBERED", 2)
    runner.run(driver._restart())
    driver.send(sent_now(driver, FUZES, "red", "even"))
    maintenance, fault = driver.process.services.maintenance, Fault(description="Cable cut")
    for detector in ("szajol-hotbox", "szob-scale"):
        site = maintenance.site_of(detector)
        runner.run(maintenance.open_fault(site, fault, actor("line_dispatcher")))
    assert len(driver.process.services.spool.known._recent) == 2
    driver._now += timedelta(seconds=62)
    a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST, NEXT]


def save_and_restart(driver, runner):
    """The new process adopts the spool, and has not read the register."""
    runner.run(driver.process.services.spool.adopt())
    runner.run(driver.process.services.spool.running.save())
    runner.run(driver._restart())
    runner.run(driver.process.services.spool.adopt())


def test_a_process_that_starts_without_the_register_gives_it_once(driver, runner):
    id = driver.send(sent := sent_now(driver, FUZES, "red", "even"))
    driver._now += timedelta(seconds=62)
    for _ in range(2):
        save_and_restart(driver, runner)
        a_round_without_the_register(driver, runner)
        assert ordered(driver) == [FIRST, NEXT]
    assert spool(driver, runner, sent).case_id == id
    file_the_spool(driver, runner)
    assert_gateway_holds_what_the_register_wants(driver, runner)
    assert len(entries(driver, id, "precaution")) == 1


@pytest.mark.parametrize("since", ["the train has stopped", "a day has passed"])
def test_an_outdated_copy_gives_none(driver, runner, since):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    save_and_restart(driver, runner)
    if since == "the train has stopped":
        driver.report(id, "Füzesabony", {"type": "train_stopped", "place": "Füzesabony"})
    driver._now += timedelta(days=since == "a day has passed", seconds=62)
    runner.run(driver._restart())
    runner.run(driver.process.services.spool.adopt())
    if since == "the train has stopped":
        runner.run(driver.process.services.spool.known.catch_up())
    a_round_without_the_register(driver, runner)
    assert ordered(driver) == [FIRST]


def test_a_spooled_alarm_by_hand_keeps_its_stop_and_its_note(driver, runner):
    by, began = actor("Füzesabony"), driver.now()
    stop = Event(id="stop", actor=by, report={"type": "train_stopped", "place": "Füzesabony"})
    note = Event(id="note", actor=by, report={"type": "note", "text": "The driver saw smoke"})
    body = json.dumps(sent_now(driver, FUZES, "red", "even")).encode()
    with outage_of(driver.process.database):
        id = runner.run(driver.process.services.spool.take(body, by, stop, note)).case_id
    driver._now += timedelta(minutes=10)
    a_round_without_the_register(driver, runner)
    runner.run(driver._restart())
    file_the_spool(driver, runner)
    assert_gateway_holds_what_the_register_wants(driver, runner)
    reports = [(entry.data["type"], entry.at) for entry in entries(driver, id, "report")]
    assert reports == [("train_stopped", began), ("note", began)]
    assert not entries(driver, id, "precaution") and not driver.gateway.ended

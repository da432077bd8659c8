"""Restores and clock steps at moments that the seeded journeys do not reach."""

import asyncio
import json
from datetime import timedelta
from types import SimpleNamespace

import pytest

from common.text import Text
from register import clock
from register.delivery import outbox
from register.delivery.outbox import Attempt, OutboxItem
from register.people import links
from states.core.parties import Party
from states.core.records import Delivery
from tests.simulation.driver import FaultyDriver
from tests.simulation.process import _copy as copy_register
from tests.simulation.test_simulation import Never
from tests.support.alarms import actor, alarm
from tests.support.night import composer_for
from tests.support.register_outage import outage_of
from tests.workflows.test_histories import NINE_REPORTS
from wayside.ops import restore as restoring
from wayside.services.review.checkpoint_signing import sign_last

FUZES = "fuzesabony-hotbox"


@pytest.fixture
def runner():
    with asyncio.Runner() as runner:
        yield runner


@pytest.fixture
def driver(tmp_path, runner):
    with FaultyDriver(tmp_path / "data", Never(), runner).serving() as driver:
        yield driver


def sent_now(driver, *arguments, **fields):
    return alarm(*arguments, detected_at=driver.now().isoformat(), **fields)


def spool(driver, runner, message):
    with outage_of(driver.process.database):
        take = driver.process.services.spool.take(json.dumps(message).encode(), actor("detector"))
        taken = runner.run(take)
        runner.run(driver.process.come_to_rest())
    return taken


def restore(driver, runner):
    """As `wayside restore` does it, to a backup of this moment."""
    process, to = driver.process, driver.now()
    runner.run(process.kill())
    restoring.mark_restored(process.settings, to)
    restoring._silence_the_spool(process.settings.data / "spool", to)
    runner.run(process.start())


def file_the_spool(driver, runner):
    runner.run(driver.process.services.spool.adopt())
    runner.run(driver.process.services.spool.file_all())
    runner.run(driver.process.send_due())


def test_a_passage_in_a_backups_spool_makes_no_restored_case_send(driver, runner):
    id = driver.send(sent := sent_now(driver, FUZES, "red", "even"))
    driver.wait(30)
    clean = sent_now(driver, "fuzesabony-scale", None, "even", train=sent["train"], findings=[])
    spool(driver, runner, clean)
    restore(driver, runner)
    attempts = driver.gateway.attempts
    file_the_spool(driver, runner)
    assert "train_passed" in [fact.report["type"] for fact in driver._load(id).state.facts]
    assert driver.gateway.attempts == attempts and driver._load(id).state.restore.silent


def test_a_persons_correction_that_needs_an_order_gets_it_unchecked(driver, runner):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    miss = driver.report(id, "Füzesabony", {"type": "stop_missed", "place": "Füzesabony"})
    restore(driver, runner)
    report = {"type": "corrected", "seq": miss.seq, "reason": "Another train"}
    assert runner.run(driver._attempt(id, "Füzesabony", report)).accepted
    runner.run(driver.process.send_due())
    assert ["Füzesabony"] in [places for places, _ in driver.case(id).stop_orders]
    assert "check_restore" in [duty.name for duty in driver.case(id).open_duties]


def ready_train(driver):
    id = driver.send(sent := sent_now(driver))
    for who, report in NINE_REPORTS[:-1]:
        assert driver.report(id, who, report).accepted
    return id, sent


def test_a_release_that_waits_for_the_register_yields_to_a_finding_spooled_meanwhile(
    driver, runner, monkeypatch
):
    (id, sent), services = ready_train(driver), driver.process.services
    worse = json.dumps(sent | {"findings": [{"level": "red", "axle": 13}]}).encode()

    async def stalled(work):
        monkeypatch.undo()
        with outage_of(services.database):
            await services.spool.take(worse, actor("detector"))
        await services.database.prove_write()
        return await services.recorder.commit(work)

    monkeypatch.setattr(services.recorder, "commit", stalled)
    answer = runner.run(driver._attempt(id, *NINE_REPORTS[-1]))
    assert not answer.accepted and "inspect" in answer.text


def test_a_database_restored_under_a_running_server_releases_nothing(driver, runner):
    (id, _), process = ready_train(driver), driver.process
    process.back_up()
    driver.report(id, "undertaking", {"type": "ready_withdrawn", "reason": "Smoke"})
    sign_last(process.settings, process.database)
    copy_register(process._copy, process.settings.register_file)
    answer = runner.run(driver._attempt(id, *NINE_REPORTS[-1]))
    assert not answer.accepted and "restored from a backup" in answer.text


def test_no_link_that_was_revoked_after_the_backup_works_again(driver, runner, tmp_path):
    id, process = driver.send(sent_now(driver)), driver.process
    station = Party(role="station", name="Szajol")
    news = Delivery(key="m", seq=1, kind="notice", party=station, lines=[Text(en="News")])
    contact = SimpleNamespace(language="en", person=None, email=[])

    def token_for(phone):
        directory = SimpleNamespace(phones=lambda party: [])
        composer = composer_for(process.database, directory, tmp_path)
        text = runner.run(composer.write(OutboxItem("m", id, "sms", news), contact, phone))
        return text.parts[0].answer_link.rpartition("/")[2]

    def works(token):
        with process.database.reading() as db:
            return bool((link := links.by_token(db, token)) and link.is_valid(clock.now()))

    revoked = [token_for("+36300000001")]
    process.back_up()
    # The second restore of one backup must not bring back what was sent after the first.
    for _ in range(2):
        revoked.append(token_for("+36300000002"))
        runner.run(process.restore(driver.now()))
        new = [token_for("+36300000001"), token_for("+36300000002")]
        assert all(map(works, new)) and not any(map(works, revoked))
        revoked += new


def test_spooled_resends_keep_their_order_across_a_clock_step_and_a_restart(driver, runner):
    sent = sent_now(driver, train={"number": "45101"})
    id = spool(driver, runner, sent).case_id
    driver._now += timedelta(seconds=10)
    spool(driver, runner, sent | {"train": {"number": "45103"}})
    driver._step = -timedelta(seconds=30)
    spool(driver, runner, sent | {"train": {"number": "45105"}})
    runner.run(driver._restart())
    file_the_spool(driver, runner)
    state = driver._load(id).state
    # As without a spool: the first correction is taken, and a person is asked about the second.
    assert (state.alarm.train.number, state.open_claim.train) == ("45103", "45105")


def test_a_spooled_resend_that_takes_a_correction_back_is_no_mere_copy(driver, runner):
    sent = sent_now(driver, train={"number": "45101"})
    corrected = sent | {"train": {"number": "45103"}}
    for message in (sent, sent, corrected, corrected, sent, sent):
        id = spool(driver, runner, message).case_id
    assert len(driver.process.services.spool.notices()) == 3
    file_the_spool(driver, runner)
    assert driver._load(id).state.open_claim.train == "45101"


@pytest.mark.parametrize("spools_order", ["arrives", "late"])
def test_a_spooled_alarm_of_a_renumbered_train_bans_its_new_number(driver, runner, spools_order):
    first = sent_now(driver, FUZES, "red", "even", train={"number": "45100", "freight": True})
    id, renumbered = driver.send(first), {"type": "train_renumbered", "train": "45102"}
    assert driver.report(id, "Füzesabony", renumbered | {"direction": "even"}).accepted
    driver.gateway.faulty, driver.dice.choice = spools_order == "late", lambda fates: "late"
    overload = sent_now(driver, "fuzesabony-scale", "R3", "even", train=first["train"])
    second = spool(driver, runner, overload).case_id
    driver.gateway.faulty = False
    file_the_spool(driver, runner)
    runner.run(driver._settle())
    held = {(s["action"], s["train"]) for s in driver.gateway.held.values() if s["alarm"] == second}
    assert held == {("stop", "45102"), ("hold_line_permission", "45102")}


def test_a_new_number_changes_nothing_else_in_an_order(driver, runner):
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    driver.wait(5)
    miss = {"type": "stop_missed", "place": "Füzesabony", "occurred_at": driver.now().isoformat()}
    driver.wait(60)
    # Dated before the precaution, this makes the case count that order as an ordinary one.
    assert driver.report(id, "Füzesabony", miss).accepted
    before = dict(driver.gateway.held)
    renumbered = {"type": "train_renumbered", "train": "45102", "direction": "even"}
    assert driver.report(id, "Füzesabony", renumbered).accepted
    assert any(signal.get("precaution") for signal in before.values())
    assert driver.gateway.held == {key: s | {"train": "45102"} for key, s in before.items()}


@pytest.mark.parametrize("steps_back", ["before the attempt", "after the attempt"])
def test_a_clock_that_steps_back_makes_no_pause_longer(driver, runner, steps_back):
    driver.gateway.faulty, driver.dice.choice = True, lambda fates: "refused"
    runner.run(driver._send(sent_now(driver)))
    runner.run(driver.process.come_to_rest())
    with driver.process.database.writing() as db:
        [pending] = outbox.pending_on(db, "gateway")
        earlier = clock.now() - timedelta(hours=1)
        at = earlier if steps_back == "before the attempt" else clock.now()
        outbox.note_attempt(db, pending.item, Attempt(at, at, "busy", pause=5))
        assert outbox.find_pending(db, pending.item.key).pause(earlier) <= 5

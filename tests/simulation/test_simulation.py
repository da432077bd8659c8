"""A quick share of the simulation, and proof that it notices the faults that it is there for."""

import asyncio
import json
from collections import Counter

import pytest

from activities.signal_sender import SignalSender
from register.delivery import holds
from states.transaction import Transaction
from tests.model_train.keyboard import Fault
from tests.simulation.driver import FaultyDriver
from tests.simulation.journeys import simulate
from tests.support.alarms import actor, alarm
from tests.support.register_outage import outage_of
from tests.workflows.test_histories import NINE_REPORTS

SEEDS = range(12)


def test_the_gateway_holds_the_right_train_through_every_kind_of_fault():
    struck = sum((simulate(seed)[1] for seed in SEEDS), Counter())
    assert {"restore", "database down", "clock steps back", "kill while spooled"} <= set(struck)


# Each with the outside fault under which it shows.
BROKEN = {
    "a restore trusts the old keys": ("restore", (holds, "distrust", lambda db, id: None)),
    "time may go back": ("clock steps back", (Transaction, "_after", lambda self, ids, at: at)),
    "an end waits for no order": (
        "gateway unwell",
        (holds, "may_end", lambda *arguments: True),
        (SignalSender, "_may_go", lambda self, signal: True),
    ),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_planted_fault_is_found(fault, monkeypatch):
    often, *patches = BROKEN[fault]
    for patch in patches:
        monkeypatch.setattr(*patch)
    with pytest.raises(Fault):
        for seed in range(40):
            simulate(seed, often)


def test_a_release_waits_for_the_finding_in_the_spool(tmp_path):
    with asyncio.Runner() as runner, FaultyDriver(tmp_path, Never(), runner).serving() as driver:
        id = driver.send(sent := alarm(detected_at=driver.now().isoformat()))
        for who, report in NINE_REPORTS[:-1]:
            assert driver.report(id, who, report).accepted
        worse = json.dumps(sent | {"findings": [{"level": "red", "axle": 13}]}).encode()
        with outage_of(driver.process.database):
            runner.run(driver.process.services.spool.take(worse, actor("detector")))
        assert "inspect" in driver.report(id, *NINE_REPORTS[-1]).text


def test_a_spooled_alarm_becomes_a_case_though_its_site_is_gone(tmp_path):
    with asyncio.Runner() as runner, FaultyDriver(tmp_path, Never(), runner).serving() as driver:
        process, body = driver.process, json.dumps(alarm()).encode()
        with outage_of(process.database):
            id = runner.run(process.services.spool.take(body, actor("detector"))).case_id
        runner.run(process.kill())
        process.settings = process.settings.model_copy(update={"packaged_sites": False})
        runner.run(process.start())
        assert not process.services.sites
        runner.run(process.services.spool.file_before_permitting(id))
        assert "stop_train" in [duty.name for duty in driver.case(id).open_duties]


class Never:
    def chance(self, probability):
        return False

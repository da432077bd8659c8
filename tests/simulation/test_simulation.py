"""A quick share of the simulation, and proof that it notices the faults that it is there for."""

from collections import Counter

import pytest

from activities.signal_sender import SignalSender
from register.cases import transaction
from register.delivery import holds
from states.transaction import Transaction
from tests.model_train.keyboard import Fault
from tests.simulation.journeys import simulate
from wayside.services.intake.spool.service import Spool

SEEDS = range(24)


def test_the_gateway_holds_the_right_train_through_every_kind_of_fault():
    struck = sum((simulate(seed)[1] for seed in SEEDS), Counter())
    assert len(struck) == 10, struck


async def at_once(self, id):
    pass


BROKEN = {
    "keys come again after a restore": [(transaction, "new_nonce", lambda: "")],
    "a restore trusts the old keys": [(holds, "distrust", lambda db, id: None)],
    "time may go back": [(Transaction, "_after", lambda self, ids, at: at)],
    "an end waits for no order": [
        (holds, "may_end", lambda *arguments: True),
        (SignalSender, "_may_go", lambda self, signal: True),
    ],
    "a release overtakes the spool": [(Spool, "file_before_permitting", at_once)],
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_planted_fault_is_found(fault, monkeypatch):
    for patch in BROKEN[fault]:
        monkeypatch.setattr(*patch)
    with pytest.raises(Fault):
        for seed in range(400):
            simulate(seed)

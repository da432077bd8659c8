import shutil
from datetime import timedelta

import pytest

from review.evidence.keys import load_signer
from states.alarm.state import AlarmRules
from states.core.parties import Actor
from states.detector.fault import Fault, FaultCase
from tests.support.alarms import actor
from tests.support.archiving import register_in
from tests.support.played_register import PlayedRegister
from tests.support.story import sites

WAGON = "318066500019"
ANNA = Actor(name="Kovács Anna", role="station", posts=["Szolnok", "Szajol"])


def play_march(r):
    """All on 2 March 2026, and closed unless it says otherwise."""
    # A1 to A3 take the usual way. A3 is acknowledged 10 s late.
    for seconds in (10, 20, 40):
        r.handled(seconds, train={"undertaking": "Example Cargo"})

    # A4 misses its first stop, has a report withdrawn, and leaves without a release. It stays open.
    id = r.open("fuzesabony-hotbox", train={"undertaking": "Another Rail"})
    r.report(id, "Füzesabony", "acknowledged")
    r.report(id, "Kál-Kápolna", "stop_missed", place="Kál-Kápolna")
    r.report(id, "Nagyút", "train_stopped", place="Nagyút")
    r.report(id, "Nagyút", "crew_notified")
    told = next(fact.seq for fact in r.case(id).state.facts[::-1])
    r.report(id, "Nagyút", "corrected", seq=told, reason="Another train")
    r.report(id, "Nagyút", "departed")
    r.ids.remove(id)

    # A5 and A6 are of one train and one wagon.
    both = [r.open(train={"number": "501"}, wagon=WAGON) for _ in range(2)]
    for id in both:
        r.report(id, ANNA, "acknowledged", after=0, event_id="one-click")
    r.report(both[0], ANNA, "train_stopped", place="Szajol")
    for id in both:
        r.report(id, ANNA, "crew_notified")
        r.inform_chain(id)
    for id in both:
        r.clear(id)
    r.report(both[1], ANNA, "released")

    # A7 is a test alarm.
    id = r.open()
    r.report(id, "Szajol", "dismissal_proposed", kind="test", reason="Maintenance")
    r.report(id, "line_dispatcher", "dismissal_confirmed")

    # Szob's scale is out of service for six hours.
    fault = Fault(description="Cable cut", out_of_service=True)
    rules, by = AlarmRules(site=sites()["szob-scale"]), actor("line_dispatcher")
    with r.transaction() as tx:
        tx.add(FaultCase.open("F1", fault, rules, by, r.now), by.name)
    r.report("F1", "line_dispatcher", "fault_reported", taken_by="Kiss", after=0)
    r.now += timedelta(hours=6)
    r.report("F1", "line_dispatcher", "repaired", reported_by="Kiss", work="Spliced", after=0)


@pytest.fixture(scope="session")
def played_march(tmp_path_factory):
    data = tmp_path_factory.mktemp("march") / "data"
    with register_in(data) as database:
        play_march(register := PlayedRegister(database))
        register.index()
    load_signer(data / "signing-key.pem", create=True)
    return data


@pytest.fixture
def march(played_march, tmp_path):
    """A data folder of its own with the cases of `play_march`."""
    return shutil.copytree(played_march, tmp_path / "data")

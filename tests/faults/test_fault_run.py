"""The short fault run, and proof on its own evidence that each check can fail."""

from copy import deepcopy

import pytest

from tests.faults import checks
from tests.faults.run import fault_run, figures


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    return fault_run(folder, alarms=12, seed=1, rounds=1, longest=3, at_once=6)


def test_nothing_is_lost_while_every_part_fails(outcome):
    assert {name: found for name, found in checks.breaches(outcome.evidence).items() if found} == {}
    measured = figures(outcome)
    assert measured["alarms released"] == 12
    assert measured["escalations"] and measured["e-mails delivered"]
    # The faults were felt.
    assert measured["answers"]["no answer"] and measured["answers"]["503"]


def remove(seen, *entries):
    for entry in entries:
        seen.cases[0]["journal"].remove(entry)


def release_first(seen):
    seen.reported("released")[0]["seq"] = seen.reported("ready")[0]["seq"] - 1


def double(seen, entry):
    seen.cases[0]["journal"].append(entry)


def forget_the_escalations(seen):
    seen.promises.neglected = False
    remove(seen, *seen.entries("escalation", "duty_done"))


def lose_the_mail(seen):
    # A worker killed between sending and recording leaves a sent e-mail marked as cancelled.
    remove(seen, *[e for e in seen.entries("delivery") if e["data"]["result"] == "cancelled"])
    seen.mails.clear()


def mail_again(seen, change):
    key, address, _ = seen.mails[0]
    seen.mails.append((change(key), address, True))


FORGERIES = [
    (checks.no_acknowledged_alarm_lost, lambda s: s.cases.clear()),
    (checks.no_acknowledged_report_lost_or_doubled, lambda s: remove(s, *s.reported("ready"))),
    (checks.no_acknowledged_report_lost_or_doubled, lambda s: double(s, *s.reported("ready"))),
    (checks.no_second_case, lambda s: s.promises.ids.append("A2")),
    (checks.no_second_case, lambda s: s.cases.append(s.cases[0] | {"id": "A2"})),
    (checks.no_early_release, release_first),
    (checks.no_early_release, lambda s: setattr(s.promises, "early_release", 200)),
    (checks.every_stop_ordered, lambda s: [x.update(accepted=False) for x in s.signals]),
    (checks.every_due_escalation_sent, forget_the_escalations),
    (checks.every_due_escalation_sent, lose_the_mail),
    (checks.no_delivery_under_two_keys, lambda s: s.signals.append(s.signals[0] | {"key": "2"})),
    (checks.no_delivery_under_two_keys, lambda s: mail_again(s, lambda key: key + "0")),
    (checks.no_delivery_under_two_keys, lambda s: mail_again(s, lambda key: "another")),
    (checks.no_delivery_under_two_keys, lambda s: double(s, s.entries("escalation")[0])),
    (checks.every_alarm_released_and_closed, lambda s: s.cases[0].update(closed=False)),
    (checks.every_alarm_released_and_closed, lambda s: setattr(s.promises, "gave_up", "409")),
    (checks.no_server_error, lambda s: s.promises.answers.update(["500"])),
]


@pytest.mark.parametrize(("check", "forge"), FORGERIES)
def test_a_check_notices_its_breach(outcome, check, forge):
    seen = deepcopy(next(seen for seen in outcome.evidence if seen.promises.neglected))
    assert not list(check(seen))
    forge(seen)
    assert list(check(seen))


def test_every_check_has_such_a_proof():
    assert {check for check, _ in FORGERIES} == set(checks.CHECKS)

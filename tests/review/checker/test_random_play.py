"""The checker and the core are written apart. Random reports must not set them at odds.

Whether both are right about the railway is for the model train to say.
"""

import os
import re
from pathlib import Path

import pytest

import states.alarm
from review.checker import Judgement
from review.checker.alarm import ALARM_RULES, RULE_OF_DUTY
from tests.support.random_reports import random_play
from tests.support.story import sites
from tests.support.verdicts import record_of, verdicts

PLAYS = int(os.environ.get("PLAYS", "8"))
SIGHTINGS = {"departed", "stop_missed", "train_stopped", "run_changed"}
# The duties that no rule asks for, and why it is no finding if they lapse before their deadline.
MAY_LAPSE = {
    "acknowledge": "our own; the alarm is seen once anything is reported",
    "call_station": "the station has reported on the train",
    "name_next_place": "the train has stopped",
    "name_next_station": "the train is cleared where it stands",
    "confirm_departure": "the train has been stopped again",
    "confirm_train": "no release is given without it, which is a rule",
    "settle_run": "the other alarm is cleared",
    "review_incident": "our own",
    "decide_dismissal": "the alarm stands",
    "crew_inspection": "the undertaking has inspected it already",
    "lift_block_signals": "its rule is about lifting them too early",
    "designate_point": "without a point no written order can be given, which is a rule",
    "authorise_run": "a run without it is an escape, which is a rule",
}


@pytest.mark.parametrize("detector", sites())
def test_the_checker_faults_nothing_that_the_core_permitted(detector):
    for seed in range(PLAYS):
        for story in random_play(detector, seed).stories:
            judged = verdicts(story)
            breaches = [verdict for verdict in judged if verdict.outcome == "breach"]
            causes = {v.evidence[-1].data.get("type") for v in breaches}
            assert causes <= SIGHTINGS, (seed, [str(v.text) for v in breaches])
            assert "stop_ordered" not in {verdict.rule for verdict in breaches}, seed
            if story.case.state.closed_at:
                assert [v.rule for v in judged if v.outcome == "pending"] == [], seed
            shown = [step.entry for step in Judgement(record_of(story)).timeline.amendments()]
            for entry in story.entries("report"):
                if "occurred_at" in entry.data or entry.data["type"] == "corrected":
                    assert entry in shown, seed


def test_every_duty_has_a_rule_that_finds_it_undone_or_a_reason_to_lapse():
    source = "".join(p.read_text() for p in Path(states.alarm.__file__).parent.glob("duties/*.py"))
    duties = set(re.findall(r'DutyKind\(\s*"(\w+)"', source))
    assert len(duties) > 20 and duties - set(RULE_OF_DUTY) - set(MAY_LAPSE) == set()
    assert set(RULE_OF_DUTY.values()) <= {rule.name for rule in ALARM_RULES}

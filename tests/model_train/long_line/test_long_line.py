"""`python -m tests.model_train 1 --long-line --first SEED` tells a failing seed's story."""

from random import Random

import pytest

from review.checker.alarm import sightings, stopping
from states.alarm import orders
from states.alarm.reports import stop
from tests.model_train.core_driver import along_the_long_line
from tests.model_train.keyboard import Fault

EVENTS = {
    *("alarm 1", "alarm 2", "alarm 3", "waived", "permit confirmed", "unknown direction"),
    *("dismissed", "dismissal rejected", "place named", "unreported passing"),
    *("escape", "unreported escape", "stopped_where_required", "other_alarms_cleared"),
    *("release_before_departure", "ready_before_departure"),
}


def events_in(seeds):
    return set().union(*(along_the_long_line(Random(seed)).story.features for seed in seeds))


def test_the_audit_finds_exactly_the_models_breaches():
    # The later seeds have rare events, or once failed.
    assert events_in([*range(15), 26, 32, 34, 44, 64, 78, 85, 147, 1085]) == EVENTS


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 10_000, 1000))
def test_10_000_journeys(first):
    assert events_in(range(first, first + 1000)) == EVENTS


@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (stopping.StopWasOrdered, "_is_owed_by_another_alarm", "false breach"),
        (sightings, "_is_past_the_ladder", "breach unnoticed"),
        (orders, "is_ordered_further_on", "chased"),
        (stop, "_on_its_way_here", "chased|not held"),
    ],
)
def test_the_model_catches_a_broken_audit_or_core(owner, name, fault, monkeypatch):
    monkeypatch.setattr(owner, name, lambda *arguments: False)
    with pytest.raises(Fault, match=fault):
        events_in([85, 78, *range(400)])

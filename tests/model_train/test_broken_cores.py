"""The model is worth only what it catches. Each of these breaks the core in one way."""

from random import Random

import pytest

from states.alarm import coverage, identity, movement, replay, runs, sightings
from states.alarm.facts import AlarmFacts
from states.alarm.reports.common import Corrected
from tests.model_train.core_driver import through_the_core
from tests.model_train.keyboard import Fault

MOST_JOURNEYS = 400


def ignore_trigger(patch, machine, trigger):
    fire = AlarmFacts.fire

    def broken(case, table, name):
        if (table.name, name) != (machine, trigger):
            fire(case, table, name)

    patch(AlarmFacts, "fire", broken)


def any_inspection_covers_any_finding(patch):
    patch(coverage, "covers", lambda done, part: True)


def detaching_one_wagon_clears_them_all(patch):
    patch(coverage, "is_detached", lambda part, detached: bool(detached))


def a_release_does_not_ask_the_other_alarm(patch):
    patch(AlarmFacts, "holding_alarms", lambda case, *clearances: [])


def the_crew_need_not_hear_of_a_new_finding(patch):
    ignore_trigger(patch, "crew", "new_finding")


def sightings_stay_in_their_own_alarm(patch):
    summary = runs.summary_for_run
    patch(runs, "summary_for_run", lambda case: summary(case).model_copy(update={"facts": []}))


def nobody_is_asked_at_the_end_of_the_ladder(patch):
    ignore_trigger(patch, "stop", "exhaust")


def an_escape_counts_as_a_release(patch):
    patch(movement, "escape", lambda case: case.state.machines.update(release="released"))


def reports_count_in_the_order_of_entry(patch):
    patch(replay, "timeline", _sorted_by_entry(replay.timeline))


def _sorted_by_entry(timeline):
    return lambda case: sorted(timeline(case), key=lambda fact: fact.number)


def a_correction_withdraws_nothing(patch):
    patch(Corrected, "on_entry", lambda report, case: None)


def a_late_departure_is_taken_for_news(patch):
    patch(sightings, "_classify_earlier_departure", lambda case, place: None)


def yesterdays_number_is_todays_train(patch):
    of = identity.identity_of
    patch(runs, "identity_of", lambda case: of(case).model_copy(update={"within": 1e6}))


def a_release_leaves_out_the_other_alarms_limit(patch):
    def own(case):
        return [limit.text for limit in case.inspection_limits() if limit.text]

    patch(AlarmFacts, "restrictions", own)


# Each with a seed to start the search from. If the model changes, the search only takes longer.
BREAKS = {
    any_inspection_covers_any_finding: 0,
    detaching_one_wagon_clears_them_all: 36,
    a_release_does_not_ask_the_other_alarm: 0,
    the_crew_need_not_hear_of_a_new_finding: 2,
    sightings_stay_in_their_own_alarm: 0,
    nobody_is_asked_at_the_end_of_the_ladder: 4,
    an_escape_counts_as_a_release: 94,
    reports_count_in_the_order_of_entry: 3,
    a_correction_withdraws_nothing: 22,
    a_late_departure_is_taken_for_news: 6,
    yesterdays_number_is_todays_train: 32,
    a_release_leaves_out_the_other_alarms_limit: 124,
}


def first_fault(seeds):
    """Only the model's own checks count: not a crash, and not the audit."""
    for seed in seeds:
        try:
            through_the_core(Random(seed), audit=False)
        except Fault:
            return seed
    pytest.fail("The model noticed nothing.")


@pytest.mark.parametrize("damage", BREAKS, ids=lambda damage: damage.__name__)
def test_the_model_catches_it(damage, monkeypatch):
    with monkeypatch.context() as patches:
        damage(patches.setattr)
        seed = first_fault(range(BREAKS[damage], BREAKS[damage] + MOST_JOURNEYS))
    # The same journey passes on the sound core, so it was the damage that was caught.
    through_the_core(Random(seed), audit=False)

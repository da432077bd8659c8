"""The model train with a clock: see timed.py."""

from random import Random

import pytest

from tests.model_train import timed
from tests.model_train.keyboard import Fault
from tests.model_train.timed import ROUTES, Journey

# Once failed: a miss that was reported late put the next station's deadline off.
ONCE_FAILED = [122]


@pytest.mark.parametrize("seed", [*range(40), *ONCE_FAILED])
def test_an_order_is_ahead_of_the_true_place_or_a_person_is_asked(seed):
    timed.any_journey(Random(seed))


@pytest.mark.long
def test_in_3000_journeys():
    for seed in range(3000):
        timed.any_journey(Random(seed))


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: list(route[3])[1])
def test_the_second_station_stops_the_train_when_the_first_is_silent(route):
    journey = Journey(Random(1), ("silent", "prompt"), route=route).run()
    assert journey.stands_at == list(route[3])[1]


def test_the_model_notices_a_core_without_precautions():
    with timed.without_precautions(), pytest.raises(Fault, match="not held"):
        Journey(Random(1), ("silent", "prompt")).run()


def test_prompt_staff_get_no_needless_precaution_where_the_speed_is_measured():
    # Millér lies so near Szajol that a fast train is within the lead of it before it stands.
    assert set(timed.needless_precautions(range(40), measured=True)) <= {"Szajol"}

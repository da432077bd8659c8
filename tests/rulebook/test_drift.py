import pytest

from rulebook.advisories.drift import RecentReadings
from rulebook.advisories.settings import Drift
from rulebook.findings.alarm import Alarm
from tests.support.alarms import alarm

STEADY = [35] * 24
FALLING = [35 - 28 * train / 23 for train in range(24)]


def train(left, right):
    wagon = {"bearing_left_c": [left] * 4, "bearing_right_c": [right] * 4}
    return Alarm.model_validate(alarm(findings=[], ambient_c=5, measurements=[wagon]))


def advised(left, right, neighbour=()):
    own, other, said = RecentReadings(), RecentReadings(), []
    for number, sides in enumerate(zip(left, right, strict=True)):
        for celsius in neighbour[number : number + 1]:
            said += other.watch(number, train(celsius, celsius), Drift(), lambda: [own])
        said += own.watch(number, train(*sides), Drift(), lambda: [other])
    return [str(advice.text) for advice in said]


@pytest.mark.parametrize("side", ["left", "right"])
def test_one_side_that_falls_away_is_advised_once(side):
    (text,) = advised(**{"left": STEADY, "right": STEADY, side: FALLING})
    assert f"({side} side) read far cooler" in text


def test_a_whole_detector_is_judged_beside_its_neighbours():
    (text,) = advised(FALLING, FALLING, STEADY)
    assert "neighbours by +0 K" in text
    assert advised(FALLING, FALLING, FALLING) == advised(FALLING, FALLING) == []


def test_sun_on_one_side_of_a_few_trains_is_no_drift():
    assert advised([50] * 7 + STEADY[7:], STEADY) == []

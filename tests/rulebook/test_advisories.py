"""The pure checks, at their edges."""

from datetime import UTC, datetime, timedelta

import pytest
from pydantic import ValidationError

from rulebook.advisories.bearings import Survey, bearing_advice
from rulebook.advisories.health import DetectorActivity, disagrees
from rulebook.advisories.impacts import impact_advice
from rulebook.advisories.passages import merged
from rulebook.advisories.settings import AdvisorySettings, Silent, WheelImpact
from rulebook.intake.parse_alarm import parse_alarm
from tests.support.alarms import alarm
from tests.support.readings import reading, wagons
from tests.support.story import sites


def read(message):
    return parse_alarm(message, sites()).alarm


def advised(*messages, **settings):
    *earlier, last = (Survey(read(message), "the first") for message in messages)
    return bearing_advice(last, earlier, AdvisorySettings(**settings))


def checks(*messages, **settings):
    return [advice.check for advice in advised(*messages, **settings)]


def without(message, *fields):
    vehicles = [{k: v for k, v in m.items() if k not in fields} for m in message["measurements"]]
    return {k: v for k, v in message.items() if k not in fields} | {"measurements": vehicles}


def test_east_palestine_is_advised_at_the_second_detector():
    assert checks(reading(21, 30)) == []
    [advice] = advised(reading(21, 30), reading(57))
    assert (advice.check, advice.wagon) == ("warming", wagons(1)[2])
    assert "axle 5, right side: 57 K above ambient" in str(advice.text)
    assert "it was 21 K above ambient" in str(advice.text)


@pytest.mark.parametrize(
    "missing", [("vehicle",), ("first_axle",), ("vehicle", "first_axle"), ("train",)]
)
def test_a_bearing_is_followed_by_whatever_names_it(missing):
    passages = (without(message, *missing) for message in (reading(21, 30), reading(57)))
    assert checks(*passages) == ["warming"]


def test_a_wagon_is_followed_into_another_train_and_turned_round():
    first = reading(20, 30, train={"number": "11"})
    assert checks(first, reading(57)) == ["warming"]
    first["measurements"][2]["bearing_left_c"][1] = 55
    assert checks(first, reading(57)) == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (reading(21, 30), reading(49)),
        (reading(33, 30), reading(57)),
        (reading(21, 200), reading(57)),
        (reading(21, 30, fleet=2), reading(57)),
        (reading(21, 30), reading(57, usual=50)),
        (reading(21, 30), reading(21, ambient=36)),
        (reading(21, 30), reading(57, findings=[{"level": "yellow", "axle": 5}])),
        (reading(21, 30), reading(90, findings=[{"level": "yellow"}])),
        (reading(80, 30), reading(82)),
    ],
)
def test_what_is_no_news(first, second):
    assert checks(first, second) == []


def test_an_outlier_is_judged_against_its_own_side():
    assert checks(reading(64.9)) == []
    assert checks(reading(65)) == ["outlier"]
    sunny = reading(65)
    for vehicle in sunny["measurements"][:2] + sunny["measurements"][3:]:
        vehicle["bearing_right_c"] = [30, 30]
    assert checks(sunny) == []


def test_an_outlier_needs_no_ambient_and_is_not_hidden_by_an_alarm_elsewhere():
    assert checks(without(reading(80), "ambient_c")) == ["outlier"]
    assert checks(reading(80, findings=[{"level": "red", "axle": 1}])) == ["outlier"]


def test_one_wagon_gets_one_advisory_and_a_train_at_most_three():
    message = reading(90)
    message["measurements"][2]["bearing_left_c"][1] = 90
    assert checks(message) == ["outlier"]
    message["measurements"] += [{"bearing_left_c": [20, 20, 20, 95]}] * 6
    assert checks(message) == ["outlier"] * 3


def test_each_can_be_tuned_or_switched_off():
    pair = reading(21, 30), reading(90)
    assert checks(*pair, warming={"enabled": False}) == ["outlier"]
    assert checks(*pair, warming={"gain_k": 70}, outlier={"enabled": False}) == []
    with pytest.raises(ValidationError, match="count must not be greater"):
        AdvisorySettings(direction={"count": 9})


def test_a_resend_adds_to_a_passage_and_takes_nothing_away():
    whole = reading(57)
    left = without(whole, "bearing_right_c", "ambient_c")
    for names in [(), ("vehicle",), ("vehicle", "first_axle")]:
        right = without(whole, "bearing_left_c", "train", *names)
        assert merged(read(left), read(right)) == read(whole)
    front, rear = ({"measurements": whole["measurements"][at : at + 2]} for at in (0, 2))
    assert merged(read(whole | front), read(whole | rear)) == read(whole)


def test_directions_must_keep_contradicting():
    activity, site = DetectorActivity(), sites()["szajol-hotbox"]

    def passes(number, train):
        message = read(reading(20, usual=number, direction="odd", train={"number": train}))
        return [a.check for a in activity.watch(number, message, None, site, AdvisorySettings())]

    assert not any(passes(n, "42" if n % 2 else "41") for n in range(1, 21))
    assert not any(passes(n, "42-1") for n in range(21, 30))
    assert not any(passes(19, "42") for _ in range(5))
    assert [passes(n, "42") for n in (30, 31, 32)] == [[], ["direction"], []]


@pytest.mark.parametrize(
    ("levels", "loads", "verdict"),
    [
        ([], [20, 20], None),
        (None, [22.5, 22.5], None),
        (["R1"], [22.5, 22.5], False),
        (["R3"], [22, 24.5], False),
        (["R5"], [20, 20], None),
        ([], [22.5, 22.5], True),
        (["R1"], [23.5, 23.5], True),
        (["R2"], [20, 20], True),
    ],
)
def test_levels_against_the_limits(levels, loads, verdict):
    findings = levels and [{"level": level, "axle": 1} for level in levels]
    vehicles = [{"first_axle": 1, "axle_loads_t": loads}]
    passage = parse_alarm(alarm("szob-scale", findings=findings, measurements=vehicles), sites())
    assert disagrees(passage.alarm, passage.own_levels, sites()["szob-scale"]) is verdict


def test_only_a_detector_that_reports_ordinary_trains_is_expected_to_speak():
    activity, at = DetectorActivity(), datetime(2026, 3, 2, tzinfo=UTC)
    named = Silent(detectors={"d": 48})
    assert activity.silent_from("d", named, None) is None
    activity.hear(read(alarm()), at)
    assert activity.silent_from("d", Silent(), None) is None
    assert activity.silent_from("d", named, None) == at + timedelta(hours=48)
    activity.hear(read(reading(20)), at)
    assert activity.silent_from("d", Silent(), at + timedelta(hours=1)) == at + timedelta(hours=9)


def test_which_impacts_ask_for_a_look_at_the_track():
    def asks(message, **rule):
        passage = read(message)
        return bool(impact_advice(passage, sites()[passage.detector], WheelImpact(**rule)))

    measured = alarm(
        "szob-scale", findings=[], measurements=[{"first_axle": 1, "wheel_index": [250]}]
    )
    assert asks(measured)
    assert not asks(measured, from_index=300)
    assert asks(alarm("fuzesabony-scale", "R5"), from_index=300)
    assert not asks(alarm("szob-scale", "R4"))

import json
from decimal import Decimal

import pytest

from common.parsing.json_input import parse_json
from rulebook.findings.alarm import MAX_FINDINGS, Finding
from rulebook.findings.grading import news
from rulebook.intake.parse_alarm import parse_alarm
from tests.support.alarm_messages import SITES, message, planned

LOAD_LIMITS = {"szob-scale": ("22", "23", "24"), "nagykanizsa-scale": ("23.5", "24.5", "25.5")}
HAIR = Decimal("0.000001")


def levels(detector, **vehicle):
    return planned(message(detector, measurements=[{"axle_loads_t": [9, 9]} | vehicle]))["levels"]


def found(*vehicles, **fields):
    passage = parse_alarm(message(measurements=list(vehicles), **fields), SITES)
    return [(finding.level, finding.axle) for finding in passage.alarm.findings]


@pytest.mark.parametrize("detector", LOAD_LIMITS)
def test_a_load_on_a_limit_stays_under_it_and_a_hair_more_does_not(detector):
    r1, r2, r3 = map(Decimal, LOAD_LIMITS[detector])
    for load, expected in [
        (r1, []),
        (r1 + HAIR, ["R1"]),
        (r2, ["R1"]),
        (r2 + HAIR, ["R2"]),
        (r3, ["R2"]),
        (r3 + HAIR, ["R3"]),
    ]:
        assert levels(detector, axle_loads_t=[float(load)] * 3) == expected, load


@pytest.mark.parametrize("detector", LOAD_LIMITS)
@pytest.mark.parametrize(
    ("quantity", "limit", "level"),
    [
        ("side_asymmetry_pct", 31, "R4"),
        ("axle_asymmetry_pct", 200, "R4"),
        ("bogie_asymmetry_pct", 300, "R4"),
        ("wheel_asymmetry_pct", 60, "R4T"),
        ("wheel_index", 200, "R5"),
    ],
)
def test_a_ratio_alarms_only_above_its_limit(detector, quantity, limit, level):
    for value, expected in [(limit, []), (limit + 0.001, [level])]:
        given = [0, value] if quantity.startswith("wheel") else value
        assert levels(detector, **{quantity: given}) == expected


def test_a_mean_that_floats_would_push_over_the_limit_stays_on_it():
    loads = [20.5, 20.7, 23.1, 23.7]
    assert levels("szob-scale", axle_loads_t=loads) == []


def test_digits_beyond_a_float_still_count():
    text = json.dumps(message(measurements=[{"axle_loads_t": ["LOAD"]}]))
    alarm = parse_json(text.replace('"LOAD"', "22.00000000000000000001").encode())
    assert planned(alarm)["levels"] == ["R1"]


def test_one_heavy_axle_is_r3_beside_the_mean():
    assert found({"axle_loads_t": [20, 24.5], "first_axle": 5}) == [("R1", 5), ("R3", 6)]


def test_axles_are_counted_on_from_the_last_first_axle():
    light, heavy = {"axle_loads_t": [9, 9, 9, 9]}, {"axle_loads_t": [9, 25]}
    assert found(light | {"first_axle": 1}, light, heavy) == [("R3", 10)]
    assert found(light, heavy) == [("R3", None)]


@pytest.mark.parametrize(
    "lost", [None, {"axle_loads_t": "?"}, {"axle_loads_t": [9], "first_axle": "?"}]
)
def test_a_lost_vehicle_never_makes_a_later_axle_number_wrong(lost):
    head, heavy = {"axle_loads_t": [9, 9], "first_axle": 1}, {"axle_loads_t": [9, 25]}
    assert found(head, lost, heavy) == [("R3", None)]


def test_grading_does_not_repeat_the_detectors_own_finding():
    vehicle = {"axle_loads_t": [9, 25], "first_axle": 1}
    assert found(vehicle, findings=[{"level": "R3", "axle": 2}]) == [("R3", 2)]


def test_a_site_without_limits_says_that_it_did_not_grade():
    passage = parse_alarm(message("fuzesabony-scale", measurements=[{"axle_loads_t": [40]}]), SITES)
    assert passage.ungraded and not passage.alarm.findings
    assert "not graded" in str(passage.warnings[0])


def test_past_the_limit_of_findings_the_plan_is_still_right():
    engine = {"axle_loads_t": [25] * 4, "traction": True}
    train = [engine | {"first_axle": 1}, *[engine] * 150, {"axle_loads_t": [22.5] * 4}]
    assert len(found(*train)) == MAX_FINDINGS
    plan = planned(message(measurements=train))
    assert plan["stop"] and plan["levels"] == ["R1", "R3"]


@pytest.mark.parametrize(
    ("old", "new", "is_news"),
    [
        ({"level": "red", "axle": 5}, {"level": "red", "axle": 5}, False),
        ({"level": "red", "axle": 5}, {"level": "yellow", "axle": 5}, False),
        ({"level": "yellow", "axle": 5}, {"level": "red", "axle": 5}, True),
        ({"level": "red", "axle": 5}, {"level": "yellow", "axle": 6}, True),
        ({"level": "red"}, {"level": "red", "axle": 5}, True),
        ({"level": "red", "side": "left"}, {"level": "red", "side": "right"}, True),
        ({"level": "R5", "axle": 5}, {"level": "R1", "axle": 5}, True),
        ({"level": "R1", "permits": ["65"]}, {"level": "R1"}, True),
        ({"level": "R1", "traction": True}, {"level": "R1"}, True),
    ],
)
def test_only_a_new_or_worse_finding_is_news(old, new, is_news):
    site = SITES["szob-scale" if old["level"].startswith("R") else "szajol-hotbox"]
    assert bool(news([Finding(**old)], [Finding(**new)], site)) == is_news

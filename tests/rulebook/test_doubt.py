"""A message that is too large is graded whole, and a false wagon number names no wagon."""

import random

import pytest

from common.names import is_vehicle_number
from rulebook.findings.alarm import MAX_FINDINGS, MAX_VEHICLES, Finding
from rulebook.findings.grading import within_limit
from rulebook.findings.inspection import to_inspect
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.planning import make_plan
from tests.support.alarms import alarm
from tests.support.story import START, sites

SCALE, WAGON = "szob-scale", "247442204662"
SOUND = {"axle_loads_t": [10, 10]}


def live(**evidence):
    message = alarm(SCALE, "R3", "even", detected_at=START.isoformat()) | {"findings": []}
    return parse_alarm(message | evidence, sites(), START)


def asks_for_the_whole_train(parsed):
    site = sites()[SCALE]
    needed = to_inspect(make_plan(parsed, site).stopping_findings, site)
    return any(not (finding.axle or finding.vehicle) for finding in needed)


def test_a_bad_vehicle_past_the_limit_stops_the_train():
    train = [SOUND | {"first_axle": 1}, *[SOUND] * MAX_VEHICLES, {"axle_loads_t": [10, 30]}]
    parsed = live(measurements=train).alarm
    assert ("R3", 2 * MAX_VEHICLES + 4) in [(f.level, f.axle) for f in parsed.findings]
    assert len(parsed.measurements) == MAX_VEHICLES and asks_for_the_whole_train(parsed)


def test_a_bad_axle_past_the_limit_of_one_vehicle_stops_the_train():
    whole_train = {"first_axle": 1, "axle_loads_t": [10] * 99 + [30], "vehicle": WAGON}
    [finding] = live(measurements=[whole_train]).alarm.findings
    assert (finding.level, finding.axle, finding.vehicle) == ("R3", 100, None)


def test_the_one_finding_that_no_permit_waives_is_kept_wherever_it_is_listed():
    waived = [{"level": "R1", "axle": n, "permits": ["65"]} for n in range(1, 501)]
    parsed = live(findings=[*waived, {"level": "R1", "axle": 501}]).alarm
    assert [f.axle for f in make_plan(parsed, sites()[SCALE]).stopping_findings] == [501]


@pytest.mark.parametrize("seed", range(10))
def test_every_finding_that_stops_the_train_is_kept_or_the_whole_train_is_inspected(seed):
    choose, site, base = random.Random(seed).choice, sites()[SCALE], live().alarm
    levels = [choose(list(site.levels)) for _ in range(2)]
    findings = [
        Finding(
            level=choose(levels),
            axle=axle,
            traction=choose([None, True]),
            permits=choose([[], ["65"], ["individual"]]),
        )
        for axle in range(1, choose([401, 450, 900]) + 1)
    ]
    whole, cut = (
        base.model_copy(update={"findings": some})
        for some in (findings, within_limit(findings, site))
    )
    wanted, got = make_plan(whole, site), make_plan(cut, site)
    assert len(cut.findings) <= MAX_FINDINGS
    assert (got.levels, got.stopping_levels) == (wanted.levels, wanted.stopping_levels)
    lost = [finding for finding in wanted.stopping_findings if finding not in cut.findings]
    assert not lost or asks_for_the_whole_train(cut)


@pytest.mark.parametrize(
    "number",
    [
        "0" * 12,
        "00 00 0000 000-0",
        "9" * 12,
        "0",
        "n/a",
        "3155XXXXXXXX",
        "3155****0011",
    ],
)
def test_a_placeholder_is_no_wagon(number):
    passage = live(findings=[{"level": "R3", "axle": 6, "vehicle": number}])
    assert passage.alarm.findings[0].vehicle is None
    assert any("does not identify one wagon" in str(warning) for warning in passage.warnings)


@pytest.mark.parametrize("number", [WAGON, "24 74 4220 466-2", "UTLX 640011", "V43 1111"])
def test_a_real_number_is_a_wagon(number):
    assert is_vehicle_number(number)


def test_a_number_that_the_detector_lists_twice_is_no_wagon():
    heavy = {"axle_loads_t": [10, 30], "vehicle": WAGON}
    parsed = live(measurements=[heavy | {"first_axle": 1}, heavy]).alarm
    assert [(f.axle, f.vehicle) for f in parsed.findings] == [(2, None), (4, None)]

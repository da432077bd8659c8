from datetime import UTC, datetime

import pytest

from common.errors import BadInput
from rulebook.intake.parse_alarm import MAX_WARNINGS, parse_alarm
from tests.support.alarm_messages import SITES, message, planned

R3 = [{"level": "R3", "axle": 5}]
NOW = datetime(2026, 10, 25, 0, 30, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("alarm", "cause"),
    [
        ([], "must be a JSON object"),
        (message(), "needs findings or measurements"),
        (message(findings=None), "needs findings or measurements"),
        (message("nowhere", findings=R3), "nowhere is unknown; the detectors are fuzesabony"),
        (message(passage=None, findings=R3), "passage: is missing"),
        (message(passage="a\x1b[2J", findings=R3), "passage: contains a control character"),
        (message(detected_at="soon", findings=R3), "detected_at"),
        (message(detected_at="2026-10-25T02:30", findings=R3), "occurs twice"),
        (message(findings=R3 * 401), "findings: should have at most 400"),
        (message(findings=[{"level": "red"}]), "gives R1, R2, R3, R4, R4T, R5, not red"),
        (message(findings=[{"level": None}]), r"findings\[1\].level: is missing"),
        (message(findings=[None]), r"findings\[1\]"),
        (message(findings="R3"), "findings"),
        (message(findings=[], Findings=R3), "Findings: is not a known field"),
        (message(measurements=[{"axle_loads_t": [-1]}]), r"axle_loads_t\[1\]"),
        (message(measurements=[{"axle_loads_t": [float("nan")]}]), "finite"),
        (message(measurements=[{"axle_loads_t": ["?"] * 49}]), "at most 48"),
        (message(measurements=[{"axle_loads_t": []}]), "needs axle_loads_t"),
        (message(measurements=[{"axle_loads_t": [9], "wheel_index": [1, "?"]}]), "wheel_index"),
        (message(measurements=[{"axle_loads_t": [9], "wheel_indx": [300]}]), "wheel_indx"),
    ],
)
def test_what_could_hide_an_alarm_is_refused_with_its_cause(alarm, cause):
    with pytest.raises(BadInput, match=cause):
        parse_alarm(alarm, SITES)


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"direction": "north"}, "Ignored: direction"),
        ({"train": "45218"}, "Ignored: train"),
        ({"train": {"freight": "no"}}, "Ignored: train.freight"),
        ({"colour": "blue"}, "colour: is not a known field"),
        ({"findings": [{"level": "R3", "axle": True}]}, "findings[1].axle"),
        ({"findings": [{"level": "R3", "vehicle": "247442204663"}]}, "right check digit"),
        ({"findings": [{"level": "R3", "vehicle": "1" + "❶" * 11}]}, "right check digit"),
        ({"findings": [7, None, *R3, {}]}, "could not be read: findings[1]"),
        ({"measurements": [{"axle_loads_t": [1000]}]}, "could not be read: measurements[1]"),
    ],
)
def test_a_fault_beside_a_stop_is_a_warning(fields, warning):
    plan = planned(message(findings=R3) | fields)
    assert plan["stop"] and plan["levels"] == ["R3"]
    assert warning in plan["warnings"][0]


@pytest.mark.parametrize("direction", ["north", 1, False, ["odd"]])
def test_an_unreadable_direction_leaves_it_to_a_person_whatever_the_number(direction):
    permitted = [{"level": "R1", "permits": ["65"]}]
    alarm = message(findings=permitted, train={"number": "42"}) | {"detector": "nagykanizsa-scale"}
    assert set(planned(alarm | {"direction": direction})["directions"]) == {"odd", "even"}
    for silent in (None, " ", "Unknown"):
        assert not planned(alarm | {"direction": silent})["stop"]


@pytest.mark.parametrize("typed", [" EVEN ", "even.", "\uff45ven", "Páros"])
def test_a_direction_is_read_however_it_is_typed(typed):
    assert parse_alarm(message(findings=R3) | {"direction": typed}, SITES).alarm.direction == "even"


def test_a_null_is_the_same_as_nothing():
    nulls = message(
        train={"number": None},
        ambient_c=None,
        findings=[R3[0] | {"permits": None, "side": None}],
        measurements=[{"axle_loads_t": [9], "wheel_index": None, "remark": None}],
    )
    bare = message(findings=R3, measurements=[{"axle_loads_t": [9]}])
    assert parse_alarm(nulls, SITES) == parse_alarm(bare, SITES)
    assert parse_alarm(nulls, SITES).warnings == []


def test_a_right_wagon_number_and_clock_give_no_warning():
    alarm = message(detected_at=NOW, findings=[{"level": "R3", "vehicle": "24 74 4220 466-2"}])
    assert parse_alarm(alarm, SITES, NOW).warnings == []


def test_a_wrong_clock_is_a_warning():
    passage = parse_alarm(message(findings=R3), SITES, NOW)
    assert "clock is wrong" in str(passage.warnings[0])


@pytest.mark.parametrize("clock", ["2026-10-25T02:30:00", "2026-03-29T02:30", "0001-01-01T00:00Z"])
def test_an_ambiguous_or_impossible_clock_never_blocks_a_live_alarm(clock):
    passage = parse_alarm(message(detected_at=clock, findings=R3), SITES, NOW)
    assert passage.alarm.detected_at == NOW and passage.alarm.findings
    assert "time of arrival is used: detected_at" in str(passage.warnings[0])


def test_warnings_are_limited():
    alarm = message(findings=R3) | {f"extra{number}": 1 for number in range(500)}
    assert len(parse_alarm(alarm, SITES).warnings) == MAX_WARNINGS

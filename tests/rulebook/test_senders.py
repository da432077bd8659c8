"""Messages as detectors really send them."""

import json
from datetime import UTC, datetime

import pytest

from common.errors import BadInput
from common.parsing.json_input import parse_json_with_conflicts
from rulebook.findings.alarm import Finding, Measurement
from rulebook.findings.locating import neighbours_of
from rulebook.intake.lenient_parsing import MOST_VALUES
from rulebook.intake.parse_alarm import MAX_WARNINGS, parse_alarm
from rulebook.plans.planning import make_plan
from tests.support.alarm_messages import SITES, message, planned

NOW = datetime(2026, 3, 2, 9, 15, 10, tzinfo=UTC)
HOT, SCALE = "fuzesabony-hotbox", "szob-scale"
RED = [{"level": "red", "axle": 6}]
WAGONS = ["247442204662", "318055230011", "338078110029"]
TRAIN = [
    {"vehicle": number, "first_axle": 1 + 4 * place, "bearing_left_c": [25] * 4}
    for place, number in enumerate(WAGONS)
]


def live(alarm, **options):
    return parse_alarm(alarm, SITES, NOW, **options)


def places(passage):
    return [(finding.axle, finding.vehicle) for finding in passage.alarm.findings]


def warned(passage, words):
    return any(words in str(warning) for warning in passage.warnings)


@pytest.mark.parametrize("word", ["piros", "VÖRÖS", "voros", "Piros riasztás", "red alarm", "Rot"])
def test_level_words(word):
    passage = live(message(HOT, findings=[{"level": "sárga"}, {"level": word}]))
    assert [f.level for f in passage.alarm.findings] == ["yellow", "red"] and not passage.warnings


@pytest.mark.parametrize("level", ["purple", None, "", 3.5, ["red"]])
def test_a_level_that_is_not_understood_counts_as_the_strictest(level):
    plan = planned(message(HOT, findings=[{"level": "yellow"}, {"level": level, "axle": 9}]))
    assert plan["levels"] == ["red", "yellow"] and plan["stopping_findings"][1]["axle"] == 9
    assert "counts as the strictest: red" in plan["warnings"][0]


def test_an_unknown_level_beside_a_waived_one_stops_the_train():
    findings = [{"level": "R1", "permits": ["65"]}, {"level": "R9", "permits": ["65"]}]
    assert planned(message(findings=findings))["stopping_levels"] == ["R5"]


@pytest.mark.parametrize("finding", [{"level": "purple"}, {"level": 3}, {"axle": 9}])
def test_an_unknown_level_alone_stops_a_live_train_and_is_refused_in_a_file(finding):
    passage = live(message(HOT, findings=[finding]))
    assert [f.level for f in passage.alarm.findings] == ["red"]
    assert warned(passage, "counts as the strictest")
    with pytest.raises(BadInput, match="level"):
        live(message(HOT, findings=[finding]), live=False)


@pytest.mark.parametrize("finding", [{"level": "OK", "axle": 9}, {"level": "nincs riasztás"}, {}])
def test_a_finding_that_tells_of_no_alarm_stops_nothing(finding):
    with pytest.raises(BadInput, match="level"):
        live(message(HOT, findings=[finding]))


def with_keys_twice(detector, members):
    start = json.dumps({k: v for k, v in message(detector).items() if k != "findings"})
    return live(parse_json_with_conflicts(f"{start[:-1]}, {members}}}".encode()))


@pytest.mark.parametrize(
    ("detector", "members", "levels"),
    [
        (HOT, '"findings": [{"level": "red"}], "findings": []', ["red"]),
        (HOT, '"findings": null, "findings": [{"level": "yellow"}]', ["yellow"]),
        (HOT, '"findings": [{"level": "yellow", "level": "red"}]', ["red", "yellow"]),
        (HOT, '"findings": [{"level": "yellow"}], "passage": "b", "detected_at": 5', ["yellow"]),
        (SCALE, '"findings": [{"level": "R1", "permits": [], "permits": ["65"]}]', ["R1"]),
        (SCALE, '"measurements": [{"axle_loads_t": [23], "axle_loads_t": [9]}]', ["R1"]),
        (SCALE, '"measurements": [{"axle_loads_t": [23]}], "measurements": []', ["R1"]),
    ],
)
def test_a_key_that_is_given_twice_waives_no_stop(detector, members, levels):
    passage = with_keys_twice(detector, members)
    assert make_plan(passage.alarm, SITES[detector]).stopping_levels == levels
    assert warned(passage, "is given twice")


def test_two_directions_stop_both_and_two_detectors_neither():
    passage = with_keys_twice(HOT, '"findings": [{"level": "red"}], "direction": "páros"')
    assert set(make_plan(passage.alarm, SITES[HOT]).directions) == {"odd", "even"}
    with pytest.raises(BadInput, match="detector"):
        with_keys_twice(HOT, '"findings": [{"level": "red"}], "detector": "szajol-hotbox"')


def test_a_placeholder_gives_no_train_and_no_direction():
    plan = planned(message(HOT, findings=RED, direction=None, train={"number": "00000"}))
    assert set(plan["directions"]) == {"odd", "even"} and "no train number" in plan["warnings"][0]


@pytest.mark.parametrize("time", ["0000-00-00 00:00:00", "", "soon", True, {}, 1e30, None])
def test_a_time_that_cannot_be_read_gives_way_to_the_time_of_arrival(time):
    passage = live(message(HOT, findings=RED, detected_at=time))
    assert passage.alarm.detected_at == NOW and warned(passage, "detected_at")


@pytest.mark.parametrize("id", [None, "", "\x1b", "x" * 500, []])
def test_an_alarm_without_a_usable_id_gets_one_from_its_content(id):
    one, again, other = (
        live(message(HOT, passage=id, findings=findings)).alarm.passage
        for findings in (RED, RED, [{"level": "red"}])
    )
    assert one == again != other
    with pytest.raises(BadInput, match="passage"):
        live(message(HOT, passage=id, findings=[]))


def test_two_messages_with_neither_id_nor_time_are_two_passages():
    bare = {"detector": HOT, "findings": RED}
    one, other = (parse_alarm(bare, SITES, NOW.replace(minute=minute)) for minute in (15, 20))
    assert one.alarm.passage != other.alarm.passage


def test_too_many_findings_keep_the_strictest_and_need_the_whole_train():
    findings = [{"level": "yellow", "axle": axle} for axle in range(1, 600)] + RED
    passage = live(message(HOT, findings=findings))
    red = [finding.axle for finding in passage.alarm.findings if finding.level == "red"]
    assert red == [6] and warned(passage, "more than 400")
    assert [f.level for f in passage.alarm.findings if f.whole_train] == ["yellow"]


@pytest.mark.parametrize("dead", [None, "ERR", -999, float("nan")])
def test_a_dead_sensor_hides_nothing_beside_it_and_shifts_no_axle(dead):
    vehicles = [
        {"first_axle": 5, "axle_loads_t": [dead, 26.1, 9, 9]},
        {"axle_loads_t": [9, 9, 26.1, 9]},
    ]
    passage = live(message(measurements=vehicles))
    assert {axle for axle, _ in places(passage)} == {6, 11} and warned(passage, "gave no value")


def test_a_dead_sensor_does_not_lower_the_mean():
    dead, whole = ([{"axle_loads_t": [first, 23.6, 23.6, 23.6]}] for first in (None, 23.6))
    assert planned(message(measurements=dead))["levels"] == ["R2"]
    assert planned(message(measurements=whole))["levels"] == ["R2"]


def test_a_passage_with_a_dead_sensor_is_not_called_clean():
    alarm = message(findings=[], measurements=[{"axle_loads_t": [None, 20]}])
    assert not planned(alarm)["graded"] and live(alarm).unjudged


def test_a_finding_gets_the_wagon_that_its_axle_is_under():
    assert places(live(message(HOT, findings=RED, measurements=TRAIN))) == [(6, WAGONS[1])]


def test_an_axle_and_a_wagon_that_disagree_are_both_candidates():
    passage = live(message(HOT, findings=[RED[0] | {"vehicle": WAGONS[0]}], measurements=TRAIN))
    assert places(passage) == [(6, WAGONS[1]), *((axle, WAGONS[0]) for axle in (1, 2, 3, 4))]
    assert warned(passage, "Inspect both")
    stranger = live(message(HOT, findings=[RED[0] | {"vehicle": "1"}], measurements=TRAIN))
    assert places(stranger) == [(6, WAGONS[1]), (None, "1")]


def test_the_named_wagons_permit_waives_nothing_on_the_other_candidate():
    finding = {"level": "R1", "axle": 6, "vehicle": WAGONS[0], "permits": ["65"]}
    stopping = planned(message(findings=[finding], measurements=TRAIN))["stopping_findings"]
    assert [finding["vehicle"] for finding in stopping] == [WAGONS[1]]


def test_an_axle_beyond_the_end_needs_the_whole_train():
    beyond = [{"level": "red", "axle": 13}]
    passage = live(message(HOT, findings=beyond, measurements=TRAIN))
    assert passage.alarm.findings[0].whole_train and warned(passage, "lists 12 axles")
    assert not live(message(HOT, findings=beyond, measurements=TRAIN[1:])).warnings


@pytest.mark.parametrize(
    ("finding", "listed", "beside"),
    [
        ({"axle": 6}, TRAIN, [WAGONS[0], WAGONS[2]]),
        ({"axle": 1}, TRAIN, [WAGONS[1]]),
        ({"vehicle": WAGONS[2]}, TRAIN, [WAGONS[1]]),
        ({"axle": 6}, TRAIN[1:], None),
        ({"axle": 1}, TRAIN[::2], None),
        ({}, TRAIN, None),
    ],
)
def test_neighbours_are_named_only_where_the_list_shows_both_sides(finding, listed, beside):
    found = neighbours_of(Finding(level="red", **finding), [Measurement(**v) for v in listed])
    assert (found and [neighbour.vehicle for neighbour in found]) == beside


def test_a_finding_after_more_faults_than_are_shown_still_stops_the_train():
    faulty = [{"level": "yellow", "axle": axle, "side": "top"} for axle in range(10, 50)]
    passage = live(message(HOT, findings=[*faulty, *RED]))
    assert len(passage.warnings) == MAX_WARNINGS and (6, None) in places(passage)
    assert make_plan(passage.alarm, SITES[HOT]).stopping_levels == ["red", "yellow"]


def test_a_field_that_is_nested_too_deep_costs_only_itself():
    passage = with_keys_twice(HOT, f'"findings": {json.dumps(RED)}, "x": {"[" * 99}{"]" * 99}')
    assert places(passage) == [(6, None)] and warned(passage, "Ignored")


@pytest.mark.parametrize("field", ["findings", "measurements"])
def test_a_message_too_long_to_grade_has_the_whole_train_inspected(field):
    passage = live(message(HOT, **{"findings": [], field: [0] * (MOST_VALUES + 1)}))
    assert passage.alarm.findings == [Finding(level="red", whole_train=True)]
    assert warned(passage, "the whole train must be inspected")

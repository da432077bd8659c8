import json
from contextlib import suppress
from copy import deepcopy

from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadInput
from rulebook.findings.alarm import Finding, Measurement, Passage, Train
from rulebook.intake.parse_alarm import parse_alarm
from tests.support.alarm_messages import SITES, core, message, planned, seeded

any_text = st.text(st.characters(exclude_categories=[]) | st.sampled_from("\ud800\0²"), max_size=6)
names = st.sampled_from([*Finding.model_fields, *Measurement.model_fields, *Train.model_fields])
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | any_text,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(names | any_text, inner, max_size=3)
    ),
    max_leaves=8,
)
wagon = {
    "traction": st.booleans(),
    "permits": st.lists(st.sampled_from(["65", "08", "12", "individual"]), max_size=2),
    "vehicle": st.sampled_from(["247442204662", "1"]),
}
findings = st.fixed_dictionaries(
    {"level": st.sampled_from(["R1", "R1", "R2", "R2", "R3", "R4", "R5"])},
    optional=wagon | {"axle": st.integers(1, 8)},
)
vehicles = st.fixed_dictionaries(
    {"axle_loads_t": st.lists(st.integers(200, 260).map(lambda n: n / 10), min_size=1, max_size=4)},
    optional=wagon | {"first_axle": st.integers(1, 8), "side_asymmetry_pct": st.integers(0, 35)},
)
alarms = st.builds(
    message,
    st.sampled_from(["szob-scale", "nagykanizsa-scale", "fuzesabony-scale"]),
    direction=st.sampled_from(["odd", "even", None]),
    train=st.fixed_dictionaries({"freight": st.booleans()}),
    findings=st.lists(findings, max_size=3),
    measurements=st.lists(vehicles, max_size=2),
)


def slots(node):
    """Every place in a message that holds a value, as its holder and its key."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from slots(node[key])


@seeded
@given(anything)
def test_arbitrary_json_is_refused_and_nothing_else(value):
    with suppress(BadInput):
        assert parse_alarm(value, SITES) is None


@seeded
@given(alarms, st.data())
def test_a_damaged_alarm_is_refused_or_can_be_planned_and_stored(alarm, data):
    for _ in range(data.draw(st.integers(1, 3))):
        holder, key = data.draw(st.sampled_from(list(slots(alarm))))
        renamed = isinstance(holder, dict) and data.draw(st.booleans())
        holder[data.draw(names | any_text) if renamed else key] = data.draw(anything)
    before = repr(alarm)
    try:
        passage = parse_alarm(alarm, SITES)
    except BadInput as error:
        assert str(error).encode() and "\0" not in str(error)
    else:
        assert Passage.model_validate_json(passage.model_dump_json()) == passage
        json.dumps(planned(alarm), allow_nan=False)
    assert repr(alarm) == before


@seeded
@given(alarms, st.sampled_from([None, "?", {}, [[]], -1.5, float("nan")]))
def test_an_unknown_or_faulty_field_never_waives_a_stop(alarm, fault):
    if not planned(alarm)["stop"]:
        return
    for place in range(len(list(slots(alarm)))):
        damaged = deepcopy(alarm)
        holder, key = list(slots(damaged))[place]
        if fault is None and key in ("findings", "measurements", "side_asymmetry_pct"):
            continue  # A null there says that nothing was found.
        if fault is None and isinstance(key, int) and isinstance(holder[key], float):
            continue  # A dead sensor, which is a warning.
        holder[key] = fault
        with suppress(BadInput):
            assert planned(damaged)["stop"], damaged


@seeded
@given(alarms)
def test_grading_never_removes_a_finding(alarm):
    kept = parse_alarm(alarm, SITES).alarm.findings
    for own in (Finding(**finding) for finding in alarm["findings"]):
        alike = [finding for finding in kept if finding.level == own.level]
        assert any(finding.axle == own.axle for finding in alike)
        listings = [v.get("vehicle") for v in alarm.get("measurements", [])].count(own.vehicle)
        wagon = own.vehicle if listings < 2 else None
        assert not wagon or any(finding.vehicle == wagon for finding in alike)


@seeded
@given(alarms)
def test_findings_and_measurements_together_stop_whatever_either_stops(alarm):
    parts = [planned(alarm | {part: []}) for part in ("findings", "measurements")]
    whole = planned(alarm)
    assert set(whole["levels"]) == {level for part in parts for level in part["levels"]}
    assert whole["stop"] >= any(part["stop"] for part in parts)


@seeded
@given(alarms)
def test_the_order_of_findings_does_not_matter(alarm):
    assert core(planned(alarm)) == core(planned(alarm | {"findings": alarm["findings"][::-1]}))

import json
from itertools import combinations_with_replacement, product

import pytest

from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.plan_document import plan_document
from rulebook.plans.planning import make_plan
from tests.support.alarm_messages import CASES, SITES, core, message, planned
from tests.support.plan_oracle import expected_plan

SCALE_LEVELS = ["R1", "R2", "R3", "R4", "R4T", "R5"]
SCALES = ["szob-scale", "nagykanizsa-scale", "fuzesabony-scale"]
HOTBOXES = ["szajol-hotbox", "fuzesabony-hotbox"]
WAGONS = [{}, {"traction": True}, {"permits": ["65"]}, {"permits": ["individual"]}]


def agrees(alarm):
    assert core(planned(alarm)) == expected_plan(alarm), alarm


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["alarm"]["passage"])
def test_every_listed_case_gets_its_plan(case):
    assert core(planned(case["alarm"])) == case["plan"]


def test_the_oracle_itself_agrees_with_the_listed_cases():
    cases = [case for case in CASES if "measurements" not in case["alarm"]]
    assert len(cases) > 40
    assert [expected_plan(case["alarm"]) for case in cases] == [case["plan"] for case in cases]


@pytest.mark.parametrize("detector", SCALES)
@pytest.mark.search
def test_every_pair_of_wheel_load_findings(detector):
    kinds = [{"level": level} | wagon for level in SCALE_LEVELS for wagon in WAGONS]
    pairs = combinations_with_replacement(kinds, 2)
    for pair, way, freight in product(pairs, ["odd", "even", None], [True, False, None]):
        findings = [kind | {"axle": axle} for kind, axle in zip(pair, (5, 13), strict=True)]
        agrees(message(detector, direction=way, train={"freight": freight}, findings=findings))


@pytest.mark.parametrize("detector", SCALES + HOTBOXES)
def test_every_direction_number_route_and_destination(detector):
    levels = SCALE_LEVELS if detector in SCALES else ["yellow", "red"]
    for found, way, number, via, destination in product(
        [*([level] for level in levels), levels],
        ["odd", "even", None],
        ["45217", "45218", "47370-1", None],
        ["Millér", "Tiszatenyő", "Maklár", "Mezőkövesd", None],
        ["Visonta Kombinát", None],
    ):
        train = {"number": number, "via": via, "destination": destination}
        findings = [{"level": level} for level in found]
        agrees(message(detector, direction=way, train=train, findings=findings))


@pytest.mark.parametrize("detector", SCALES)
def test_every_permit_code(detector):
    codes = [f"{code:02}" for code in range(100)] + ["individual"]
    for code, level, way in product(codes, ["R1", "R2", "R3"], ["odd", "even"]):
        agrees(message(detector, direction=way, findings=[{"level": level, "permits": [code]}]))


@pytest.mark.parametrize("detector", HOTBOXES)
@pytest.mark.parametrize("level", ["yellow", "red"])
def test_nothing_waives_a_hot_box(detector, level):
    finding = {"level": level, "traction": True, "permits": ["65", "individual"]}
    plan = planned(message(detector, train={"freight": False}, findings=[finding]))
    assert plan["stop"] and plan["inspection"] and not plan["report_overload"]
    assert plan["crew_inspects"] == (level == "red")


def test_a_settled_direction_overrules_detector_and_number():
    alarm = parse_alarm(message(train={"number": "1"}, findings=[{"level": "R3"}]), SITES).alarm
    assert set(make_plan(alarm, SITES["szob-scale"]).directions) == {"odd", "even"}
    assert set(make_plan(alarm, SITES["szob-scale"], "odd").directions) == {"odd"}


def test_names_match_whatever_their_case_or_accents():
    alarm = message(
        "FÜZESABONY hotbox",
        direction="Páros",
        train={"via": "mezokovesd"},
        findings=[{"level": "Sárga"}],
    )
    assert planned(alarm)["directions"]["even"]["ladder"][1]["places"] == ["Mezőkövesd"]


def test_an_unknown_route_narrows_nothing_and_says_so():
    plan = planned(message("fuzesabony-hotbox", train={"via": "X"}, findings=[{"level": "red"}]))
    assert plan["directions"]["even"]["ladder"][1]["places"] == ["Mezőkövesd", "Maklár"]
    assert "via X is not known" in plan["warnings"][0]


def test_the_line_dispatcher_designates_the_point_of_an_odd_r1_at_nagymaros():
    steps = planned(message(direction="odd", findings=[{"level": "R1"}]))["instructions"]
    assert any("designates the point: Nagymaros or Verőce or Vác" in s["text"] for s in steps)


def test_every_instruction_is_a_finished_sentence_with_a_clause():
    for case in CASES:
        document = json.loads(json.dumps(planned(case["alarm"])))
        assert bool(document["instructions"]) == bool(document["levels"])
        assert all(step["clause"] and "{" not in step["text"] for step in document["instructions"])


def test_every_sentence_of_the_document_goes_through_render():
    alarm = message("fuzesabony-hotbox", direction=None, findings=[{"level": "red", "axle": 0}])
    passage, site = parse_alarm(alarm, SITES), SITES["fuzesabony-hotbox"]
    plan = make_plan(passage.alarm, site)
    document = plan_document(plan, passage.alarm, site, lambda t: f"«{t}»", passage.warnings)
    route = document["directions"]["odd"]
    sentences = [route["reading"], route["entry"][0]["text"], *document["warnings"]]
    assert len(sentences) == 4
    assert all(s.startswith("«") for s in sentences + [i["text"] for i in document["instructions"]])

"""Alarm messages and their plans, for tests of the rules."""

import json
from pathlib import Path

from hypothesis import HealthCheck, settings

from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.plan_document import plan_document
from rulebook.plans.planning import make_plan
from rulebook.rules.loading import load_sites

ROOT = Path(__file__).parents[2]
INVENTED_SITE = ROOT / "docs" / "examples" / "invented-site.toml"
SITES = load_sites()
CASES = [
    json.loads(line)
    for line in (ROOT / "tests" / "data" / "plans.jsonl").read_text("utf-8").splitlines()
]

seeded = settings(
    derandomize=True,
    max_examples=200,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def message(detector="szob-scale", **fields):
    return {
        "detector": detector,
        "passage": "p1",
        "detected_at": "2026-03-02T10:15:07+01:00",
        "direction": "even",
    } | fields


def planned(alarm, sites=SITES):
    passage = parse_alarm(alarm, sites)
    site = sites[passage.alarm.detector]
    plan = make_plan(passage.alarm, site)
    return plan_document(plan, passage.alarm, site, warnings=passage.warnings)


def core(document):
    """The fields of a plan that outside programs rely on."""
    directions = {
        way: {
            "technological_point": route["technological_point"],
            "ladder": [{"places": rung["places"], "at": rung["at"]} for rung in route["ladder"]],
        }
        for way, route in document["directions"].items()
    }
    fixed = ("levels", "stop", "inspection", "report_overload")
    return {name: document[name] for name in fixed} | {"directions": directions}

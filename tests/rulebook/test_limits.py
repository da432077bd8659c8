"""Limits on any quantity, by category, and what `sites check` says of them."""

import json
import tomllib

import jsonschema_rs
import pytest
from pydantic import ValidationError

from common.parsing.files import read_toml
from rulebook.authoring.limit_checks import holes, remarks
from rulebook.authoring.site_examples import Example, examples_in, failures
from rulebook.authoring.site_schema import site_schema
from rulebook.rules.loading import NEW_SITE, PACKAGED_SITES, load_site, site_files
from rulebook.rules.site import Level, Limit
from rulebook.rules.site_checks import faults_of
from tests.support.alarm_messages import ROOT, SITES, message, planned

FILES = [NEW_SITE, *site_files(PACKAGED_SITES), *(ROOT / "docs" / "examples").rglob("*.toml")]


def site(*limits, **more):
    made = [Limit(**{"level": "red", "quantity": "bearing_c", "clause": "1"} | x) for x in limits]
    return SITES["szajol-hotbox"].model_copy(update={"limits": made, **more})


def plan(rules, category=None, ambient=None, **vehicle):
    fields = {"train": {"category": category}, "ambient_c": ambient}
    alarm = message(rules.id, measurements=[{"first_axle": 1, **vehicle}], **fields)
    return planned(alarm, {rules.id: rules})


@pytest.mark.parametrize(
    ("quantity", "vehicle", "details"),
    [
        ("bearing_c", {"bearing_right_c": [20, 70]}, {"side": "right", "temperature_c": 70}),
        ("bearing_above_ambient_k", {"bearing_left_c": [70, 90.1]}, {"temperature_c": 90.1}),
        (
            "bearing_side_difference_k",
            {"bearing_left_c": [80, 20.1], "bearing_right_c": [80, 90.1]},
            {"side": "right", "part": "bearing"},
        ),
        ("brake_c", {"brake_c": [None, 70]}, {"part": "brake"}),
        ("wheel_impact_kn", {"wheel_impact_kn": [69.9, 70]}, {"wheel_impact_kn": 70}),
    ],
)
def test_a_value_on_the_limit_alarms_with_at_least_and_not_with_above(quantity, vehicle, details):
    made = plan(site({"quantity": quantity, "at_least": 70}), ambient=20.1, **vehicle)
    [finding] = made["stopping_findings"]
    assert finding.items() >= (details | {"axle": 2}).items()
    assert not plan(site({"quantity": quantity, "above": 70}), ambient=20.1, **vehicle)["levels"]


PASSENGER, FREIGHT = {"above": 80, "categories": ["Passenger"]}, {"above": 100}


@pytest.mark.parametrize(
    ("second", "listed", "category", "stops"),
    [
        ({"categories": ["freight"]}, [], "passenger", True),
        ({"categories": ["freight"]}, [], "FREIGHT", False),
        ({"categories": ["freight"]}, [], None, True),
        ({"categories": ["freight"]}, [], "tram", True),
        ({"except_categories": ["passenger"]}, [], "freight", False),
        ({"except_categories": ["passenger"]}, [], None, True),
        ({"except_categories": ["passenger"]}, ["passenger", "freight"], "fright", True),
    ],
)
def test_an_unknown_category_gets_the_strictest_limit(second, listed, category, stops):
    rules = site(PASSENGER, FREIGHT | second, categories=listed)
    assert plan(rules, category, bearing_left_c=[90])["stop"] == stops


@pytest.mark.parametrize(
    ("limit", "vehicle", "why"),
    [
        ({"quantity": "brake_c"}, {"bearing_left_c": [150]}, "no limit for it: bearing_left_c"),
        ({"quantity": "bearing_above_ambient_k"}, {"bearing_left_c": [150]}, "no ambient"),
        ({"quantity": "bearing_side_difference_k"}, {"bearing_left_c": [150]}, "one side only"),
        ({}, {"bearing_left_c": [20, None]}, "gave no value"),
    ],
)
def test_what_a_site_cannot_judge_is_not_called_clean(limit, vehicle, why):
    made = plan(site({"above": 70} | limit), **vehicle)
    assert not (made["graded"] or made["stop"]) and why in made["warnings"][0]


def test_the_packaged_hot_box_sites_judge_no_temperature():
    assert not plan(SITES["szajol-hotbox"], bearing_left_c=[150])["graded"]
    assert plan(site({"above": 70}), bearing_left_c=[20])["graded"]


@pytest.mark.parametrize(
    "band", [{}, {"above": 1, "at_least": 1}, {"above": 1, "up_to": 2, "below": 3}]
)
def test_a_band_has_one_start_and_at_most_one_end(band):
    with pytest.raises(ValidationError):
        site(band)


@pytest.mark.parametrize(
    ("lower", "upper", "hole", "overlap"),
    [
        ({"up_to": 90}, {"above": 90}, None, False),
        ({"below": 90}, {"at_least": 90}, None, False),
        ({"below": 90}, {"above": 90}, "exactly 90 °C", False),
        ({"up_to": 90}, {"above": 95}, "from 90 to 95 °C", False),
        ({"up_to": 90}, {"above": 90, "up_to": 120}, "above 120 °C", False),
        ({"up_to": 90}, {"at_least": 90}, None, True),
        ({}, {"above": 90}, None, True),
    ],
)
def test_holes_and_overlaps(lower, upper, hole, overlap):
    rules = site({"level": "yellow", "above": 70} | lower, upper)
    assert [hole in text for text in holes(rules)] == ([True] if hole else [])
    assert ["overlap" in text for text in remarks(rules)] == ([True] if overlap else [])


def test_a_hole_for_one_category_names_it():
    yellow = {"level": "yellow", "above": 70, "up_to": 80}
    [hole] = holes(site(yellow, PASSENGER, FREIGHT | {"categories": ["freight"]}))
    assert hole.endswith("from 80 to 100 °C gives no level (for freight)")


def test_a_level_that_nothing_reaches():
    assert "levels.yellow: no limit reaches it" in remarks(site({"above": 70}))[0]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"stop": False, "must_detach": True}, "must_detach needs a stop"),
        ({"inspection": False, "inspect_neighbours": True}, "needs inspection = true"),
        ({"inspection": True, "on_repeat": "yellow"}, "not a stricter level"),
        ({"inspection": True, "on_repeat": "rde"}, "rde is not in [levels]"),
    ],
)
def test_a_level_that_contradicts_itself(keys, fault):
    levels = site().levels | {"yellow": Level(rank=1, name="yellow", clause="1", **keys)}
    assert [fault in text for text in faults_of(site(levels=levels))] == [True]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_shipped_file_is_sound_and_fits_the_schema(path):
    rules = load_site(path)
    assert [
        *holes(rules),
        *remarks(rules),
        *failures(examples_in(read_toml(path), path), rules),
    ] == []
    jsonschema_rs.validate(json.loads(site_schema()), tomllib.loads(path.read_text("utf-8")))


def test_the_schema_refuses_a_misspelt_key():
    content = tomllib.loads(NEW_SITE.read_text("utf-8").replace("urgent =", "urgnet ="))
    assert not jsonschema_rs.is_valid(json.loads(site_schema()), content)


@pytest.mark.parametrize(
    ("expected", "failure"),
    [
        ({"plan": {"stop": False}}, "plan.stop is true, not false"),
        ({"plan": {"stpo": True}}, "plan has no stpo"),
        ({"plan": {"levels": []}}, 'plan.levels is ["red"], not []'),
        ({"refused": True}, "is not refused"),
    ],
)
def test_an_example_that_fails_says_how(expected, failure):
    example = Example(message={"findings": [{"level": "red"}]}, **expected)
    assert [failure in text for text in failures([example], site())] == [True]

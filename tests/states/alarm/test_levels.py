"""Levels that only tell, take a vehicle out or take in its neighbours; and other detectors."""

import re

import pytest

from common.language import renderer
from rulebook.plans.wording import explain
from rulebook.rules.loading import NEW_SITE, load_site
from tests.states.alarm.test_compositions import compose
from tests.states.alarm.test_resends import TRAIN, WAGONS
from tests.support import taf
from tests.support.story import AlarmStory
from tests.support.verdicts import doctored, rules_with

PLACE = "Eastfield"


def opened(level="alarm", kind="hotbox", finding=None, measurements=(), **keys):
    site = load_site(NEW_SITE)
    levels = site.levels | {"alarm": site.levels["alarm"].model_copy(update=keys)}
    never = site.general.chain_when_waived.model_copy(update={"value": False})
    general = site.general.model_copy(update={"chain_when_waived": never})
    site = site.model_copy(update={"levels": levels, "kind": kind, "general": general})
    findings = [{"level": level} | ({"axle": 12} if finding is None else finding)]
    train = {"number": "42", "undertaking": "Example Cargo"}
    fields = {"findings": findings, "measurements": list(measurements), "train": train}
    return AlarmStory(site.id, level, "even", site=site, **fields)


def finish(story):
    story.report("undertaking", "ready").report(PLACE, "released").inform_chain()
    assert story.stage == "closed" and not rules_with("breach", story)


def test_a_level_that_only_tells_goes_down_the_chain_and_orders_nothing():
    story = opened("warning")
    assert not story.stops() and story.owed("inform_line_dispatcher")
    assert story.inform_chain().stage == "closed" and not rules_with("breach", story)
    assert rules_with("breach", story, doctored(story, "informed", 2))


def test_a_worse_repeat_stops_a_train_that_was_only_told_of():
    assert opened("warning").repeat({"level": "alarm", "axle": 12}).stops()


@pytest.mark.parametrize(
    ("finding", "seen"),
    [
        ({"axle": 12}, {"axles": [12]}),
        ({"vehicle": WAGONS[0]}, {"vehicles": WAGONS[:1]}),
        ({}, {"whole_train": True}),
    ],
)
def test_fit_does_not_release_a_vehicle_that_must_be_detached(finding, seen):
    story = opened(finding=finding, must_detach=True).stop(PLACE)
    story.report("undertaking", "inspected", outcome="fit", **seen).report("undertaking", "ready")
    assert "must be detached" in story.refusal(PLACE, "released") and story.owed("detach_vehicle")
    finish(story.report("undertaking", "inspected", outcome="vehicle_detached", **seen))
    assert rules_with("breach", story, doctored(story, "inspected", 1, outcome="fit"))


def test_detaching_another_vehicle_is_not_enough():
    story = opened(measurements=TRAIN, must_detach=True).stop(PLACE).clear()
    story.report("undertaking", "inspected", outcome="vehicle_detached", vehicle=WAGONS[0])
    assert WAGONS[2] in story.report("undertaking", "ready").refusal(PLACE, "released")


@pytest.mark.parametrize("last", [{"vehicles": WAGONS[3:]}, {"axles": [13, 14, 15, 16]}])
def test_the_vehicles_on_either_side_are_inspected(last):
    story = opened(measurements=TRAIN, inspect_neighbours=True).stop(PLACE)
    assert all(number in str(story.duty("inspect").text) for number in WAGONS[1:])
    story.report("undertaking", "inspected", vehicles=WAGONS[1:3], outcome="fit")
    assert WAGONS[3] in story.refusal("undertaking", "ready")
    finish(story.report("undertaking", "inspected", outcome="fit", **last))
    assert rules_with("breach", story, doctored(story, "inspected", 1))


def test_a_composition_names_the_neighbours():
    story = compose(opened(inspect_neighbours=True).stop(PLACE))
    story.report("undertaking", "inspected", vehicles=taf.WAGONS[:2], outcome="fit")
    assert taf.WAGONS[2] in story.refusal("undertaking", "ready")
    finish(story.report("undertaking", "inspected", vehicles=taf.WAGONS[2:3], outcome="fit"))


def test_neighbours_that_are_not_known_take_the_whole_train():
    story = opened(inspect_neighbours=True).stop(PLACE)
    story.report("undertaking", "inspected", axles=[12], outcome="fit")
    assert "the whole train" in story.refusal("undertaking", "ready")
    finish(story.report("undertaking", "inspected", whole_train=True, outcome="fit"))


@pytest.mark.parametrize("kind", ["gauge", "fire", "dragging", "pantograph", "other"])
def test_another_kind_of_detector_has_no_word_of_bearings_or_axles(kind):
    story = opened(kind=kind, finding={"vehicle": WAGONS[0]}).stop(PLACE)
    finish(story.report("undertaking", "inspected", vehicles=WAGONS[:1], outcome="fit"))
    case = story.case
    texts = [entry.text for entry in story.journal]
    texts += [step.text for step in explain(case.plan, case.alarm, case.site)]
    said = " ".join(renderer(language)(text) for text in texts for language in ("en", "hu"))
    assert not re.search("bearing|axle|hot box|csapágy|tengely|hőnfut", said, re.IGNORECASE)

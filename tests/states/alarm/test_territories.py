"""Which dispatcher keeps a train, and how it passes to the next."""

from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.rule_set import RuleSet
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.core.outdated import current_lines
from states.core.parties import Actor
from tests.support.alarms import actor, alarm
from tests.support.invented_line import network, site
from tests.support.story import START, Story

EAST, WEST = (Actor(name=n, role="line_dispatcher", territories=[n]) for n in ("East", "West"))


def opened(territories=None, **more):
    sites = RuleSet("", {"site/box": site(), "network": network(**territories or {})}).sites
    sent = alarm("box", "red", "even", detected_at=START.isoformat()) | more
    rules = AlarmRules(site=sites["box"])
    return Story(AlarmCase.open("A1", parse_alarm(sent, sites), rules, actor("detector"), START))


def told(story):
    """The desks that have had a message since the last call."""
    keys = {d.party.key for d in story.deliveries if d.party and d.party.role != "station"}
    story.deliveries.clear()
    return sorted(key for key in keys if not key.startswith("undertaking"))


def desks(story):
    duties = (d for d in story.case.open_duties() if d.owner.role == "line_dispatcher")
    return {duty.name: duty.territory for duty in duties}


def test_the_old_desk_keeps_the_train_until_the_new_one_acknowledges():
    story = opened()
    assert told(story) == ["line_dispatcher:east"]
    story.report(EAST, "acknowledged")
    assert told(story) == ["regional_controller:east"]
    story.report("Cedar", "stop_missed", place="Cedar").report("Elm", "train_stopped", place="Elm")
    assert "line_dispatcher:west" in told(story)
    story.report(EAST, "acknowledged")
    assert desks(story) == {"take_over": "West", "inform_regional_controller": "East"}
    assert "line_dispatcher:west" in story.case.state.alerted

    story.report(WEST, "acknowledged")
    assert desks(story) == {"inform_regional_controller": "West"}
    assert story.duty("take_over").status == "done"
    assert told(story) == [
        "line_dispatcher:east",
        *(f"regional_controller:{n}" for n in ("east", "west")),
    ]
    assert not any(key.endswith(":east") for key in story.case.state.alerted)
    assert told(story.wait(3600)) == ["line_dispatcher:west", "regional_controller:west"]


def test_a_silent_new_desk_is_escalated_to_its_own_regional_controller():
    story = opened().report("Cedar", "stop_missed", place="Cedar").wait(180)
    tag = story.duty("take_over").tag
    chased = {d.party.key for d in story.deliveries if d.tag == tag}
    assert chased == {"line_dispatcher:west", "regional_controller:west"}
    assert story.case.state.territory == "East"


def test_the_handover_lapses_with_a_withdrawn_miss_or_a_release():
    story = opened().report("Cedar", "stop_missed", place="Cedar")
    story.report("Cedar", "corrected", seq=story.entries("report")[-1].seq, reason="It stands")
    assert story.duty("take_over").status == "lapsed"
    assert "line_dispatcher:west" not in story.case.state.alerted
    last = [d for d in story.deliveries if d.party and d.party.key == "line_dispatcher:west"][-1]
    assert "need not take the train over" in str(current_lines(story.case, last.lines)[0])

    story.report("Elm", "train_stopped", place="Elm").report("Elm", "crew_notified")
    story.report("undertaking", "inspected", axles=[12], outcome="fit")
    story.report("undertaking", "ready").report("Elm", "released")
    assert "take_over" not in desks(story)


def test_both_desks_hear_of_a_train_whose_direction_is_not_known():
    story = opened({"Birch": "West"}, direction=None, train={})
    assert told(story) == ["line_dispatcher:east", "line_dispatcher:west"]
    assert "take_over" not in desks(story)


def test_any_dispatcher_may_report_without_silencing_the_one_whose_train_it_is():
    story = opened().report(WEST, "note", text="Seen from the west")
    assert "line_dispatcher:east" in story.case.state.alerted

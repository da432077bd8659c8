"""For every rule, a journal that the machines would never write, as if they had a bug."""

import pytest

from review.checker.alarm import ALARM_RULES
from tests.support.alarms import actor
from tests.support.story import AlarmStory
from tests.support.verdicts import rules_with, verdicts


def finished(story, place):
    story.report(place, "released").inform_chain()
    return story


def yellow():
    return finished(AlarmStory().stop("Szajol").clear(), "Szajol")


def unnumbered():
    story = AlarmStory(train={"number": None}).report("Szajol", "train_identified", train="501")
    return finished(story.stop("Szajol").clear(), "Szajol")


def second_rung():
    story = AlarmStory().report("Szajol", "stop_missed", place="Szajol")
    return finished(story.stop("Tiszatenyő").clear(), "Tiszatenyő")


def red_with_a_move():
    story = AlarmStory(level="red").stop("Szajol")
    story.report("Szajol", "other_crews_notified").report("Szajol", "block_signals_lifted")
    crew = {"outcome": "may_move", "findings": "Warm", "to": "Szajol", "speed_kmh": 20}
    story.report("Szajol", "crew_inspected", **crew).report("Szajol", "move_authorised")
    story.report("Szajol", "departed").report("Szajol", "train_stopped", place="Szajol")
    return finished(story.clear(), "Szajol")


def written_order():
    story, point = AlarmStory("nagykanizsa-scale", "R1", "even"), "Murakeresztúr"
    story.stop("Bajcsa").report("undertaking", "ready")
    story.report("Bajcsa", "written_order_issued", speed_kmh=60)
    story.report("Bajcsa", "written_order_handed_over", received_by="Driver", method="in_person")
    story.report("Bajcsa", "point_informed").report("Bajcsa", "run_authorised")
    story.report("Bajcsa", "permit_announced", to=point).report(point, "train_stopped", place=point)
    return finished(story.report("undertaking", "ready"), point)


def passenger_overload():
    story = AlarmStory("szob-scale", "R2", "even", train={"freight": False})
    return story.report("Szob", "office_informed").inform_chain()


def permitted_overload():
    findings = [{"level": "R1", "axle": 12, "permits": ["65"]}]
    story = AlarmStory("szob-scale", direction="even", findings=findings)
    return story.report("Szob", "permit_announced", to="Vác").inform_chain()


def false_alarm():
    story = AlarmStory().report("Szajol", "dismissal_proposed", kind="false", reason="Sunlight")
    return story.report("line_dispatcher", "dismissal_confirmed")


def matches(entry, what, data):
    return what in (entry.kind, entry.data.get("type")) and data.items() <= entry.data.items()


def without(what, **data):
    return lambda journal: [entry for entry in journal if not matches(entry, what, data)]


def changed(what, change, **data):
    return lambda journal: [
        entry.model_copy(update=change(entry)) if matches(entry, what, data) else entry
        for entry in journal
    ]


def by(who, what, **data):
    return changed(what, lambda entry: {"actor": actor(who)}, **data)


def saying(what, **data):
    return changed(what, lambda entry: {"data": entry.data | data})


DOCTORED = [
    ("stop_ordered", yellow, without("order")),
    ("stop_ordered", yellow, saying("order", places=["Szolnok"])),
    ("stop_ordered", second_rung, without("order", at="entry_signal")),
    ("stopped_where_required", yellow, without("train_stopped")),
    ("stopped_where_required", yellow, saying("train_stopped", place="Szolnok")),
    ("stopped_where_required", false_alarm, by("Szajol", "dismissal_confirmed")),
    ("block_signals_held", red_with_a_move, without("other_crews_notified")),
    ("block_signals_held", red_with_a_move, by("Szolnok", "other_crews_notified")),
    ("crew_told", yellow, without("crew_notified")),
    ("crew_told", yellow, by("regional_controller", "crew_notified")),
    ("inform_line_dispatcher", yellow, without("informed", party="line_dispatcher")),
    ("inform_line_dispatcher", yellow, by("Szolnok", "informed", party="line_dispatcher")),
    ("inform_regional_controller", yellow, without("informed", party="regional_controller")),
    ("inform_regional_controller", yellow, by("Szajol", "informed", party="regional_controller")),
    ("inform_undertaking", yellow, without("informed", party="undertaking")),
    ("inform_undertaking", yellow, by("line_dispatcher", "informed", party="undertaking")),
    ("overload_reported", passenger_overload, without("office_informed")),
    ("permit_announced", permitted_overload, without("permit_announced")),
    ("permit_announced", written_order, without("permit_announced")),
    ("point_informed", written_order, without("point_informed")),
    ("inspection_before_ready", yellow, without("inspected")),
    ("inspection_before_ready", yellow, saying("inspected", axles=[13])),
    ("inspection_before_ready", yellow, saying("inspected", outcome="inconclusive")),
    ("inspection_before_ready", yellow, by("other_undertaking", "inspected")),
    ("ready_before_departure", yellow, without("ready")),
    ("ready_before_departure", yellow, by("Szajol", "ready")),
    ("release_before_departure", yellow, saying("ready", type="departed")),
    ("release_before_departure", yellow, by("Szolnok", "released")),
    ("move_permitted", red_with_a_move, saying("crew_inspected", outcome="must_not_move")),
    ("move_permitted", red_with_a_move, saying("departed", place="Szolnok")),
    ("written_order_given", written_order, without("written_order_handed_over")),
    ("written_order_given", written_order, saying("run_authorised", type="released")),
    ("sheet_complete", unnumbered, without("train_identified")),
]


@pytest.mark.parametrize(("rule", "play", "doctor"), DOCTORED)
def test_the_checker_catches_it(rule, play, doctor):
    story = play()
    assert story.stage == "closed"
    assert {verdict.outcome for verdict in verdicts(story)} <= {"met", "not_needed", "missed"}
    found = [v for v in verdicts(story, doctor(story.journal)) if v.outcome == "breach"]
    assert rule in {verdict.rule for verdict in found}
    assert all(verdict.clause and verdict.evidence for verdict in found)


def test_every_rule_has_a_doctored_history():
    # The rule that takes two journals has its own in test_same_train.py.
    doctored = {rule for rule, _, _ in DOCTORED} | {"other_alarms_cleared"}
    assert doctored == {rule.name for rule in ALARM_RULES}


def test_a_duty_not_yet_due_is_no_finding():
    story = AlarmStory().wait(29)
    assert rules_with("breach", story) == rules_with("late", story) == set()
    assert {"acknowledge", "inform_undertaking"} <= rules_with("pending", story)


def test_a_missed_deadline_of_ours_is_no_breach_and_is_counted_once():
    story = AlarmStory().report("Szajol", "acknowledged").wait(121)
    finished(story.stop("Szajol").clear(), "Szajol")
    [late] = [verdict for verdict in verdicts(story) if verdict.outcome in ("late", "breach")]
    assert (late.rule, late.outcome) == ("inform_line_dispatcher", "late")
    assert (late.done_at - late.due_at).total_seconds() == 1


def test_a_link_is_late_even_if_the_machines_forgot_its_duty():
    story = AlarmStory().wait(121)
    forgetful = [e for e in story.journal if e.data.get("duty") != "inform_line_dispatcher"]
    assert "inform_line_dispatcher" in rules_with("late", story, forgetful)


def test_own_acknowledgements_and_phone_reports_are_clean():
    story = AlarmStory().stop("Szajol")
    for link in ("line_dispatcher", "regional_controller", "undertaking"):
        story.report(link, "acknowledged")
    story.report("Szajol", "inspected", axles=[12], outcome="fit", reported_by="Wagon master")
    story.report("Szajol", "ready", reported_by="Wagon master").report("Szajol", "released")
    assert {v.outcome for v in verdicts(story.report("Szajol", "departed"))} <= {
        "met",
        "not_needed",
    }


def test_leaving_after_a_revoked_release_is_a_breach():
    story = yellow().repeat({"level": "yellow", "axle": 30}).report("Szajol", "departed")
    assert rules_with("breach", story) == {"ready_before_departure", "release_before_departure"}


def test_imported_history_is_not_judged():
    story = AlarmStory().report("Szajol", "departed")
    past = [story.journal[0].model_copy(update={"kind": "imported"}), *story.journal[1:]]
    assert verdicts(story) and verdicts(story, past) == []

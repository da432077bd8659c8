"""Outages, faults and advisories in the pure core."""

import pytest

from common.text import msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.settings import RepeatAlarm, Warming
from states.detector.advisory import AdvisoryCase
from states.detector.fault import Fault, FaultCase
from states.detector.repeats import Alarmed, repeat_advice
from tests.support.alarms import actor
from tests.support.outages import HOUR, at, outage, rules, span
from tests.support.story import START, AlarmStory, Story


def test_removal_and_refit_go_into_both_books():
    story = outage((12, 20)).report("Szajol", "removed", worker="technician")
    assert not story.entries("early_removal")
    assert story.case.out_of_service
    assert (story.duty("refit").due_at, story.duty("refit").clause) == (at(32), "003 §6")
    story.wait(31 * HOUR).report("Szajol", "refitted", worker="technician")
    assert [(e.logbook, e.fault_book) for e in story.entries("report")] == [(["Szajol"],) * 2] * 2
    assert {story.duty(name).status for name in ("record_removal", "refit")} == {"done"}
    assert story.case.state.closed_at
    assert not story.entries("late_refit") + story.entries("reminder")


def test_a_removal_one_second_early_is_recorded_and_flagged():
    story = outage((12 + 1 / HOUR, 20)).report("Szajol", "removed", worker="technician")
    [flag] = story.entries("early_removal")
    assert (flag.clause, flag.logbook, flag.fault_book) == ("003 §6", ["Szajol"], ["Szajol"])
    assert story.report("Szajol", "acknowledged").owed("review_early_removal")
    assert not story.report("line_dispatcher", "acknowledged").owed("review_early_removal")


def test_a_missed_refit_escalates_and_never_closes_by_itself():
    story = outage((1, 2)).report("Szajol", "removed", worker="technician").wait(40 * HOUR)
    assert "regional_controller" in story.entries("escalation")[-1].data["to"]
    assert story.stage == "removed"
    [flag] = story.report("Szajol", "refitted", worker="technician").entries("late_refit")
    assert flag.fault_book == ["Szajol"]


def test_work_is_judged_by_when_it_was_done():
    story = outage((14, 15)).wait(3 * HOUR)
    assert "still to come" in story.refusal("Szajol", "removed", worker="t", at=at(4).isoformat())
    assert story.report("Szajol", "removed", worker="t", at=at(1).isoformat()).entries(
        "early_removal"
    )
    assert "before" in story.refusal("Szajol", "refitted", worker="t", at=at(0).isoformat())
    story.refusal("Szolnok", "refitted", "forbidden", worker="t")


@pytest.mark.parametrize(("one", "other"), [("Szob", "Nagymaros"), ("Nagymaros", "Szob")])
def test_the_other_station_is_told_and_logs_it(one, other):
    story = outage((24, 30), detector="szob-scale", by="Szob").report(one, "removed", worker="t")
    assert (story.owed("tell_other_station"), story.owed("log_notice")) == ([one], [other])
    assert any(d.party.name == other and "was removed" in str(d.lines[0]) for d in story.deliveries)
    story.report(one, "other_station_told").refusal(one, "notice_logged", "forbidden")
    story.report(other, "notice_logged")
    removed, _, logged = story.entries("report")
    assert (removed.logbook, removed.fault_book, logged.logbook) == ([one], [one], [other])
    story.wait(31 * HOUR).report(other, "refitted", worker="t")
    assert not story.case.state.closed_at
    assert story.report(one, "notice_logged").case.state.closed_at


def test_put_back_between_two_closures_it_has_to_come_out_again():
    story = outage((1, 2), (20, 22)).report("Szajol", "removed", worker="t")
    assert story.duty("refit").due_at == at(34)
    story.wait(3 * HOUR).report("Szajol", "refitted", worker="t")
    assert (story.stage, story.duty("record_removal").due_at) == ("planned", at(20))


def test_a_changed_closure_moves_the_refit_both_ways():
    story = outage((1, 5), (29, 30)).report("Szajol", "removed", worker="t")
    change = {"start": at(1).isoformat()}
    story.report("line_dispatcher", "closure_changed", number=1, end=at(4).isoformat(), **change)
    assert story.duty("refit").due_at == at(16)
    story.report("line_dispatcher", "closure_changed", number=1, end=at(50).isoformat(), **change)
    assert (story.owed("refit"), story.duty("refit").due_at) == (["Szajol"], at(62))
    assert "closure 2" in story.refusal(
        "Szajol", "closure_changed", number=7, end=at(4).isoformat(), **change
    )


def test_a_closure_put_off_makes_the_removal_too_early():
    story = outage((1, 5)).report("Szajol", "removed", worker="t")
    later = span(100, 105)
    assert story.report("Szajol", "closure_changed", number=1, **later).entries("early_removal")


def test_calling_off():
    call_off = {"number": 1, "reason": "Weather"}
    assert outage((10, 50)).report("Szajol", "closure_called_off", **call_off).stage == "called_off"
    out = outage((10, 50)).report("Szajol", "removed", worker="t").wait(HOUR)
    assert out.report("Szajol", "closure_called_off", **call_off).duty("refit").due_at == at(13)
    over = outage((1, 2)).report("Szajol", "removed", worker="t").wait(10 * HOUR)
    assert over.report("Szajol", "closure_called_off", **call_off).duty("refit").due_at == at(14)


def test_calling_off_a_closure_that_is_over_finds_no_fault_in_hindsight():
    story = outage((12, 20), (30, 32), (40, 42)).report("Szajol", "removed", worker="t")
    story.wait(35 * HOUR)
    for number in (3, 1):
        story.report("Szajol", "closure_called_off", number=number, reason="Done")
    longer = span(30, 33)
    assert not story.report("Szajol", "closure_changed", number=2, **longer).case.state.early
    assert story.duty("refit").due_at == at(47)


def test_a_window_that_went_by_unused_does_not_make_the_next_refit_late():
    later = span(100, 105)
    story = outage((1, 2), (20, 22)).report("Szajol", "closure_changed", number=2, **later)
    story.wait(95 * HOUR).report("Szajol", "removed", worker="t")
    assert story.duty("refit").due_at == at(117)


def fault(detector="szajol-hotbox", by="Szajol"):
    what = Fault(kind="vandalism", description="Cable cut", out_of_service=True)
    return Story(FaultCase.open("F1", what, rules(detector), actor(by), START))


@pytest.mark.parametrize("called_first", [False, True])
def test_the_stations_call_stands_for_the_first_notice_whenever_that_fails(called_first):
    story = fault()

    def fail(message):
        said = message.model_dump(mode="json", include={"key", "party", "lines", "tag"})
        story.report("system", "delivery_failed", **said, cause="down")

    notice = story.deliveries[0]
    steps = [lambda: fail(notice), lambda: story.report("Szajol", "fault_reported", taken_by="X")]
    for step in steps[::-1] if called_first else steps:
        step()
    assert story.owed("phone") == []
    story.wait(48 * HOUR)
    fail([each for each in story.deliveries if each.party == notice.party][-1])
    assert story.owed("phone") == ["Szajol"]


def test_a_fault_goes_to_the_signalling_dispatcher_and_stays_open_until_repaired():
    story = fault()
    assert (story.journal[0].clause, story.journal[0].fault_book) == ("003 §7", ["Szajol"])
    assert [d.party.role for d in story.deliveries] == ["signalling_dispatcher"]
    story.report("Szajol", "fault_reported", taken_by="on duty").wait(48 * HOUR)
    assert story.duty("repair").status == "escalated"
    story.report("Szajol", "repair_promised", reported_by="on duty", by=at(100).isoformat())
    assert (story.duty("repair").status, story.duty("repair").due_at) == ("pending", at(100))
    story.refusal("Szajol", "repaired", "invalid", work="New cable")
    story.report("line_dispatcher", "repaired", reported_by="on duty", work="New cable")
    assert story.case.state.closed_at
    assert not story.case.out_of_service


def test_where_the_text_is_silent_on_faults_the_rule_is_marked_as_ours():
    assert fault("szob-scale", "Szob").duty("report_fault").clause == "our rule"


def test_an_advisory_is_ours_orders_nothing_and_ends_only_with_an_answer():
    advice = Advice(check="warming", about="x", text=msg("Why"), train="41")
    story = Story(AdvisoryCase.open("V1", advice, Warming(), "odd", rules("szob-scale"), START))
    assert "not a railway rule" in str(story.case.headline())
    story.report("line_dispatcher", "acknowledged").wait(HOUR)
    assert story.duty("answer_advisory").status == "escalated"
    assert all(delivery.kind != "signal" for delivery in story.deliveries)
    answer = {"outcome": "unfounded", "action": "Looked at"}
    story.refusal("Szob", "resolved", "forbidden", **answer)
    assert story.report("regional_controller", "resolved", **answer).case.state.closed_at
    seq = story.entries("report")[-1].seq
    story.report("regional_controller", "corrected", seq=seq, reason="Another train")
    assert story.stage == "raised" and story.wait(1).duty("answer_advisory").overdue(story.now)


@pytest.mark.parametrize(
    ("first", "second", "train", "hours", "outcome", "linked"),
    [
        ({"axle": 12}, {"axle": 12}, "41", 2, "fit", True),
        ({"axle": 12}, {"axle": 13}, "41", 2, "fit", False),
        ({"axle": 12}, {"axle": 12}, "43", 2, "fit", False),
        ({"axle": 12}, {"axle": 12}, "41", 24, "fit", False),
        ({"axle": 12}, {"axle": 12}, "41", 2, "vehicle_detached", False),
        ({"axle": 12, "vehicle": "1"}, {"axle": 3, "vehicle": "1"}, "43", 240, "fit", True),
        ({"axle": 12, "vehicle": "1"}, {"axle": 3, "vehicle": "1"}, "43", 2400, "fit", False),
        ({"axle": 12, "vehicle": "1"}, {"axle": 12, "vehicle": "2"}, "41", 2, "fit", False),
    ],
)
def test_which_alarm_is_a_repeat(first, second, train, hours, outcome, linked):
    old = AlarmStory(train={"number": "41"}, findings=[{"level": "yellow", **first}])
    old.stop("Szajol").report("undertaking", "inspected", axles=[12], outcome=outcome)
    new = AlarmStory(train={"number": train}, findings=[{"level": "yellow", **second}])
    new.case.state.opened_at = at(hours)
    new, old = (Alarmed(story.case, story.case.alarm.findings) for story in (new, old))
    assert bool(repeat_advice(new, [old], RepeatAlarm())) == linked


@pytest.mark.parametrize("how", ["false", "test", "vehicle"])
def test_a_wagon_that_was_let_go_is_remembered_unless_it_was_a_test(how):
    findings = [{"level": "yellow", "axle": 12, "vehicle": "247442204662"}]
    old, new = AlarmStory(findings=findings), AlarmStory(findings=findings)
    if how == "vehicle":
        seen = {"vehicles": ["247442204662"], "outcome": "fit"}
        old.stop("Szajol").report("undertaking", "inspected", **seen)
    else:
        old.report("Szajol", "dismissal_proposed", kind=how, reason="No heat")
        old.report("line_dispatcher", "dismissal_confirmed")
    new, old = (Alarmed(story.case, story.case.alarm.findings) for story in (new, old))
    said = " ".join(str(advice.text) for advice in repeat_advice(new, [old], RepeatAlarm()))
    assert ("dismissed as false: No heat" in said, "found it fit" in said) == (
        how == "false",
        how == "vehicle",
    )


def test_a_link_tells_the_inspector_and_changes_nothing_else():
    story = AlarmStory().stop("Szajol")
    before = story.case.plan, story.owed(), story.case.missing_for_release(), story.stops()
    link = {"cases": ["V1"], "text": {"en": "Look harder."}, "for_inspector": True}
    story.refusal("Szajol", "case_linked", "invalid", **link)
    story.report("system", "case_linked", **link)
    assert (
        story.case.plan,
        story.owed(),
        story.case.missing_for_release(),
        story.stops(),
    ) == before
    assert str(story.duty("inspect").text).endswith("Look harder.")
    assert story.deliveries[-1].party.role == "undertaking"

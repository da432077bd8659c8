"""Paper first, keyboard later: reports with their own times, and corrections."""

import itertools
from datetime import timedelta

import pytest

from tests.support.story import START, AlarmStory, Railway

PLACE, NEXT = "Kál-Kápolna", "Nagyút"
FIT = {"axles": [12], "outcome": "fit"}


def minute(number):
    return {"occurred_at": (START + timedelta(minutes=number)).isoformat()}


def an_hour_late(**fields):
    story = AlarmStory("fuzesabony-hotbox", **fields).wait(3600)
    return story.report(PLACE, "train_stopped", place=PLACE, **minute(3))


def seq_of(story, type):
    return [entry.seq for entry in story.entries("report") if entry.data["type"] == type][-1]


def withdraw(story, who, type):
    return story.report(who, "corrected", seq=seq_of(story, type), reason="A slip")


@pytest.mark.parametrize("minutes", [(4, 20, 30, 40), (3, 3, 3, 3)])
def test_a_right_handling_ends_released_in_whichever_order_it_is_entered(minutes):
    steps = [(PLACE, "crew_notified", {}), ("undertaking", "inspected", FIT)]
    steps += [("undertaking", "ready", {}), (PLACE, "departed", {})]
    for order in itertools.permutations(range(4)):
        if order.index(1) < order.index(2):
            story = an_hour_late()
            for who, type, fields, at in ((*steps[n], minutes[n]) for n in order):
                story.report(who, type, **fields, **minute(at))
            assert (story.stage, story.stops()) == ("released", []), order
            assert len(story.entries("violation")) == len(story.entries("incident_resolved"))


def test_a_ready_report_dated_after_the_departure_hides_nothing():
    story = an_hour_late().report(PLACE, "crew_notified", **minute(4))
    story.report(PLACE, "departed", **minute(20)).report(
        "undertaking", "inspected", **FIT, **minute(10)
    )
    assert "not reported as stopped" in story.refusal("undertaking", "ready", **minute(21))
    assert story.stops() == [([NEXT], "entry_signal")]


def test_nothing_counts_that_is_dated_before_what_it_depends_on():
    story = an_hour_late().report(PLACE, "crew_notified")
    assert "how things stood" in story.refusal("undertaking", "inspected", **FIT, **minute(2))
    story.report("undertaking", "inspected", **FIT, **minute(20))
    assert "inspection" in story.refusal("undertaking", "ready", **minute(10))
    story.report("undertaking", "ready", **minute(30))
    assert "crew" in story.refusal(PLACE, "released", **minute(40))


def test_an_inspection_from_before_a_new_finding_does_not_cover_it():
    story = an_hour_late().repeat({"level": "red", "axle": 12})
    story.report("undertaking", "inspected", **FIT, **minute(20))
    assert "inspection" in story.refusal("undertaking", "ready")


@pytest.mark.parametrize("number", [-2, 61])
def test_a_time_before_the_passage_or_in_the_future_is_refused(number):
    assert "between" in an_hour_late().refusal(PLACE, "crew_notified", "invalid", **minute(number))


def test_only_the_whole_minute_of_the_passage_may_lie_before_it():
    railway = Railway()
    railway.now += timedelta(seconds=40)
    story = railway.open()
    story.refusal("Szajol", "crew_notified", "invalid", **minute(0.5))
    story.report("Szajol", "crew_notified", **minute(0))


def test_the_journal_keeps_both_times():
    entry = an_hour_late().entries("report")[-1]
    assert entry.at == START + timedelta(hours=1) and "09:18:00" in entry.data["occurred_at"]


def test_a_withdrawn_miss_brings_the_order_back_under_a_new_key():
    story = AlarmStory("fuzesabony-hotbox").report(PLACE, "stop_missed", place=PLACE)
    assert withdraw(story, PLACE, "stop_missed").stops() == [([PLACE], "station")]
    keys = [d.key for d in story.deliveries if d.signal.get("action") == "stop"]
    assert len(set(keys)) == len(keys) == 3
    again = {"seq": seq_of(story, "stop_missed"), "reason": "x"}
    assert "withdrawn already" in story.refusal(PLACE, "corrected", **again)


def test_a_withdrawn_departure_leaves_the_train_standing_with_its_inspection():
    story = an_hour_late().report("undertaking", "inspected", **FIT).report(PLACE, "departed")
    assert withdraw(story, PLACE, "departed").stage == "inspected"
    assert story.stops() == [([PLACE], "station")] and story.entries("incident_resolved")


@pytest.mark.parametrize(
    ("who", "type"),
    [
        (PLACE, "train_stopped"),
        (PLACE, "crew_notified"),
        ("undertaking", "inspected"),
        ("undertaking", "ready"),
        (PLACE, "released"),
    ],
)
def test_a_release_falls_with_any_of_its_grounds(who, type):
    story = AlarmStory("fuzesabony-hotbox").stop(PLACE).clear().report(PLACE, "released")
    assert withdraw(story.inform_chain(), who, type).case.held
    assert story.stops() == [([PLACE], "station")] and story.owed("review_incident")


def test_a_retraction_can_be_withdrawn_too():
    story = AlarmStory("fuzesabony-hotbox").stop(PLACE).clear()
    story.report(PLACE, "stop_retracted", reason="Another train")
    assert withdraw(story, PLACE, "stop_retracted").stage == "ready"


def test_nobody_withdraws_anothers_doubt_or_the_detectors_finding():
    story = an_hour_late().report("undertaking", "inspected", axles=[12], outcome="inconclusive")
    for who in (PLACE, "line_dispatcher", "other_undertaking"):
        story.refusal(who, "corrected", "forbidden", seq=seq_of(story, "inspected"), reason="x")
    story.repeat({"level": "red", "axle": 3})
    story.refusal(PLACE, "corrected", seq=seq_of(story, "findings_added"), reason="x")


def test_a_correction_sends_no_message_a_second_time():
    story = AlarmStory().inform_chain().stop("Szajol").repeat({"level": "yellow", "axle": 3})
    sent = len(story.deliveries)
    withdraw(story, "Szajol", "crew_notified")
    assert not [d for d in story.deliveries[sent:] if d.party]


def test_a_report_on_a_stale_view_is_refused_only_after_a_finding_or_an_incident():
    story = AlarmStory().stop("Szajol")
    seen = story.case.state.seq
    story.inform_chain().report("Szajol", "crew_notified", based_on=seen)
    story.repeat({"level": "red", "axle": 12})
    assert "since you looked" in story.refusal("undertaking", "inspected", **FIT, based_on=seen)
    story.report("undertaking", "inspected", **FIT, based_on=story.case.state.seq)

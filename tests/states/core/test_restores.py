"""A restored case permits nothing, and sends nothing outside, until a person has checked it."""

import pytest

from states.core.restores import is_silent
from tests.support.alarms import actor
from tests.support.line import LineStory
from tests.support.story import START, AlarmStory, Railway


def restored(story):
    return story.report("system", "restored", to=START.isoformat())


def ready():
    return restored(AlarmStory().stop("Szajol").clear())


@pytest.mark.parametrize("who", ["Szajol", "line_dispatcher", "regional_controller"])
def test_a_ready_train_is_released_only_once_it_is_checked(who):
    story = ready()
    assert story.owed("check_restore") == ["Szajol"] and is_silent(story.case)
    assert "restored from a backup" in story.refusal("Szajol", "released")
    assert "released" not in [report.type for report in story.case.offers(actor("Szajol"))]
    assert "restored from a backup" in str(story.case.missing_for_release()[0])
    story.refusal("undertaking", "restore_checked", "forbidden")
    story.report(who, "restore_checked")
    assert story.duty("check_restore").status == "done" and not is_silent(story.case)
    assert story.report("Szajol", "released").stops() == []


def test_bad_news_is_taken_unchecked_and_checks_nothing():
    story = ready().report("undertaking", "ready_withdrawn", reason="Smoke").wait(3600)
    assert story.owed("check_restore") and is_silent(story.case)


def test_a_persons_word_on_where_the_train_is_checks_it_but_a_machines_does_not():
    story = restored(AlarmStory()).report("system", "stop_missed", place="Szajol")
    assert story.owed("check_restore") and not is_silent(story.case)
    assert not story.stop("Tiszatenyő").owed("check_restore")


def test_a_new_finding_is_ordered_at_once():
    story = ready().repeat({"level": "red", "axle": 13})
    assert story.owed("check_restore") and not is_silent(story.case)


def test_a_retracted_stop_is_passed_on_at_once():
    story = restored(AlarmStory().stop("Szajol"))
    story.report("Szajol", "stop_retracted", reason="Another train")
    assert story.owed("check_restore") and not is_silent(story.case)


def test_a_precaution_does_not_make_it_send():
    story = restored(AlarmStory("fuzesabony-hotbox", "red", "odd"))
    before = story.stops()
    story.wait(3600).report("line_dispatcher", "note", text="Looking into it")
    assert len(story.stops()) > len(before) and is_silent(story.case)


def test_an_overload_restriction_is_lifted_only_once_it_is_checked():
    story = AlarmStory("szob-scale", "R1", "even")
    restored(story.report("Szob", "permit_confirmed", permit="65", axle=12))
    assert "restored from a backup" in story.refusal("Szob", "restriction_lifted", reason="Gone")
    story.report("Szob", "restore_checked").report("Szob", "restriction_lifted", reason="Gone")


def test_a_checked_alarm_does_not_let_the_train_go_on_an_unchecked_one():
    railway, train = Railway(), {"number": "45218", "freight": True, "undertaking": "Example Cargo"}
    hot = railway.open("fuzesabony-hotbox", "yellow", "even", train=train)
    heavy = railway.open("fuzesabony-scale", "R5", "even", train=train)
    for story in (hot, heavy):
        story.stop("Füzesabony").clear()
    for story in (hot, heavy):
        restored(story)
    assert "same train" in hot.report("Füzesabony", "restore_checked").refusal(
        "Füzesabony", "released"
    )
    heavy.report("Füzesabony", "restore_checked")
    hot.report("Füzesabony", "released")


def test_a_second_restore_needs_a_second_check():
    story = restored(ready().report("Szajol", "restore_checked"))
    assert "restored from a backup" in story.refusal("Szajol", "released")


def test_a_case_that_was_never_restored_needs_no_check():
    assert "needs no check" in AlarmStory().refusal("Szajol", "restore_checked")


def test_the_branch_line_gives_no_authority_unchecked():
    line = restored(LineStory())
    controller = line.case.owning_station().name
    call = {"driver": "Driver A", "depot": "Zalaegerszeg", "phone": "+36 30 000 0001"}
    line.report(controller, "checked_in", train="29101", place="Zalabér-Batyk", **call)
    assert "restored from a backup" in line.refusal(controller, "authorised", train="29101")
    line.report(controller, "restore_checked").report(controller, "authorised", train="29101")

from states.core.parties import Actor
from tests.support.story import AlarmStory

PASSENGER = {"train": {"freight": False}}


def test_a_waived_alarm_stops_nothing_but_is_still_passed_on():
    story = AlarmStory("szob-scale", "R2", "even", **PASSENGER)
    assert (story.stage, story.stops()) == ("waived", [])
    assert "consignments_office" in [d.party.role for d in story.deliveries]
    assert story.inform_chain().owed() == [("report_overload", "Szob")]
    assert story.report("Szob", "office_informed").stage == "closed"


def test_a_train_said_to_be_freight_after_all_is_stopped():
    by_detector = AlarmStory("szob-scale", "R2", "even", **PASSENGER)
    by_detector.repeat({"level": "R2", "axle": 12}, train={"freight": True})
    by_person = AlarmStory("szob-scale", "R2", "even", **PASSENGER)
    by_person.report("Szob", "train_identified", train="42", freight=True)
    assert by_detector.stops() == by_person.stops() == [(["Szob"], "station")]


def test_a_permit_learnt_after_the_stop_order_ends_the_order():
    story = AlarmStory("szob-scale", "R1", "even").inform_chain()
    story.refusal("Szob", "permit_confirmed", permit="65", axle=13)
    story.refusal("Szob", "permit_confirmed", permit="66", axle=12)
    story.report("Szob", "permit_confirmed", permit="individual", axle=12)
    assert story.stops()
    story.report("Szob", "permit_confirmed", permit=8, axle=12)
    assert (story.stage, story.stops()) == ("waived", [])
    assert story.repeat({"level": "R1", "axle": 12}).stage == "waived"
    assert story.report("Szob", "permit_announced", to="Párkány").stage == "closed"


def test_a_train_that_was_stopped_needs_a_ready_report_even_with_a_permit():
    story = AlarmStory("szob-scale", "R1", "even").stop("Szob")
    story.report("Szob", "permit_confirmed", permit="65", axle=12)
    assert story.refusal("Szob", "released") == "The undertaking has not reported the train ready."
    story.report("undertaking", "ready").report("Szob", "released")


def test_a_false_alarm_needs_a_reason_and_a_second_person_and_no_timeout_ends_it():
    story = AlarmStory()
    story.refusal("Szajol", "dismissal_proposed", "invalid", kind="false", reason=" ")
    story.refusal("line_dispatcher", "dismissal_confirmed")
    story.report("Szajol", "dismissal_proposed", kind="test", reason="Maintenance run")
    assert "second person" in story.refusal("Szajol", "dismissal_confirmed")
    story.refusal("undertaking", "dismissal_confirmed", "forbidden")
    assert story.wait(2 * 86_400).stops()[0] == (["Szajol"], "station")
    story.report(Actor(name="relief", role="station", posts=["Szajol"]), "dismissal_confirmed")
    assert (story.stage, story.stops()) == ("closed", [])


def test_a_rejected_dismissal_leaves_the_alarm_standing():
    story = AlarmStory().report("Szajol", "dismissal_proposed", kind="false", reason="Sunlight")
    story.report("line_dispatcher", "dismissal_rejected", reason="It is night")
    story.refusal("line_dispatcher", "dismissal_confirmed")
    assert story.stage == "stopping"


def test_a_new_finding_undoes_a_dismissal():
    story = AlarmStory().report("Szajol", "dismissal_proposed", kind="false", reason="Sunlight")
    story.report("line_dispatcher", "dismissal_confirmed").repeat({"level": "yellow", "axle": 2})
    assert (story.stage, story.stops()) == ("stopping", [(["Szajol"], "station")])

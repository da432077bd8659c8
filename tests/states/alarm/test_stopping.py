from tests.support.story import AlarmStory


def test_a_missed_stop_moves_down_the_ladder_to_whoever_works_the_signals():
    story = AlarmStory("szajol-hotbox", "yellow", "odd")
    assert story.stops() == [(["Szajol"], "station")]
    story.report("Szajol", "stop_missed", place="Szajol")
    assert story.stops() == [(["Millér", "Tiszatenyő"], "entry_signal")]
    assert story.owed("stop_train") == ["Szolnok", "Tiszatenyő"]
    story.report("Szolnok", "train_stopped", place="MILLER")
    assert story.case.state.stand.place == "Millér"
    assert story.owed("stop_train") == []


def test_a_known_route_orders_only_its_branch():
    story = AlarmStory("fuzesabony-hotbox", "yellow", "even", train={"via": "maklar"})
    story.report("Füzesabony", "stop_missed", place="Füzesabony")
    assert story.stops() == [(["Maklár"], "entry_signal")]


def test_a_miss_reported_twice_skips_no_rung():
    story = AlarmStory("szajol-hotbox", "red", "even")
    for _ in range(2):
        story.report("Törökszentmiklós", "stop_missed", place="Törökszentmiklós", at="entry_signal")
    assert story.stops() == [(["Törökszentmiklós"], "exit_signal")]


def test_a_miss_on_a_later_rung_means_the_earlier_ones_are_passed():
    story = AlarmStory("szob-scale", "R3", "odd").report("Verőce", "stop_missed", place="Verőce")
    assert (story.stage, story.stops()) == ("ladder_exhausted", [])


def test_an_exhausted_ladder_goes_to_the_line_dispatcher_and_never_ends_by_itself():
    story = AlarmStory("szob-scale", "R4", "even").report("Szob", "stop_missed", place="Szob")
    assert story.owed("name_next_place") == ["line_dispatcher"]
    assert "line_dispatcher" in story.case.state.alerted
    assert story.wait(7 * 86_400).stage == "ladder_exhausted"
    story.refusal("Szob", "next_place_named", "forbidden", place="Párkány")
    story.report("line_dispatcher", "next_place_named", place="Párkány", confirmed=True)
    assert story.stops() == [(["Párkány"], "any_signal")]
    story.report("Párkány", "stop_missed", place="Párkány")
    assert story.stage == "ladder_exhausted"
    story.report(
        "line_dispatcher", "next_place_named", place="Érsekújvár", at="station", confirmed=True
    )
    story.stop("Érsekújvár").clear().report("Érsekújvár", "released")


def test_a_miss_on_one_branch_keeps_the_order_on_the_other():
    story = AlarmStory("fuzesabony-scale", "R4", "even")
    story.report("Füzesabony", "stop_missed", place="Füzesabony")
    story.report("Maklár", "stop_missed", place="Maklár")
    assert story.owed("stop_train") == ["Mezőkövesd"]
    assert story.owed("name_next_place") == ["line_dispatcher"]


def test_only_the_rungs_station_or_the_reporting_point_speaks_for_a_place():
    story = AlarmStory("szajol-hotbox", "yellow", "even")
    for type in ("stop_missed", "train_stopped"):
        for who in ("Tiszatenyő", "Szob", "line_dispatcher", "undertaking", "auditor", "admin"):
            story.refusal(who, type, "forbidden", place="Törökszentmiklós")
    story.report("Szajol", "train_stopped", place="Törökszentmiklós")
    story.report("Törökszentmiklós", "crew_notified")
    story.clear().refusal("Szajol", "released", "forbidden")
    story.report("Törökszentmiklós", "released")


def test_a_miss_at_a_place_with_no_order_says_what_is_ordered():
    story = AlarmStory()
    assert "at Szajol station" in story.refusal("Szajol", "stop_missed", place="Szolnk")


def test_an_unplanned_stop_is_accepted_and_escalated():
    story = AlarmStory().report("Szajol", "train_stopped", place="km 1175")
    assert story.owed("review_incident") == ["line_dispatcher"]
    story.report("Szajol", "crew_notified").clear().report("Szajol", "released").inform_chain()
    assert story.stage == "released"
    assert story.report("line_dispatcher", "acknowledged").stage == "closed"


def test_an_unknown_direction_stops_both_until_it_is_settled():
    story = AlarmStory("szob-scale", "R3", None, train={"number": None})
    assert story.stops() == [(["Nagymaros"], "station"), (["Szob"], "station")]
    assert story.owed("settle_direction") == ["Nagymaros", "Szob"]
    story.report("Szob", "train_identified", train="47370-1")
    assert len(story.stops()) == 2
    story.report("Szob", "train_identified", train="47370-1", direction="odd")
    assert story.stops() == [(["Nagymaros"], "station")]
    assert story.owed("settle_direction") == story.owed("identify_train") == []


def test_stopping_a_train_with_no_number_keeps_the_other_direction_ordered():
    story = AlarmStory("szob-scale", "R3", None, train={"number": None}).stop("Szob").clear()
    assert len(story.stops()) == 2
    assert "not settled" in story.refusal("Szob", "released")


def test_the_wrong_train_was_stopped():
    story = AlarmStory("szob-scale", "R3", None, train={"number": None}).stop("Szob").clear()
    story.report("Szob", "train_identified", train={"number": "4711"})
    assert (story.stage, story.stops()) == ("stopping", [(["Nagymaros"], "station")])
    story.report("Nagymaros", "train_stopped", place="Nagymaros")
    missing = story.refusal("Nagymaros", "released")
    assert "crew" in missing and "inspection" in missing


def test_a_direction_that_is_changed_back_gets_an_order_with_a_new_key():
    story = AlarmStory("szob-scale", "R3", "odd")
    for direction in ("even", "odd"):
        story.report("Szob", "train_identified", train="1-A", direction=direction)
    keys = [d.key for d in story.deliveries if d.signal.get("action") == "stop"]
    assert len(set(keys)) == len(keys) == 3


def test_a_departure_without_release_is_a_violation_and_the_train_is_stopped_again():
    story = AlarmStory().stop("Szajol")
    story.report("undertaking", "inspected", axles=[12], outcome="fit").report("Szajol", "departed")
    assert len(story.entries("violation")) == 1
    assert {"line_dispatcher", "regional_controller"} <= set(story.case.state.alerted)
    assert story.stops() == [(["Millér", "Tiszatenyő"], "entry_signal")]
    story.report("Szolnok", "train_stopped", place="Millér")
    assert "ready" in story.refusal("Szolnok", "released")


def test_any_station_may_report_a_departure_in_any_state():
    assert AlarmStory().report("Szob", "departed").entries("violation")
    released = AlarmStory().stop("Szajol").clear().report("Szajol", "released")
    assert not released.report("Szajol", "departed").entries("violation")
    waived = AlarmStory("szob-scale", "R1", "even", train={"freight": False})
    assert not waived.report("Szob", "departed").entries("violation")


def test_a_stop_reported_by_mistake_is_corrected_by_a_new_entry():
    story = AlarmStory().stop("Szajol").report("Szajol", "stop_retracted", reason="Another train")
    assert (story.stage, story.stops()) == ("stopping", [(["Szajol"], "station")])
    assert story.owed("notify_crew") == ["Szajol"]


def test_a_worse_level_adds_its_own_order_and_lifts_none():
    story = AlarmStory().repeat({"level": "red", "axle": 12})
    assert story.stops() == [(["Szajol"], "station"), (["Szajol"], "block_signals")]


def test_line_permission_is_held_until_the_release():
    def held():
        return [h.signal["action"] for h in story.case.state.holds.values()]

    story = AlarmStory("fuzesabony-hotbox", "yellow", "even").stop("Füzesabony").clear()
    assert held() == ["stop", "hold_line_permission"]
    story.report("Füzesabony", "released")
    assert held() == []


def test_block_signals_come_off_only_after_the_other_crews_are_told():
    story = AlarmStory("szajol-hotbox", "red", "odd").inform_chain()
    assert "not reported as stopped" in story.refusal("Szajol", "block_signals_lifted")
    story.stop("Szajol").clear().report("Szajol", "released")
    assert story.stops() == [(["Szajol"], "block_signals")]
    assert "other trains" in story.refusal("Szajol", "block_signals_lifted")
    story.report("Szajol", "other_crews_notified").report("Szajol", "block_signals_lifted")
    assert (story.stage, story.stops()) == ("closed", [])

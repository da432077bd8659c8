from tests.support.story import AlarmStory

HANDED_OVER = {"received_by": "The driver", "method": "read_back"}


def test_a_limited_move_on_red_is_no_release():
    story = AlarmStory("szajol-hotbox", "red", "even").stop("Törökszentmiklós")
    assert story.owed("crew_inspection") == ["Törökszentmiklós"]
    story.report("Törökszentmiklós", "crew_inspected", outcome="must_not_move", findings="Glowing")
    assert "may move" in story.refusal("Törökszentmiklós", "move_authorised")
    verdict = {"outcome": "may_move", "findings": "Cooled", "to": "Törökszentmiklós"}
    story.refusal("Törökszentmiklós", "crew_inspected", "invalid", **verdict)
    story.report("Törökszentmiklós", "crew_inspected", **verdict, speed_kmh=15)
    story.report("Törökszentmiklós", "move_authorised").report("Törökszentmiklós", "departed")
    assert (story.stage, story.stops()) == ("moving", [(["Törökszentmiklós"], "station")])
    story.report("Törökszentmiklós", "train_stopped", place="Törökszentmiklós")
    assert not story.entries("violation") and not story.entries("incident")
    story.refusal("Törökszentmiklós", "move_authorised")
    assert "inspection" in story.refusal("Törökszentmiklós", "released")
    story.clear().report("Törökszentmiklós", "released")


def test_r1_short_of_its_point_runs_there_on_a_written_order():
    story = AlarmStory("fuzesabony-scale", "R1", "odd").stop("Kál-Kápolna", "line_dispatcher")
    story.report("undertaking", "ready")
    assert "Vámosgyörk" in story.refusal("Kál-Kápolna", "released")
    assert "speed_kmh" in story.refusal("Kál-Kápolna", "written_order_issued", "invalid")
    story.report("Kál-Kápolna", "written_order_issued", speed_kmh=60)
    assert "written order" in story.refusal("Kál-Kápolna", "run_authorised")
    story.report("Kál-Kápolna", "written_order_handed_over", **HANDED_OVER)
    story.report("Kál-Kápolna", "run_authorised").report("line_dispatcher", "point_informed")
    story.report("Kál-Kápolna", "permit_announced", to="Nagyút")
    story.report("Vámosgyörk", "train_stopped", place="Vámosgyörk")
    assert "ready" in story.refusal("Vámosgyörk", "released")
    story.report("undertaking", "ready").report("Vámosgyörk", "released")
    assert story.inform_chain().stage == "closed"


def test_a_written_order_does_not_cover_a_run_from_another_place():
    story = AlarmStory("fuzesabony-scale", "R1", "odd").stop("Kál-Kápolna", "line_dispatcher")
    story.report("Kál-Kápolna", "written_order_issued", speed_kmh=60)
    story.report("Kál-Kápolna", "written_order_handed_over", **HANDED_OVER)
    story.report("Füzesabony", "train_stopped", place="Larch", at="station")
    assert "written order" in story.refusal("Larch", "run_authorised")
    assert story.owed("issue_written_order") == ["Füzesabony"]


def test_at_nagykanizsa_the_run_needs_a_ready_report_too():
    story = AlarmStory("nagykanizsa-scale", "R1", "even").stop("Bajcsa")
    story.report("Bajcsa", "written_order_issued", speed_kmh=60)
    story.report("Bajcsa", "written_order_handed_over", **HANDED_OVER)
    assert "ready" in story.refusal("Bajcsa", "run_authorised")
    story.report("undertaking", "ready")
    assert story.report("Bajcsa", "run_authorised").stops() == [(["Murakeresztúr"], "station")]


def test_past_nagymaros_the_line_dispatcher_designates_the_point():
    story = AlarmStory("szob-scale", "R1", "odd")
    assert story.owed("designate_point") == ["line_dispatcher"]
    story.report("Nagymaros", "stop_missed", place="Nagymaros").stop("Verőce").clear()
    assert "not yet designated" in story.refusal("Verőce", "released")
    story.refusal("line_dispatcher", "point_designated", place="Szob")
    story.report("line_dispatcher", "point_designated", place="vac")
    story.report("Verőce", "written_order_issued", speed_kmh=60)
    story.report("line_dispatcher", "point_designated", place="Verőce")
    story.refusal("Verőce", "written_order_handed_over", **HANDED_OVER)
    story.report("Verőce", "released")


def test_running_past_the_end_of_a_move_is_a_violation():
    story = AlarmStory("fuzesabony-scale", "R1", "odd").stop("Kál-Kápolna", "line_dispatcher")
    story.report("Kál-Kápolna", "written_order_issued", speed_kmh=60)
    story.report("Kál-Kápolna", "written_order_handed_over", **HANDED_OVER)
    story.report("Kál-Kápolna", "run_authorised").report("Vámosgyörk", "departed")
    assert story.entries("violation") and story.stage == "ladder_exhausted"


def test_a_further_finding_ends_the_written_orders_shortcut():
    story = AlarmStory("fuzesabony-scale", "R1", "odd").stop("Kál-Kápolna", "line_dispatcher")
    story.report("Kál-Kápolna", "written_order_issued", speed_kmh=60)
    story.report("Kál-Kápolna", "written_order_handed_over", **HANDED_OVER)
    story.repeat({"level": "R5", "axle": 3}).refusal("Kál-Kápolna", "run_authorised")
    assert story.owed("inspect") == ["Example Cargo"]

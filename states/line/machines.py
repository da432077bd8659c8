"""Every state of a line and of what is on it, and every way between them.

Each train, order, permit, detachment and fault has its own instance of its machine. The line's own
state follows from theirs. A row whose trigger is a report's type decides whether that report is
accepted. Where a train is, is a fact: one that leaves against a guard of `depart` is recorded by
`depart_in_breach`.
"""

from common.text import msg
from states.core.machine import ANY, SAME, Consequence, StateMachine, Transition
from states.line import conditions, guards

_TRACK_AND_VEHICLES = (
    guards.no_train_at_the_terminus,
    guards.no_closure,
    guards.no_faulty_points,
    guards.no_shunting_at_the_terminus,
    guards.no_unsecured_vehicles,
    guards.within_the_length_limit,
    guards.within_the_axle_load_limit,
    guards.light_vehicle_has_its_order,
)
_FOR_AUTHORITY = (
    guards.checked_in_where_required,
    guards.asked_at_the_terminus,
    guards.witnessed_if_proof_is_required,
    guards.ready_where_required,
    guards.assisted_train_has_failed,
    guards.assisting_locomotive_has_its_order,
    guards.no_train_must_leave_first,
    guards.witnessed_if_the_line_is_shared,
    guards.no_other_train,
    *_TRACK_AND_VEHICLES,
    guards.crew_is_present,
    guards.no_order_is_owed,
    guards.occupied_track_is_visible,
    guards.occupied_track_only_to_assist,
)
# When one of these stops holding, the controller gets the duty to stop the train or the shunting.
WHILE_AUTHORISED = (guards.no_train_since_the_authority, *_TRACK_AND_VEHICLES)
WHILE_SHUNTING = (guards.no_closure_where_it_shunts, guards.no_faulty_points_where_it_shunts)

LINE = StateMachine(
    "line",
    msg("Line"),
    {
        "free": msg("Line free"),
        "held": msg("Held by a train"),
        "assisted": msg("Assisting locomotive on the line"),
        "conflict": msg("More than one train on the line"),
        "closure": msg("Under a closure"),
    },
    [
        Transition("clear", "held assisted conflict closure", "free"),
        Transition("hold", "free assisted conflict closure", "held"),
        Transition("assist", "held conflict closure", "assisted"),
        Transition("intrude", "held assisted closure", "conflict"),
        Transition("close", "free held assisted conflict", "closure"),
    ],
)

CONSEQUENCES = {
    "any_fact": (
        Consequence(LINE, "assist", when=conditions.one_train_assists_another),
        Consequence(LINE, "intrude", when=conditions.trains_conflict),
        Consequence(LINE, "close", when=conditions.only_a_closure),
        Consequence(LINE, "hold", when=conditions.one_train),
        Consequence(LINE, "clear", when=conditions.line_is_empty),
    )
}

_OFF_LINE = "expected checked_in stabled"
_MAY_MOVE = "authorised running stopped"
_NO_AUTHORITY = f"{_OFF_LINE} standing failed"

TRAIN = StateMachine(
    "train",
    msg("Train"),
    {
        "expected": msg("not checked in"),
        "checked_in": msg("checked in"),
        "stabled": msg("checked in at the terminus"),
        "authorised": msg("has authority"),
        "running": msg("running"),
        "stopped": msg("stopped on its way"),
        "standing": msg("standing without authority"),
        "failed": msg("failed"),
        "gone": msg("off the line"),
    },
    [
        # The driver's calls.
        Transition("checked_in", ANY, SAME),
        Transition("check_in_at_junction", _OFF_LINE, "checked_in"),
        Transition("check_in_at_terminus", _OFF_LINE, "stabled"),
        Transition("check_in_cancelled", _OFF_LINE, "gone"),
        Transition("requested", _NO_AUTHORITY, SAME, (guards.driver_checked_in,)),
        Transition("ready", ANY, SAME),
        # Authority. A train from the junction need not ask: it has authority if the guards hold.
        Transition("authorised", _NO_AUTHORITY, "authorised", _FOR_AUTHORITY),
        Transition(
            "start_from_junction",
            "expected checked_in",
            "authorised",
            (*_FOR_AUTHORITY, guards.not_held_back),
        ),
        Transition("spoken_authority", _MAY_MOVE, SAME, (guards.has_authority, *WHILE_AUTHORISED)),
        Transition(
            "authority_withdrawn", "authorised stopped", "standing", (guards.driver_gave_it_up,)
        ),
        Transition("stay_at_junction", "standing", "checked_in"),
        # The run.
        Transition("departed", f"{_NO_AUTHORITY} authorised stopped", SAME),
        Transition(
            "depart",
            "authorised stopped",
            "running",
            (
                *WHILE_AUTHORISED,
                guards.no_order_is_owed,
                guards.no_worker_is_unwarned,
                guards.may_pass_the_exit_signal,
            ),
        ),
        Transition("depart_in_breach", f"{_NO_AUTHORITY} authorised stopped", "running"),
        Transition("exit_reported", ANY, SAME, (guards.exit_report_is_owed,)),
        Transition("stop_ordered", "running", SAME),
        Transition("train_stopped", "running", "stopped"),
        Transition("stand", f"{_OFF_LINE} running stopped", "standing"),
        Transition(
            "arrived",
            ANY,
            SAME,
            (
                guards.has_left_the_junction,
                guards.driver_reports_at_the_terminus,
                guards.driver_reports_a_light_vehicle,
                guards.driver_reports_what_is_not_displayed,
            ),
        ),
        Transition("leave", f"{_NO_AUTHORITY} running stopped", "gone"),
        Transition("turned", "standing failed", SAME, (guards.new_number_is_free,)),
        # Failures and mistakes.
        Transition(
            "train_failed", f"stabled {_MAY_MOVE} standing", "failed", (guards.is_on_the_line,)
        ),
        Transition("coupled", "stopped standing failed", "standing", (guards.both_stand_together,)),
        Transition("train_struck_off", f"{_MAY_MOVE} standing failed", "gone"),
        # The crew.
        Transition(
            "crew_leave_permitted",
            "checked_in stabled standing failed",
            SAME,
            (guards.stands_at_a_station,),
        ),
        Transition(
            "crew_absent",
            "checked_in stabled authorised stopped standing failed",
            SAME,
            (guards.crew_is_present,),
        ),
        Transition("crew_returned", ANY, SAME, (guards.crew_is_away,)),
    ],
    {
        "authorised": msg("Train {train} has its authority already, or is running."),
        "spoken_authority": guards.NO_AUTHORITY,
        "authority_withdrawn running": msg("Train {train} has left. Stop it first."),
        "coupled": guards.NOT_TOGETHER,
        "crew_leave_permitted": guards.NOT_AT_A_STATION,
    },
)

ORDER = StateMachine(
    "order",
    msg("Order"),
    {
        "drafted": msg("drafted"),
        "written": msg("written, not handed over"),
        "dictated": msg("dictated, not read back"),
        "given": msg("given"),
        "gone": msg("cancelled"),
    },
    [
        Transition("order_written", "drafted", "written"),
        Transition(
            "order_dictated", "drafted", "dictated", (guards.train_stands_for_a_safety_order,)
        ),
        Transition(
            "order_handed_over", "written", "given", (guards.handed_over_at_a_staffed_station,)
        ),
        Transition("read_back", "dictated", "given", (guards.train_stands_for_a_safety_order,)),
        Transition(
            "order_cancelled", "written dictated given", "gone", (guards.no_train_runs_under_it,)
        ),
    ],
)

PERMIT = StateMachine(
    "permit",
    msg("Permit to work"),
    {
        "asked": msg("asked for"),
        "consented": msg("consented to"),
        "permitted": msg("permitted, not begun"),
        "working": msg("under way"),
        "unsecured": msg("ended, securing not reported"),
        "gone": msg("ended"),
    },
    [
        Transition(
            "shunting_permitted",
            "asked",
            "working",
            (
                guards.not_towards_the_open_line,
                guards.not_by_hand,
                guards.no_shunting_there,
                *WHILE_SHUNTING,
                guards.no_train_may_reach_the_shunting,
            ),
        ),
        Transition("shunting_ended", "working", "unsecured"),
        Transition("vehicles_secured", "unsecured", "gone"),
        Transition("maintenance_permitted", "asked", "working"),
        Transition("work_permitted", "asked", "working"),
        Transition("worker_warned", "working", SAME),
        Transition("closure_consented", "asked", "consented"),
        Transition(
            "closure_permitted",
            "consented",
            "permitted",
            (guards.no_shunting_there, guards.no_train_may_move),
        ),
        Transition("closure_started", "consented permitted", "working"),
        Transition("closure_cancelled", "consented permitted", "gone"),
        Transition("line_obstructed", "asked", "working"),
        Transition(
            "permit_extended",
            "permitted working",
            SAME,
            (guards.longer_closure_has_consent, *WHILE_SHUNTING),
        ),
        Transition("work_ended", "permitted working", "gone"),
    ],
    {"closure_permitted": guards.NO_CONSENT},
)

DETACHMENT = StateMachine(
    "detachment",
    msg("Unplanned detachment"),
    {
        "detached": msg("not secured"),
        "ordered": msg("worker sent"),
        "secured": msg("secured, key not returned"),
        "gone": msg("key returned"),
    },
    [
        Transition("securing_ordered", "detached", "ordered"),
        Transition("detachment_secured", "detached ordered", "secured"),
        Transition("key_returned", "secured", "gone"),
    ],
)

FAULT = StateMachine(
    "fault",
    msg("Fault"),
    {
        "open": msg("not passed on"),
        "passed_on": msg("passed on"),
        "cleared": msg("cleared, not passed on"),
        "gone": msg("cleared"),
    },
    [
        Transition("fault_passed_on", "open", "passed_on"),
        Transition("fault_passed_on", "cleared", "gone"),
        Transition("fault_cleared", "open", "cleared"),
        Transition("fault_cleared", "passed_on", "gone"),
    ],
)

TABLES = (LINE, TRAIN, ORDER, PERMIT, DETACHMENT, FAULT)

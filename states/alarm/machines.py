"""Every state of an alarm, every way between them, and the guards on each way.

The instructions set few orders: stopping the train and telling the chain run side by side. So there
is one small machine for each strand. A trigger that is a report's `type` is fired by that report,
and its guards are the report's preconditions. The other triggers follow from the facts, and
`CONSEQUENCES` at the end says when. What has happened to the train is never guarded; what it is
allowed to do always is.
"""

from common.text import Text, msg
from states.alarm import conditions as c
from states.alarm import guards as g
from states.core.machine import ANY, SAME, Consequence, StateMachine, Transition

_NOT_STOPPED = g.train_stands.refusal

# Guards that several rows share.
INSPECTED = (g.inspection_is_reported, g.findings_are_covered, g.inspection_is_conclusive)
CREW_AND_TRAIN_KNOWN = (g.train_is_identified, g.crew_was_told, g.crew_has_the_news)
SAME_TRAIN = (g.numbers_agree, g.no_alarm_is_suspected)
SHORT_OF_POINT = (g.short_of_its_point, g.point_is_known)

# What this alarm asks before its train goes. The train's other alarms are asked beside it.
MAY_BE_RELEASED = (
    g.train_stands,
    *CREW_AND_TRAIN_KNOWN,
    *INSPECTED,
    g.vehicles_are_detached,
    g.reported_ready,
    g.at_its_technological_point,
)
MAY_MOVE_ON_CREWS_WORD = (
    g.crew_allows_a_move,
    g.not_from_a_station,
    g.only_into_the_next_station,
    *CREW_AND_TRAIN_KNOWN,
    g.inspection_is_conclusive,
    g.within_the_inspectors_limit,
)
MAY_RUN_TO_POINT = (
    *SHORT_OF_POINT,
    *CREW_AND_TRAIN_KNOWN,
    *INSPECTED,
    g.vehicles_are_detached,
    g.within_the_inspectors_limit,
    g.ready_for_the_run,
    g.crew_has_the_written_order,
)
RUN_ALLOWS_RELEASE = (g.other_alarms_are_cleared, *SAME_TRAIN)
RUN_ALLOWS_MOVE = (g.other_alarms_allow_a_move, *SAME_TRAIN)

DETECTION = StateMachine(
    "detection",
    msg("Detection"),
    {
        "detected": msg("detected"),
        "identified": msg("train identified"),
        "doubted": msg("reported as false"),
        "dismissed": msg("false or test alarm"),
    },
    [
        Transition("identify", "detected", "identified"),
        Transition("unsettle", "identified", "detected"),
        Transition("dismissal_proposed", "detected identified", "doubted", (g.case_is_open,)),
        Transition("dismissal_confirmed", "doubted", "dismissed", (g.by_a_second_person,)),
        Transition("dismissal_rejected", "doubted", "detected"),
        Transition("new_finding", "doubted dismissed", "detected"),
        Transition("run_parted", ANY, SAME, (g.has_other_alarms,)),
    ],
    {
        "dismissal_proposed": msg("The alarm is already reported as false."),
        "dismissal_confirmed": msg("Nobody has reported this alarm as false."),
        "dismissal_rejected": msg("Nobody has reported this alarm as false."),
    },
)

STOP = StateMachine(
    "stop",
    msg("Stop"),
    {
        "not_ordered": msg("no stop needed"),
        "ordered": msg("stop ordered"),
        "exhausted": msg("no place left"),
        "standing": msg("standing"),
        "moving": msg("on a permitted move"),
        "gone": msg("departed"),
    },
    [
        Transition("order", "not_ordered moving gone", "ordered"),
        Transition("order_again", "not_ordered exhausted standing moving gone", "ordered"),
        Transition("resume", "exhausted", "ordered"),
        Transition("exhaust", "ordered", "exhausted"),
        Transition("waive", "ordered exhausted", "not_ordered"),
        Transition("train_stopped", ANY, "standing"),
        Transition("depart", "not_ordered standing moving", "gone"),
        Transition("left_cleared", "ordered exhausted", "gone"),
        Transition("stop_retracted", "standing", SAME),
        Transition("next_place_named", ANY, SAME, (g.place_is_wanted,)),
        Transition("crew_inspected", "standing", SAME, (g.crew_must_inspect,)),
        Transition(
            "move_authorised",
            "standing",
            "moving",
            (g.train_is_held, *MAY_MOVE_ON_CREWS_WORD, *RUN_ALLOWS_MOVE),
        ),
        Transition("run_authorised", "standing", "moving", (*MAY_RUN_TO_POINT, *RUN_ALLOWS_MOVE)),
        Transition("block_signals_set", ANY, SAME, (g.site_uses_block_signals,)),
        Transition("other_crews_notified", ANY, SAME, (g.block_signals_are_held,)),
        Transition("block_signals_lifted", ANY, SAME, (g.block_signals_are_held,)),
    ],
    dict.fromkeys(
        ("stop_retracted", "crew_inspected", "move_authorised", "run_authorised"), _NOT_STOPPED
    ),
)

CREW = StateMachine(
    "crew",
    msg("Crew"),
    {
        "not_told": msg("not told"),
        "told": msg("told"),
        "outdated": msg("told, but there is news"),
    },
    [
        Transition("crew_notified", ANY, "told"),
        Transition("new_finding", "told", "outdated"),
        Transition("other_train", "told outdated", "not_told"),
    ],
)


def _link(party: str, title: Text, *more: Transition) -> StateMachine:
    states = {
        "waiting": msg("not yet in turn"),
        "notified": msg("to be informed"),
        "informed": msg("informed"),
    }
    transitions = [
        Transition("its_turn_comes", "waiting", "notified"),
        Transition("acknowledged", ANY, "informed"),
        Transition("informed", ANY, "informed"),
        *more,
    ]
    return StateMachine(party, title, states, transitions)


LINKS = {
    "line_dispatcher": _link("line_dispatcher", msg("Line dispatcher")),
    "regional_controller": _link("regional_controller", msg("Regional controller")),
    "undertaking": _link(
        "undertaking", msg("Undertaking"), Transition("replace", "notified informed", "waiting")
    ),
}

INSPECTION = StateMachine(
    "inspection",
    msg("Inspection"),
    {
        "none": msg("not inspected"),
        "partial": msg("partly inspected"),
        "inconclusive": msg("inconclusive"),
        "complete": msg("inspected"),
    },
    [
        Transition("inspected", ANY, SAME, (g.train_stands,)),
        Transition("cover_some", ANY, "partial"),
        Transition("doubt", ANY, "inconclusive"),
        Transition("cover_all", ANY, "complete"),
        Transition("void", "partial inconclusive complete", "none"),
    ],
)

READY = StateMachine(
    "ready",
    msg("Ready report"),
    {"not_ready": msg("not ready"), "ready": msg("reported ready")},
    [
        Transition("ready", ANY, "ready", (g.train_stands, *INSPECTED)),
        Transition("ready_withdrawn", "ready", "not_ready"),
        Transition("void", "ready", "not_ready"),
    ],
    {"ready_withdrawn": msg("There is no ready report to withdraw.")},
)

WRITTEN_ORDER = StateMachine(
    "written_order",
    msg("Written order"),
    {"none": msg("none"), "issued": msg("written"), "handed_over": msg("handed over")},
    [
        Transition("point_designated", ANY, SAME, (g.point_applies, g.not_on_a_move)),
        Transition("point_informed", ANY, SAME, (g.point_is_to_be_told, g.point_is_known)),
        Transition("written_order_issued", ANY, "issued", (*SHORT_OF_POINT, g.not_on_a_move)),
        Transition("written_order_handed_over", "issued", "handed_over"),
        Transition("void", "issued handed_over", "none"),
    ],
    {"written_order_handed_over": msg("No written order is waiting to be handed over.")},
)

RELEASE = StateMachine(
    "release",
    msg("Release"),
    {"free": msg("not held"), "held": msg("held"), "released": msg("released")},
    [
        Transition("hold", "free", "held"),
        Transition("waive", "held", "free"),
        Transition("released", "held", "released", (*MAY_BE_RELEASED, *RUN_ALLOWS_RELEASE)),
        Transition("released", "released", SAME, (g.not_released_here, *RUN_ALLOWS_RELEASE)),
        Transition("left_cleared", "held", "released"),
        Transition("revoke", "released", "held"),
        Transition("office_informed", ANY, SAME, (g.overload_is_to_be_reported,)),
        Transition("permit_announced", ANY, SAME, (g.under_a_permit,)),
        Transition("restriction_lifted", ANY, SAME, (g.under_a_permit,)),
    ],
    {"released": g.train_is_held.refusal},
)

TABLES = (DETECTION, STOP, CREW, *LINKS.values(), INSPECTION, READY, WRITTEN_ORDER, RELEASE)

# The triggers that no report fires, by their cause. `Case.follow(cause)` goes through a cause's
# rows in order, and fires each one whose machine allows it and whose condition holds.
CONSEQUENCES = {
    # After every fact: first these, then the stop orders are placed, then the next group.
    "any_fact": (
        Consequence(DETECTION, "identify", when=c.identified),
        Consequence(DETECTION, "unsettle", unless=c.identified),
        Consequence(RELEASE, "hold", when=c.grounds_to_hold),
        Consequence(RELEASE, "waive", unless=c.grounds_to_hold),
        Consequence(INSPECTION, "void", when=c.nothing_is_inspected),
        Consequence(INSPECTION, "doubt", when=c.a_part_is_in_doubt),
        Consequence(INSPECTION, "cover_some", when=c.a_part_is_left),
        Consequence(INSPECTION, "cover_all", when=c.all_is_covered),
        Consequence(READY, "void", when=c.inspection_is_owed),
    ),
    "orders_placed": (
        Consequence(STOP, "waive", unless=c.held),
        Consequence(STOP, "order", when=c.to_be_stopped),
        Consequence(STOP, "resume", when=c.place_is_left),
        Consequence(STOP, "exhaust", when=c.no_place_is_left),
        Consequence(WRITTEN_ORDER, "void", when=c.order_misses_the_point),
    ),
    # What a sighting showed.
    "new_stop": (Consequence(READY, "void", when=c.held),),
    # A written order says from where the train runs.
    "stands_elsewhere": (Consequence(WRITTEN_ORDER, "void"),),
    "train_left": (Consequence(STOP, "depart", unless=c.held),),
    # It left a stop at which nothing was missing for a release.
    "train_left_cleared": (Consequence(RELEASE, "left_cleared"), Consequence(STOP, "left_cleared")),
    "train_escaped": (Consequence(READY, "void"),),
    "train_runs_again": (Consequence(WRITTEN_ORDER, "void"), Consequence(STOP, "order_again")),
    # What the alarm is about has changed.
    "finding_added": (Consequence(DETECTION, "new_finding"), Consequence(CREW, "new_finding")),
    "train_changed": (Consequence(CREW, "other_train"),),
    "undertaking_corrected": (
        Consequence(LINKS["undertaking"], "replace"),
        Consequence(READY, "void"),
    ),
    "undertaking_resent": (Consequence(LINKS["undertaking"], "replace"),),
    # A permission has lost its grounds.
    "clearance_voided": (Consequence(WRITTEN_ORDER, "void"), Consequence(READY, "void")),
    "ready_report_fell": (Consequence(READY, "void"), Consequence(RELEASE, "revoke")),
}

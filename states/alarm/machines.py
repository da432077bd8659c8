"""Every state of an alarm, and every way between them.

The instructions set few orders: stopping the train and telling the chain run side by side. So
there is one small machine per strand, and only release looks at them all. Reports of facts fire
their moves unguarded; the one permission, release, has a guard.
"""

from typing import Any

from rulebook.text import Text, msg
from states.machine import Move, Table


def nothing_missing(case: Any) -> bool:
    return not case.release_obstacles()


DETECTION = Table(
    "detection",
    msg("Detection"),
    {
        "detected": msg("detected"),
        "identified": msg("train identified"),
        "doubted": msg("reported as false"),
        "dismissed": msg("false or test alarm"),
    },
    [
        Move("identify", "detected", "identified"),
        Move("unsettle", "identified", "detected"),
        Move("doubt", "detected identified", "doubted"),
        Move("dismiss", "doubted", "dismissed"),
        Move("uphold", "doubted dismissed", "detected"),
    ],
)

STOP = Table(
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
        Move("order", "not_ordered exhausted standing moving gone", "ordered"),
        Move("exhaust", "ordered", "exhausted"),
        Move("waive", "ordered exhausted", "not_ordered"),
        Move("stop", "not_ordered ordered exhausted standing moving", "standing"),
        Move("move", "standing", "moving"),
        Move("depart", "not_ordered standing moving", "gone"),
    ],
)

CREW = Table(
    "crew",
    msg("Crew"),
    {
        "not_told": msg("not told"),
        "told": msg("told"),
        "outdated": msg("told, but there is news"),
    },
    [
        Move("tell", "not_told told outdated", "told"),
        Move("new_finding", "told", "outdated"),
        Move("other_train", "told outdated", "not_told"),
    ],
)


def _link(party: str, title: Text) -> Table:
    states = {
        "waiting": msg("not yet in turn"),
        "notified": msg("message sent"),
        "informed": msg("informed"),
    }
    moves = [
        Move("notify", "waiting", "notified"),
        Move("confirm", "waiting notified informed", "informed"),
        Move("replace", "notified informed", "waiting"),
    ]
    return Table(party, title, states, moves)


LINKS = {
    "line_dispatcher": _link("line_dispatcher", msg("Line dispatcher")),
    "regional_controller": _link("regional_controller", msg("Regional controller")),
    "undertaking": _link("undertaking", msg("Undertaking")),
}

INSPECTION = Table(
    "inspection",
    msg("Inspection"),
    {
        "none": msg("not inspected"),
        "partial": msg("partly inspected"),
        "inconclusive": msg("inconclusive"),
        "complete": msg("inspected"),
    },
    [
        Move("cover_some", "none partial inconclusive complete", "partial"),
        Move("doubt", "none partial inconclusive complete", "inconclusive"),
        Move("cover_all", "none partial inconclusive complete", "complete"),
        Move("void", "partial inconclusive complete", "none"),
    ],
)

READY = Table(
    "ready",
    msg("Ready report"),
    {"not_ready": msg("not ready"), "ready": msg("reported ready")},
    [Move("report", "not_ready ready", "ready"), Move("void", "ready", "not_ready")],
)

WRITTEN_ORDER = Table(
    "written_order",
    msg("Written order"),
    {"none": msg("none"), "issued": msg("written"), "handed_over": msg("handed over")},
    [
        Move("issue", "none issued handed_over", "issued"),
        Move("hand_over", "issued", "handed_over"),
        Move("void", "issued handed_over", "none"),
    ],
)

RELEASE = Table(
    "release",
    msg("Release"),
    {"free": msg("not held"), "held": msg("held"), "released": msg("released")},
    [
        Move("hold", "free", "held"),
        Move("waive", "held", "free"),
        Move("release", "held", "released", nothing_missing),
        Move("revoke", "released", "held"),
    ],
)

TABLES = (DETECTION, STOP, CREW, *LINKS.values(), INSPECTION, READY, WRITTEN_ORDER, RELEASE)

"""Every state of a line and of what is on it, and every way between them.

A train's position is a fact, so its moves are unguarded: a train that leaves without authority is
running all the same. The one guarded move is `authorise`. The line's own state follows from its
trains. All machines but the line's have one instance for each train, order, permit and so on.
"""

from rulebook.text import Text, msg
from states.machine import Move, Table


def nothing_in_the_way(obstacles: list[Text]) -> bool:
    return not obstacles


LINE = Table(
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
        Move("clear", "held assisted conflict closure", "free"),
        Move("hold", "free assisted conflict closure", "held"),
        Move("assist", "held conflict closure", "assisted"),
        Move("intrude", "held assisted closure", "conflict"),
        Move("close", "free held assisted conflict", "closure"),
    ],
)

_OFF_LINE = "expected checked_in stabled"

TRAIN = Table(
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
        Move("check_in", _OFF_LINE, "checked_in"),
        Move("check_in_at_terminus", _OFF_LINE, "stabled"),
        Move("authorise", f"{_OFF_LINE} standing failed", "authorised", nothing_in_the_way),
        Move("withdraw_outside", "authorised", "checked_in"),
        Move("withdraw", "authorised stopped", "standing"),
        Move("depart", f"{_OFF_LINE} authorised stopped standing failed", "running"),
        Move("stop", "running", "stopped"),
        Move("stand", f"{_OFF_LINE} authorised running stopped standing failed", "standing"),
        Move("fail", f"{_OFF_LINE} authorised running stopped standing failed", "failed"),
        Move("leave", f"{_OFF_LINE} authorised running stopped standing failed", "gone"),
    ],
)

ORDER = Table(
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
        Move("write", "drafted", "written"),
        Move("dictate", "drafted", "dictated"),
        Move("hand_over", "written", "given"),
        Move("read_back", "dictated", "given"),
        Move("cancel", "written dictated given", "gone"),
    ],
)

PERMIT = Table(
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
        Move("consent", "asked", "consented"),
        Move("permit_closure", "consented", "permitted"),
        Move("permit", "asked", "working"),
        Move("begin", "asked consented permitted", "working"),
        Move("end_shunting", "working", "unsecured"),
        Move("secure", "unsecured", "gone"),
        Move("end", "permitted working", "gone"),
        Move("cancel", "consented permitted", "gone"),
    ],
)

DETACHMENT = Table(
    "detachment",
    msg("Unplanned detachment"),
    {
        "detached": msg("not secured"),
        "ordered": msg("worker sent"),
        "secured": msg("secured, key not returned"),
        "gone": msg("key returned"),
    },
    [
        Move("order", "detached", "ordered"),
        Move("secure", "detached ordered", "secured"),
        Move("return_key", "secured", "gone"),
    ],
)

FAULT = Table(
    "fault",
    msg("Fault"),
    {
        "open": msg("not passed on"),
        "passed_on": msg("passed on"),
        "cleared": msg("cleared, not passed on"),
        "gone": msg("cleared"),
    },
    [
        Move("pass_on", "open", "passed_on"),
        Move("pass_on", "cleared", "gone"),
        Move("clear", "open", "cleared"),
        Move("clear", "passed_on", "gone"),
    ],
)

TABLES = (LINE, TRAIN, ORDER, PERMIT, DETACHMENT, FAULT)

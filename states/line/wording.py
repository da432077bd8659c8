"""The words for a line's choices, and for the things on it."""

from common.names import fold
from common.text import Text, msg
from rulebook.rules.line import Line, Side
from states.line.state import CrewOrder, Detachment, LineFault, Located, Permit

CHOICES = {
    "clear": msg("signal cleared"),
    "calling_on": msg("calling-on signal"),
    "unusable": msg("signal unusable or not worked"),
    "exit_signal": msg("exit or covering signal"),
    "entry_signal": msg("entry signal"),
    "general": msg("general order"),
    "assistance": msg("order for an assisting locomotive"),
    "light_vehicle": msg("order for a light vehicle"),
    "shunting": msg("shunting"),
    "points_maintenance": msg("points maintenance"),
    "closure": msg("closure"),
    "other_work": msg("work without a closure"),
    "points": msg("faulty or wrongly set points"),
    "trailed_points": msg("trailed points"),
    "barrier": msg("failed barrier"),
    "interlocking": msg("interlocking"),
    "other": msg("other fault"),
    "driver": msg("the driver's report"),
    "display": msg("the interlocking's display"),
    "electronic": msg("electronic train list"),
    "phone": msg("by phone"),
}


def place_name(line: Line, side: Side) -> str | Text:
    return msg("open line") if side == "open_line" else line.end(side)


def permit_title(line: Line, permit: Permit) -> Text:
    details = [detail for detail in (permit.area, permit.leader, permit.phone) if detail]
    return _titled(CHOICES[permit.work], [*_where(line, permit), *details])


def order_title(line: Line, order: CrewOrder) -> Text:
    return _titled(CHOICES[order.purpose], [order.train, order.text])


def fault_title(line: Line, fault: LineFault) -> Text:
    return _titled(CHOICES[fault.kind], [*_where(line, fault), fault.text])


def detachment_title(line: Line, left: Detachment) -> Text:
    return _titled(msg("detached vehicles"), [*_where(line, left), left.vehicles])


def _where(line: Line, item: Located) -> list[str | Text]:
    """The caller's words, with the station that they were taken to mean if they do not name it."""
    if not item.place or item.side == "open_line":
        return [item.place or place_name(line, item.side)]
    name = line.end(item.side)
    if fold(item.place) in fold(name):
        return [name]
    return [item.place] if fold(name) in fold(item.place) else [name, item.place]


def _titled(what: Text, details: list[str | Text]) -> Text:
    return msg("{what} ({details})", what=what, details=[*details])

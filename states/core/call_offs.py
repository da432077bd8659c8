"""Whoever was told to act is told when that changes, or is no longer needed."""

from common.text import Text, msg
from states.core.base import AnyCaseBase
from states.core.duties import Duty
from states.core.message_lines import MessageLine
from states.core.outdated import about_duty

# These ask only for an answer to an earlier message.
_ABOUT_A_MESSAGE = ("acknowledged", "phoned")
# An order at a station is called off with the order itself.
_ORDER = "stop_train"


def tell_of_end(case: AnyCaseBase, key: str, duty: Duty) -> None:
    if duty.status != "lapsed" or not _set_in_motion(duty) or duty.name == _ORDER:
        return
    text = msg("No longer needed: {duty}")
    if duty.owner.role == "undertaking" and duty.report == "inspected":
        text = msg("CALLED OFF, tell your inspector: {duty}")
    elif duty.report == "released":
        # Quoted, the duty would read at a glance as a permission.
        text = msg("CALLED OFF: do not release this train.")
    case.tell(duty.owner, MessageLine.of(text.fill(duty=duty.text), calls_off=key))


def tell_of_change(case: AnyCaseBase, duty: Duty, was: Text) -> None:
    if _set_in_motion(duty) and duty.text != was and str(duty.text) != str(was):
        case.tell(duty.owner, about_duty(duty, msg("CHANGED: {duty}")))


def _set_in_motion(duty: Duty) -> bool:
    return not duty.waiting and duty.report not in _ABOUT_A_MESSAGE

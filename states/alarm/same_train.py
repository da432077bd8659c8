"""What a report on one alarm means for another alarm on the same train."""

from typing import Any

from states.alarm.case import AlarmCase
from states.alarm.machines import STOP
from states.alarm.state import Stand
from states.records import Event

# The reports that another alarm on the train can forbid, and those that can carry over to it.
PERMISSIONS = ("released", "run_authorised", "move_authorised")
MOVEMENTS = ("run_authorised", "move_authorised", "train_stopped", "departed")


def consequence_for(
    other: AlarmCase, stood: Stand | None, source: AlarmCase, event: Event
) -> Event | None:
    """`source` stood at `stood`, and has just accepted the event. Only movements carry over."""
    report: dict[str, Any]
    kind, stand = event.report["type"], source.state.stand
    here = other.state.stand
    # Numbers recur daily: a train of this number that stands elsewhere has not moved.
    if not (other.held and here and stood and here.place == stood.place):
        return None
    if kind in ("run_authorised", "move_authorised") and other.standing:
        to = source.state.moving_to
        report = {"type": "moved_for_other_alarm", "to": to, "alarm": source.state.id}
    elif kind == "train_stopped" and other.at(STOP) == "moving" and stand:
        report = {"type": kind, "place": stand.place}
    elif kind == "departed" and other.standing and other.clearance() != "cleared":
        report = {"type": kind}
    else:
        return None
    return Event(id=f"after-{event.id}", report=report)

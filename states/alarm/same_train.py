"""What a report on one alarm means for another alarm on the same train."""

from typing import Any

from states.alarm.case import AlarmCase
from states.alarm.machines import STOP
from states.records import Event


def consequence_for(other: AlarmCase, source: AlarmCase, event: Event) -> Event | None:
    """`source` has just accepted the event. Only where the train is carries over."""
    report: dict[str, Any]
    kind, stand = event.report["type"], source.state.stand
    if not other.held:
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

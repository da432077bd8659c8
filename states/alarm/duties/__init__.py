"""Who owes what, as it follows from the facts of an alarm."""

from collections.abc import Iterator

from states.alarm.duties.clearing import clearing_duties
from states.alarm.duties.identifying import detection_duties, run_duties
from states.alarm.duties.informing import chain_duties, crew_duties, overload_duties
from states.alarm.duties.stopping import block_signal_duties, call_duties, stop_duties
from states.alarm.duties.technological_point import point_duties
from states.alarm.facts import AlarmFacts
from states.alarm.moving.call_offs import call_off_duties
from states.alarm.territory import handover_duties
from states.core.duties import Duty, RequiredDuty


def turn_in_stopping(duty: Duty | RequiredDuty) -> int:
    """A station stops the train at its own place before it phones a precaution to the next."""
    if duty.name == "call_station":
        return 1 if duty.provisional else 0
    return 0 if duty.name == "stop_train" else 2


def required_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    """In the order of doing: the first open one is its owner's next action."""
    yield from sorted([*call_duties(case), *stop_duties(case)], key=turn_in_stopping)
    yield from handover_duties(case)
    yield from run_duties(case)
    yield from detection_duties(case)
    yield from crew_duties(case)
    yield from chain_duties(case)
    yield from call_off_duties(case)
    yield from block_signal_duties(case)
    yield from clearing_duties(case)
    yield from point_duties(case)
    yield from overload_duties(case)

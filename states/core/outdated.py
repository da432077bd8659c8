"""Keeps a message true while it waits: its lines are checked against the case as it leaves."""

from collections.abc import Iterable, Mapping

from common.text import Text
from states.core.base import AnyCaseBase
from states.core.duties import Duty
from states.core.message_lines import AboutDuty, MessageLine, StateValue
from states.core.records import Delivery


def about_duty(duty: Duty, line: Text | None = None) -> MessageLine:
    """The duty's text, or a line that quotes it as {duty}. It holds while the duty is open."""
    text = line.fill(duty=duty.text) if line else Text(en="{duty}", args={"duty": duty.text})
    return MessageLine.of(text, duty=AboutDuty(duty.tag, duty.name))


def as_long_as(name: str, value: str, line: Text) -> MessageLine:
    """A line that holds while the machine or the state's field of this name has this value."""
    return MessageLine.of(line, holds_while=StateValue(name, value))


def duty_names(lines: Iterable[MessageLine]) -> set[str]:
    return {line.duty.name for line in lines if line.duty}


def names_called_off(lines: Iterable[MessageLine]) -> set[str]:
    return {line.calls_off.partition("/")[0] for line in lines if line.calls_off}


def marked(case: AnyCaseBase, lines: Iterable[Text]) -> list[MessageLine]:
    """Marks the line that says where things stand, so that it can be renewed."""
    measures = case.measures()
    return [MessageLine.of(line, is_measures=line == measures) for line in lines]


def current_lines(
    case: AnyCaseBase, lines: Iterable[MessageLine], duties: Mapping[str, Text] | None = None
) -> list[MessageLine]:
    """The lines as they hold now. `duties` has the text of each open duty, by its tag."""
    if duties is None:
        duties = {duty.tag: duty.text for duty in case.open_duties()}
    current = []
    for line in lines:
        if line.duty:
            if text := duties.get(line.duty.tag):
                current.append(MessageLine.of(line.fill(duty=text), duty=line.duty))
        elif line.is_measures and (measures := case.measures()):
            current.append(MessageLine.of(measures, is_measures=True))
        elif again := case.state.duties.get(line.calls_off or ""):
            if not (again.open and str(again.text) == str(line.args["duty"])):
                current.append(line)
        elif not line.holds_while or _has_value(case, line.holds_while):
            current.append(line)
    return current


def is_outdated(case: AnyCaseBase, delivery: Delivery) -> bool:
    """Whether nothing of it is left to send."""
    if delivery.tag and delivery.tag not in case.live_tags():
        return True
    return bool(delivery.party) and not current_lines(case, delivery.lines)


def _has_value(case: AnyCaseBase, wanted: StateValue) -> bool:
    state = case.state
    return wanted.value in (state.machines.get(wanted.name), getattr(state, wanted.name, None))

"""Words for the values that forms offer and pages show."""

from collections.abc import Iterable

from common.text import Text, joined, msg, verbatim
from rulebook.plans.wording import WORDS
from states.alarm.reports.clearing import OUTCOMES
from states.core.parties import ROLE_TITLES
from states.detector.advisory import ADVISORY
from states.detector.fault import KINDS
from states.line.wording import CHOICES as LINE_CHOICES

# By a field's value, or by `field.value` where the value means something else there.
CHOICES: dict[str, Text] = {
    **LINE_CHOICES,
    **WORDS,
    **OUTCOMES,
    **ROLE_TITLES,
    **KINDS,
    **ADVISORY.states,
    "yes": msg("yes"),
    "no": msg("no"),
    "at.station": msg("in the station"),
    "at.open_line": msg("on the open line"),
    "entry_signal": msg("entry signal"),
    "exit_signal": msg("exit signal"),
    "any_signal": msg("any signal"),
    "block_signals": msg("block signals"),
    "may_move": msg("it may move"),
    "must_not_move": msg("it must not move"),
    "in_person": msg("handed over in person"),
    "read_back": msg("dictated and read back"),
    "source.display": msg("the detector's own display"),
    "source.staff": msg("a staff report"),
    "kind.false": msg("false alarm"),
    "kind.test": msg("test alarm"),
}

# The models' own checks speak of API names. A form speaks of its labels.
CHECKS = {
    "needs axles, vehicles or whole_train": msg(
        "Say what was inspected: axles, vehicles or the whole train."
    ),
    "occurred_at: must be between the passage ({passage}) and now": msg(
        "It can only have happened between the passage ({passage}) and now."
    ),
    "a restricted outcome needs speed_kmh and destination": msg(
        "With a restriction, give the highest speed and how far it may run."
    ),
    "a speed or a destination needs the outcome restricted": msg(
        "A speed or a limit of the run goes only with a restriction."
    ),
    "a move needs to and speed_kmh": msg(
        "If it may move, give the highest speed and how far it may run."
    ),
    "a ready report by phone also needs {fields}": msg(
        "A ready report by phone needs the place, the time, how to reach the crew, and the "
        "train's data."
    ),
    "a driver's arrival report needs the time of arrival (at)": msg(
        "Give the time of arrival that the driver reported."
    ),
}


# Buttons that are pressed in a hurry. The others are the train's number and the report's label.
CAPTIONS = {
    "acknowledged": msg("Acknowledge {train}"),
    "train_stopped": msg("{train} stands"),
    "stop_missed": msg("{train} cannot stop here"),
    "crew_notified": msg("Crew of {train} told"),
    "informed": msg("{train} reported"),
    "station_called": msg("Order for {train} phoned"),
    "inspected": msg("{train} inspected"),
    "ready": msg("{train} is ready"),
    "released": msg("Release {train}"),
}


def in_labels(reason: Text) -> Text:
    return CHECKS[reason.en].fill(**reason.args) if reason.en in CHECKS else reason


def caption(report: str, label: Text, train: str | None) -> Text:
    if not train:
        return label
    if report in CAPTIONS:
        return CAPTIONS[report].fill(train=train)
    return joined([verbatim(train), label], ": ")


def choice(field: str, value: str) -> Text:
    known = CHOICES.get(f"{field}.{value}") or CHOICES.get(value)
    return known or verbatim(value.replace("_", " "))


def distinct(texts: Iterable[Text]) -> list[Text]:
    return list({str(text): text for text in texts}.values())

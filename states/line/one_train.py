"""Which other trains are in a train's way.

The line takes one train at a time. Two are on it only after assistance or a breach.
"""

from states.line.facts import LineFacts
from states.line.state import LineTrain


def goes_to_assist(train: LineTrain) -> bool:
    return bool(train.assists) and not train.holds_line


def leaves_a_shared_line(case: LineFacts, train: LineTrain) -> bool:
    """It goes back to the junction while all the others stand."""
    others = _others(case, train)
    return bool(others) and _clears_the_line(train, others)


def must_leave_first(case: LineFacts, train: LineTrain) -> list[LineTrain]:
    others = _others(case, train) if leaves_a_shared_line(case, train) else []
    return [other for other in others if _is_ahead(other, train)]


def bar_authority(case: LineFacts, train: LineTrain) -> list[LineTrain]:
    others = _others(case, train)
    if goes_to_assist(train):
        return [other for other in others if not _awaits_help(case, train, other)]
    return [] if leaves_a_shared_line(case, train) else others


def bar_moving(case: LineFacts, train: LineTrain) -> list[LineTrain]:
    """A train that stood on the line when the authority was given has been allowed for."""
    return [other for other in _others(case, train) if other.may_move or _in_the_way(train, other)]


def _others(case: LineFacts, train: LineTrain) -> list[LineTrain]:
    return [other for other in case.holders() if other.number != train.number]


def _awaits_help(case: LineFacts, helper: LineTrain, other: LineTrain) -> bool:
    """The failed train that it goes to, or another failed one beyond that."""
    helped = case.train(helper.assists or "")
    beyond = helper.side == "junction" and not _is_ahead(other, helped)
    return other.status == helped.status == "failed" and (other is helped or beyond)


def _clears_the_line(train: LineTrain, others: list[LineTrain]) -> bool:
    leaving = train.holds_line and train.heading == "junction"
    return leaving and not any(other.may_move for other in others)


def _is_ahead(other: LineTrain, train: LineTrain) -> bool:
    """On the way to the junction. Trains cannot pass, so the later to enter is nearer its end."""
    if "terminus" in (train.side, other.side):
        return other.side == "open_line"
    if other.entered > train.entered:
        return other.entered[1] == "junction"
    return train.entered[1] == "terminus"


def _in_the_way(train: LineTrain, other: LineTrain) -> bool:
    if train.heading == "junction" and other.side == "terminus":
        return False
    return other.number not in (train.authority.beside if train.authority else [])

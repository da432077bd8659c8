"""The conditions that `CONSEQUENCES` in machines.py names. The docs quote their docstrings."""

from states.line.facts import LineFacts


def one_train_assists_another(case: LineFacts) -> bool:
    """Two trains hold the line, and one is the other's assisting locomotive."""
    numbers = [train.number for train in case.holders()]
    return len(numbers) == 2 and any(train.assists in numbers for train in case.holders())


def trains_conflict(case: LineFacts) -> bool:
    """Several trains hold the line, other than a failed one and its assisting locomotive."""
    return len(case.holders()) > 1 and not one_train_assists_another(case)


def only_a_closure(case: LineFacts) -> bool:
    """A closure is in force, no train is on the move, and at most one holds the line."""
    return len(case.holders()) <= 1 and bool(case.closures()) and not case.movers()


def one_train(case: LineFacts) -> bool:
    """The line is occupied, and none of the above applies."""
    return len(case.holders()) <= 1 and not only_a_closure(case) and bool(case.occupants())


def line_is_empty(case: LineFacts) -> bool:
    """No train occupies the line, and it is not under a closure."""
    return len(case.holders()) <= 1 and not (only_a_closure(case) or case.occupants())

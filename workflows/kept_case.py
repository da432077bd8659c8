"""A workflow's case between two events."""

from datetime import datetime
from typing import NamedTuple, Self

from states.core.case import AnyCase
from workflows import summaries


class KeptCase(NamedTuple):
    """The stored state, with the little that the workflow waits on.

    A thousand parsed cases would make each garbage collection hold up the timers for half a second.
    """

    state: str
    id: str
    seq: int
    is_closed: bool
    deadline: datetime | None
    # For the history: which duties fall due then.
    deadline_summary: str

    @classmethod
    def of(cls, case: AnyCase, stored: str) -> Self:
        state, deadline = case.state, case.next_deadline()
        about = state.id, state.seq, bool(state.closed_at)
        return cls(stored, *about, deadline, summaries.of_deadline(case, deadline))

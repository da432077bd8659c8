"""What a line remembers. Whatever has ended is dropped: the journal keeps it."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Literal

from common.text import Text
from rulebook.rules.line import End, Line, Side
from states.core.records import Mutable
from states.core.state import Rules
from states.core.undo import UndoableState

# Of waiting trains, routine orders and permits, each. Far above real use. Bad news has no limit.
MOST_OPEN = 100

Aspect = Literal["clear", "calling_on", "unusable"]
SignalKind = Literal["exit_signal", "entry_signal"]
Purpose = Literal["general", "assistance", "light_vehicle"]
Work = Literal["shunting", "points_maintenance", "closure", "other_work"]
FaultKind = Literal[
    "points", "trailed_points", "barrier", "exit_signal", "entry_signal", "interlocking", "other"
]


class LineRules(Rules):
    line: Line


def cites(name: str) -> Callable[[LineRules], str]:
    """Finds the clause of this name in a line's rules."""
    return attrgetter(f"line.clauses.{name}")


class Tracked(Mutable):
    """Something with a machine of its own in `machines.py`."""

    status: str


class CheckIn(Mutable):
    driver: str
    depot: str
    phone: str
    at: datetime


class Authority(Mutable):
    # The number of the journal entry that gave it.
    id: int
    aspect: Aspect | None = None
    # The standing trains that were on the line when it was given: see `one_train.bar_moving`.
    beside: list[str] = []
    spoken: list[SignalKind] = []
    # The permits whose workers have been warned of this run.
    warned: list[int] = []


class LineTrain(Tracked):
    status: str = "expected"
    number: str
    # When anything was last reported about it.
    heard_at: datetime
    side: Side = "junction"
    heading: End = "terminus"
    # When it last departed or arrived.
    moved_at: datetime | None = None
    # The journal entry by which it last came onto the open line, and from where.
    entered: tuple[int, Side] = (0, "open_line")
    # It has taken its number for the way back, since it was last at the junction.
    turned: bool = False
    check_in: CheckIn | None = None
    requested: bool = False
    proof_required: bool = False
    ready: bool = False
    length_m: Decimal | None = None
    axle_load_t: Decimal | None = None
    light: bool = False
    authority: Authority | None = None
    # It was told to stay at the junction, so it may no longer start unasked.
    authority_withdrawn: bool = False
    assists: str | None = None
    stop_ordered: bool = False
    exit_owed: bool = False
    crew_away: bool = False
    crew_back_at: datetime | None = None

    @property
    def holds_line(self) -> bool:
        return self.status in ("authorised", "running", "stopped", "standing", "failed")

    @property
    def may_move(self) -> bool:
        return self.status in ("authorised", "running", "stopped")

    @property
    def stands_on_the_line(self) -> bool:
        return self.status in ("stopped", "standing", "failed")


class CrewOrder(Tracked):
    status: str = "drafted"
    train: str
    text: str
    purpose: Purpose
    safety: bool = False


class Located(Tracked):
    side: Side
    # In the caller's words, which are more exact than `side`.
    place: str | None = None


class Permit(Located):
    status: str = "asked"
    work: Work
    area: str | None = None
    leader: str | None = None
    phone: str | None = None
    starts_at: datetime | None = None
    ends_at: datetime | None = None


class Detachment(Located):
    status: str = "detached"
    vehicles: str

    @property
    def unsecured(self) -> bool:
        return self.status in ("detached", "ordered")


class LineFault(Located):
    status: str = "open"
    kind: FaultKind
    text: str

    @property
    def stands(self) -> bool:
        return self.status in ("open", "passed_on")


class Occurrence(Mutable):
    """An extraordinary event that has yet to be reported upwards."""

    text: Text
    # A breach that Wayside found itself: the line dispatcher is called at once.
    breach: bool = False


class LineState(UndoableState):
    trains: dict[str, LineTrain] = {}
    # These five are keyed by the number of the journal entry that began them.
    orders: dict[int, CrewOrder] = {}
    permits: dict[int, Permit] = {}
    detachments: dict[int, Detachment] = {}
    faults: dict[int, LineFault] = {}
    events: dict[int, Occurrence] = {}
    # The rules in force, once they differ from those the case was opened with.
    rules: LineRules | None = None
    # An edited line file that waits until the line is at rest.
    next_line: Line | None = None
    next_version: str | None = None

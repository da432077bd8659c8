"""What goes into a case and what comes out of it. All of these are stored, so they only grow.

Defaults are factories, here and in the states, since pydantic is slow to copy a plain `[]`.
"""

from datetime import datetime
from functools import cache
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from common.fields import Model
from common.local_zone import DEFAULT_ZONE
from common.text import Text
from states.core.message_lines import MessageLine
from states.core.parties import SYSTEM, Actor, Party

OUR_RULE = "our rule"
OUR_DEADLINE = "our deadline"


class Mutable(BaseModel):
    """A part of a case's state."""

    model_config = ConfigDict(extra="forbid")

    def clone(self) -> Self:
        """A deep copy that shares what cannot change, such as texts and parties."""
        fields = vars(self).items()
        parts = {name: _cloned(value) for name, value in fields if _is_changeable(value.__class__)}
        return self.model_copy(update=parts)


class Frozen(BaseModel):
    """A part of a case's state that is replaced whole, so that copies of the case can share it."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@cache
def _is_changeable(kind: type) -> bool:
    return issubclass(kind, (list, dict, set, Mutable))


def _cloned(value: Any) -> Any:
    if isinstance(value, list):
        return [_cloned(item) if _is_changeable(item.__class__) else item for item in value]
    if isinstance(value, dict):
        return {key: _cloned(v) if _is_changeable(v.__class__) else v for key, v in value.items()}
    return set(value) if isinstance(value, set) else value.clone()


class Decision(Model):
    outcome: Literal["accepted", "refused", "forbidden", "invalid"] = "accepted"
    reasons: list[Text] = Field(default_factory=list)


class Event(Model):
    """A report on its way to a case. One `id` is applied once."""

    id: str
    actor: Actor = SYSTEM
    report: dict[str, Any]
    # Facts about other cases, which this one cannot see for itself.
    context: dict[str, Any] = Field(default_factory=dict)
    # Of the report's times that have no offset. The setting may have changed by a replay.
    time_zone: str = Field(DEFAULT_ZONE, exclude_if=lambda zone: zone == DEFAULT_ZONE)


def refusal_id(event_id: str) -> str:
    """What a refused event is journalled under, so that it leaves its Idempotency-Key unused."""
    return f"refused-{event_id}"


class Entry(Model):
    """A line of the journal. `seq` counts a case's own entries; deliveries have none."""

    seq: int | None = None
    at: datetime
    kind: str
    text: Text
    clause: str | None = None
    actor: Actor = Field(default_factory=lambda: SYSTEM)
    data: dict[str, Any] = Field(default_factory=dict)
    event_id: str | None = None
    logbook: list[str] = Field(default_factory=list)
    fault_book: list[str] = Field(default_factory=list)

    def __hash__(self) -> int:
        return hash((self.at, self.seq))


class Delivery(Model):
    """A signal for the gateway, or a message for a party. `key` makes a repeat harmless."""

    key: str
    # The journal entry that it follows.
    seq: int
    kind: Literal["signal", "notice", "reminder", "escalation"]
    lines: list[MessageLine]
    party: Party | None = None
    signal: dict[str, Any] = Field(default_factory=dict)
    # Not sent once the duty or hold with this tag has ended.
    tag: str | None = None


class Hold(Model):
    """A restriction that the signalling is asked to keep."""

    signal: dict[str, Any]
    text: Text
    clause: str
    logbook: list[str] = Field(default_factory=list)


class Changes(Model):
    """A case's state, with all that it has produced and the register may not have yet."""

    kind: str
    state: dict[str, Any]
    entries: list[Entry]
    deliveries: list[Delivery]


class Summary(Model):
    """What lists and searches need to know about a case."""

    # The detector or the line that the case is about.
    subject: str
    level: str | None = None
    # Higher comes first on a board.
    urgency: int = 0
    train: str | None = None
    undertaking: str | None = None
    # Whether this case lets its train go: not at all, on a permitted move, or freely.
    clearance: Literal["held", "movable", "cleared"] = "cleared"
    # Pairs such as ("wagon", number) by which the case is found.
    terms: list[tuple[str, str]] = Field(default_factory=list)

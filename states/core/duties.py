"""A duty has an owner and a deadline, and ends only when a person confirms it.

A case never opens or closes duties one by one. It states the duties that follow from its
facts, and `reconcile` does the rest. So no order of reports can forget a duty.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field

from common.text import Text, msg
from states.core.deadlines import Deadlines
from states.core.machine import StateMachine, Transition
from states.core.parties import Party, desk
from states.core.records import OUR_RULE, Mutable

DUTY = StateMachine(
    "duty",
    msg("Duty"),
    {
        "pending": msg("pending"),
        "reminded": msg("overdue"),
        "escalated": msg("escalated"),
        "done": msg("done"),
        "lapsed": msg("no longer needed"),
        "missed": msg("missed"),
    },
    [
        Transition("time_out", "pending", "reminded"),
        Transition("time_out", "reminded escalated", "escalated"),
        Transition("confirm", "pending reminded escalated", "done"),
        Transition("lapse", "pending reminded escalated", "lapsed"),
        Transition("miss", "pending reminded escalated", "missed"),
        Transition("take_back", "done missed", "lapsed"),
    ],
)
Ending = Literal["confirm", "lapse", "miss", "take_back"]
# The journal's sentence for each status in which a duty can end.
ENDED = {
    "done": msg("Done: {duty}"),
    "lapsed": msg("No longer needed: {duty}"),
    "missed": msg("Missed, the train did not stop there: {duty}"),
}


def our_rule(rules: object) -> str:
    return OUR_RULE


@dataclass(slots=True)
class RequiredDuty:
    """One that is met, or no longer stated, ends its duty. `Case.ending_of` says how."""

    name: str
    owner: Party
    seconds: float
    text: Text
    clause: str
    # The report that meets it, and the values to offer in its form.
    report: str
    values: dict[str, Any] = field(default_factory=dict)
    met: bool = False
    # Tells apart duties of one name and owner.
    about: str = ""
    # Its clock runs, but it waits for an earlier duty, so the owner is not called yet.
    waiting: bool = False
    # A deadline fixed by a rule or a permit, used instead of `seconds`.
    due_at: datetime | None = None
    # If it passes to another owner, its deadline goes with it.
    keeps_deadline: bool = False
    # Whom the owner has to call.
    call: Party | None = None
    # If it is not the case's own.
    territory: str | None = None
    # It may never be needed. It is chased, but the audit blames nobody for its deadline.
    provisional: bool = False
    # What its report confirms, where `text` asks for more. An ended duty says only this.
    deed: Text | None = None

    @property
    def key(self) -> str:
        return f"{self.name}/{self.owner.key}/{self.about}"

    def due(self, now: datetime) -> datetime:
        return self.due_at or now + timedelta(seconds=self.seconds)


class DutyKind(NamedTuple):
    """What all duties of one name share."""

    name: str
    # The report that meets it.
    report: str
    # Its field in `Deadlines`.
    deadline: str
    # Finds its clause in the case's rules.
    clause: Callable[[Any], str] = our_rule

    def owed(self, case: Any, owner: Party, text: Text, **more: Any) -> RequiredDuty:
        """`more` sets other fields of `RequiredDuty`, or replaces the `seconds` or `clause`."""
        if "seconds" not in more:
            more["seconds"] = getattr(case.rules.deadlines, self.deadline)
        if "clause" not in more:
            more["clause"] = self.clause(case.rules)
        return RequiredDuty(self.name, owner, text=text, report=self.report, **more)


class Duty(Mutable):
    tag: str
    name: str
    owner: Party
    text: Text
    clause: str
    report: str
    values: dict[str, Any] = Field(default_factory=dict)
    call: Party | None = None
    # Whose desks owe it, or hear of it when it is overdue.
    territory: str | None = None
    waiting: bool = False
    provisional: bool = False
    seconds: float
    opened_at: datetime
    due_at: datetime
    next_at: datetime
    # A deadline moves without an entry. Each former one, after the seq at which it was replaced.
    former_deadlines: list[tuple[int, datetime]] = Field(default_factory=list)
    status: str = DUTY.initial
    timeouts: int = 0
    ended_at: datetime | None = None
    deed: Text | None = None

    def clone(self) -> Self:
        """Its values and former deadlines are only ever replaced whole."""
        return copy(self)

    @property
    def open(self) -> bool:
        return self.ended_at is None

    def overdue(self, now: datetime) -> bool:
        return self.open and now >= self.due_at

    @property
    def escalated_to(self) -> list[Party]:
        return self.owner.superiors[: max(self.timeouts - 1, 0)]

    @property
    def owing_desk(self) -> Party:
        """The owner, with its territory if it has one."""
        return desk(self.owner, self.territory)

    @property
    def addressees(self) -> list[Party]:
        return [desk(party, self.territory) for party in (self.owner, *self.escalated_to)]

    def follow(self, required: RequiredDuty, now: datetime, seq: int) -> None:
        """Takes over what has changed. Only a fixed deadline can move later."""
        self.text, self.values, self.call = required.text, required.values, required.call
        self.waiting, self.territory = required.waiting, required.territory
        self.provisional, was_due = required.provisional, self.due_at
        if required.due_at and required.due_at != self.due_at:
            self.due_at = self.next_at = required.due_at
        elif not required.due_at and required.seconds != self.seconds and not self.timeouts:
            self.due_at = self.next_at = min(self.due_at, required.due(now))
        if self.due_at != was_due:
            self.former_deadlines = [*self.former_deadlines, (seq, was_due)]
        self.seconds, self.deed = required.seconds, required.deed

    def time_out(self, now: datetime, deadlines: Deadlines, case_opened_at: datetime) -> None:
        """One step: remind, then each link above in turn, then all again ever more slowly."""
        self.status = DUTY.fire(self.status, "time_out")
        self.timeouts += 1
        step = min(self.seconds, deadlines.escalation_step)
        repeats = self.timeouts - len(self.owner.superiors)
        if repeats <= 0:
            # From the deadline, not from now, so that an outage skips no link.
            self.next_at += timedelta(seconds=step)
        else:
            pause = timedelta(seconds=min(step * 2 ** min(repeats, 30), deadlines.longest_silence))
            # On a multiple of the pause, so that a case's duties are repeated together.
            self.next_at = case_opened_at + (now - case_opened_at + 1.5 * pause) // pause * pause
            if (self.next_at - now).total_seconds() > deadlines.longest_silence:
                self.next_at -= pause

    def end(self, trigger: Ending, now: datetime) -> None:
        self.status = DUTY.fire(self.status, trigger)
        self.ended_at, self.text, self.deed = now, self.deed or self.text, None


def open_duty(required: RequiredDuty, tag: str, now: datetime) -> Duty:
    due_at = required.due(now)
    return Duty(
        tag=tag,
        name=required.name,
        owner=required.owner,
        text=required.text,
        clause=required.clause,
        report=required.report,
        values=required.values,
        call=required.call,
        deed=required.deed,
        territory=required.territory,
        waiting=required.waiting,
        provisional=required.provisional,
        seconds=required.seconds,
        opened_at=now,
        due_at=due_at,
        next_at=due_at,
    )

"""Withdrawing a mistaken report in any case but an alarm, which replays its facts instead.

Each report leaves a note of what it changed. Only the latest can be withdrawn, and then the one
before it, so a correction always gives a state that the case has really been in.
"""

from abc import ABC
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field

from common.fields import Prose
from common.text import Text, label, moment, msg
from states.core.base import R
from states.core.case import Case
from states.core.common_reports import COMMON_REPORTS
from states.core.parties import Actor, Party, distinct
from states.core.records import Entry, Event, Mutable
from states.core.report import Report, missing
from states.core.state import CaseState

# Both are our defaults.
MOST_UNDONE = 5
UNDO_HOURS = 24


class UndoableReport(Mutable):
    """A report that can still be withdrawn."""

    seq: int
    type: str
    at: datetime
    actor: Actor
    text: Text
    logbook: list[str] = []
    fault_book: list[str] = []
    broke_a_rule: bool = False
    # The state's fields that it changed, as they were.
    before: dict[str, Any] = {}
    # The deadlines of the duties that it ended. A mistake must not win anybody time.
    deadlines: dict[str, datetime] = {}

    @classmethod
    def of(cls, entry: Entry, type: str) -> Self:
        kept = ("seq", "at", "actor", "text", "logbook", "fault_book")
        return cls(type=type, **{name: getattr(entry, name) for name in kept})


class UndoableState(CaseState):
    # Oldest first.
    steps: list[UndoableReport] = []


S = TypeVar("S", bound=UndoableState)

_COMMON = frozenset(report.type for report in COMMON_REPORTS)
_NOT_FACTS = frozenset(UndoableState.model_fields) - {"machines"}


def _is_step(report: Report[Any]) -> bool:
    return not (report.internal or report.type in (*_COMMON, Corrected.type))


class UndoableCase(Case[S, R], ABC):
    # Fields of the kind's state that no person's report changes.
    never_undone: ClassVar[frozenset[str]] = frozenset()

    _withdrawn: UndoableReport | None = None

    def last_step(self, now: datetime) -> UndoableReport | None:
        """What a correction would withdraw."""
        step = self.state.steps[-1] if self.state.steps else None
        return step if step and now - step.at <= timedelta(hours=UNDO_HOURS) else None

    def may_withdraw(self, step: UndoableReport) -> list[Party]:
        return step.actor.parties

    def state_before(self, step: UndoableReport) -> S:
        return self.state.model_validate(self.state.model_dump(mode="json") | step.before)

    def withdraw(self, step: UndoableReport) -> None:
        earlier, self._withdrawn = self.state_before(step), step
        for name in step.before:
            setattr(self.state, name, getattr(earlier, name))
        self.state.steps.pop()

    def forget_steps(self) -> None:
        """For a change that no person reported: going back would undo that too."""
        self.state.steps.clear()

    def earlier_deadline(self, key: str) -> datetime | None:
        return self._withdrawn.deadlines.get(key) if self._withdrawn else None

    def _accept(self, report: Report[Any], event: Event) -> None:
        if report.internal and report.type not in _COMMON:
            self.forget_steps()
        if _is_step(report):
            self._accept_as_step(report, event)
        else:
            super()._accept(report, event)
        self._withdrawn = None

    def _accept_as_step(self, report: Report[Any], event: Event) -> None:
        before, first = self._facts(), len(self.entries)
        owed = {key: duty for key, duty in self.state.duties.items() if duty.open}
        super()._accept(report, event)
        if not self.state.steps:
            return
        step, after = self.state.steps[-1], self._facts()
        step.before = {name: value for name, value in before.items() if after[name] != value}
        step.deadlines = {key: duty.due_at for key, duty in owed.items() if not duty.open}
        step.broke_a_rule = any(entry.kind == "violation" for entry in self.entries[first:])
        del self.state.steps[:-MOST_UNDONE]

    def _log_report(self, report: Report[Any], event: Event, seen: Self, **data: Any) -> None:
        super()._log_report(report, event, seen, **data)
        # Noted before the report is applied, so that `forget_steps` on the way drops it too.
        if _is_step(report):
            self.state.steps.append(UndoableReport.of(self.entries[-1], report.type))

    def _facts(self) -> dict[str, Any]:
        return self.state.model_dump(mode="json", exclude={*_NOT_FACTS, *self.never_undone})


AnyUndoableCase = UndoableCase[Any, Any]


class Corrected(Report[AnyUndoableCase]):
    seq: int = Field(ge=1, le=2**53, title=label("Journal entry"))
    reason: Prose = Field(title=label("Reason"))

    type = "corrected"
    label = msg("Withdraw a mistaken report")

    @classmethod
    def reporters(cls, case: AnyUndoableCase) -> list[Party]:
        return case.may_withdraw(step) if (step := case.last_step(case.now)) else case.parties()

    @classmethod
    def preconditions(cls, case: AnyUndoableCase) -> list[Text]:
        text = msg("No report of the last {hours} hours can be withdrawn.", hours=UNDO_HOURS)
        return missing((case.last_step(case.now), text))

    @classmethod
    def suggestions(cls, case: AnyUndoableCase, actor: Actor) -> dict[str, list[Any]]:
        return {"seq": [step.seq for step in case.state.steps[-1:]]}

    @classmethod
    def also_needs(cls, case: AnyUndoableCase) -> list[str]:
        """The optional fields without which the latest report cannot be withdrawn."""
        return []

    def validate_values(self, case: AnyUndoableCase) -> list[Text]:
        step = case.state.steps[-1]
        text = msg("Only the latest report can be withdrawn. That is entry {seq}: {entry}")
        return missing((self.seq == step.seq, text.fill(seq=step.seq, entry=step.text)))

    def describe(self, case: AnyUndoableCase) -> Text:
        step = case.state.steps[-1]
        text = msg("Correction: the entry of {time} is withdrawn: “{entry}” {reason}")
        return text.fill(time=moment(step.at), entry=step.text, reason=self.reason)

    def logbook(self, case: AnyUndoableCase) -> list[str]:
        return case.state.steps[-1].logbook  # type: ignore[no-any-return]

    def fault_book(self, case: AnyUndoableCase) -> list[str]:
        return case.state.steps[-1].fault_book  # type: ignore[no-any-return]

    def to_tell(self, case: AnyUndoableCase, step: UndoableReport) -> list[Party]:
        """Its author, and all who were given something to do because of it."""
        since = [duty.owner for duty in case.state.duties.values() if duty.opened_at >= step.at]
        return [*step.actor.among(case.parties()), *since]

    def apply(self, case: AnyUndoableCase) -> None:
        step = case.state.steps[-1]
        for party in distinct(self.to_tell(case, step)):
            case.tell(party, self.describe(case))
        case.withdraw(step)

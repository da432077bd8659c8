"""How an event changes the cases that it concerns. A subclass says where cases are kept.

Every event comes through here: an alarm, a report, a deadline that passed, a delivery's outcome.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from rulebook.findings.alarm import Passage
from states.alarm import runs
from states.alarm.case import AlarmCase
from states.alarm.identity import Identity, identity_of
from states.alarm.reports.identity import RunJoined
from states.alarm.state import AlarmRules
from states.core.case import FAULT, AnyCase
from states.core.parties import Actor
from states.core.records import Decision, Event, refusal_id

log = logging.getLogger(__name__)

_INSTANT = timedelta(microseconds=1)


def advance(
    case: AnyCase, event: Event | None, at: datetime, reload: Callable[[], AnyCase]
) -> tuple[AnyCase, Decision]:
    """Applies an event or, given None, the deadlines that have passed.

    The register and the workflow both call this on the stored state, so they reach the same result.
    """
    if event is None:
        case.tick(at)
        return case, Decision()
    try:
        return case, case.apply(event, at)
    except Exception:
        # A fault in one report must not leave the case half changed, or stop its deadlines.
        log.exception("A report could not be applied", extra={"case": case.state.id})
        case = reload()
        case.now = at
        case.log("fault", FAULT, actor=event.actor, event_id=refusal_id(event.id))
        return case, Decision(outcome="refused", reasons=[FAULT])


class Transaction(ABC):
    def __init__(self, now: datetime) -> None:
        self.now = now

    @abstractmethod
    def load(self, id: str) -> AnyCase:
        """The case as it is stored, as an object that the caller may change."""

    @abstractmethod
    def last_change(self, id: str) -> datetime | None: ...

    @abstractmethod
    def fellows(self, case: AlarmCase, before: Identity | None = None) -> list[AlarmCase]:
        """The other alarms that may be about its train, or were under the identity `before`."""

    @abstractmethod
    def alarm_named(self, name: str) -> list[AlarmCase]:
        """The alarm that a person means by this, if it can be joined."""

    @abstractmethod
    def add(self, case: AnyCase, raised_by: str) -> None:
        """Stores a case that has just begun."""

    @abstractmethod
    def store(self, case: AnyCase, event: Event | None, before: Identity | None = None) -> None:
        """Stores a changed case with its effects. `before` is an alarm's earlier identity."""

    def open_alarm(
        self, id: str, passage: Passage, rules: AlarmRules, by: Actor, arrived: datetime
    ) -> AlarmCase:
        case = AlarmCase.open(id, passage, rules, by, arrived)
        news: dict[str, Event] = {}
        if others := self.fellows(case):
            at = self._after((other.state.id for other in others), arrived)
            case, news = runs.open_alarm(id, passage, rules, by, at, others)
        self.add(case, by.name)
        self.tell(news, case.now)
        return case

    def report(self, id: str, event: Event) -> Decision:
        """A refused report is journalled too."""
        case = self.load(id)
        if isinstance(case, AlarmCase):
            return self._report_on_alarm(case, event)
        case, decision = advance(case, event, self.time_for(case), lambda: self.load(id))
        self.store(case, event)
        return decision

    def pass_deadlines(self, id: str) -> None:
        """Changes nothing unless a deadline has passed by this transaction's clock."""
        case = self.load(id)
        before = identity_of(case) if isinstance(case, AlarmCase) else None
        case.tick(self.time_for(case))
        if case.entries:
            self.store(case, None, before)

    def tell(self, news: dict[str, Event], at: datetime) -> None:
        """Gives alarms, by their ids, the news of their train's other alarms."""
        for id, event in news.items():
            other = self.load(id)
            assert isinstance(other, AlarmCase)
            before = identity_of(other)
            other, _ = advance(other, event, self._after([id], at), lambda id=id: self.load(id))  # type: ignore[misc]
            self.store(other, event, before)

    def time_for(self, case: AnyCase) -> datetime:
        """Later than all that the case knows of, even if the clock has stepped back."""
        others = case.state.run.alarms if isinstance(case, AlarmCase) else []
        return self._after([case.state.id, *(other.id for other in others)], self.now)

    def _after(self, ids: Iterable[str], at: datetime) -> datetime:
        last = max(filter(None, map(self.last_change, ids)), default=at)
        return at if last <= at else last + _INSTANT

    def _report_on_alarm(self, case: AlarmCase, event: Event) -> Decision:
        id, at, before = case.state.id, self.time_for(case), identity_of(case)
        event = runs.with_context(event, case, self._asked_about(case, event))
        after, decision = advance(case, event, at, lambda: self.load(id))
        assert isinstance(after, AlarmCase)
        news: dict[str, Event] = {}
        if not decision.reasons and (others := self.fellows(after, before)):
            event, news = runs.after_report(event, after, others)
        if "run" in event.context:
            # The report changes the train's other alarms, and that bears on this one in turn.
            after, decision = advance(self.load(id), event, at, lambda: self.load(id))
        self.store(after, event, before)
        self.tell(news, at)
        return decision

    def _asked_about(self, case: AlarmCase, event: Event) -> list[AlarmCase]:
        """The other alarms without which this report cannot be judged."""
        if event.report.get("type") == RunJoined.type:
            named = self.alarm_named(str(event.report.get("alarm")))
            return [other for other in named if other.state.id != case.state.id]
        ids = case.state.run.alarms if runs.is_dated_permission(event, case) else []
        return [one for other in ids if isinstance(one := self.load(other.id), AlarmCase)]

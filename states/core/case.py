"""What every kind of case shares: it takes an event and the time, and returns its effects."""

from abc import ABC
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, ClassVar, Self

from pydantic import ValidationError

from common.fields import printable
from common.parsing.validation_messages import validation_message
from common.text import LOCAL_ZONE, joined, listed, msg
from states.core import restores
from states.core.base import CaseBase, R, S
from states.core.link_reports import NEEDS_AN_ACCOUNT, may_report
from states.core.parties import SYSTEM, Actor
from states.core.reconcile import chase_overdue, reconcile
from states.core.records import Changes, Decision, Event, refusal_id
from states.core.report import Report

HISTORY_ONLY = msg("This case was imported as history. It takes no reports.")
FAULT = msg("A fault in Wayside kept this report from being applied. Act by phone.")


class Case(CaseBase[S, R], ABC):
    reports: ClassVar[dict[str, type[Report[Any]]]]

    @classmethod
    def restore(cls, state: dict[str, Any], rules: Any) -> Self:
        return cls(cls.state_type.model_validate(state), cls.rules_type.model_validate(rules))  # type: ignore[arg-type]

    @classmethod
    def from_json(cls, state: str, rules: Any) -> Self:
        return cls(cls.state_type.model_validate_json(state), rules)  # type: ignore[arg-type]

    def state_json(self) -> str:
        """As it is stored: with its format, and no other default."""
        fields = self.state.model_dump_json(exclude_defaults=True, exclude={"format"})
        return f'{{"format":{self.state.format},{fields[1:]}'

    def begin(self, actor: Actor, clause: str, data: dict[str, Any], **books: list[str]) -> None:
        """Writes the first entry and opens the first duties."""
        books.setdefault("logbook", self.logbooks())
        self.log("opened", self.headline(), clause, actor=actor, data=data, **books)
        self.actor = actor
        reconcile(self)
        self.actor = SYSTEM

    def apply(self, event: Event, now: datetime, refusal: Decision | None = None) -> Decision:
        """`refusal` is for an event that an earlier release had refused, and not yet journalled."""
        # After an outage a report can arrive before an overdue timer.
        self.tick(now)
        self.actor, self.event = event.actor, event
        report, decision = None, refusal
        if decision is None:
            with LOCAL_ZONE.as_if(event.time_zone):
                report, decision = self.judge(event.report, event.actor)
        if report is None or decision.reasons:
            self._log_refusal(event, decision)
        else:
            restores.take_note_of(report, self)
            earlier = len(self.entries)
            self._accept(report, event)
            restores.take_note_of_orders(self, self.entries[earlier:])
        self.actor, self.event = SYSTEM, None
        return decision

    def judge(self, body: dict[str, Any], actor: Actor) -> tuple[Report[Any] | None, Decision]:
        if self.state.imported:
            return None, Decision(outcome="refused", reasons=[HISTORY_ONLY])
        fields = dict(body)
        kind = self.reports.get(str(fields.pop("type", "")))
        if kind is None or (kind.internal and actor.role != "system"):
            known = listed(name for name, other in self.reports.items() if not other.internal)
            reason = msg("type: must be one of {types}", types=known)
            return None, Decision(outcome="invalid", reasons=[reason])
        if not may_report(actor, kind.type):
            return None, Decision(outcome="forbidden", reasons=[NEEDS_AN_ACCOUNT])
        try:
            report = kind.model_validate(fields)
        except ValidationError as error:
            faults = [validation_message(fault, kind) for fault in error.errors()[:10]]
            return None, Decision(outcome="invalid", reasons=faults)
        with self.acting_as(actor):
            decision = self.decide(report)
        waits = restores.unchecked(self) if report.is_permission else []
        if waits and decision.outcome in ("accepted", "refused"):
            decision = Decision(outcome="refused", reasons=[*waits, *decision.reasons])
        return report, decision

    def decide(self, report: Report[Any]) -> Decision:
        if forbidden := report.authorize(self, self.actor):
            return Decision(outcome="forbidden", reasons=[forbidden])
        if reasons := report.preconditions(self) or report.validate_values(self):
            return Decision(outcome="refused", reasons=reasons)
        return Decision()

    @contextmanager
    def acting_as(self, actor: Actor) -> Iterator[None]:
        before, self.actor = self.actor, actor
        try:
            yield
        finally:
            self.actor = before

    def copy(self) -> Self:
        """To try something on. It has none of the effects that this one has yet to record."""
        return self.with_state(self.state.clone())

    def with_state(self, state: S) -> Self:
        twin = type(self)(state, self.rules)
        twin.now, twin.actor, twin.event = self.now, self.actor, self.event
        return twin

    def tick(self, now: datetime) -> None:
        self.now = max(self.now, now)
        if chase_overdue(self):
            reconcile(self)

    def next_deadline(self) -> datetime | None:
        return min((duty.next_at for duty in self.open_duties()), default=None)

    def offers(self, actor: Actor) -> list[type[Report[Any]]]:
        """The reports that this account could make now."""
        unchecked = restores.unchecked(self)
        with self.acting_as(actor):
            return [
                report
                for name, report in (() if self.state.imported else self.reports.items())
                if not (report.internal or (report.is_permission and unchecked))
                if not (machine := report.machine) or machine.allows(self.at(machine), name)
                if may_report(actor, name) and report.relevant(self)
                if actor.among(report.reporters(self)) and not report.preconditions(self)
            ]

    def changes(self) -> Changes:
        return Changes(
            kind=self.kind,
            state=self.state.model_dump(mode="json", exclude_defaults=True)
            | {"format": self.state.format},
            entries=self.entries,
            deliveries=self.deliveries,
        )

    def _accept(self, report: Report[Any], event: Event) -> None:
        self._log_report(report, event, self)
        report.apply(self)
        reconcile(self)

    def _log_report(self, report: Report[Any], event: Event, seen: Self, **data: Any) -> None:
        """`seen` is the case as the report found it."""
        self.log(
            "report",
            report.describe(seen),
            report.clause(seen),
            actor=event.actor,
            event_id=event.id,
            data={"type": report.type, **report.journal_fields(seen), **data},
            logbook=report.logbook(seen),
            fault_book=report.fault_book(seen),
        )

    def _log_refusal(self, event: Event, decision: Decision) -> None:
        name = printable(str(event.report.get("type"))[:60])
        known = self.reports.get(name)
        title = known.label if known else name
        booked = bool(known and known.refusal_is_booked and decision.outcome == "refused")
        if booked and (train := event.report.get("train")):
            title = msg("{report} (train {train})", report=title, train=printable(str(train)[:120]))
        self.log(
            "refused",
            msg(
                "Refused: {report}. {reasons}",
                report=title,
                reasons=joined(decision.reasons, "; " if decision.outcome == "invalid" else " "),
            ),
            actor=event.actor,
            event_id=refusal_id(event.id),
            data={"type": name, "outcome": decision.outcome},
            logbook=self.logbooks() if booked else [],
        )


AnyCase = Case[Any, Any]

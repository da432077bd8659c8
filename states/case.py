"""What every kind of case shares: it takes an event and the time, and returns its effects."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, ClassVar, Generic, Self, TypeVar

from pydantic import ValidationError

from rulebook.complaints import complaint
from rulebook.fields import Model, printable
from rulebook.text import Text, listed, msg
from states import upkeep
from states.deadlines import Deadlines
from states.duties import Duty, Need
from states.machine import Table
from states.parties import SYSTEM, Actor, Party
from states.records import Changes, Delivery, Entry, Event, Hold, Mutable, Summary, Verdict
from states.report import Report

HISTORY_ONLY = msg("This case was imported as history. It takes no reports.")


class Undelivered(Mutable):
    party: Party | None
    lines: list[Text]
    phoned: bool = False
    # Not worth a call once the duty or hold with this tag has ended.
    tag: str | None = None
    phones: list[str] = []


class CaseState(Mutable):
    format: int = 1
    id: str
    opened_at: datetime
    closed_at: datetime | None = None
    # History from a file: closed for good, and never given to a workflow.
    imported: bool = False
    # The number of the last journal entry. Every change writes one, so it is the version too.
    seq: int = 0
    machines: dict[str, str] = {}
    duties: dict[str, Duty] = {}
    holds: dict[str, Hold] = {}
    # Parties that have news they have not answered. Their consoles sound.
    alerted: dict[str, Party] = {}
    undelivered: dict[str, Undelivered] = {}


class Rules(Model):
    """Snapshotted when the case opens, so that an edit never changes a running case."""

    deadlines: Deadlines = Deadlines()


S = TypeVar("S", bound=CaseState)
R = TypeVar("R", bound=Rules)


class Case(ABC, Generic[S, R]):
    kind: ClassVar[str]
    state_type: ClassVar[type[CaseState]]
    rules_type: ClassVar[type[Rules]]
    reports: ClassVar[dict[str, type[Report[Any]]]]
    tables: ClassVar[tuple[Table, ...]] = ()
    stages: ClassVar[dict[str, Text]]
    # It never closes, so its journal is read by the page and it keeps few ended duties.
    endless: ClassVar[bool] = False

    def __init__(self, state: S, rules: R) -> None:
        self.state, self.rules = state, rules
        self.now = state.opened_at
        self.actor = SYSTEM
        self.context: dict[str, Any] = {}
        self.entries: list[Entry] = []
        self.deliveries: list[Delivery] = []
        self.news: dict[str, tuple[Party, list[Text]]] = {}

    # What a kind of case says about itself.

    @abstractmethod
    def needs(self) -> Iterable[Need]: ...

    @abstractmethod
    def finished(self) -> bool:
        """Whether it may close once every duty has ended."""

    @abstractmethod
    def stage(self) -> str:
        """A key of `stages`."""

    @abstractmethod
    def headline(self) -> Text: ...

    @abstractmethod
    def summary(self) -> Summary: ...

    @abstractmethod
    def desk(self) -> Party:
        """The station that owns the case, keeps its logbook and phones when a channel fails."""

    @abstractmethod
    def parties(self) -> list[Party]:
        """All who have a part in it, and so may acknowledge and write notes."""

    def wanted_holds(self) -> dict[str, Hold]:
        """By a key that is safe in an HTTP header and never used for another hold."""
        return {}

    def settle(self) -> None:
        """Draws what follows from the facts, after each event and before the duties."""

    def acknowledged_by(self, parties: list[Party]) -> None:
        """What an acknowledgement means to this kind, beside ending the sound."""

    def logbooks(self) -> list[str]:
        """The stations whose logbook gets the current report."""
        names = [
            party.name
            for party in (self.desk(), *self.actor.among(self.parties()))
            if party.role == "station"
        ]
        return [name for name in dict.fromkeys(names) if name]

    # What it may use.

    def at(self, table: Table) -> str:
        return self.state.machines.get(table.name, table.initial)

    def fire(self, table: Table, trigger: str) -> None:
        self.state.machines[table.name] = table.fire(self.at(table), trigger, self)

    def fire_if_allowed(self, table: Table, trigger: str) -> None:
        if table.allows(self.at(table), trigger):
            self.fire(table, trigger)

    def log(self, kind: str, text: Text, clause: str | None = None, **more: Any) -> None:
        self.state.seq += 1
        entry = Entry(seq=self.state.seq, at=self.now, kind=kind, text=text, clause=clause, **more)
        self.entries.append(entry)

    def tell(self, party: Party, text: Text) -> None:
        """All that one event has for a party goes in one message."""
        self.news.setdefault(party.key, (party, []))[1].append(text)

    # What its owner calls.

    @classmethod
    def restore(cls, state: dict[str, Any], rules: Any) -> Self:
        return cls(cls.state_type.model_validate(state), cls.rules_type.model_validate(rules))  # type: ignore[arg-type]

    def begin(self, actor: Actor, clause: str, data: dict[str, Any], **books: list[str]) -> None:
        """Writes the first entry and opens the first duties."""
        books.setdefault("logbook", self.logbooks())
        self.log("opened", self.headline(), clause, actor=actor, data=data, **books)
        self.actor = actor
        upkeep.bring_into_line(self)
        self.actor = SYSTEM

    def apply(self, event: Event, now: datetime) -> Verdict:
        # After an outage a report can arrive before an overdue timer.
        self.tick(now)
        self.actor, self.context = event.actor, event.context
        report, verdict = self.judge(event.report, event.actor)
        if report is None or verdict.reasons:
            self._log_refusal(event, verdict)
        else:
            self._accept(report, event)
        self.actor, self.context = SYSTEM, {}
        return verdict

    def judge(self, body: dict[str, Any], actor: Actor) -> tuple[Report[Any] | None, Verdict]:
        if self.state.imported:
            return None, Verdict(outcome="refused", reasons=[HISTORY_ONLY])
        fields = dict(body)
        kind = self.reports.get(str(fields.pop("type", "")))
        if kind is None or (kind.internal and actor.role != "system"):
            known = listed(name for name, other in self.reports.items() if not other.internal)
            reason = msg("type: must be one of {types}", types=known)
            return None, Verdict(outcome="invalid", reasons=[reason])
        try:
            report = kind.model_validate(fields)
        except ValidationError as error:
            faults = [complaint(fault, kind) for fault in error.errors()[:10]]
            return None, Verdict(outcome="invalid", reasons=faults)
        if forbidden := report.forbids(self, actor):
            return report, Verdict(outcome="forbidden", reasons=[forbidden])
        if reasons := kind.obstacles(self) or report.objections(self):
            return report, Verdict(outcome="refused", reasons=reasons)
        return report, Verdict()

    def tick(self, now: datetime) -> None:
        self.now = max(self.now, now)
        if upkeep.chase_overdue(self):
            upkeep.bring_into_line(self)

    def next_deadline(self) -> datetime | None:
        return min((duty.next_at for duty in self.open_duties()), default=None)

    def open_duties(self) -> list[Duty]:
        return [duty for duty in self.state.duties.values() if duty.open]

    def offers(self, actor: Actor) -> Iterator[type[Report[Any]]]:
        """The reports that this account could make now."""
        for report in () if self.state.imported else self.reports.values():
            mine = not report.internal and actor.among(report.reporters(self))
            if mine and report.relevant(self) and not report.obstacles(self):
                yield report

    def live_tags(self) -> set[str]:
        return {duty.tag for duty in self.open_duties()} | set(self.state.holds)

    def changes(self) -> Changes:
        return Changes(
            kind=self.kind,
            state=self.state.model_dump(mode="json", exclude_defaults=True)
            | {"format": self.state.format},
            entries=self.entries,
            deliveries=self.deliveries,
        )

    def forget(self, recorded: Changes) -> None:
        """Drops the effects that are now in the register."""
        del self.entries[: len(recorded.entries)]
        del self.deliveries[: len(recorded.deliveries)]

    def _accept(self, report: Report[Any], event: Event) -> None:
        self.log(
            "report",
            report.describe(self),
            report.clause(self),
            actor=event.actor,
            event_id=event.id,
            data={"type": report.type, **report.model_dump(mode="json", exclude_none=True)},
            logbook=self.logbooks(),
            fault_book=report.fault_book(self),
        )
        report.apply(self)
        upkeep.bring_into_line(self)

    def _log_refusal(self, event: Event, verdict: Verdict) -> None:
        name = printable(str(event.report.get("type"))[:60])
        known = self.reports.get(name)
        self.log(
            "refused",
            msg(
                "Refused: {report}. {reasons}",
                report=known.label if known else name,
                reasons=listed(verdict.reasons),
            ),
            actor=event.actor,
            data={"type": name, "outcome": verdict.outcome},
        )


AnyCase = Case[Any, Any]

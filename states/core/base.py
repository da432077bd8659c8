"""What each kind of case must say about itself, and the means it has to journal and to notify."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, ClassVar, Generic, TypeVar

from common.text import Text
from states.core.duties import Duty, Ending, RequiredDuty
from states.core.machine import Consequence, StateMachine
from states.core.parties import SYSTEM, Party
from states.core.records import Delivery, Entry, Event, Hold, Summary
from states.core.state import CaseState, Rules

S = TypeVar("S", bound=CaseState)
R = TypeVar("R", bound=Rules)


class CaseBase(ABC, Generic[S, R]):
    kind: ClassVar[str]
    state_type: ClassVar[type[CaseState]]
    rules_type: ClassVar[type[Rules]]
    tables: ClassVar[tuple[StateMachine, ...]] = ()
    # The triggers that no report fires, by their cause.
    consequences: ClassVar[Mapping[str, tuple[Consequence, ...]]] = {}
    stages: ClassVar[dict[str, Text]]
    # It never closes, so its journal is read by the page and it keeps few ended duties.
    endless: ClassVar[bool] = False

    def __init__(self, state: S, rules: R) -> None:
        self.state, self.rules = state, rules
        self.now = state.opened_at
        self.actor = SYSTEM
        # The event that is being applied.
        self.event: Event | None = None
        self.entries: list[Entry] = []
        self.deliveries: list[Delivery] = []
        self.news: dict[str, tuple[Party, list[Text]]] = {}

    # What a kind of case says about itself.

    @abstractmethod
    def required_duties(self) -> Iterable[RequiredDuty]: ...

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
    def owning_station(self) -> Party:
        """The station that owns the case, keeps its logbook and phones when a channel fails."""

    @abstractmethod
    def parties(self) -> list[Party]:
        """All who have a part in it, and so may acknowledge and write notes."""

    def wanted_holds(self) -> dict[str, Hold]:
        """By a key that is safe in an HTTP header and never used for another hold."""
        return {}

    def measures(self) -> Text | None:
        """Where things stand, for a kind whose messages say so."""
        return None

    def settle(self) -> None:
        """Draws what follows from the facts, after each event and before the duties."""

    def acknowledged_by(self, parties: list[Party]) -> None:
        """What an acknowledgement means to this kind, beside ending the sound."""

    def ending_of(self, duty: Duty, met: bool) -> Ending:
        """For a duty that is met, or else no longer required."""
        return "confirm" if met else "lapse"

    def who_phones_stations(self) -> Party:
        """Who passes on what did not reach another station or the signalling."""
        return self.owning_station()

    def taken_back(self) -> list[Duty]:
        """The duties that ended on a report which has been withdrawn since."""
        return []

    def earlier_deadline(self, key: str) -> datetime | None:
        """For a duty that is owed again because a report was withdrawn."""
        return None

    def logbooks(self) -> list[str]:
        """The stations whose logbook gets the current report."""
        names = [
            party.name
            for party in (self.owning_station(), *self.actor.among(self.parties()))
            if party.role == "station"
        ]
        return [name for name in dict.fromkeys(names) if name]

    # What it may use.

    def at(self, table: StateMachine) -> str:
        return self.state.machines.get(table.name, table.initial)

    def refusals(self, table: StateMachine, trigger: str) -> list[Text]:
        return table.refusals(self.at(table), trigger, self)

    def may_fire(self, table: StateMachine, trigger: str) -> bool:
        return table.may_fire(self.at(table), trigger, self)

    def fire(self, table: StateMachine, trigger: str) -> None:
        self.state.machines[table.name] = table.fire(self.at(table), trigger, self)

    def follow(self, cause: str) -> None:
        for row in self.consequences[cause]:
            if row.applies(self.at(row.machine), self):
                self.fire(row.machine, row.trigger)

    def log(self, kind: str, text: Text, clause: str | None = None, **more: Any) -> None:
        self.state.seq += 1
        entry = Entry(seq=self.state.seq, at=self.now, kind=kind, text=text, clause=clause, **more)
        self.entries.append(entry)

    def tell(self, party: Party, text: Text) -> None:
        """All that one event has for a party goes in one message."""
        self.news.setdefault(party.key, (party, []))[1].append(text)

    def open_duties(self) -> list[Duty]:
        return [duty for duty in self.state.duties.values() if duty.ended_at is None]

    def live_tags(self) -> set[str]:
        return {duty.tag for duty in self.open_duties()} | set(self.state.holds)


AnyCaseBase = CaseBase[Any, Any]

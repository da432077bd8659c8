"""What the rules of an alarm share."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, Protocol, TypeVar

from common.names import find
from common.text import Text, msg
from review.checker.alarm.knowledge import Knowledge
from review.checker.record import Record
from review.checker.verdicts import Outcome, Verdict
from rulebook.rules.site import Site
from states.core.parties import Actor
from states.core.records import Entry


class BasicFacts(Protocol):
    """What is known of an alarm in either format of the journal."""

    record: Record
    site: Site
    # The last report so far, or the opening.
    latest: Entry
    # The names of the duties that were escalated.
    escalated: set[str]

    @property
    def known(self) -> Knowledge: ...

    @property
    def dismissal(self) -> object: ...

    @property
    def orders(self) -> dict[str, Entry]:
        """The stop orders that the signalling has, by key."""


F = TypeVar("F", bound=BasicFacts)


def breach_text(title: Text, why: Text) -> Text:
    return msg("Not so: “{rule}”, because {why}", rule=title, why=why)


def posted_at(actor: Actor, stations: list[str]) -> bool:
    return actor.role == "station" and any(find(post, stations) for post in actor.posts)


class Rule(ABC, Generic[F]):
    name: ClassVar[str]
    title: ClassVar[Text]

    def __init__(self, facts: F) -> None:
        self.facts = facts
        self.breaches: list[Verdict] = []
        # The entries that show it was followed.
        self.proof: list[Entry] = []

    @abstractmethod
    def clause(self) -> str: ...

    def before(self, what: str, entry: Entry) -> None:
        """`what` is a report's type, `order_ended` or `closed`."""

    def after_step(self) -> None:
        """Called once a report, and all that the server made of it, is in the facts."""

    def owed(self) -> bool:
        """Whether something is still to be done at the journal's end."""
        return False

    def keep(self, *evidence: Entry | None) -> None:
        self.proof += [entry for entry in evidence if entry]

    def breach(self, why: Text, *evidence: Entry | None) -> None:
        text = breach_text(self.title, why)
        self.breaches.append(self._verdict("breach", text, [e for e in evidence if e]))

    def verdicts(self) -> list[Verdict]:
        outcome: Outcome = "pending" if self.owed() else "met" if self.proof else "not_needed"
        return self.breaches or [self._verdict(outcome, self.title, self.proof)]

    def _verdict(self, outcome: Outcome, text: Text, evidence: list[Entry]) -> Verdict:
        in_order = sorted({e.seq: e for e in evidence}.values(), key=lambda e: e.seq or 0)
        return Verdict(self.name, outcome, self.clause(), text, tuple(in_order))

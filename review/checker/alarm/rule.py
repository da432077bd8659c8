"""What the rules of an alarm share."""

from abc import ABC, abstractmethod
from typing import ClassVar

from common.text import Text, msg
from review.checker.alarm.facts import Facts
from review.checker.verdicts import Outcome, Verdict
from states.core.records import Entry


def breach_text(title: Text, why: Text) -> Text:
    return msg("Not so: “{rule}”, because {why}", rule=title, why=why)


class Rule(ABC):
    name: ClassVar[str]
    title: ClassVar[Text]

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.breaches: list[Verdict] = []
        # The entries that show it was followed.
        self.proof: list[Entry] = []

    @abstractmethod
    def clause(self) -> str: ...

    def before(self, what: str, entry: Entry) -> None:  # noqa: B027
        """`what` is a report's type, `order_ended` or `closed`."""

    def after_step(self) -> None:  # noqa: B027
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

"""What the rules of an alarm share."""

from typing import ClassVar

from common.text import Text, msg
from review.checker.alarm.facts import Facts
from review.checker.entries import AnyEntry
from review.checker.verdicts import Outcome, Verdict, breach_text


class AlarmCheck:
    name: ClassVar[str]
    title: ClassVar[Text]

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.breaches: list[Verdict] = []
        # The entries that show it was followed.
        self.proof: list[AnyEntry] = []

    def clause(self) -> str:
        return self.facts.site.clauses.ready

    def before(self, what: str, entry: AnyEntry) -> None:
        """`what` is a report's type, `order_ended` or `closed`."""

    def after_step(self) -> None:
        """Called once a report, and all that the server made of it, is in the facts."""

    def owed(self) -> bool:
        """Whether something is still to be done at the journal's end."""
        return False

    def keep(self, *evidence: AnyEntry | None) -> None:
        self.proof += [entry for entry in evidence if entry]

    def breach(self, why: Text, *evidence: AnyEntry | None) -> None:
        text = breach_text(self.title, why)
        self.breaches.append(self._verdict("breach", text, [e for e in evidence if e]))

    def closed_without_it(self, closing: AnyEntry) -> None:
        self.breach(msg("the case was closed without that."), closing)

    def verdicts(self) -> list[Verdict]:
        """Adds what the permissions and the sightings showed under this rule's name."""
        facts, key = self.facts, (self.facts.record.id, self.name)
        for breach in facts.train.breaches:
            if (breach.alarm, breach.rule) == key:
                self.breach(breach.why, *facts.entries(*breach.evidence))
        if key in facts.train.proof:
            self.keep(*facts.entries(*facts.train.proof[key]))
        outcome: Outcome = "pending" if self.owed() else "met" if self.proof else "not_needed"
        return self.breaches or [self._verdict(outcome, self.title, self.proof)]

    def _verdict(self, outcome: Outcome, text: Text, evidence: list[AnyEntry]) -> Verdict:
        in_order = sorted({e.seq: e for e in evidence}.values(), key=lambda e: e.seq or 0)
        return Verdict(self.name, outcome, self.clause(), text, tuple(in_order))

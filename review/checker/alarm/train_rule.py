"""What the rules share that follow the train."""

from review.checker.alarm.permissions import GUARDED
from review.checker.alarm.reported import Reported
from review.checker.alarm.rule import Rule
from review.checker.verdicts import Verdict
from states.core.records import Entry


class TrainRule(Rule):
    """Collects what the permissions and the sightings show under this rule's name."""

    def before(self, what: str, entry: Entry) -> None:
        for rule, why, evidence in self.facts.lacks_for(entry) if what in GUARDED else ():
            if rule == self.name:
                self.breach(why, *self.entries(*evidence), entry)

    def verdicts(self) -> list[Verdict]:
        train, id = self.facts.train, self.facts.record.id
        for breach in train.breaches:
            if (breach.alarm, breach.rule) == (id, self.name):
                self.breach(breach.why, *self.entries(*breach.evidence))
        self.keep(*self.entries(*train.proof[id, self.name]))
        return super().verdicts()

    def entries(self, *reports: Reported | None) -> list[Entry]:
        """Evidence is quoted by its number, so it comes from this alarm's journal alone."""
        return [r.entry for r in reports if r and r.journal == self.facts.record.id]

"""One timeline for all the alarms of a train, with what was entered late or taken back."""

from dataclasses import dataclass, field
from datetime import datetime

from common.text import Text
from review.checker.alarm import ALARM_RULES
from review.checker.alarm.facts import Facts
from review.checker.alarm.reported import entered_at, happened_at, passed_at, report_id
from review.checker.entries import AnyEntry
from review.checker.record import Record
from review.checker.verdicts import breach_text

_TAKING_BACK = ("corrected", "stop_retracted")
# The server's own bookkeeping, which tells nothing new of the train.
_LEFT_OUT = ("run_changed", "delivery_failed", "delivery_ended")


@dataclass
class TimelineItem:
    alarm: str
    entry: AnyEntry
    happened: datetime
    entered: datetime
    withdrawn: bool = False
    # For a correction, the report that it withdrew.
    withdraws: AnyEntry | None = None
    # The breaches that the record would show without this entry, or without its date.
    undoes: list[Text] = field(default_factory=list)

    @property
    def late(self) -> bool:
        return self.entry.kind == "report" and self.happened < self.entered

    @property
    def is_amendment(self) -> bool:
        return self.late or self.entry.data.get("type") in _TAKING_BACK or bool(self.undoes)


@dataclass
class Timeline:
    # The alarm that was asked about, and then the train's others.
    alarms: list[Record]
    # In the order in which they happened.
    steps: list[TimelineItem]

    def amendments(self) -> list[TimelineItem]:
        """The late entries and the corrections, in the order of their entry."""
        amending = (step for step in self.steps if step.is_amendment)
        return sorted(amending, key=lambda step: (step.entered, step.entry.seq))


def timeline(facts: Facts) -> Timeline:
    """`facts` are those at the journal's end."""
    record = facts.record
    alarms = [record, *(other for other in record.others if other.id in facts.members)]
    steps = _steps(alarms, facts.taken_back())
    _add_undone(steps, facts)
    return Timeline(alarms, sorted(steps.values(), key=lambda step: step.happened))


def may_have_amendments(record: Record) -> bool:
    reports = (entry.data for alarm in (record, *record.others) for entry in alarm.reports())
    return any("occurred_at" in data or data["type"] in _TAKING_BACK for data in reports)


def _steps(alarms: list[Record], taken_back: set[str]) -> dict[str, TimelineItem]:
    steps = {}
    for alarm in alarms:
        reports = {e.seq: e for e in alarm.reports() if e.data["type"] not in _LEFT_OUT}
        targets = {
            seq: e.data["seq"] for seq, e in reports.items() if e.data["type"] == "corrected"
        }
        for entry in (alarm.entries[0], *reports.values()):
            id = report_id(alarm, entry)
            steps[id] = step = TimelineItem(alarm.id, entry, happened_at(entry), entered_at(entry))
            if entry.kind == "opened":
                step.happened = min(step.entered, passed_at(alarm))
            step.withdrawn = id in taken_back or entry.seq in targets.values()
            step.withdraws = reports.get(targets.get(entry.seq))
    return steps


def _add_undone(steps: dict[str, TimelineItem], facts: Facts) -> None:
    titles = {rule.name: rule.title for rule in ALARM_RULES}
    standing = {breach.key for breach in facts.train.breaches}
    for cause, breaches in facts.undone:
        if gone := [breach for breach in breaches if breach.key not in standing]:
            usual = TimelineItem(cause.journal, cause.entry, cause.happened, cause.entered)
            step = steps.setdefault(cause.id, usual)
            step.undoes += [breach_text(titles[breach.rule], breach.why) for breach in gone]

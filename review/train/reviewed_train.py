"""What the review page and the evidence report both show of an alarm's train."""

from dataclasses import dataclass
from datetime import datetime

from common.language import Render
from review.case_record import CaseRecord
from review.checker import Judgement
from review.checker.alarm.timeline import Timeline
from review.train.journey import journey_of
from review.train.lanes import Lane, lanes_of
from review.train.pictures import Pictures, pictures
from states.alarm.case import AlarmCase
from states.core.records import Entry


def alarm_of(stored: CaseRecord) -> AlarmCase:
    assert stored.case
    return AlarmCase.from_json(stored.case["state"], stored.alarm_rules())


@dataclass
class ReviewedTrain:
    stored: CaseRecord
    case: AlarmCase
    timeline: Timeline

    @classmethod
    def of(cls, stored: CaseRecord, now: datetime) -> "ReviewedTrain | None":
        """None for what is no alarm, or was imported. The record must be intact."""
        record = stored.record(now)
        if record.kind != AlarmCase.kind or record.imported:
            return None
        return cls(stored, alarm_of(stored), Judgement(record).timeline)

    @property
    def withdrawn(self) -> set[int | None]:
        own = (step for step in self.timeline.steps if step.alarm == self.stored.id)
        return {step.entry.seq for step in own if step.withdrawn}

    def other_alarm(self, id: str) -> tuple[AlarmCase, list[Entry]] | None:
        found = (other for other in self.stored.others if other.id == id and other.case)
        return next(((alarm_of(other), other.entries) for other in found), None)

    def lanes(self) -> list[Lane]:
        return lanes_of(self.stored.entries, self.withdrawn)

    def pictures(self, render: Render) -> Pictures:
        """Up to the last entry, so that the same journal always gives the same pictures."""
        entries = self.stored.entries
        journey = journey_of(self.case, entries, self.timeline, self.other_alarm)
        end = max(entry.at for entry in entries if entry.seq)
        return pictures(journey, self.lanes(), end, render)

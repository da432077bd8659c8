"""Who knew what: an alarm as it stood at one moment, and what one post had been told by then."""

from dataclasses import dataclass
from datetime import datetime

from review.checker.alarm.timeline import TimelineItem
from review.train.lanes import Lane, lanes_of
from review.train.reviewed_train import ReviewedTrain
from states.alarm.as_of import as_it_stood
from states.alarm.case import AlarmCase
from states.core.journal_reading import events_in
from states.core.records import Entry


@dataclass
class Moment:
    at: datetime
    case: AlarmCase
    journal: list[Entry]
    # The numbers of the reports that had been withdrawn by then.
    withdrawn: set[int | None]
    lanes: list[Lane]
    # Things that had happened by then, but were entered only afterwards.
    entered_later: list[TimelineItem]
    # Reports that stood then, and were withdrawn afterwards.
    withdrawn_later: list[TimelineItem]


def heads_of_events(entries: list[Entry]) -> list[Entry]:
    """For each event that changed the case, the entry that says what it was."""
    numbered = ([entry for entry in event if entry.seq] for event in events_in(entries))
    return [next((e for e in some if e.event_id), some[0]) for some in numbered if some]


def by_time(entries: list[Entry], at: datetime) -> list[Entry]:
    """Those that had been written by then."""
    return [entry for entry in entries if entry.at <= at]


def moment_of(train: ReviewedTrain, known: list[Entry], at: datetime) -> Moment:
    """`known` is the journal as it was at that time."""
    id, steps = train.stored.id, train.timeline.steps
    case = as_it_stood(train.case, train.stored.entries, known, train.other_alarm)
    run = case.state.run
    gone = {*case.state.withdrawn, *(fact for other in run.alarms for fact in other.withdrawn)}
    withdrawn = {entry.seq for entry in known if entry.event_id in gone}

    def was_entered(step: TimelineItem) -> bool:
        return (step.entry.seq or 0) <= case.state.seq if step.alarm == id else step.entered <= at

    return Moment(
        at,
        case,
        known,
        withdrawn,
        lanes_of(known, withdrawn),
        [step for step in steps if step.late and step.happened <= at and not was_entered(step)],
        [s for s in steps if s.withdrawn and was_entered(s) and s.entry.event_id not in gone],
    )

"""The reports in an alarm's journal, each with when it happened and when it was entered."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from common.text import Text
from review.checker.alarm.old_journals import in_todays_words
from review.checker.entries import AnyEntry
from review.checker.record import Record
from states.core.parties import SYSTEM, Actor

# Reports about the train, which count in every alarm of its run.
OF_THE_TRAIN = {
    *("train_stopped", "stop_missed", "departed", "train_passed", "stop_retracted"),
    *("next_place_named", "move_authorised", "run_authorised", "moved_for_other_alarm"),
    *("released", "train_renumbered"),
}
FIRST = datetime.min.replace(tzinfo=UTC), 0
_PROCEDURE = (
    *("train_identified", "stop_missed", "train_stopped", "crew_notified", "crew_inspected"),
    *("inspected", "permit_confirmed", "ready", "point_designated", "written_order_issued"),
    *("written_order_handed_over", "move_authorised", "run_authorised", "released", "departed"),
)


@dataclass(eq=False, slots=True)
class Reported:
    id: str
    # The alarm in which it was made.
    alarm: str
    data: dict[str, Any]
    actor: Actor
    entered: datetime
    happened: datetime
    # The entry that carries it, and the alarm whose journal has that entry.
    entry: AnyEntry
    journal: str
    # The format of the journal when it was entered.
    format: int
    # For a `stop_retracted`: when the stop that it takes back was said to have begun.
    retracts_from: datetime | None = None
    # For a `stop_missed` that names no signal: the one that it was taken for when it was entered.
    signal: str | None = None
    # The same for a `departed` that names no place.
    left_from: str | None = None
    type: str = field(init=False)

    def __post_init__(self) -> None:
        self.type = self.data["type"]

    @property
    def order(self) -> tuple[datetime, int]:
        """Reports that are dated to the same minute count in the order of the procedure."""
        if self.type == "composition_matched":
            # A composition holds for the whole run, so it counts first.
            return FIRST
        in_procedure = "occurred_at" in self.data and self.type in _PROCEDURE
        return self.happened, _PROCEDURE.index(self.type) if in_procedure else len(_PROCEDURE)

    @property
    def event_id(self) -> str:
        return self.id.partition("/")[2]


class Breach(NamedTuple):
    alarm: str
    rule: str
    why: Text
    # The last one is the report that causes the breach.
    evidence: tuple[Reported | None, ...]

    @property
    def key(self) -> tuple[str, str, str | None]:
        cause = self.evidence[-1]
        return self.alarm, self.rule, cause.id if cause else None


def entered_at(entry: AnyEntry) -> datetime:
    """When the register took it. The entry's own time is later if Temporal was down."""
    return _time(entry.data.get("received_at")) or entry.at


def happened_at(entry: AnyEntry) -> datetime:
    return _time(entry.data.get("occurred_at")) or entered_at(entry)


def passed_at(record: Record) -> datetime:
    return datetime.fromisoformat(record.entries[0].data["alarm"]["detected_at"])


def passage_of(record: Record, known_at: datetime) -> Reported:
    """A train that raises an alarm has passed its detector."""
    opening, data = record.entries[0], {"type": "train_passed", "place": record.site.id}
    happened = min(passed_at(record), opening.at)
    id, format = f"{record.id}/passage", record.format_at(known_at)
    return Reported(id, record.id, data, SYSTEM, known_at, happened, opening, record.id, format)


def report_id(record: Record, entry: AnyEntry) -> str:
    """One click may send the same event id to each of a train's alarms."""
    return f"{record.id}/{entry.event_id or entry.seq}"


def report_in(record: Record, entry: AnyEntry) -> Reported:
    format = record.format_of(entry)
    data = entry.data if format > 1 else in_todays_words(record, entry)
    id, entered = report_id(record, entry), entered_at(entry)
    happened = _time(entry.data.get("occurred_at")) or entered
    return Reported(id, record.id, data, entry.actor, entered, happened, entry, record.id, format)


def passed_on_in(record: Record, entry: AnyEntry) -> Iterator[Reported]:
    """The reports of the train's other alarms that a `run_changed` carries."""
    for copy in entry.data.get("reports", ()):
        entered, report = datetime.fromisoformat(copy["received_at"]), copy["report"]
        yield Reported(
            f"{copy['alarm']}/{copy['id']}",
            copy["alarm"],
            report,
            Actor.model_validate(copy["actor"]),
            entered,
            _time(report.get("occurred_at")) or entered,
            entry,
            record.id,
            record.format_at(entered),
        )


# Each of a train's alarms asks about all the others.
@lru_cache(maxsize=64)
def own_reports(record: Record) -> list[Reported]:
    """Those that were made in this alarm."""
    own = (entry for entry in record.reports() if entry.data["type"] != "run_changed")
    return [report_in(record, entry) for entry in own]


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None

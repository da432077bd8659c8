"""An alarm and its steps in the reader's words, each beside its id. All formats write these."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from common.language import renderer
from common.text import LOCAL_ZONE
from review.process.reviewed import Reviewed
from review.reports.exports import RESULTS
from review.reports.spreadsheets import plain_text
from review.words import post_title, step_title


class LogEvent(NamedTuple):
    # A report that counts in several alarms of a train has the same id in each.
    id: str
    step_id: str
    step: str
    # ISO 8601, with the offset.
    time: str
    entered_at: str
    post_id: str
    post: str
    place: str | None


class Trace(NamedTuple):
    id: str
    opened_at: str
    run: str
    detector_id: str
    detector: str
    wagons: list[str]
    train: str | None
    # What else there is to say of the alarm, by name. None where it is not known.
    attributes: dict[str, str | int | bool | None]
    events: list[LogEvent]


# The types are XES's and OCEL's names for them.
ATTRIBUTES = {
    **dict.fromkeys(("level_id", "level", "undertaking", "result_id", "result"), "string"),
    **dict.fromkeys(("breaches", "missed_deadlines", "missed_stops"), "integer"),
    "closed": "boolean",
}


def traces(alarms: Iterable[Reviewed], language: str) -> Iterator[Trace]:
    render = renderer(language)
    step_words = lru_cache(1024)(lambda name: plain_text(render(step_title(name))))
    post_words = lru_cache(4096)(lambda post: plain_text(render(post_title(post))))
    for alarm in alarms:
        course, start = alarm.ran, alarm.opened_at
        events = [
            LogEvent(
                f"{course.run}/{step.ref}" if step.ref else f"{alarm.case_id}/{number}",
                step.name,
                step_words(step.name),
                at := _spelt(start, step.at),
                _spelt(start, step.at + step.entered_after) if step.entered_after else at,
                plain_text(step.post),
                post_words(step.post),
                step.place and plain_text(step.place),
            )
            for number, step in enumerate(course.steps, start=1)
        ]
        attributes = {
            "level_id": alarm.level,
            "level": course.level and plain_text(render(course.level)),
            "undertaking": alarm.undertaking and plain_text(alarm.undertaking),
            "result_id": alarm.result,
            "result": alarm.result and render(RESULTS[alarm.result]),
            "breaches": alarm.breaches,
            "missed_deadlines": alarm.late,
            "missed_stops": alarm.missed_stops,
            "closed": alarm.closed,
        }
        detector = alarm.subject, plain_text(render(course.detector))
        train = alarm.train and plain_text(alarm.train)
        about = _spelt(start, 0), course.run, *detector, course.wagons, train
        yield Trace(alarm.case_id, *about, attributes, events)


def _spelt(start: datetime, milliseconds: int) -> str:
    at = start + timedelta(milliseconds=milliseconds)
    return at.astimezone(LOCAL_ZONE).isoformat(timespec="milliseconds")

"""A passage with no finding still shows where a train is, if another alarm holds it."""

import re
from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256

from sqlalchemy import Connection

from common.fields import Direction
from common.names import same
from common.text import moment, msg
from rulebook.findings.alarm import Passage
from states.alarm.case import AlarmCase
from states.alarm.places import is_ahead
from states.alarm.reports.stop import TrainPassed
from states.alarm.reports.traffic import TrafficNotice
from states.core.records import Event
from wayside.services.traffic.matching import alarms_of, event_of

_A_FINDING = re.compile(rb'"findings"\s*:\s*\[\s*\{')
# A shorter message is read in no time.
_WHOLE_TRAIN_BYTES = 1500


def is_likely(body: bytes) -> bool:
    """Whether the unread message looks like a clean passage. It only decides who is read first."""
    return len(body) > _WHOLE_TRAIN_BYTES and not _A_FINDING.search(body)


def sightings(db: Connection, passage: Passage, now: datetime) -> Iterator[tuple[str, Event]]:
    """For each alarm that holds a train of this number short of the detector: its id and event."""
    alarm = passage.alarm
    for case in alarms_of(db, [alarm.train.number], now) if alarm.train.number else ():
        if report := report_for(case, passage, now):
            source = (case.state.id, alarm.detector, alarm.passage, alarm.detected_at.date())
            id = sha256(repr((*source, report.type)).encode()).hexdigest()[:32]
            yield case.state.id, event_of(report, id)


def report_for(
    case: AlarmCase, passage: Passage, now: datetime
) -> TrainPassed | TrafficNotice | None:
    """A sighting ends the orders behind it, so a doubtful one is only passed on to people."""
    alarm, detector = passage.alarm, passage.alarm.detector
    ways = [way for way in case.headings if _lies_ahead(case, detector, way)]
    if not (case.held and ways):
        return None
    at = now if passage.clock_is_wrong else min(alarm.detected_at, now)
    apart = (at - case.passed_at).total_seconds()
    if apart < -case.rules.same_run_within:
        return None
    is_this_train = (
        same(alarm.train.number, case.alarm.train.number)
        and alarm.direction in (None, *ways)
        and apart <= case.rules.same_run_within
    )
    if is_this_train:
        # A time before the alarm can only come from a clock that is behind.
        dated = at if apart >= 0 else None
        return TrainPassed(
            place=detector, source=detector, occurred_at=dated, speed_kmh=alarm.speed_kmh
        )
    text = msg(
        "Train {train} passed the detector {detector} at {time}. It may be this train: "
        "check where it is."
    )
    return TrafficNotice(
        text=text.fill(train=str(alarm.train.number), detector=detector, time=moment(at))
    )


def _lies_ahead(case: AlarmCase, detector: str, way: Direction) -> bool:
    start = case.state.reached[0] if case.state.heading else case.site.id
    if not is_ahead(case.site, detector, start, way):
        return False
    return detector not in case.state.reached and not case.is_behind(detector, way)

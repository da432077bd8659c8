"""Tells with few queries which passages could repeat another. Only those need `look_up`."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection

from common.names import train_stem
from register.intake import past_passages
from rulebook.findings.alarm import Alarm
from rulebook.intake.same_passage import SAME_ID_WITHIN
from wayside.services.importing import history


def resembling(db: Connection, batch: list[tuple[Alarm, bool]]) -> list[bool]:
    """Whether each may repeat a stored passage, or one before it in the batch.

    Each alarm comes with whether the file gave no id for it.
    """
    by_id = _stored_times(db, [alarm for alarm, _ in batch])
    by_train: dict[tuple[str, str], list[datetime]] = defaultdict(list)
    verdicts = []
    for alarm, unnamed in batch:
        same_id = by_id[alarm.detector].setdefault(alarm.passage, [])
        same_train = by_train[alarm.detector, train_stem(alarm.train.number or "")]
        by_time = unnamed and bool(alarm.train.number)
        verdicts.append(
            is_near(alarm, same_id)
            or (by_time and (is_near(alarm, same_train) or history.has_another_id(db, alarm)))
        )
        same_id.append(alarm.detected_at)
        same_train.append(alarm.detected_at)
    return verdicts


def is_near(alarm: Alarm, times: Iterable[datetime]) -> bool:
    """Two passages that are further apart than this never count as one."""
    return any(abs(at - alarm.detected_at) <= SAME_ID_WITHIN for at in times)


def _stored_times(db: Connection, alarms: list[Alarm]) -> dict[str, dict[str, list[datetime]]]:
    found = {}
    for detector in {alarm.detector for alarm in alarms}:
        own = [alarm for alarm in alarms if alarm.detector == detector]
        ids, times = {alarm.passage for alarm in own}, [alarm.detected_at for alarm in own]
        span = min(times) - SAME_ID_WITHIN, max(times) + SAME_ID_WITHIN
        found[detector] = past_passages.times_of(db, detector, ids, *span)
    return found

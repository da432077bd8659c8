"""Finds the earlier alarms that make a new one a second alarm."""

from datetime import datetime

from sqlalchemy import Connection

from register.cases import cases, search
from rulebook.findings.alarm import Alarm, Passage
from rulebook.findings.second_alarms import (
    SAME_TRAIN_WITHIN,
    SAME_WAGON_WITHIN,
    Earlier,
    may_rise,
    risen,
)
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.involved import involved

# For each wagon and the train, newest first. This runs before the stop is ordered.
_MOST_FOR_EACH = 20


def with_second_alarms(db: Connection, passage: Passage, site: Site, opened: datetime) -> Passage:
    """With the levels raised that have `on_repeat`. `opened` is when its case is or was opened."""
    if not may_rise(passage.alarm, site):
        return passage
    return risen(passage, site, earlier_alarms(db, passage, site, opened))


def earlier_alarms(db: Connection, passage: Passage, site: Site, opened: datetime) -> list[Earlier]:
    findings = may_rise(passage.alarm, site)
    wagons = list(dict.fromkeys(f.vehicle for f in findings if f.vehicle))
    asked = [
        search.Criteria(wagon=w, since=opened - SAME_WAGON_WITHIN, until=opened) for w in wagons
    ]
    if number := passage.alarm.train.number:
        asked.append(search.Criteria(train=number, since=opened - SAME_TRAIN_WITHIN, until=opened))
    ids = {
        row.id for c in asked for row in db.execute(search.matching(db, c).limit(_MOST_FOR_EACH))
    }
    stored = (cases.load(db, id) for id in sorted(ids))
    return [
        Earlier(case.state.id, _with_every_wagon(case), opened - case.state.opened_at)
        for case in (each.case for each in stored if each)
        if isinstance(case, AlarmCase) and case.site.kind == site.kind and not _was_a_test(case)
    ]


def _with_every_wagon(case: AlarmCase) -> Alarm:
    return case.alarm.model_copy(update={"findings": involved(case).findings})


def _was_a_test(case: AlarmCase) -> bool:
    dismissal = case.state.dismissal
    return bool(dismissal and dismissal.kind == "test" and case.is_in("detection", "dismissed"))

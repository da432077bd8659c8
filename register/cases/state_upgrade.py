"""Rewrites an alarm's stored state from format 1, in which each alarm followed its train alone."""

from datetime import datetime

from sqlalchemy import Connection

from register.cases import archived, cases
from register.delivery import inbox
from register.journals import journal
from states.alarm.case import AlarmCase
from states.alarm.upgrade import from_format_1, is_outdated


def upgrade_state(db: Connection, id: str, route: cases.Route, now: datetime) -> AlarmCase | None:
    """None if there was nothing to do. The case's workflow must not be running."""
    if not cases.has_format(db, id, 1) or not (stored := cases.load(db, id)):
        return None
    if not is_outdated(old := stored.case) or archived.file_of(db, id):
        return None
    case = from_format_1(old, journal.entries_of(db, id), [e for _, e in stored.pending], now)
    cases.record(db, case.changes(), route)
    if stored.pending:
        inbox.remove(db, id, stored.pending[-1][0])
    if cases.needs_a_workflow(db, case):
        inbox.add(db, id, None, case.summary().urgency, now)
    return case.copy()

"""Finds the case that a spooled message repeats, in the register or else in memory."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from cachetools import LRUCache
from sqlalchemy import Connection

from register.cases import archived, cases
from register.cases.transaction import Transaction
from register.database import UNREACHABLE, Database
from register.delivery import holds
from register.delivery.holds import Standing
from register.intake import stored_passages
from register.journals import journal
from rulebook.findings.alarm import Alarm
from rulebook.intake.same_passage import is_same_passage
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from wayside.services.cases.archived_cases import has_new_finding

_LOOKUP_SECONDS = 0.3
_MOST_REMEMBERED = 2000


class Known(NamedTuple):
    case: AlarmCase
    # Its restrictions as the register has them, and those that the spool has ordered since.
    filed: list[Standing]
    spooled: list[Standing]


class _Remembered(NamedTuple):
    alarm: Alarm
    # As stored, which takes far less memory than the case itself.
    state: str
    rules: AlarmRules
    changed_at: datetime
    standing: list[Standing]


def repeats(alarm: Alarm, case: AlarmCase, now: datetime) -> bool:
    state = case.state
    numbers = [each.train.number for each in (case.alarm, state.first_alarm or state.alarm)]
    return is_same_passage(state.alarm, alarm, numbers, now - state.opened_at)


class KnownCases:
    def __init__(self, database: Database) -> None:
        self._database = database
        # By id: the alarms that this process has changed lately. Another may have since.
        self._recent: LRUCache[str, _Remembered] = LRUCache(_MOST_REMEMBERED)

    def remember(self, committed: Transaction) -> None:
        for id, (case, row, standing) in committed.changed.items():
            if isinstance(case, AlarmCase):
                alarm, state = case.state.alarm, row["state"]
                self._recent[id] = _Remembered(alarm, state, case.rules, case.now, standing)

    async def find(self, alarm: Alarm, now: datetime) -> Known | None:
        with suppress(TimeoutError, *UNREACHABLE):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                return await self._database.read(_in_register, alarm, now)
        for each in sorted(self._recent.values(), key=lambda e: e.changed_at, reverse=True):
            if (each.alarm.detector, each.alarm.passage) == (alarm.detector, alarm.passage):
                case = AlarmCase.from_json(each.state, each.rules)
                case.now = each.changed_at
                if repeats(alarm, case, now):
                    return Known(case, each.standing, [])
        return None


def _in_register(db: Connection, alarm: Alarm, now: datetime) -> Known | None:
    known = stored_passages.find_passage(db, alarm, now)
    stored = cases.load(db, known.case_id) if known and known.case_id else None
    if not (stored and isinstance(case := stored.case, AlarmCase)):
        return None
    id = case.state.id
    if archived.file_of(db, id) and has_new_finding(case, alarm):
        return None
    case.now = journal.last_change(db, id) or case.now
    return Known(case, holds.of_case(db, id), [])

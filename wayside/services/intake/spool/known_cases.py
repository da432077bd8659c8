"""What this process knows of open alarms, for when the register or their workflows fail."""

import asyncio
import time
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from cachetools import LRUCache
from sqlalchemy import Connection

from register import clock
from register.cases import archived, cases, open_cases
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
from states.core.restores import is_silent
from wayside.services.cases.archived_cases import has_new_finding

_LOOKUP_SECONDS = 0.3
_MOST_REMEMBERED = 2000
# A workflow gets this long to offer a deadline itself. Temporal's timers can fire a second late.
_GRACE = timedelta(seconds=2)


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
    seq: int
    precaution_at: datetime | None
    deadline: datetime | None
    # Added to the monotonic clock, it gives the case's time even after the clock has stepped back.
    epoch: datetime

    def known(self) -> Known:
        case = AlarmCase.from_json(self.state, self.rules)
        case.now = self.changed_at
        return Known(case, self.standing, [])


def repeats(alarm: Alarm, case: AlarmCase, now: datetime) -> bool:
    state = case.state
    numbers = [each.train.number for each in (case.alarm, state.first_alarm or state.alarm)]
    return is_same_passage(state.alarm, alarm, numbers, now - state.opened_at)


class KnownCases:
    def __init__(self, database: Database) -> None:
        self._database = database
        # By id: the alarms that have changed lately.
        self._recent: LRUCache[str, _Remembered] = LRUCache(_MOST_REMEMBERED)
        # How far `catch_up` has read the journal.
        self._position: int | None = None

    def remember(self, committed: Transaction) -> None:
        for case, row, standing in committed.changed.values():
            if isinstance(case, AlarmCase):
                self._keep(case, row, standing)

    async def catch_up(self) -> None:
        """Reads what other processes have changed, and at the start every open alarm."""
        position, changed = await self._database.read(open_cases.alarms_changed, self._position)
        if position < (self._position or 0):
            # The register was restored.
            self._recent.clear()
            self._position = None
            return
        for id, seq, closed in changed:
            known = self._recent.get(id)
            if (known and known.seq != seq) or not (known or closed):
                await self.read_again(id)
        self._position = position

    async def read_again(self, id: str) -> None:
        before, found = self._recent.get(id), await self._database.read(_read, id)
        if not found:
            self._recent.pop(id, None)
        # Or else this process has committed something newer meanwhile.
        elif self._recent.get(id) is before:
            self._keep(*found)

    def overdue(self) -> dict[str, datetime]:
        """The alarms whose workflows are late with a precaution, each with the case's time.

        After a step back of the clock, a workflow is late with its reminders too.
        """
        now, running_for, found = clock.now(), timedelta(seconds=time.monotonic()), {}
        for id, each in self._recent.items():
            stepped_back = each.epoch + running_for > now + _GRACE
            at = each.epoch + running_for if stepped_back else now
            due = each.deadline if stepped_back else each.precaution_at
            if due and due + _GRACE <= at:
                found[id] = at
        return found

    def recall(self, id: str) -> Known:
        return self._recent[id].known()

    def _keep(self, case: AlarmCase, row: cases.Row, standing: list[Standing]) -> None:
        state, earlier = case.state, self._recent.get(case.state.id)
        epoch = max(case.now, clock.now()) - timedelta(seconds=time.monotonic())
        waits = not (state.closed_at or is_silent(case))
        self._recent[state.id] = _Remembered(
            state.alarm,
            row["state"],
            case.rules,
            case.now,
            standing,
            row["seq"],
            state.next_precaution_at if waits else None,
            row["next_deadline"] if waits else None,
            max(epoch, earlier.epoch) if earlier else epoch,
        )

    async def find(self, alarm: Alarm, now: datetime) -> Known | None:
        with suppress(TimeoutError, *UNREACHABLE):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                return await self._database.read(_in_register, alarm, now)
        for each in sorted(self._recent.values(), key=lambda e: e.changed_at, reverse=True):
            if (each.alarm.detector, each.alarm.passage) == (alarm.detector, alarm.passage):
                known = each.known()
                if repeats(alarm, known.case, now):
                    return known
        return None


def _read(db: Connection, id: str) -> tuple[AlarmCase, cases.Row, list[Standing]] | None:
    if not (row := cases.find_row(db, id)):
        return None
    case = cases.from_row(db, row)
    assert isinstance(case, AlarmCase)
    case.now = journal.last_change(db, id) or case.now
    return case, row, holds.of_case(db, id)


def _in_register(db: Connection, alarm: Alarm, now: datetime) -> Known | None:
    known = stored_passages.find_passage(db, alarm, now)
    if not (known and (case := cases.find_alarm(db, known.case_id))):
        return None
    id = case.state.id
    if archived.file_of(db, id) and has_new_finding(case, alarm):
        return None
    case.now = journal.last_change(db, id) or case.now
    return Known(case, holds.of_case(db, id), [])

"""What this process knows of open cases, for when the register or their workflows fail."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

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
from states.core.case import AnyCase
from states.core.restores import is_silent
from states.core.state import Rules
from wayside.services.cases.archived_cases import has_new_finding
from wayside.services.intake.spool.monotonic_deadlines import (
    NO_DEADLINES,
    MonotonicDeadlines,
    epoch_at,
)

_LOOKUP_SECONDS = 0.3
_MOST_REMEMBERED = 2000
# A workflow gets this long to offer a deadline itself. Temporal's timers can fire a second late.
_GRACE = timedelta(seconds=2)


class Known(NamedTuple):
    case: AlarmCase
    # Its restrictions as the register has them, and those that the spool has ordered since.
    filed: list[Standing]
    spooled: list[Standing]


class Remembered(NamedTuple):
    # None for a case of another kind.
    alarm: Alarm | None
    # As stored, which takes far less memory than the case itself.
    state: str
    rules: Rules
    changed_at: datetime
    standing: list[Standing]
    seq: int
    precaution_at: datetime | None
    deadlines: MonotonicDeadlines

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
        # By id: the cases that have changed lately, the latest last.
        self._recent: dict[str, Remembered] = {}
        # How far `catch_up` has read the journal.
        self._position: int | None = None
        # Those that are known only from the local copy.
        self._presumed: set[str] = set()

    def remember(self, committed: Transaction) -> None:
        for case, row, standing in committed.changed.values():
            self._keep(case, row["state"], standing)

    def presume(self, case: AlarmCase, standing: list[Standing]) -> None:
        """Until the register can be read."""
        if case.state.id not in self._recent:
            self._keep(case, case.state_json(), standing)
            self._presumed.add(case.state.id)

    async def catch_up(self) -> None:
        """Reads what other processes have changed, and at the start every open case."""
        position, changed = await self._database.read(open_cases.changed, self._position)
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
        for id in list(self._presumed):
            await self.read_again(id)
            self._presumed.remove(id)

    async def read_again(self, id: str) -> None:
        before, found = self._recent.get(id), await self._database.read(_read, id)
        if not found:
            self._recent.pop(id, None)
        # Or else this process has committed something newer meanwhile.
        elif self._recent.get(id) is before:
            self._keep(*found)

    def overdue(self) -> dict[str, datetime]:
        """The cases whose workflows are late with a precaution, each with the case's time.

        After a step back of the clock, a workflow is late with its reminders too.
        """
        now, found = clock.now(), {}
        epoch = epoch_at(now)
        for id, each in self._recent.items():
            if at := each.deadlines.missed(now, epoch, _GRACE):
                found[id] = at
            elif each.precaution_at and each.precaution_at + _GRACE <= now:
                found[id] = now
        return found

    def running(self) -> list[Remembered]:
        """The alarms that have a precaution to come."""
        return [each for each in self._recent.values() if each.precaution_at]

    def recall(self, id: str) -> Known | None:
        """None unless it has a precaution to come."""
        each = self._recent.get(id)
        return each.known() if each and each.precaution_at else None

    def _keep(self, case: AnyCase, stored: str, standing: list[Standing]) -> None:
        state, alarm = case.state, case.state if isinstance(case, AlarmCase) else None
        earlier = self._recent.pop(state.id).deadlines if state.id in self._recent else NO_DEADLINES
        waits = not (state.closed_at or is_silent(case))
        deadlines = [duty.next_at for duty in case.open_duties()] if waits else []
        precaution_at = alarm.next_precaution_at if alarm and waits else None
        self._recent[state.id] = Remembered(
            alarm.alarm if alarm else None,
            stored,
            case.rules,
            case.now,
            standing,
            state.seq,
            precaution_at,
            earlier.replaced_by(deadlines, precaution_at, case.now),
        )
        if len(self._recent) > _MOST_REMEMBERED:
            # A running train is forgotten last: without the register, its precautions need this.
            spare = (id for id, each in self._recent.items() if not each.precaution_at)
            del self._recent[next(spare, None) or next(iter(self._recent))]

    async def find(self, alarm: Alarm, now: datetime) -> Known | None:
        with suppress(TimeoutError, *UNREACHABLE):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                return await self._database.read(_in_register, alarm, now)
        for each in sorted(self._recent.values(), key=lambda e: e.changed_at, reverse=True):
            said = each.alarm and (each.alarm.detector, each.alarm.passage)
            if said == (alarm.detector, alarm.passage):
                known = each.known()
                if repeats(alarm, known.case, now):
                    return known
        return None


def _read(db: Connection, id: str) -> tuple[AnyCase, str, list[Standing]] | None:
    if not (row := cases.find_row(db, id)):
        return None
    case = cases.from_row(db, row)
    case.now = journal.last_change(db, id) or case.now
    return case, row["state"], holds.of_case(db, id)


def _in_register(db: Connection, alarm: Alarm, now: datetime) -> Known | None:
    known = stored_passages.find_passage(db, alarm, now)
    if not (known and (case := cases.find_alarm(db, known.case_id))):
        return None
    id = case.state.id
    if archived.file_of(db, id) and has_new_finding(case, alarm):
        return None
    case.now = journal.last_change(db, id) or case.now
    return Known(case, holds.of_case(db, id), [])

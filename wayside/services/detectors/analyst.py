"""The background job that reads the passages after intake has answered.

A batch's advisories and the cursor past it are one commit, made only if the cursor is still where
the batch began. So each finding is advised once, whatever crashes and however many processes run.
"""

import asyncio
import time
from collections.abc import AsyncGenerator, Mapping
from datetime import timedelta

from sqlalchemy import Connection

from activities.recorder import Recorder
from register import clock
from register.cases.transaction import Transaction
from register.database import LATER, Database
from register.intake import analysis, readings
from register.intake.analysis import Bookmark
from rulebook.advisories.health import silence
from rulebook.advisories.settings import AdvisorySettings
from states.alarm.state import AlarmRules
from wayside.services.detectors.advising import advise, note_out_of_service
from wayside.services.detectors.checks import Checks, Found
from wayside.services.detectors.condition import conditions

POLL_SECONDS = 0.4
# With this many alarms within one poll, the analysis pauses for up to so many seconds.
_BURST, _LONGEST_YIELD = 3, 1.6
# While journal entries need no analysis, the cursor is saved only after this many of them.
_ENTRIES_UNSAVED = 2000
# After a start, the detectors get this long to send what they could not while we were down.
_GRACE_SECONDS = 600


class Analyst:
    def __init__(
        self,
        database: Database,
        rules: Mapping[str, AlarmRules],
        settings: AdvisorySettings,
        recorder: Recorder,
    ) -> None:
        self._database, self._rules, self._recorder = database, rules, recorder
        self._settings, self._checks = settings, Checks(rules, settings)
        self.reached = Bookmark()

    async def rounds(self) -> AsyncGenerator[float, None]:
        silent = self._settings.silent
        shortest = 3600 * min([silent.after_hours, *silent.detectors.values()])
        listen_at = time.monotonic() + min(shortest, _GRACE_SECONDS)
        while True:
            heads = await self._database.read(analysis.heads)
            if self.reached.behind(heads):
                await _let_a_burst_pass(self._database)
                await self.step()
            if time.monotonic() >= listen_at:
                listen_at = time.monotonic() + min(max(shortest / 10, POLL_SECONDS), 60)
                await self.listen()
            yield 0 if self.reached.behind(heads) else POLL_SECONDS

    async def step(self) -> None:
        """Deals with one batch."""
        start, end, batch = await self._database.read(self._next)
        if not batch and end.entry - start.entry < _ENTRIES_UNSAVED and end.resend == start.resend:
            self.reached = end
            return

        def index(db: Connection) -> None:
            if analysis.cursor(db) == start:
                readings.index(db, batch)

        await self._database.write(index, LATER)
        found, activities = await self._database.read(self._checks.run, batch)

        def commit(transaction: Transaction) -> Bookmark:
            if (stored := analysis.cursor(transaction.db)) != start:
                return stored
            analysis.remember(transaction.db, end, activities)
            self._advise(transaction, found)
            note_out_of_service(transaction, batch)
            return end

        self.reached = await self._recorder.commit(commit, LATER)

    def _next(self, db: Connection) -> tuple[Bookmark, Bookmark, list[readings.Reading]]:
        start = analysis.cursor(db)
        ahead = start.model_copy(update={"entry": max(start.entry, self.reached.entry)})
        numbers, end = analysis.next_batch(db, ahead)
        return start, end, readings.load(db, numbers)

    async def listen(self) -> None:
        """Advises of silent detectors."""
        if await self._database.read(self._silent):
            await self._recorder.commit(lambda tx: self._advise(tx, self._silent(tx.db)), LATER)

    def _silent(self, db: Connection) -> list[Found]:
        if analysis.heads(db).passage != analysis.cursor(db).passage:
            return []
        now = clock.now()
        sites = [rules.site for rules in self._rules.values()]
        return [
            Found(f"{state.site.id}/{advice.about}", state.site.id, advice)
            for state in conditions(db, sites, self._settings.silent, now)
            if state.last_heard and state.silent_from and state.silent_from <= now
            if not state.has_advisory("silent")
            for advice in [silence(state.last_heard, state.silent_from)]
        ]

    def _advise(self, transaction: Transaction, found: list[Found]) -> None:
        for each in found:
            advise(transaction, each, self._rules[each.detector], self._settings)


async def _let_a_burst_pass(database: Database) -> None:
    give_up = time.monotonic() + _LONGEST_YIELD
    while time.monotonic() < give_up:
        since = clock.now() - timedelta(seconds=POLL_SECONDS)
        if await database.read(analysis.alarms_since, since, 4 * _BURST) < _BURST:
            return
        await asyncio.sleep(POLL_SECONDS)

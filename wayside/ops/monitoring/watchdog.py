"""Finds the cases that their workflows are failing. It is no workflow, and works without Temporal.

A workflow that has ended is started again, which is always safe. One that is stuck is only
reported: the cause is mostly a missing worker or a slow Temporal, and a restart would add to that.
"""

import asyncio
import logging
import secrets
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import Connection

from register import clock, leases
from register.cases import open_cases
from register.database import LATER, Database
from register.health import watchdog_findings
from wayside.settings import WatchdogSettings
from wayside.temporal import workflow_runs
from wayside.temporal.client import TemporalClient, TemporalDown

log = logging.getLogger(__name__)

# Per round: how many running workflows are asked how they are, and how many others.
ROUTINE_CHECKS, MOST_SUSPECTS = 20, 200

Findings = set[tuple[str, str]]


class Watchdog:
    def __init__(
        self, database: Database, temporal: TemporalClient, settings: WatchdogSettings
    ) -> None:
        self._database, self._temporal, self._settings = database, temporal, settings
        self._name = secrets.token_hex(8)
        self._to_check: deque[str] = deque()

    async def rounds(self) -> AsyncGenerator[float, None]:
        """One process at a time makes the rounds. The first waits, so workflows can catch up."""
        while True:
            on_duty = await self._database.write(self._take_turn, LATER)
            await asyncio.sleep(self._settings.interval)
            if on_duty:
                await self.make_round()
            yield 0

    def _take_turn(self, db: Connection) -> bool:
        return leases.take(db, watchdog_findings.LEASE, self._name, 2 * self._settings.interval + 5)

    async def make_round(self) -> None:
        late = clock.now() - timedelta(seconds=self._settings.grace)
        known, found = await self._database.read(_in_register, late)
        # Until Temporal answers, what it said last still stands.
        in_temporal = {finding for finding in known if finding[1] != "deadline"}
        try:
            if self._temporal.healthy:
                in_temporal = await self._in_temporal(known, late)
        finally:
            # Temporal's error fails the round, but what the register shows is reported first.
            await self._act_on(known, found | in_temporal)

    async def _act_on(self, known: Findings, found: Findings) -> None:
        for id, kind in sorted(found - known):
            log.error(str(watchdog_findings.KINDS[kind]), extra={"case": id, "trouble": kind})
        await self._record(watchdog_findings.begin, found - known)
        await self._record(watchdog_findings.end, known - found)
        with suppress(TemporalDown):
            for id in {id for id, kind in found if kind not in ("deadline", "stuck")}:
                await self._temporal.start(await self._database.read(open_cases.kind_of, id), id)

    async def _in_temporal(self, known: Findings, late: datetime) -> Findings:
        expected = await self._database.read(_started)
        if not expected:
            return set()
        client = self._temporal.client
        suspect = {id for id, kind in known if kind != "deadline"} & expected
        absent = expected - await workflow_runs.running(client)
        checked = {*[*absent, *suspect][:MOST_SUSPECTS], *self._next_checks(expected)}
        said = {id: await workflow_runs.finding_for(client, id, late) for id in checked}
        # If a case has closed meanwhile, it is right that its workflow has ended.
        expected &= await self._database.read(_started)
        found = {(id, kind) for id, kind in said.items() if kind}
        found |= {(id, kind) for id, kind in known if kind != "deadline" and id not in checked}
        return {(id, kind) for id, kind in found if id in expected}

    def _next_checks(self, expected: set[str]) -> list[str]:
        if not self._to_check:
            self._to_check.extend(expected)
        turn = [self._to_check.popleft() for _ in range(min(ROUTINE_CHECKS, len(self._to_check)))]
        return [id for id in turn if id in expected]

    async def _record(self, change: Callable[..., None], findings: Findings) -> None:
        """One small write each, so that an alarm never waits behind them."""
        now = clock.now()
        writes = (partial(change, id=id, kind=kind, now=now) for id, kind in sorted(findings))
        await asyncio.gather(*(self._database.write(write, LATER) for write in writes))


def _in_register(db: Connection, late: datetime) -> tuple[Findings, Findings]:
    found = {(id, "deadline") for id in watchdog_findings.deadline_before(db, late)}
    found |= {(id, "stuck") for id in watchdog_findings.waiting_since(db, late)}
    return watchdog_findings.lasting(db), found


def _started(db: Connection) -> set[str]:
    """The cases that should have a running workflow by now."""
    return watchdog_findings.needing_a_workflow(db) - watchdog_findings.waiting_since(
        db, clock.now()
    )

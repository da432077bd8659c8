"""Moves the cases that an earlier release left open to today's workflows.

Every process does this as it starts, until one has finished. Each step can be repeated, and can
race with another process, so a start that is killed half way needs no repair. Meanwhile the process
acts as if Temporal were down: it takes alarms and orders stops, but starts no workflow or worker.
"""

import asyncio
import logging
from functools import partial

from temporalio.client import Client

from activities.recorder import Recorder
from register import clock
from register.cases import upgrades
from register.cases.transaction import Transaction
from register.database import LATER, UNREACHABLE, Database
from register.delivery import inbox
from register.health import watchdog_findings
from wayside.services.histories import history_archive
from wayside.settings import TemporalSettings
from wayside.temporal import workers, workflow_runs
from wayside.temporal.client import TemporalClient
from workflows.generation import GENERATION

log = logging.getLogger(__name__)

_AT_ONCE = 8


async def upgrade_and_connect(
    settings: TemporalSettings, database: Database, temporal: TemporalClient, recorder: Recorder
) -> None:
    first = None
    if await database.read(upgrades.finished_generation) < GENERATION:
        if await database.read(upgrades.has_cases):
            await _wait_for_earlier_workers(database, settings)
            await _upgrade_states(database, recorder)
            first = partial(_replace_runs, database)
        else:
            await _finish(database)
    await temporal.watch(first)


async def _wait_for_earlier_workers(database: Database, settings: TemporalSettings) -> None:
    """An old worker would go on changing cases. A killed worker's lease ends within seconds."""
    named: list[str] = []
    while alive := await database.read(workers.earlier, settings):
        if alive != named:
            log.warning("The upgrade waits until these earlier workers stop: %s", ", ".join(alive))
        named = alive
        await asyncio.sleep(0.5)


async def _upgrade_states(database: Database, recorder: Recorder) -> None:
    """One commit each, so that a new alarm waits for one case at most."""
    live = await database.read(watchdog_findings.needing_a_workflow)
    for id in sorted(live | await database.read(inbox.with_unapplied)):
        try:
            await recorder.commit(partial(Transaction.upgrade, id=id), LATER)
        except UNREACHABLE:
            raise
        except Exception:
            # One faulty case must not stop the upgrade. Its workflow tries again, and the watchdog
            # reports it.
            log.exception("A case could not be upgraded", extra={"case": id})


async def _replace_runs(database: Database, client: Client) -> None:
    live = await database.read(watchdog_findings.needing_a_workflow)
    # A case that had just closed may have a run that had not ended yet.
    ending = await database.read(upgrades.stored, await workflow_runs.running(client) - live)
    ids = sorted(live | ending)
    log.info("Upgrading the workflows of %d cases", len(ids))
    for first in range(0, len(ids), _AT_ONCE):
        batch = (_replace(database, client, id, id in live) for id in ids[first : first + _AT_ONCE])
        for outcome in await asyncio.gather(*batch, return_exceptions=True):
            if outcome is not None:
                raise outcome
    await _finish(database)
    log.info("The upgrade is finished")


async def _replace(database: Database, client: Client, id: str, live: bool) -> None:
    run = await workflow_runs.earlier_run(client, id)
    if live:
        # Before the old run ends, so that no crash leaves the case without one.
        await database.write(lambda db: Transaction(db).ask_for_a_run(id))
    if run:
        await history_archive.archive(database, client, id)
        # By its run id: another process may have started the case's new run by now.
        await workflow_runs.end(client, id, "Upgraded: a new run carries the case on", run)
    # Archived again, to include its termination. This also covers a process that was killed between
    # ending the run and archiving it.
    await history_archive.archive(database, client, id)


async def _finish(database: Database) -> None:
    await database.write(lambda db: upgrades.finish(db, GENERATION, clock.now()))

"""Copies a case's runs from Temporal into the register."""

import asyncio
import logging
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256

from cryptography.exceptions import InvalidTag
from sqlalchemy import Connection
from temporalio.api.enums.v1 import EventType
from temporalio.api.history.v1 import History
from temporalio.client import Client
from temporalio.exceptions import TemporalError

from common.text import msg
from register import clock
from register.database import LATER, Database
from register.journals import journal
from register.tables import review as tables
from review import notes
from states.core.records import Entry
from wayside.temporal.client import TemporalClient
from wayside.temporal.workflow_runs import history_of, run_ids

log = logging.getLogger(__name__)

_ENDS = {
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_TIMED_OUT,
    EventType.EVENT_TYPE_WORKFLOW_EXECUTION_CANCELED,
}


@dataclass
class PackedHistory:
    id: str
    packed: bytes
    note: Entry


def packed_run(run_id: str, history: History, now: datetime) -> PackedHistory:
    body = history.SerializeToString()
    data = {
        "run": run_id,
        "started_at": history.events[0].event_time.ToDatetime(UTC).isoformat("T", "microseconds"),
        "events": len(history.events),
        "ended": history.events[-1].event_type in _ENDS,
        "sha256": sha256(body).hexdigest(),
    }
    text = msg("The history of run {run} was archived.", run=run_id)
    return PackedHistory(
        run_id, zlib.compress(body), Entry(at=now, kind="archived", text=text, data=data)
    )


def store(db: Connection, case_id: str, runs: list[PackedHistory]) -> None:
    """A history only replaces a shorter copy of itself, so two processes may do this at once."""
    known = archived_runs(db, case_id)
    for run in runs:
        if run.id not in known or known[run.id].data["events"] < run.note.data["events"]:
            key = {"case_id": case_id, "run_id": run.id}
            db.execute(tables.histories.delete().filter_by(**key))
            db.execute(tables.histories.insert(), key | {"body": run.packed})
            notes.add(db, case_id, run.note)


async def archive(database: Database, client: Client, case_id: str) -> bool:
    """Copies what Temporal has now. Says whether every run has ended."""
    known = await database.read(archived_runs, case_id)
    done = {run for run, note in known.items() if note.data["ended"]}
    runs = []
    for run_id in await run_ids(client, case_id) - done:
        try:
            history = await history_of(client, case_id, run_id)
        except InvalidTag:
            # Its entries then count as not archived, as when Temporal's database is lost.
            log.error("Run %s of %s was encrypted with another history-key", run_id, case_id)
            continue
        if history:
            runs.append(await asyncio.to_thread(packed_run, run_id, history, clock.now()))
    if runs:
        await database.write(lambda db: store(db, case_id, runs), LATER)
    return all(run.note.data["ended"] for run in runs)


async def archive_now(database: Database, temporal: TemporalClient, case_id: str) -> None:
    """For a reviewer who wants the latest. If Temporal is down, the archive stays as it is."""
    if temporal.healthy:
        try:
            await archive(database, temporal.client, case_id)
        except TemporalError as error:
            log.warning("The history of %s could not be fetched: %s", case_id, error)


def archived_runs(db: Connection, case_id: str) -> dict[str, Entry]:
    return notes.archived(journal.entries_of(db, notes.PREFIX + case_id))

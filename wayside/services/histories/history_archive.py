"""Copies every run of every case from Temporal into the register, in the lulls of live work."""

import asyncio
import logging
import time
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, select
from temporalio.api.history.v1 import History
from temporalio.client import Client
from temporalio.exceptions import TemporalError
from temporalio.service import RPCError, RPCStatusCode

from common.text import msg
from register import clock
from register.cases.cases import is_imported
from register.database import LATER, Database
from register.delivery import inbox
from register.journals import journal
from register.tables import review as tables
from register.tables.cases import cases
from register.tables.review import archive_queue as queue
from review import case_record, index, notes
from review.archives.reading import ArchiveFolder
from review.evidence import histories
from review.evidence.integrity import count_unarchived
from states.core.records import Entry
from wayside.services.container import Services
from wayside.temporal.large_payloads import LargePayloads
from wayside.temporal.runs import TIMEOUT

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
# Under unbroken load it still takes a turn this often, or the backlog would only grow.
_LONGEST_WAIT = 5.0
# It rests this many times as long as it worked.
_REST = 3
_CASES_PER_TURN = 4
# With the pause doubling from a second, this is about a day and a half.
_MOST_ATTEMPTS = 17

_DUE = select(queue).where(queue.c.due_at <= bindparam("now"))
_DUE = _DUE.order_by(queue.c.due_at).limit(_CASES_PER_TURN)


@dataclass
class Run:
    id: str
    packed: bytes
    note: Entry


def packed_run(run_id: str, history: History, now: datetime) -> Run:
    body = history.SerializeToString()
    data = {
        "run": run_id,
        "started_at": history.events[0].event_time.ToDatetime(UTC).isoformat("T", "microseconds"),
        "events": len(history.events),
        "ended": histories.has_ended(history),
        "sha256": sha256(body).hexdigest(),
    }
    text = msg("The history of run {run} was archived.", run=run_id)
    return Run(run_id, zlib.compress(body), Entry(at=now, kind="archived", text=text, data=data))


def store(db: Connection, case_id: str, runs: list[Run]) -> None:
    """Safe to race: a copy only ever replaces a shorter one."""
    known = _known(db, case_id)
    for run in runs:
        if run.id not in known or known[run.id].data["events"] < run.note.data["events"]:
            key = {"case_id": case_id, "run_id": run.id}
            db.execute(tables.histories.delete().filter_by(**key))
            db.execute(tables.histories.insert(), key | {"body": run.packed})
            notes.add(db, case_id, run.note)


async def archive(database: Database, client: Client, case_id: str) -> bool:
    """Copies what Temporal has now. Says whether every run has ended."""
    known = await database.read(_known, case_id)
    done = {run for run, note in known.items() if note.data["ended"]}
    runs = []
    for run_id in await _run_ids(client, case_id) - done:
        if history := await _history(client, case_id, run_id):
            await LargePayloads(database).put_back(history)
            runs.append(await asyncio.to_thread(packed_run, run_id, history, clock.now()))
    if runs:
        await database.write(lambda db: store(db, case_id, runs), LATER)
    return all(run.note.data["ended"] for run in runs)


async def archive_now(services: Services, case_id: str) -> None:
    """For a reviewer who wants the latest. If Temporal is down, the archive stays as it is."""
    if services.temporal.healthy:
        try:
            await archive(services.database, services.temporal.client, case_id)
        except TemporalError as error:
            log.warning("The history of %s could not be fetched: %s", case_id, error)


async def keep_up(services: Services) -> None:
    seen, worked_at = -1, time.monotonic()
    while True:
        head, live = await services.database.read_inline(_traffic)
        began = time.monotonic()
        pause = _LOOK_SECONDS
        if (head == seen and not live) or began - worked_at > _LONGEST_WAIT:
            if await _turn(services, head):
                pause = min((time.monotonic() - began) * _REST, _LONGEST_WAIT)
                head, _ = await services.database.read_inline(_traffic)
            worked_at = time.monotonic()
        seen = head
        await asyncio.sleep(pause)


def _traffic(db: Connection) -> tuple[int, bool]:
    return journal.head(db)[0], bool(inbox.waiting(db, 1))


async def _turn(services: Services, head: int) -> bool:
    """Says whether there was anything to do."""
    database, every = services.database, services.settings.review.archive_open_every
    behind = await database.read_inline(index.progress) != head
    read_back = ArchiveFolder(services.settings.archive_folder).if_readable
    if step := await database.read(index.next_step, read_back) if behind else None:
        await database.write(lambda db: index.take_step(db, step, clock.now(), every), LATER)
    due = await database.read_inline(_due, clock.now()) if services.temporal.healthy else []
    for waiting in due:
        await _serve(services, waiting)
    return bool(step or due)


async def _serve(services: Services, waiting: Any) -> None:
    database, id = services.database, waiting.case_id
    if not await database.write(lambda db: _claim(db, waiting), LATER):
        return
    if figures := await database.read(index.judge_long, id):
        await database.write(lambda db: index.store(db, figures), LATER)
    closed, complete = await database.read(_standing, id)
    try:
        ended = complete or await archive(database, services.temporal.client, id)
    except TemporalError as error:
        log.warning("The history of %s could not be fetched: %s", id, error)
        return
    if not complete:
        closed, complete = await database.read(_standing, id)
    # An open case comes back with its next entry. A closed one has no more, so it is tried again.
    if complete or not closed or (ended and waiting.attempts >= _MOST_ATTEMPTS):
        served = queue.delete().filter_by(case_id=id, position=waiting.position)
        await database.write(lambda db: db.execute(served).rowcount, LATER)


def _due(db: Connection, now: datetime) -> list[Any]:
    return list(db.execute(_DUE, {"now": now}))


def _claim(db: Connection, waiting: Any) -> bool:
    """Puts the next attempt off first, so that no other process makes it and no failure loops."""
    pause = timedelta(seconds=2 ** min(waiting.attempts + 1, _MOST_ATTEMPTS - 1))
    mine = queue.update().filter_by(case_id=waiting.case_id, attempts=waiting.attempts)
    later = mine.values(attempts=waiting.attempts + 1, due_at=clock.now() + pause)
    return bool(db.execute(later).rowcount)


def _standing(db: Connection, id: str) -> tuple[bool, bool]:
    """Whether the case is closed, and whether the archive has all that there will be of it."""
    if not db.scalar(select(cases.c.closed).where(cases.c.id == id)):
        return False, False
    known = _known(db, id)
    # Only an imported case has no history at all. This spares reading every other case whole.
    if not (known or is_imported(db, id)):
        return True, False
    ended = all(note.data["ended"] for note in known.values())
    return True, ended and not count_unarchived(case_record.load_one(db, id))


def _known(db: Connection, case_id: str) -> dict[str, Entry]:
    return notes.archived(journal.entries_of(db, notes.PREFIX + case_id))


async def _run_ids(client: Client, case_id: str) -> set[str]:
    """The list of runs lags, so the latest is asked for by itself."""
    try:
        latest = await client.get_workflow_handle(case_id).describe(rpc_timeout=TIMEOUT)
    except RPCError as error:
        if error.status == RPCStatusCode.NOT_FOUND:
            return set()
        raise
    quoted = case_id.replace("\\", "\\\\").replace("'", "\\'")
    listed = client.list_workflows(f"WorkflowId = '{quoted}'", rpc_timeout=TIMEOUT)
    return {latest.run_id, *[run.run_id async for run in listed]}


async def _history(client: Client, case_id: str, run_id: str) -> History | None:
    handle = client.get_workflow_handle(case_id, run_id=run_id)
    try:
        return History(events=(await handle.fetch_history(rpc_timeout=TIMEOUT)).events)
    except RPCError as error:
        if error.status == RPCStatusCode.NOT_FOUND:
            return None
        raise

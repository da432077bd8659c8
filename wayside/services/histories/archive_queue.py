"""Works off the queue of cases whose histories are still to be archived."""

import logging
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, bindparam, select
from temporalio.client import Client
from temporalio.exceptions import TemporalError

from register import clock
from register.cases.cases import is_imported
from register.database import LATER, Database
from register.tables.cases import cases
from register.tables.review import archive_queue as queue
from review import case_record, index
from review.evidence.integrity import count_unarchived
from wayside.services.histories.history_archive import archive, archived_runs

log = logging.getLogger(__name__)

_CASES_AT_A_TIME = 4
# With the pause doubling from a second, this is about a day and a half.
_MOST_ATTEMPTS = 17

_DUE = select(queue).where(queue.c.due_at <= bindparam("now"))
_DUE = _DUE.order_by(queue.c.due_at).limit(_CASES_AT_A_TIME)


async def serve_some(database: Database, client: Client) -> bool:
    """Says whether any case was due."""
    due = await database.read(_due, clock.now())
    for waiting in due:
        await _serve(database, client, waiting)
    return bool(due)


async def _serve(database: Database, client: Client, waiting: Any) -> None:
    id = waiting.case_id
    if not await database.write(lambda db: _claim(db, waiting), LATER):
        return
    if figures := await database.read(index.judge_long, id):
        await database.write(lambda db: index.store(db, figures), LATER)
    closed, complete = await database.read(_progress, id)
    try:
        ended = complete or await archive(database, client, id)
    except TemporalError as error:
        log.warning("The history of %s could not be fetched: %s", id, error)
        return
    if not complete:
        closed, complete = await database.read(_progress, id)
    # An open case is queued again by its next journal entry. A closed case gets no more entries, so
    # it stays in the queue until its history is complete.
    if complete or not closed or (ended and waiting.attempts >= _MOST_ATTEMPTS):
        served = queue.delete().filter_by(case_id=id, position=waiting.position)
        await database.write(lambda db: db.execute(served).rowcount, LATER)


def _due(db: Connection, now: datetime) -> list[Any]:
    return list(db.execute(_DUE, {"now": now}))


def _claim(db: Connection, waiting: Any) -> bool:
    """Postpones the next attempt, so that other processes skip the case and a failure waits."""
    pause = timedelta(seconds=2 ** min(waiting.attempts + 1, _MOST_ATTEMPTS - 1))
    mine = queue.update().filter_by(case_id=waiting.case_id, attempts=waiting.attempts)
    later = mine.values(attempts=waiting.attempts + 1, due_at=clock.now() + pause)
    return bool(db.execute(later).rowcount)


def _progress(db: Connection, id: str) -> tuple[bool, bool]:
    """Whether the case is closed, and whether the archive has all that there will be of it."""
    if not db.scalar(select(cases.c.closed).where(cases.c.id == id)):
        return False, False
    known = archived_runs(db, id)
    # Only an imported case has no history at all. This spares reading every other case whole.
    if not (known or is_imported(db, id)):
        return True, False
    ended = all(note.data["ended"] for note in known.values())
    return True, ended and not count_unarchived(case_record.load_one(db, id))

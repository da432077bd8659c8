"""Which cases may be moved to an archive file. A train's alarms go together or not at all."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select, true

from register.cases import archived
from register.journals.hash_chain import plain
from register.tables.archives import archived_cases
from register.tables.cases import cases, inbox, outbox
from register.tables.review import archive_queue, reviews
from register.tables.runs import run_members
from review import case_record, index, notes
from review.batches import Batch, examine_batch
from review.case_record import CaseRecord, plain_row, raw

# A train's alarms are removed in one transaction, so this bounds how long a stop order waits.
MOST_ROWS = 5000

_OLD = (
    select(cases.c.id)
    .join(reviews, reviews.c.case_id == cases.c.id)
    .where(cases.c.closed == true())
    .where(~select(archived_cases).where(archived_cases.c.case_id == cases.c.id).exists())
)


@dataclass
class CaseGroup:
    """Cases that are judged together."""

    cases: list[CaseRecord]
    # Why they must stay in the register; None if they may go.
    obstacle: str | None = None
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    outbox: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


def candidates(db: Connection, before: datetime) -> list[str]:
    """Oldest first."""
    query = _OLD.where(cases.c.closed_at < before, reviews.c.signed_off == true())
    return list(db.scalars(query.order_by(cases.c.closed_at, cases.c.id)))


def not_signed_off(db: Connection, before: datetime) -> int:
    waiting = _OLD.where(cases.c.closed_at < before, reviews.c.signed_off != true())
    return db.execute(select(func.count()).select_from(waiting.subquery())).scalar_one()


def group_of(db: Connection, id: str, before: datetime, now: datetime) -> CaseGroup:
    found: dict[str, CaseRecord] = {}
    wanted = {id}
    while wanted and _rows(list(found.values())) <= MOST_ROWS:
        found |= {case.id: case for case in case_record.load(db, sorted(wanted))}
        runs = select(run_members.c.run).where(run_members.c.case_id.in_(wanted))
        wanted = {other.id for one in wanted for other in found[one].others}
        wanted |= set(db.scalars(select(run_members.c.case_id).where(run_members.c.run.in_(runs))))
        wanted -= set(found)
    group = CaseGroup(list(found.values()))
    listed = raw(reviews).where(reviews.c.case_id.in_(found))
    group.figures = {row.case_id: plain_row(row) for row in db.execute(listed)}
    group.obstacle = _obstacle(db, group, before, now)
    for case in group.cases if not group.obstacle else ():
        sent = db.execute(raw(outbox).where(outbox.c.case_id == case.id).order_by(outbox.c.key))
        group.outbox[case.id] = [plain_row(row) for row in sent]
    return group


def is_busy(db: Connection, ids: list[str]) -> bool:
    """Whether a workflow or a job of the server may still write to one of these."""
    waiting = (
        select(inbox.c.case_id).where(inbox.c.case_id.in_(ids)),
        select(outbox.c.case_id).where(outbox.c.case_id.in_(ids), outbox.c.status == "pending"),
        select(archive_queue.c.case_id).where(archive_queue.c.case_id.in_(ids)),
    )
    return any(db.execute(query.limit(1)).first() for query in waiting)


def _rows(group: list[CaseRecord]) -> int:
    return sum(len(case.rows) for case in group)


def _obstacle(db: Connection, group: CaseGroup, before: datetime, now: datetime) -> str | None:
    ids = [case.id for case in group.cases]
    if _rows(group.cases) > MOST_ROWS:
        return f"over {MOST_ROWS} journal rows, too many to move without holding up an alarm"
    if moved := archived.files_of(db, ids):
        return f"{min(moved)} was archived meanwhile"
    for case in group.cases:
        if not (case.case and case.case["closed"]):
            return f"{case.id} is still open"
        if str(case.case["closed_at"]) >= plain(before):
            return f"{case.id} was closed too recently"
        if not notes.sign_off(case.notes, case.entries):
            return f"{case.id} is not signed off"
    indexed = index.progress(db)
    if is_busy(db, ids) or any(row.position > indexed for c in group.cases for row in c.rows):
        return "the server is not done with it yet; let it run, and try again later"
    figures = {id: group.figures.get(id) for id in ids}
    for found in examine_batch(Batch([*group.cases], figures, now)):
        if found.problems:
            return f"the record of {found.stored.id} is not intact; see `wayside audit`"
    return None

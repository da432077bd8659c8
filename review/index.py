"""Keeps the `reviews` table up to date with the journal, and queues histories for archiving."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, bindparam, false, select, true

import rulebook
from common.names import train_stem
from register.cases import archived
from register.tables.cases import cases, journal
from register.tables.review import archive_queue, review_progress, reviews
from review import case_record, notes
from review.reports.figures import figures_of

log = logging.getLogger(__name__)

# Adds what an archive file has of a case. None if the file cannot be read.
ReadBack = Callable[[Connection, case_record.CaseRecord], case_record.CaseRecord | None]

_MOST_ROWS, _MOST_CASES = 2000, 20
_LONG = select(cases.c.id).where(cases.c.closed == false(), cases.c.seq > _MOST_ROWS)
_PROGRESS = select(review_progress.c.position).filter_by(edition=bindparam("edition"))


@cache
def edition() -> str:
    """Changes with the code that judges, so that after an upgrade every case is judged afresh."""
    here, book = Path(__file__).parent, Path(rulebook.__file__).parent
    sources = [*sorted((here / "checker").rglob("*.py")), here / "reports" / "figures.py"]
    sources += [here / "sign_offs.py", here / "course.py"]
    sources += [*sorted(book.rglob("*.py")), book.parent / "common" / "names.py"]
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def progress(db: Connection) -> int:
    """Every case with no row after this position has its figures in the table."""
    return int(db.scalar(_PROGRESS, {"edition": edition()}) or 0)


def set_progress(db: Connection, position: int) -> None:
    db.execute(review_progress.delete())
    db.execute(review_progress.insert(), {"edition": edition(), "position": position})


@dataclass
class IndexBatch:
    start: int
    end: int
    figures: dict[str, dict[str, Any] | None]
    # Whether each case that has new entries of its own is closed.
    changed: dict[str, bool]
    # For archived cases whose figures are from a release that kept no course.
    courses: dict[str, str] = field(default_factory=dict)


def next_batch(db: Connection, read_back: ReadBack | None = None) -> IndexBatch | None:
    """Reads on in the journal. It only reads, so it holds up no writer."""
    start = end = progress(db)
    news = select(journal.c.position, journal.c.case_id).where(journal.c.position > start)
    streams: set[str] = set()
    for position, stream in db.execute(news.order_by(journal.c.position).limit(_MOST_ROWS)).all():
        if stream not in streams and len(streams) == _MOST_CASES:
            break
        streams.add(stream)
        end = position
    if not streams:
        return None
    batch = IndexBatch(start, end, {}, {})
    ids = {stream.removeprefix(notes.PREFIX) for stream in streams}
    # An archived case keeps the figures that it had.
    moved = set(archived.files_of(db, ids))
    ids -= moved
    if moved and read_back:
        batch.courses = _archived_courses(db, moved, read_back)
    # Judging a line's years of journal after each report would cost ever more: see `judge_long`.
    long = set(db.scalars(_LONG.where(cases.c.id.in_(ids))))
    batch.changed |= dict.fromkeys(long & streams, False)
    concerned: set[str] = set()
    for case in case_record.load(db, list(ids - long), False):
        batch.figures[case.id] = figures = judged(case)
        if figures and case.id in streams:
            batch.changed[case.id] = figures["closed"]
            concerned |= _once_on_its_train(db, case) if figures["kind"] == "alarm" else set()
            concerned |= {other.id for other in case.others}
    concerned -= set(archived.files_of(db, concerned) if concerned else ())
    for case in case_record.load(db, list(concerned - ids), False) if concerned else ():
        batch.figures[case.id] = judged(case)
    return batch


def _archived_courses(db: Connection, ids: set[str], read_back: ReadBack) -> dict[str, str]:
    lacking = select(reviews.c.case_id).where(
        reviews.c.case_id.in_(ids), reviews.c.course.is_(None)
    )
    courses = {}
    for case in case_record.load(db, list(db.scalars(lacking)), False):
        # Its file may be kept off the machine. Reports then say that they lack the case.
        if (whole := read_back(db, case)) and (figures := judged(whole)):
            courses[case.id] = figures["course"]
    return courses


def _once_on_its_train(db: Connection, case: case_record.CaseRecord) -> set[str]:
    """A corrected train number changes which alarms are judged against this one."""
    reports = case.record(case.stored_entries[0].at).reports("train_identified", "train_renumbered")
    said = case.stored_entries[0].data["alarm"].get("train", {}).get("number")
    stems = {train_stem(n) for n in (said, *(entry.data["train"] for entry in reports)) if n}
    if len(stems) < 2:
        return set()
    beside = cases.c.closed_at.is_(None) | (cases.c.closed_at >= case.stored_entries[0].at)
    alike = cases.c.closed.in_([false(), true()]), cases.c.train_stem.in_(stems)
    return set(db.scalars(select(cases.c.id).where(*alike, beside)))


def store_batch(db: Connection, batch: IndexBatch, now: datetime, open_after: float) -> None:
    if progress(db) != batch.start:
        # Another process was quicker.
        return
    store(db, batch.figures)
    for id, course in batch.courses.items():
        db.execute(reviews.update().filter_by(case_id=id), {"course": course})
    mine = archive_queue.c.case_id.in_(batch.changed)
    waiting = {row.case_id: row.due_at for row in db.execute(select(archive_queue).where(mine))}
    later = now + timedelta(seconds=open_after)
    rows = [
        {"case_id": id, "position": batch.end, "attempts": 0}
        | {"due_at": now if closed else min(waiting.get(id, later), later)}
        for id, closed in batch.changed.items()
    ]
    if rows:
        db.execute(archive_queue.delete().where(mine))
        db.execute(archive_queue.insert(), rows)
    set_progress(db, batch.end)


def refresh(db: Connection, id: str) -> None:
    """For one who has just written to a case's review and will look at the queue next."""
    store(db, {id: judged(case_record.load_one(db, id, whole=False))})


def judge_long(db: Connection, id: str) -> dict[str, dict[str, Any] | None]:
    """The figures of an open case with a long journal, which wait for its turn in the archive."""
    if not db.scalar(_LONG.where(cases.c.id == id)):
        return {}
    return {id: judged(case_record.load_one(db, id, whole=False))}


def waiting_long(db: Connection) -> set[str]:
    """The cases whose figures lag until `judge_long` comes to them."""
    return set(db.scalars(_LONG.where(cases.c.id.in_(select(archive_queue.c.case_id)))))


def judged(case: case_record.CaseRecord) -> dict[str, Any] | None:
    try:
        return figures_of(case)
    except Exception:
        # One damaged case must not stop the review of all later ones.
        log.exception("Case %s cannot be judged; run `wayside audit`", case.id)
        return None


def store(db: Connection, figures: dict[str, dict[str, Any] | None]) -> None:
    if rows := [row for row in figures.values() if row]:
        db.execute(reviews.delete().where(reviews.c.case_id.in_([r["case_id"] for r in rows])))
        db.execute(reviews.insert(), rows)

"""The few facts about open cases that decide whose board shows them, and in which order."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, Select, false, func, select

from register.delivery import tried
from register.tables.cases import cases, journal, tasks, terms
from register.tables.intake import refused_messages
from register.tables.runs import run_members

_LAST = select(func.max(journal.c.position))
_UNSEEN = select(func.count(), func.max(refused_messages.c.number)).where(
    refused_messages.c.seen_by.is_(None)
)
_NAMES = ("id", "kind", "seq", "subject", "urgency", "undertaking", "closed", "stage")
_RUN = select(run_members.c.run).where(run_members.c.case_id == cases.c.id).limit(1)
_TERRITORY = select(terms.c.value).where(terms.c.case_id == cases.c.id, terms.c.name == "territory")
_OUTLINES = select(
    *(cases.c[name] for name in _NAMES),
    func.coalesce(_RUN.scalar_subquery(), cases.c.id).label("run"),
    tried.COUNT.label("tried"),
    _TERRITORY.scalar_subquery().label("territory"),
)
_HOLDERS = select(terms.c.case_id, terms.c.value).where(terms.c.name == "holder")
_OPEN = _OUTLINES.where(cases.c.closed == false())


class Task(NamedTuple):
    due_at: datetime | None
    alerted: bool


@dataclass
class Outline:
    id: str
    kind: str
    seq: int
    subject: str
    urgency: int
    undertaking: str | None
    closed: bool
    stage: str
    # Shared by the alarms of one train. Any other case has its own id here.
    run: str
    # How many messages to people were tried. The card shows them, and they change no `seq`.
    tried: int = 0
    # By the party's key.
    tasks: dict[str, Task] = field(default_factory=dict)
    # Folded. None for a case that is every desk's.
    territory: str | None = None
    # The keys of the stations that hold its train, which need not be in the site's file.
    holders: set[str] = field(default_factory=set)


def kind_of(db: Connection, id: str) -> str:
    return str(db.execute(select(cases.c.kind).where(cases.c.id == id)).scalar_one())


def last_position(db: Connection) -> int:
    return db.scalar(_LAST) or 0


def unseen_refusals(db: Connection) -> tuple[int, int]:
    """How many, and the number of the last."""
    count, last = db.execute(_UNSEEN).one()
    return count, last or 0


def changed_since(db: Connection, position: int) -> set[str]:
    return set(db.scalars(select(journal.c.case_id).where(journal.c.position > position)))


def changed(db: Connection, since: int | None) -> tuple[int, list[tuple[str, int, bool]]]:
    """The journal's position, and (id, seq, closed) of each. Without `since`, the open cases."""
    is_changed = cases.c.id.in_(select(journal.c.case_id).where(journal.c.position > (since or 0)))
    query = select(cases.c.id, cases.c.seq, cases.c.closed)
    rows = db.execute(query.where(cases.c.closed == false() if since is None else is_changed))
    return last_position(db), [(r.id, r.seq, r.closed) for r in rows.all()]


def outlines(db: Connection, ids: Collection[str]) -> dict[str, Outline]:
    found = {
        row.id: Outline(**row._asdict()) for row in db.execute(_OUTLINES.where(cases.c.id.in_(ids)))
    }
    for row in db.execute(select(tasks).where(tasks.c.case_id.in_(ids))):
        found[row.case_id].tasks[row.party] = Task(row.due_at, row.alerted)
    return _with_holders(db, found, _HOLDERS.where(terms.c.case_id.in_(ids)))


def all_outlines(db: Connection) -> dict[str, Outline]:
    """The open cases, and the closed ones that still have news for someone."""
    found = {r.id: Outline(**r._asdict()) for r in db.execute(_OPEN)}
    for row in db.execute(select(tasks)).all():
        if row.case_id not in found:
            found |= outlines(db, [row.case_id])
        found[row.case_id].tasks[row.party] = Task(row.due_at, row.alerted)
    return _with_holders(db, found, _HOLDERS)


def _with_holders(
    db: Connection, found: dict[str, Outline], query: Select[str, str]
) -> dict[str, Outline]:
    for id, holder in db.execute(query):
        if id in found:
            found[id].holders.add(holder)
    return found

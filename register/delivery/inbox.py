"""Notes for the workflows: what was committed in a case, until its workflow has it."""

import json
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from common.fields import Model
from common.text import Text
from register.journals import journal
from register.tables.cases import inbox
from states.core.records import Decision, Entry, Event


class WorkflowNote(Model):
    """One committed change to a case. Workflow histories store these."""

    # None where only time has passed, or there is only something to send.
    event: Event | None = None
    at: datetime
    # The number of the case's last entry before this change.
    follows: int
    entries: list[Entry] = []
    # Of the state that the register came to.
    digest: str
    # What there is to send, by its key in the outbox. A signal has its text.
    signals: dict[str, Text] = {}
    messages: list[str] = []

    @property
    def seq(self) -> int:
        return self.follows + len(self.entries)


class Unapplied(NamedTuple):
    """An event that release 1 or 2 had taken in, and left for the workflow to apply."""

    event: Event
    arrived: datetime | None
    refusal: Decision | None


_OF_CASE = inbox.c.case_id == bindparam("id")
_NOTES = select(inbox.c.number, inbox.c.note).where(_OF_CASE, inbox.c.event.is_(None))
_NOTES = _NOTES.order_by(inbox.c.number).limit(bindparam("most"))
_UNAPPLIED = select(inbox.c.event).where(_OF_CASE, inbox.c.event.is_not(None))
_UNAPPLIED = _UNAPPLIED.order_by(inbox.c.number)
_WAITING = (
    select(inbox.c.case_id)
    .where(inbox.c.event.is_(None))
    .group_by(inbox.c.case_id)
    .order_by(func.max(inbox.c.urgency).desc(), func.min(inbox.c.number))
    .limit(bindparam("most"))
)
_ADD = inbox.insert().inline()
_REMOVE = inbox.delete().where(
    _OF_CASE, inbox.c.number <= bindparam("up_to"), inbox.c.event.is_(None)
)


def add(
    db: Connection, case_id: str, note: WorkflowNote | None, urgency: int, now: datetime
) -> None:
    """None only has the workflow started."""
    body = note and note.model_dump_json(exclude_defaults=True)
    db.execute(_ADD, {"case_id": case_id, "note": body, "urgency": urgency, "created_at": now})


def notes_for(db: Connection, case_id: str, most: int) -> list[tuple[int, WorkflowNote | None]]:
    """Oldest first, each with its number."""
    rows = db.execute(_NOTES, {"id": case_id, "most": most})
    return [(n, WorkflowNote.model_validate_json(body) if body else None) for n, body in rows]


def waiting(db: Connection, most: int) -> list[str]:
    """The cases that have notes, most urgent first."""
    return list(db.scalars(_WAITING, {"most": most}))


def remove(db: Connection, case_id: str, up_to: int) -> None:
    db.execute(_REMOVE, {"id": case_id, "up_to": up_to})


def remove_last(db: Connection, case_id: str) -> None:
    last = select(func.max(inbox.c.number)).where(inbox.c.case_id == case_id)
    db.execute(inbox.delete().where(inbox.c.number == last.scalar_subquery()))


def with_unapplied(db: Connection) -> set[str]:
    return set(db.scalars(select(inbox.c.case_id).where(inbox.c.event.is_not(None))))


def take_unapplied(db: Connection, case_id: str) -> list[Unapplied]:
    """Oldest first, without those that the journal has already."""
    found = []
    for body in (bodies := db.scalars(_UNAPPLIED, {"id": case_id}).all()):
        fields = json.loads(body)
        arrived, refusal = fields.pop("received_at", None), fields.pop("refusal", None)
        # The earlier release has checked it against the entries that its sender saw.
        fields["report"].pop("based_on", None)
        if not journal.has_event(db, case_id, fields["id"]):
            arrived = arrived and datetime.fromisoformat(arrived)
            found.append(Unapplied(Event(**fields), arrived, refusal and Decision(**refusal)))
    if bodies:
        db.execute(inbox.delete().where(_OF_CASE, inbox.c.event.is_not(None)), {"id": case_id})
    return found

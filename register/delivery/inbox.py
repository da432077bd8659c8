"""What is on disk for a workflow that may not have it yet."""

from datetime import datetime

from sqlalchemy import Connection, bindparam, func, select

from register import prepared
from register.journals import journal
from register.tables.cases import inbox
from states.core.records import Event, refusal_id

_EVENTS = (
    select(inbox.c.number, inbox.c.event)
    .where(inbox.c.case_id == bindparam("id"), inbox.c.event.is_not(None))
    .order_by(inbox.c.number)
)
_URGENCY = func.max(inbox.c.urgency)
_WAITING = (
    select(inbox.c.case_id, _URGENCY, func.max(inbox.c.number))
    .group_by(inbox.c.case_id)
    .order_by(_URGENCY.desc(), func.min(inbox.c.number))
    .limit(bindparam("most"))
)
_ADD = inbox.insert()
_REMOVE = inbox.delete().where(
    inbox.c.case_id == bindparam("id"), inbox.c.number <= bindparam("up_to")
)


def add(db: Connection, case_id: str, event: Event | None, urgency: int, now: datetime) -> None:
    body = event and event.model_dump_json(exclude_defaults=True)
    row = {"case_id": case_id, "event": body, "urgency": urgency, "created_at": now}
    prepared.run(db, _ADD, row)


def events_for(db: Connection, case_id: str) -> list[tuple[int, Event]]:
    """Oldest first. An earlier release may have left one that is in the journal already."""
    return [
        (number, event)
        for number, event in _events(db, case_id)
        if event.received_at or not journal.has_event(db, case_id, event.id)
    ]


def _events(db: Connection, case_id: str) -> list[tuple[int, Event]]:
    rows = prepared.rows(db, _EVENTS, {"id": case_id})
    return [(number, Event.model_validate_json(body)) for number, body in rows]


def remove_applied(db: Connection, case_id: str, journalled: set[str | None]) -> None:
    for number, event in _events(db, case_id):
        if {event.id, refusal_id(event.id)} & journalled:
            db.execute(inbox.delete().where(inbox.c.number == number))


def waiting(db: Connection, most: int) -> list[tuple[str, int, int]]:
    """Cases with something waiting, most urgent first: id, urgency and their last row's number."""
    return [(id, urgent, last) for id, urgent, last in prepared.rows(db, _WAITING, {"most": most})]


def remove(db: Connection, case_id: str, up_to: int) -> None:
    prepared.run(db, _REMOVE, {"id": case_id, "up_to": up_to})

"""Changes to accounts and contacts. They are in the journal, under an id that no case has."""

from sqlalchemy import Connection

from common.text import Text
from register import clock
from register.journals import journal
from states.core.parties import Actor
from states.core.records import Entry

ID = "set-up"


def add(db: Connection, by: Actor, text: Text, **data: object) -> None:
    add_under(db, None, by, text, **data)


def add_under(db: Connection, event_id: str | None, by: Actor, text: Text, **data: object) -> None:
    """By `event_id`, a form that is sent again can be recognised."""
    entry = Entry(at=clock.now(), kind="setup", text=text, actor=by, event_id=event_id, data=data)
    journal.append(db, ID, [entry])


def page(db: Connection, most: int, before: int | None = None) -> tuple[list[Entry], int | None]:
    """Newest first, with the `before` of the next page."""
    entries, earlier = journal.page_of(db, ID, most, before)
    return entries[::-1], earlier

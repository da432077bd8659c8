"""When the register was restored, and to when. It is in the journal, under an id of no case."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from common.text import Text, moment, msg
from register import clock
from register.journals import journal
from states.core.records import Entry

ID = "restores"


class PastRestore(NamedTuple):
    at: datetime
    to: datetime
    text: Text


def add(db: Connection, to: datetime) -> None:
    text = msg(
        "The register was restored as it was at {time}. Later alarms and reports are missing.",
        time=moment(to),
    )
    entry = Entry(at=clock.now(), kind="restored", text=text, data={"to": to.isoformat()})
    journal.append(db, ID, [entry])


def listed(db: Connection) -> list[PastRestore]:
    """Oldest first."""
    entries = journal.entries_of(db, ID)
    return [PastRestore(e.at, datetime.fromisoformat(e.data["to"]), e.text) for e in entries]

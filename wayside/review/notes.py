"""What review itself puts in the journal: archived runs, comments and sign-offs.

They are chained and signed like every entry, but under an id of their own beside the case's, so
that operators and undertakings do not see them and a closed case stays as it was.
"""

from collections.abc import Iterable

from sqlalchemy import Connection

from activities.register import journal
from states.records import Entry

PREFIX = "review/"


def add(db: Connection, case_id: str, *notes: Entry) -> None:
    journal.append(db, PREFIX + case_id, notes)


def archived(notes: Iterable[Entry]) -> dict[str, Entry]:
    """The latest note of each archived run, by run id, oldest run first."""
    runs = [note for note in notes if note.kind == "archived"]
    return {note.data["run"]: note for note in sorted(runs, key=lambda n: n.data["started_at"])}


def sign_off(notes: Iterable[Entry], seq: int) -> Entry | None:
    """The sign-off that covers the case up to its entry `seq`. A later entry voids one."""
    return next((n for n in notes if n.kind == "signed_off" and n.data["up_to"] == seq), None)

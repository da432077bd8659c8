"""What review itself puts in the journal: archived runs, comments and sign-offs.

They are chained and signed like every entry, but under an id of their own beside the case's, so
that operators and undertakings do not see them and a closed case stays as it was.
"""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from register.journals import journal
from review import sign_offs
from review.checker.entries import AnyEntry
from states.core.records import Entry

PREFIX = "review/"


def add(db: Connection, case_id: str, *notes: Entry) -> None:
    journal.append(db, PREFIX + case_id, notes)


def archived(notes: Iterable[Entry]) -> dict[str, Entry]:
    """The latest note of each archived run, by run id, oldest run first."""
    runs = [note for note in notes if note.kind == "archived" and _is_whole(note.data)]
    return {note.data["run"]: note for note in sorted(runs, key=lambda n: n.data["started_at"])}


def _is_whole(data: dict[str, Any]) -> bool:
    """Without its note, an archived run is reported as tampering."""
    kinds = {"run": str, "started_at": str, "events": int, "ended": bool, "sha256": str}
    return all(isinstance(data.get(name), kind) for name, kind in kinds.items())


def sign_off(notes: Iterable[Entry], entries: Iterable[AnyEntry]) -> Entry | None:
    """The sign-off that stands. A later change to the handling voids one."""
    signed = sign_offs.latest(notes, entries)
    return signed.note if signed and not signed.voided_by else None

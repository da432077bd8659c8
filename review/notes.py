"""What review itself puts in the journal: archived runs, comments and sign-offs.

They are chained and signed like every entry, but under an id of their own beside the case's, so
that operators and undertakings do not see them and a closed case stays as it was.
"""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from register.journals import journal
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


def last_change(entries: Iterable[Entry]) -> int:
    """The number of the last entry that changed the case. A refused attempt changes nothing."""
    return max((entry.seq or 0 for entry in entries if entry.kind != "refused"), default=0)


def sign_off(notes: Iterable[Entry], entries: Iterable[Entry]) -> Entry | None:
    """The sign-off that covers the whole case. A later change voids one."""
    seq = last_change(entries)
    return next((n for n in notes if n.kind == "signed_off" and n.data.get("up_to") == seq), None)

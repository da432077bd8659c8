"""The photos of a case. The journal names each by its hash."""

from collections.abc import Iterable

from sqlalchemy import Connection, inspect, select

from register.tables.people import attachments
from states.core.records import Entry

KIND = "attachment"


def entries_in(journal: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in journal if entry.kind == KIND]


def add(db: Connection, case_id: str, sha256: str, body: bytes) -> None:
    db.execute(attachments.insert(), {"case_id": case_id, "sha256": sha256, "body": body})


def hashes_of(db: Connection, case_id: str) -> list[str]:
    return list(db.scalars(select(attachments.c.sha256).where(attachments.c.case_id == case_id)))


def body_of(db: Connection, case_id: str, sha256: str) -> bytes | None:
    """None if it is not in the register."""
    # The audit also reads a register that has not been migrated.
    if not inspect(db).has_table(attachments.name):
        return None
    which = attachments.c.case_id == case_id, attachments.c.sha256 == sha256
    body = db.scalar(select(attachments.c.body).where(*which))
    return None if body is None else bytes(body)

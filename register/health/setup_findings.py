"""Mistakes in the set-up that staff must know of. They belong to no case."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, bindparam, select

from common.text import Text
from register.tables.health import setup_findings

Kind = Literal["faulty_file", "unworked_post", "refused_token", "restored"]

_LASTING = (
    select(setup_findings)
    .where(setup_findings.c.ended_at.is_(None) | (setup_findings.c.ended_at > bindparam("after")))
    .order_by(setup_findings.c.noticed_at.desc(), "subject")
)


@dataclass(frozen=True)
class SetupFinding:
    kind: Kind
    # A file's path, a party's key or an account's name.
    subject: str
    text: Text
    noticed_at: datetime
    renewed_at: datetime
    ended_at: datetime | None


def lasting(db: Connection, or_ended_after: datetime | None = None) -> list[SetupFinding]:
    """Newest first."""
    return [
        SetupFinding(row.kind, row.subject, Text.model_validate_json(row.text), *row[3:])
        for row in db.execute(_LASTING, {"after": or_ended_after})
    ]


def record(db: Connection, kind: Kind, subject: str, text: Text, now: datetime) -> None:
    """Begins the finding, or renews it if it lasts."""
    this = (setup_findings.c.kind == kind) & (setup_findings.c.subject == subject)
    db.execute(setup_findings.delete().where(this, setup_findings.c.ended_at.is_not(None)))
    row = {"text": text.model_dump_json(), "renewed_at": now}
    if not db.execute(setup_findings.update().where(this), row).rowcount:
        new = {"kind": kind, "subject": subject, "noticed_at": now}
        db.execute(setup_findings.insert(), row | new)


def end(db: Connection, kind: Kind, subject: str, now: datetime) -> None:
    this = (setup_findings.c.kind == kind) & (setup_findings.c.subject == subject)
    db.execute(setup_findings.update().where(this), {"ended_at": now})

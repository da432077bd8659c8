"""The messages that intake refused. Each stays on the boards until a person has looked."""

from datetime import datetime
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Row, select

from common.fields import printable
from common.text import Text
from register.tables.intake import refused_messages as table

KEPT_OF_REFUSED = 16_384


def keep(
    db: Connection,
    body: bytes,
    reason: str | Text,
    sender: str,
    now: datetime,
    kind: str | None = None,
) -> None:
    """A repeat of one that nobody has looked at yet is not kept twice, nor another of its kind."""
    fingerprint = _fingerprint(sender, kind.encode() if kind else body)
    unseen = select(table.c.number).where(
        table.c.fingerprint == fingerprint, table.c.seen_by.is_(None)
    )
    if not db.execute(unseen).first():
        text = printable(body[:KEPT_OF_REFUSED].decode(errors="backslashreplace"))
        row = {"fingerprint": fingerprint, "received_at": now, "sender": sender}
        english = printable(str(reason))
        if isinstance(reason, Text) and english == str(reason):
            row["reason_text"] = reason.model_dump_json()
        db.execute(table.insert(), row | {"reason": english, "body": text})


def reason_of(refusal: Row[Any]) -> Text:
    stored = refusal.reason_text
    return Text.model_validate_json(stored) if stored else Text(en=refusal.reason)


def keep_once(db: Connection, body: bytes, reason: str | Text, sender: str, now: datetime) -> None:
    """For what keeps coming: it is not shown again after a person has looked at it."""
    if not db.scalar(select(table.c.number).filter_by(fingerprint=_fingerprint(sender, body))):
        keep(db, body, reason, sender, now)


def _fingerprint(sender: str, content: bytes) -> str:
    return sha256(sender.encode() + content).hexdigest()


def latest(db: Connection, most: int, unseen_only: bool = False) -> list[Row[Any]]:
    query = select(table).order_by(table.c.number.desc()).limit(most)
    return list(db.execute(query.where(table.c.seen_by.is_(None)) if unseen_only else query))


def mark_seen(db: Connection, number: int, by: str, now: datetime) -> None:
    unseen = (table.c.number == number) & table.c.seen_by.is_(None)
    db.execute(table.update().where(unseen), {"seen_by": by, "seen_at": now})

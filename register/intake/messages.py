"""The messages that intake refused. Each stays on the boards until a person has looked."""

from datetime import datetime
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Row, select

from common.fields import printable
from common.text import Text
from register.tables.messages import refused_messages

KEPT_OF_REFUSED = 16_384


def keep_refused(
    db: Connection,
    body: bytes,
    reason: str | Text,
    sender: str,
    now: datetime,
    kind: str | None = None,
) -> None:
    """A repeat of one that nobody has looked at yet is not kept twice, nor another of its kind."""
    fingerprint = _fingerprint(sender, kind.encode() if kind else body)
    unseen = select(refused_messages.c.number).where(
        refused_messages.c.fingerprint == fingerprint, refused_messages.c.seen_by.is_(None)
    )
    if not db.execute(unseen).first():
        text = printable(body[:KEPT_OF_REFUSED].decode(errors="backslashreplace"))
        row = {"fingerprint": fingerprint, "received_at": now, "sender": sender}
        english = printable(str(reason))
        if isinstance(reason, Text) and english == str(reason):
            row["reason_text"] = reason.model_dump_json()
        db.execute(refused_messages.insert(), row | {"reason": english, "body": text})


def reason_of(refusal: Row[Any]) -> Text:
    stored = refusal.reason_text
    return Text.model_validate_json(stored) if stored else Text(en=refusal.reason)


def was_refused(db: Connection, body: bytes, sender: str) -> bool:
    same = refused_messages.c.fingerprint == _fingerprint(sender, body)
    return db.execute(select(refused_messages.c.number).where(same)).first() is not None


def _fingerprint(sender: str, content: bytes) -> str:
    return sha256(sender.encode() + content).hexdigest()


def refused(db: Connection, most: int, unseen_only: bool = False) -> list[Row[Any]]:
    query = select(refused_messages).order_by(refused_messages.c.number.desc()).limit(most)
    return list(
        db.execute(query.where(refused_messages.c.seen_by.is_(None)) if unseen_only else query)
    )


def mark_seen(db: Connection, number: int, by: str, now: datetime) -> None:
    unseen = (refused_messages.c.number == number) & refused_messages.c.seen_by.is_(None)
    db.execute(refused_messages.update().where(unseen), {"seen_by": by, "seen_at": now})

"""Links to a case for people with no account. Only hashes of tokens and reply codes are stored."""

import hmac
import json
from base64 import b64encode
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from hashlib import sha256
from itertools import count

from sqlalchemy import ColumnElement, Connection, select

from register.tables.people import links
from states.core.parties import Party

# In the data folder.
KEY_FILE = "link-key"
# Letters and digits: 130 bits.
TOKEN_LENGTH = 22
SHORTEST_CODE, LONGEST_CODE = 4, 8


@dataclass(frozen=True)
class Link:
    """The spool stores it too, so it only gains fields with defaults."""

    digest: str
    case_id: str
    role: str
    name: str | None
    address: str
    person: str | None
    serial: int
    parent: str | None
    reply: str | None
    made_at: datetime
    expires_at: datetime
    revoked_at: datetime | None = None

    @property
    def party(self) -> Party:
        return Party(role=self.role, name=self.name)

    @property
    def id(self) -> str:
        return self.digest[:16]

    def is_valid(self, at: datetime) -> bool:
        return not self.revoked_at and at < self.expires_at


@dataclass(frozen=True)
class Recipient:
    case_id: str
    party: Party
    # A phone number in international form, a mail address, or a channel's name.
    address: str
    person: str | None
    # Of the case's last restore, which rewinds the serials: a revoked link must not come again.
    nonce: str = ""


@dataclass(frozen=True)
class Secrets:
    token: str
    code: str


def digest_of(*parts: str) -> str:
    return sha256("\n".join(parts).encode(errors="replace")).hexdigest()


def derived_token(key: bytes, *parts: object) -> str:
    mac = hmac.digest(key, json.dumps(parts).encode(), "sha512")
    return "".join(filter(str.isalnum, b64encode(mac).decode()))[:TOKEN_LENGTH]


def secrets_for(key: bytes, to: Recipient, serial: int = 0) -> Secrets:
    """Derived, not random, so that a message has the same text when it is sent again."""
    token = derived_token(key + to.nonce.encode(), to.case_id, to.party.key, to.address, serial)
    # A phone with very many cases runs out of short codes.
    digits = min(SHORTEST_CODE + serial // 4, LONGEST_CODE)
    number = int(digest_of("code", token), 16) % (9 * 10 ** (digits - 1))
    return Secrets(token, str(10 ** (digits - 1) + number))


def current(
    db: Connection, key: bytes, to: Recipient, now: datetime, lasts: timedelta
) -> Secrets | None:
    """The recipient's link, while at least half of its time is left."""
    for link in _of_recipient(db, to):
        secrets = secrets_for(key, to, link.serial)
        is_whole = link.reply and link.digest == digest_of(secrets.token)
        if is_whole and link.is_valid(now + lasts / 2):
            return secrets
    return None


def issue(db: Connection, key: bytes, to: Recipient, now: datetime, lasts: timedelta) -> Secrets:
    if known := current(db, key, to, now, lasts):
        return known
    for serial in count(max((link.serial + 1 for link in _of_recipient(db, to)), default=0)):
        secrets = secrets_for(key, to, serial)
        if not _is_taken(db, digest_of(to.address, secrets.code), now):
            break
    add(db, link_for(key, to, now, lasts, serial))
    return secrets


def link_for(key: bytes, to: Recipient, now: datetime, lasts: timedelta, serial: int = 0) -> Link:
    secrets = secrets_for(key, to, serial)
    return Link(
        digest=digest_of(secrets.token),
        case_id=to.case_id,
        role=to.party.role,
        name=to.party.name,
        address=to.address,
        person=to.person,
        serial=serial,
        parent=None,
        reply=digest_of(to.address, secrets.code),
        made_at=now,
        expires_at=now + lasts,
    )


def add_spooled(db: Connection, link: Link, filed_as: str | None = None) -> None:
    """One that was sent before it could be stored. Its alarm may have joined another case."""
    if not _where(db, same := links.c.digest == link.digest):
        taken = link.reply and _is_taken(db, link.reply, link.made_at)
        add(db, replace(link, reply=None) if taken else link)
    if filed_as:
        db.execute(links.update().where(same).values(case_id=filed_as))


def _is_taken(db: Connection, reply: str, now: datetime) -> bool:
    """A late reply to one case must not acknowledge another."""
    return bool(_where(db, links.c.reply == reply, links.c.expires_at > now))


def add(db: Connection, link: Link) -> None:
    db.execute(links.insert(), asdict(link))


def by_token(db: Connection, token: str) -> Link | None:
    return next(iter(_where(db, links.c.digest == digest_of(token))), None)


def by_reply(db: Connection, phone: str, code: str) -> list[Link]:
    return _where(db, links.c.reply == digest_of(phone, code))


def of_case(db: Connection, case_id: str) -> list[Link]:
    return _where(db, links.c.case_id == case_id)


def revoke(db: Connection, link: Link, now: datetime) -> None:
    """Also the inspectors' links that were made with it."""
    family = (links.c.digest == link.digest) | (links.c.parent == link.digest)
    valid = links.c.case_id == link.case_id, links.c.revoked_at.is_(None)
    db.execute(links.update().where(family, *valid).values(revoked_at=now))


def _of_recipient(db: Connection, to: Recipient) -> list[Link]:
    found = _where(db, links.c.case_id == to.case_id, links.c.address == to.address)
    return [link for link in found if link.party.key == to.party.key and not link.parent]


def _where(db: Connection, *conditions: ColumnElement[bool]) -> list[Link]:
    rows = db.execute(select(links).where(*conditions).order_by(links.c.made_at, links.c.digest))
    return [Link(**row._asdict()) for row in rows]

"""Passwords, console sessions and the throttle on signing in. Only hashes are stored."""

import secrets
from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, func, select

from common.names import fold
from register import clock
from register.access.accounts import digest, key_of
from register.tables.accounts import accounts, sessions, sign_in_attempts
from states.core.parties import Actor

THROTTLE_PERIOD = timedelta(minutes=5)
# The lowest limit counts one address only, so that a stranger cannot easily shut an operator out.
MOST_FOR_PAIR, MOST_FOR_ADDRESS, MOST_FOR_ACCOUNT = 5, 50, 100

_VALID = (
    select(sessions.c.hash, sessions.c.expires_at, accounts.c.actor)
    .join(accounts, accounts.c.key == sessions.c.account)
    .where(sessions.c.expires_at > bindparam("now"), ~accounts.c.disabled)
)
_BY_HASH = _VALID.where(sessions.c.hash == bindparam("hash"))
_AMONG = _VALID.with_only_columns(sessions.c.hash).where(
    sessions.c.hash.in_(bindparam("hashes", expanding=True))
)


def set_password_hash(db: Connection, name: str, hashed: str) -> None:
    """Also signs the account out everywhere."""
    this = accounts.c.key == key_of(db, name)
    db.execute(accounts.update().where(this), {"password_hash": hashed})
    end_all(db, name)


def password_hash(db: Connection, name: str) -> str | None:
    """None for an account that is unknown, disabled or has no password."""
    usable = (accounts.c.key == fold(name), ~accounts.c.disabled)
    found: str | None = db.scalar(select(accounts.c.password_hash).where(*usable))
    return found


def with_password(db: Connection) -> set[str]:
    """The keys of the accounts that have one."""
    return set(db.scalars(select(accounts.c.key).where(accounts.c.password_hash.is_not(None))))


def begin(db: Connection, name: str, life: timedelta) -> str:
    token, now = secrets.token_urlsafe(32), clock.now()
    db.execute(sessions.delete().where(sessions.c.expires_at <= now))
    row = {"hash": digest(token), "account": key_of(db, name), "expires_at": now + life}
    db.execute(sessions.insert(), row)
    return token


def find(db: Connection, token: str) -> tuple[Actor, datetime] | None:
    """The account, and when its session expires."""
    row = db.execute(_BY_HASH, {"hash": digest(token), "now": clock.now()}).first()
    return (Actor.model_validate_json(row.actor), row.expires_at) if row else None


def still_valid(db: Connection, hashes: Collection[str]) -> set[str]:
    return set(db.scalars(_AMONG, {"hashes": list(hashes), "now": clock.now()}))


def end(db: Connection, token: str) -> None:
    db.execute(sessions.delete().where(sessions.c.hash == digest(token)))


def end_all(db: Connection, name: str) -> None:
    db.execute(sessions.delete().where(sessions.c.account == fold(name)))


def admit_attempt(db: Connection, name: str, address: str) -> bool:
    """Counts it before the password is checked, so that attempts made at once count too."""
    tried, account, now = sign_in_attempts.c, digest(fold(name)), clock.now()
    db.execute(sign_in_attempts.delete().where(tried.at <= now - THROTTLE_PERIOD))
    for most, which in (
        (MOST_FOR_PAIR, (tried.account == account) & (tried.address == address)),
        (MOST_FOR_ADDRESS, tried.address == address),
        (MOST_FOR_ACCOUNT, tried.account == account),
    ):
        if db.execute(select(func.count()).where(which)).scalar_one() >= most:
            return False
    db.execute(sign_in_attempts.insert(), {"account": account, "address": address, "at": now})
    return True


def forget_attempts(db: Connection, name: str, address: str) -> None:
    tried = sign_in_attempts.c
    pair = (tried.account == digest(fold(name)), tried.address == address)
    db.execute(sign_in_attempts.delete().where(*pair))

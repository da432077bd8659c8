"""Accounts and their API tokens. Only a token's hash is stored."""

import secrets
from datetime import datetime
from hashlib import sha256

from sqlalchemy import Connection, bindparam, func, select

from common.errors import BadInput
from common.names import fold, same
from register import clock
from register.tables.accounts import accounts, revoked_tokens, sessions, tokens
from states.core.parties import DESK_ROLES, IMPORT, SYSTEM, Actor

# Whoever runs a command has the data folder, and needs no account.
COMMAND_LINE = Actor(name="wayside user", role="system")
OWN_NAMES = (SYSTEM, IMPORT, COMMAND_LINE)

_BY_TOKEN = (
    select(accounts.c.actor)
    .join(tokens, tokens.c.account == accounts.c.key)
    .where(tokens.c.hash == bindparam("hash"), ~accounts.c.disabled)
)


def add(db: Connection, actor: Actor) -> None:
    if any(same(actor.name, own.name) for own in OWN_NAMES) or find(db, actor.name):
        raise BadInput(f"the account name {actor.name} is taken")
    _check(actor)
    row = {"key": fold(actor.name), "actor": actor.model_dump_json(), "disabled": False}
    db.execute(accounts.insert(), row | {"created_at": clock.now()})


def replace(db: Connection, actor: Actor) -> None:
    """Earlier journal entries keep the account as it was when it acted."""
    _check(actor)
    this = accounts.c.key == key_of(db, actor.name)
    db.execute(accounts.update().where(this), {"actor": actor.model_dump_json()})


def _check(actor: Actor) -> None:
    if (actor.role == "station") != bool(actor.posts):
        raise BadInput("the role station needs at least one post, and no other role has any")
    if (actor.role == "undertaking") != bool(actor.undertaking):
        raise BadInput("the role undertaking needs the undertaking's name, and no other has one")
    if actor.territories and actor.role not in DESK_ROLES:
        raise BadInput("only a line_dispatcher or regional_controller has territories")
    if actor.detectors and actor.role != "detector":
        raise BadInput("only the role detector can be bound to detectors")


def find(db: Connection, name: str) -> Actor | None:
    body = db.scalar(select(accounts.c.actor).where(accounts.c.key == fold(name)))
    return Actor.model_validate_json(body) if body else None


def everyone(db: Connection) -> list[tuple[Actor, bool]]:
    """Each account, and whether it is disabled."""
    rows = db.execute(select(accounts).order_by(accounts.c.key))
    return [(Actor.model_validate_json(row.actor), row.disabled) for row in rows]


def issue_token(db: Connection, name: str) -> str:
    token = f"ws_{secrets.token_urlsafe(32)}"
    row = {"hash": digest(token), "account": key_of(db, name), "created_at": clock.now()}
    db.execute(tokens.insert(), row)
    return token


def revoke_tokens(db: Connection, name: str) -> int:
    theirs = tokens.c.account == key_of(db, name)
    revoked = select(tokens.c.hash, tokens.c.account).where(theirs)
    db.execute(revoked_tokens.insert().from_select(["hash", "account"], revoked))
    return db.execute(tokens.delete().where(theirs)).rowcount


def former_owner(db: Connection, token: str) -> Actor | None:
    """Whose token it is, even if it was revoked or its account is disabled."""
    for table in (tokens, revoked_tokens):
        if key := db.scalar(select(table.c.account).where(table.c.hash == digest(token))):
            return find(db, key)
    return None


def has_token_since(db: Connection, name: str, moment: datetime) -> bool:
    newer = (tokens.c.account == fold(name)) & (tokens.c.created_at > moment)
    return db.scalar(select(tokens.c.hash).where(newer).limit(1)) is not None


def token_counts(db: Connection) -> dict[str, int]:
    """By the account's key."""
    query = select(tokens.c.account, func.count()).group_by(tokens.c.account)
    return {row[0]: row[1] for row in db.execute(query)}


def set_disabled(db: Connection, name: str, disabled: bool) -> None:
    db.execute(accounts.update().where(accounts.c.key == key_of(db, name)), {"disabled": disabled})
    if disabled:
        # Else enabling it again would bring its old sessions back to life.
        db.execute(sessions.delete().where(sessions.c.account == fold(name)))


def by_token(db: Connection, token: str) -> Actor | None:
    body = db.scalar(_BY_TOKEN, {"hash": digest(token)})
    return Actor.model_validate_json(body) if body else None


def digest(token: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return sha256(token.encode(errors="replace")).hexdigest()


def named(db: Connection, name: str) -> Actor:
    if not (actor := find(db, name)):
        raise BadInput(f"there is no account named {name}")
    return actor


def key_of(db: Connection, name: str) -> str:
    return fold(named(db, name).name)

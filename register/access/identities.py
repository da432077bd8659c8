"""Which account belongs to which person at the single sign-on provider."""

from sqlalchemy import Connection, select

from common.names import fold
from register.tables.accounts import accounts, identities
from states.core.parties import Actor


def account_of(db: Connection, issuer: str, subject: str) -> Actor | None:
    body = db.scalar(
        select(accounts.c.actor)
        .join(identities, identities.c.account == accounts.c.key)
        .where(identities.c.issuer == issuer, identities.c.subject == subject)
    )
    return Actor.model_validate_json(body) if body else None


def link(db: Connection, issuer: str, subject: str, name: str) -> None:
    db.execute(identities.insert(), {"issuer": issuer, "subject": subject, "account": fold(name)})


def is_disabled(db: Connection, name: str) -> bool:
    return bool(db.scalar(select(accounts.c.disabled).where(accounts.c.key == fold(name))))

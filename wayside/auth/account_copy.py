"""A copy of the accounts beside the register, so that a restore does not undo changes to them.

Without it a revoked token or an old password would work again, and a new token would not.
"""

import logging
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy import Connection, select

from common.atomic_files import write_atomically
from common.fields import Model
from common.names import fold
from common.text import msg
from register.access import accounts
from register.journals import journal, setup_log
from register.tables import accounts as tables
from register.tables.cases import journal as journal_rows
from states.core.parties import SYSTEM

log = logging.getLogger(__name__)

_CHANGES = select(journal_rows.c.position, journal_rows.c.hash).where(
    journal_rows.c.case_id == setup_log.ID
)


class _Account(Model):
    """Its rows in the register's tables. Passwords and tokens are hashes."""

    actor: str
    password_hash: str | None
    disabled: bool
    created_at: datetime
    tokens: dict[str, datetime] = {}
    revoked_tokens: set[str] = set()
    identities: set[tuple[str, str]] = set()


class AccountCopy(Model):
    format: int = 1
    # The hash of the register's first change to the set-up. No other register has it.
    origin: str
    # The journal's position and hash of the last one.
    last_change: tuple[int, str]
    changed_at: datetime
    accounts: dict[str, _Account]


def read_copy(path: Path) -> AccountCopy | None:
    with suppress(OSError, ValidationError):
        return AccountCopy.model_validate_json(path.read_bytes())
    return None


def is_of(db: Connection, copy: AccountCopy) -> bool:
    return copy.origin == _origin(db)


def is_ahead(db: Connection, copy: AccountCopy) -> bool:
    """Whether it is of this register, and has changes that the register has lost."""
    position, hash = copy.last_change
    return journal.hash_at(db, position) != hash and is_of(db, copy)


def bring_back(db: Connection, copy: AccountCopy | None) -> None:
    """An account that has been changed since the copy was made is left as it is."""
    if not (copy and is_ahead(db, copy)):
        return
    later = (e for e in journal.entries_of(db, setup_log.ID) if e.at > copy.changed_at)
    changed, current = {fold(e.data.get("account", "")) for e in later}, _accounts_in(db)
    for key, account in copy.accounts.items():
        if key not in changed and account != current.get(key):
            _replace(db, key, account)
            name = accounts.named(db, key).name
            text = msg("The account {name} is again as it was before the restore.", name=name)
            setup_log.add(db, SYSTEM, text, change="brought_back", account=name)


def save(db: Connection, path: Path, earlier: AccountCopy | None) -> None:
    """Call `bring_back` first, since this replaces the earlier copy."""
    last = db.execute(_CHANGES.order_by(journal_rows.c.position.desc()).limit(1)).first()
    if not last or (earlier and earlier.last_change == tuple(last)):
        return
    [entry], _ = setup_log.page(db, 1)
    copy = AccountCopy(
        origin=_origin(db), last_change=tuple(last), changed_at=entry.at, accounts=_accounts_in(db)
    )
    try:
        write_atomically(path, copy.model_dump_json().encode())
    except OSError as error:
        log.error("Cannot keep a copy of the accounts in %s: %s", path, error)


def _origin(db: Connection) -> str:
    first = db.execute(_CHANGES.order_by(journal_rows.c.position).limit(1)).first()
    return first.hash if first else ""


def _accounts_in(db: Connection) -> dict[str, _Account]:
    rows = (row._asdict() for row in db.execute(select(tables.accounts)))
    found = {row.pop("key"): _Account(**row) for row in rows}
    for token in db.execute(select(tables.tokens)):
        found[token.account].tokens[token.hash] = token.created_at
    for token in db.execute(select(tables.revoked_tokens)):
        found[token.account].revoked_tokens.add(token.hash)
    for identity in db.execute(select(tables.identities)):
        found[identity.account].identities.add((identity.issuer, identity.subject))
    return found


def _replace(db: Connection, key: str, account: _Account) -> None:
    db.execute(tables.accounts.delete().where(tables.accounts.c.key == key))
    own = account.model_dump(include=set(tables.accounts.c.keys()))
    db.execute(tables.accounts.insert(), own | {"key": key})
    for table, rows in (
        (tables.tokens, [{"hash": h, "created_at": at} for h, at in account.tokens.items()]),
        (tables.revoked_tokens, [{"hash": hash} for hash in account.revoked_tokens]),
        (tables.identities, [{"issuer": i, "subject": s} for i, s in account.identities]),
    ):
        db.execute(table.delete().where(table.c.account == key))
        for row in rows:
            db.execute(table.insert(), {**row, "account": key})

"""Every change to an account, from the console or the command line, with its journal entry."""

from sqlalchemy import Connection

from common.text import Argument, Text, listed, msg
from register.access import accounts, sessions
from register.journals import setup_log
from states.core.parties import ROLE_TITLES, Actor


def add(db: Connection, by: Actor, account: Actor) -> None:
    accounts.add(db, account)
    text = msg("The account {name} was made: {rights}.", name=account.name, rights=_rights(account))
    setup_log.add(db, by, text, change="added", account=account.name, after=account.model_dump())


def change(db: Connection, by: Actor, account: Actor) -> None:
    """Gives the account of that name another role or scope."""
    before = accounts.named(db, account.name)
    after = account.model_copy(update={"name": before.name})
    if after == before:
        return
    accounts.replace(db, after)
    # An open page would go on showing the old role's trains.
    sessions.end_all(db, after.name)
    text = msg(
        "The account {name} was changed. Before: {before}. After: {after}.",
        name=after.name,
        before=_rights(before),
        after=_rights(after),
    )
    both = {"before": before.model_dump(), "after": after.model_dump()}
    setup_log.add(db, by, text, change="changed", account=after.name, **both)


def set_disabled(db: Connection, by: Actor, name: str, disabled: bool) -> None:
    accounts.set_disabled(db, name, disabled)
    if disabled:
        _note(db, by, name, "disabled", msg("The account {name} was disabled."))
    else:
        _note(db, by, name, "enabled", msg("The account {name} was enabled."))


def set_password(db: Connection, by: Actor, name: str, hashed: str) -> None:
    sessions.set_password_hash(db, name, hashed)
    _note(db, by, name, "password", msg("The password of the account {name} was set."))


def issue_token(db: Connection, by: Actor, name: str, event_id: str | None = None) -> str:
    token = accounts.issue_token(db, name)
    _note(db, by, name, "token", msg("An API token was issued for the account {name}."), event_id)
    return token


def revoke_tokens(db: Connection, by: Actor, name: str) -> int:
    count = accounts.revoke_tokens(db, name)
    _note(db, by, name, "revoked", msg("The API tokens of the account {name} were revoked."))
    return count


def _note(
    db: Connection, by: Actor, name: str, change: str, text: Text, event_id: str | None = None
) -> None:
    name = accounts.named(db, name).name
    setup_log.add_under(db, event_id, by, text.fill(name=name), change=change, account=name)


def _rights(account: Actor) -> Argument:
    return listed([ROLE_TITLES[account.role], *account.scope])

"""Checks a token in the request's own transaction. A read before it would delay a stop order."""

from collections.abc import Callable

from sqlalchemy import Connection

from register.access import accounts
from states.core.parties import Actor

# Runs first in every transaction that is made for the caller. Raises AccountChanged.
Confirm = Callable[[Connection], None]


class AccountChanged(Exception):
    """The token was revoked, or its account is no longer as presumed. Nothing was stored."""


def already_confirmed(db: Connection) -> None:
    pass


def confirming(token: str, presumed: Actor) -> Confirm:
    def confirm(db: Connection) -> None:
        if accounts.by_token(db, token) != presumed:
            raise AccountChanged

    return confirm

"""A local copy of the token hashes of the accounts that may raise alarms."""

import asyncio
import logging
from contextlib import suppress

from pydantic import ValidationError
from sqlalchemy import Connection, select

from common.atomic_files import write_atomically
from common.fields import Model
from register.access.accounts import digest
from register.database import Database
from register.tables.accounts import accounts, tokens
from states.core.parties import Actor
from wayside.auth.access import STAFF
from wayside.settings import Settings

log = logging.getLogger(__name__)


class _Copy(Model):
    format: int = 1
    # A hash of the database's URL, so that tokens copied from another register are not accepted.
    of_register: str
    by_token_hash: dict[str, Actor]


class KnownSenders:
    def __init__(self, settings: Settings) -> None:
        self._path = settings.data / "spool" / "senders.json"
        self._register = digest(settings.database_url)
        self._copy: _Copy | None = None
        with suppress(OSError, ValidationError):
            saved = _Copy.model_validate_json(self._path.read_bytes())
            self._copy = saved if saved.of_register == self._register else None

    @property
    def has_copy(self) -> bool:
        """Whether a server has run on this register from this data folder."""
        return self._copy is not None

    def find(self, token: str) -> Actor | None:
        return self._copy.by_token_hash.get(digest(token)) if self._copy else None

    async def refresh(self, database: Database) -> None:
        fresh = _Copy(of_register=self._register, by_token_hash=await database.read(_may_raise))
        if fresh != self._copy:
            self._copy = fresh
            try:
                await asyncio.to_thread(self._save, fresh)
            except OSError as error:
                log.error("Cannot keep the senders' credentials in %s: %s", self._path, error)

    def _save(self, copy: _Copy) -> None:
        self._path.parent.mkdir(0o700, exist_ok=True)
        write_atomically(self._path, copy.model_dump_json().encode())


def _may_raise(db: Connection) -> dict[str, Actor]:
    query = select(tokens.c.hash, accounts.c.actor).join(tokens, tokens.c.account == accounts.c.key)
    rows = db.execute(query.where(~accounts.c.disabled))
    actors = {hash: Actor.model_validate_json(body) for hash, body in rows}
    return {hash: actor for hash, actor in actors.items() if actor.role in ("detector", *STAFF)}

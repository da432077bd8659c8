"""Gives each message the link and the reply code by which its recipient can answer."""

import asyncio
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path

from activities.unfiled import Unfiled
from common.atomic_files import write_atomically
from register import clock
from register.database import LATER, UNREACHABLE, Database
from register.people import links
from register.people.links import Link, Recipient, Secrets

# Short, since they go in an SMS.
ANSWER_PATH, TRIAL_PATH = "/a", "/t"


@dataclass(frozen=True)
class Answering:
    # None without `public_url`.
    link: str | None
    code: str


class AnswerLinks:
    def __init__(
        self,
        database: Database,
        data: Path,
        public_url: str | None,
        valid_for: float,
        takes_replies: bool = False,
        unfiled: Unfiled | None = None,
    ) -> None:
        self._unfiled = unfiled or Unfiled()
        self._database, self._data, self._public_url = database, data, public_url
        self.lasts, self.takes_replies = timedelta(seconds=valid_for), takes_replies
        self._storing: dict[str, asyncio.Task[None]] = {}

    def url(self, path: str) -> str | None:
        return self._public_url and f"{self._public_url.rstrip('/')}{path}"

    async def issue(self, to: Recipient, spooled: bool = False) -> Answering:
        """The link of a spooled alarm works once the register is back."""
        if spooled:
            issued = links.secrets_for(self._key, to)
            link = links.link_for(self._key, to, clock.now(), self.lasts)
            self._unfiled.links.setdefault(to.case_id, {}).setdefault(link.digest, link)
            if link.digest not in self._storing:
                self._storing[link.digest] = asyncio.create_task(self._store_later(link))
        else:
            known = await self._database.read(links.current, self._key, to, clock.now(), self.lasts)
            issued = known or await self._store(to)
        return Answering(self.url(f"{ANSWER_PATH}/{issued.token}"), issued.code)

    async def _store(self, to: Recipient) -> Secrets:
        return await self._database.write(
            lambda db: links.issue(db, self._key, to, clock.now(), self.lasts), LATER
        )

    async def _store_later(self, link: Link) -> None:
        """For a message that is still on its way when its alarm is filed."""
        while link.digest in self._storing:
            try:
                await self._database.write(lambda db: links.add_spooled(db, link), LATER)
                del self._storing[link.digest]
            except UNREACHABLE:
                await asyncio.sleep(1)

    @cached_property
    def _key(self) -> bytes:
        """Only makes links. They are checked by their hashes, so a lost key ends none."""
        path, key = self._data / links.KEY_FILE, secrets.token_hex(32).encode()
        # It never replaces a file, so processes that start together get one key.
        with suppress(OSError):
            write_atomically(path, key, replace=False)
        # A full disk must not stop a message.
        with suppress(OSError):
            return stored if len(stored := path.read_bytes()) >= len(key) else key
        return key

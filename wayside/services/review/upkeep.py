"""Keeps the review's figures and the archived histories up to date, in the lulls of live work."""

import time
from collections.abc import AsyncGenerator

from sqlalchemy import Connection

from register import clock
from register.database import LATER, Database
from register.delivery import inbox
from register.journals import journal
from review import index
from review.archives.reading import ArchiveFolder
from wayside.services.histories import archive_queue
from wayside.settings import Settings
from wayside.temporal.client import TemporalClient

_LOOK_SECONDS = 1.0
# Under unbroken load it still works this often, or the backlog would only grow.
_LONGEST_WAIT = 5.0
# It rests this many times as long as it worked.
_REST = 3


class ReviewUpkeep:
    def __init__(self, settings: Settings, database: Database, temporal: TemporalClient) -> None:
        self._settings, self._database, self._temporal = settings, database, temporal

    async def rounds(self) -> AsyncGenerator[float, None]:
        seen, worked_at = -1, time.monotonic()
        while True:
            head, live = await self._database.read(_activity)
            began, pause = time.monotonic(), _LOOK_SECONDS
            if (head == seen and not live) or began - worked_at > _LONGEST_WAIT:
                if await self._index(head) | await self._archive():
                    pause = min((time.monotonic() - began) * _REST, _LONGEST_WAIT)
                    head, _ = await self._database.read(_activity)
                worked_at = time.monotonic()
            seen = head
            yield pause

    async def _index(self, head: int) -> bool:
        """Says whether there was anything to do, as `_archive` does."""
        database, every = self._database, self._settings.review.archive_open_every
        if await database.read(index.progress) == head:
            return False
        read_back = ArchiveFolder(self._settings.archive_folder).if_readable
        if batch := await database.read(index.next_batch, read_back):
            await database.write(lambda db: index.store_batch(db, batch, clock.now(), every), LATER)
        return bool(batch)

    async def _archive(self) -> bool:
        temporal = self._temporal
        return temporal.healthy and await archive_queue.serve_some(self._database, temporal.client)


def _activity(db: Connection) -> tuple[int, bool]:
    """The journal's last row, and whether an event waits for its workflow."""
    return journal.head(db)[0], bool(inbox.waiting(db, 1))

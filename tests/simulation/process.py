"""The server's real transaction, spool and sender in this process, with no Temporal and no jobs."""

import asyncio
import os
import sqlite3
from contextlib import ExitStack, closing
from functools import lru_cache
from unittest.mock import patch

from activities.signal_sender import SignalSender
from register.engines import make_engine
from wayside.ops import restore
from wayside.services.container import Services
from wayside.settings import Settings
from wayside.storage import open_register

GATEWAY_TIMEOUT = 1

# Closing the register closes every connection. The engine then keeps only its compiled statements.
_engine = lru_cache(maxsize=1)(make_engine)


class Process:
    def __init__(self, data, gateway):
        # The address is never called: the model gateway takes the adapter's place.
        signalling = {"url": "http://127.0.0.1:9/"}
        self.settings = Settings(data=data, signalling=signalling, reports_per_minute=10**6)
        self._gateway, self._copy = gateway, data.parent / "backup.db"

    async def start(self):
        self._stack = ExitStack()
        with patch("register.database.make_engine", _engine):
            self.database = self._stack.enter_context(open_register(self.settings))
        # Outages are simulated. A busy machine must not add one that the model knows nothing of.
        self.database.write_timeout = 600
        self.services = Services(self.settings, self.database, "")
        delivery = self.services.delivery_service
        self.sender = delivery.signals = SignalSender(
            self.database, self._gateway, delivery.attempts, GATEWAY_TIMEOUT, pause=0
        )

    async def kill(self):
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        self._stack.close()
        # The system would drop the lock on the spool's folder.
        if lock := self.services.spool._folder._lock:
            os.close(lock)

    async def send_due(self):
        """One round of the sender, and whatever that sets off."""
        await self.sender.read_outbox()
        self.sender.send_due()
        await self.come_to_rest()

    async def come_to_rest(self):
        while attempts := list(self.sender._tasks):
            await asyncio.wait(attempts)

    def back_up(self):
        _copy(self.settings.register_file, self._copy)

    async def restore(self, to):
        await self.kill()
        _copy(self._copy, self.settings.register_file)
        restore.mark_restored(self.settings, to)
        await self.start()


def _copy(source, target):
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
        one.backup(other)

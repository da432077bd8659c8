"""Commits transactions for a running server, and sets off what follows each commit."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from activities.delivery import DeliveryService
from register.cases.transaction import Transaction
from register.database import SOON, Database

T = TypeVar("T")


class Recorder:
    def __init__(self, database: Database, delivery: DeliveryService) -> None:
        self._database, self._delivery = database, delivery
        # Set by a commit that leaves a note for a workflow.
        self.has_notes = asyncio.Event()
        self.listeners: list[Callable[[Transaction], None]] = []

    async def commit(
        self, work: Callable[[Transaction], T], priority: int = SOON, nonce: str | None = None
    ) -> T:
        """Returns once it is on disk, and its stop orders are on their way.

        `work` may be run twice, so it must touch nothing but the transaction.
        """
        loop, signals = asyncio.get_running_loop(), self._delivery.signals

        def run(db: Connection) -> tuple[Transaction, T]:
            transaction = Transaction(db, self._delivery.route, nonce)
            result = work(transaction)
            if signals and transaction.has_new_orders:
                loop.call_soon_threadsafe(signals.expect_an_order)
            return transaction, result

        transaction, result = await self._database.write(run, priority)
        if signals and transaction.unsent_signals:
            signals.take_committed(transaction.unsent_signals)
        if transaction.notes:
            self.has_notes.set()
        for listener in self.listeners:
            listener(transaction)
        return result

"""Keeps an order ahead of a moving train while Temporal or the database is down."""

import secrets
from collections.abc import Callable, Coroutine
from datetime import datetime
from functools import partial
from typing import Any

from activities.delivery import DeliveryService
from activities.recorder import Recorder
from register import clock
from register.cases.transaction import Transaction, new_nonce
from register.database import FIRST, Database
from states.core.parties import SYSTEM
from states.core.restores import is_silent
from wayside.services.intake.spool import preview
from wayside.services.intake.spool.entry import SpoolEntry
from wayside.services.intake.spool.folder import SpoolFolder
from wayside.services.intake.spool.known_cases import Known, KnownCases
from wayside.services.intake.spool.message import SpooledMessage


class OverduePrecautions:
    def __init__(
        self,
        database: Database,
        recorder: Recorder,
        delivery: DeliveryService,
        known: KnownCases,
        folder: SpoolFolder,
        entries: dict[str, SpoolEntry],
        start: Callable[[Coroutine[Any, Any, None]], object],
    ) -> None:
        """`entries` are the spool's own, so that it files what is added here."""
        self._database, self._recorder, self._delivery = database, recorder, delivery
        self._known, self._folder, self._entries, self._start = known, folder, entries, start

    async def give(self) -> None:
        """Those that no workflow has: in the register if it takes writes, and else from here."""
        for entry in self._latest_by_case().values():
            if not entry.message.restored_to:
                self._give_due(entry, clock.now())
        for id, at in self._known.overdue().items():
            if id in self._latest_by_case():
                continue
            if self._database.takes_writes:
                if not await self._recorder.commit(partial(_pass_deadlines, id=id, at=at), FIRST):
                    await self._known.read_again(id)
            elif known := self._known.recall(id):
                self._give_due(self._entry_for(known, at), at)

    def _latest_by_case(self) -> dict[str | None, SpoolEntry]:
        return {e.message.case_id: e for e in self._entries.values() if e.known and not e.filed}

    def _entry_for(self, known: Known, at: datetime) -> SpoolEntry:
        message = SpooledMessage(
            format=2,
            name=secrets.token_hex(8),
            body=b"",
            sender=SYSTEM,
            received_at=at,
            case_id=known.case.state.id,
            nonce=new_nonce(),
            rules=known.case.rules,
        )
        entry = SpoolEntry(message, self._folder, self._delivery)
        entry.known = known
        return entry

    def _give_due(self, entry: SpoolEntry, at: datetime) -> None:
        assert entry.known
        case, message = entry.known.case, entry.message
        if (due := case.state.next_precaution_at) and due <= at and not is_silent(case):
            entry.known = preview.give_precautions(message, entry.known, at, self._delivery.route)
            self._entries[message.name] = entry
            entry.order_the_stop()
            entry.tell_people()
            self._start(entry.save())


def _pass_deadlines(transaction: Transaction, id: str, at: datetime) -> bool:
    """Whether that has changed the case."""
    if transaction.find(id):
        with transaction.dated(max(at, transaction.now)):
            transaction.pass_deadlines(id)
    return id in transaction.changed

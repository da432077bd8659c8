"""The one transaction that changes cases in the register.

It commits the state, the journal, the outbox and a note for the workflow together. Writers take
turns in all processes, so every race is decided here: between two reports, or between a release and
a new alarm of the same train.
"""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from common.fields import printable
from register import clock
from register.cases import archived, cases, runs
from register.delivery import holds, inbox, outbox
from register.delivery.inbox import WorkflowNote
from register.delivery.outbox import OutboxItem, Pending
from register.journals import journal
from register.journals.hash_chain import case_seal, digest
from states import transaction
from states.alarm.case import AlarmCase
from states.alarm.identity import Identity
from states.alarm.runs import catch_up
from states.alarm.upgrade import from_format_1, needs_upgrade
from states.core.case import AnyCase
from states.core.records import Decision, Delivery, Event
from states.core.restores import is_silent

# The channels that a delivery goes by, beside the task list.
Route = Callable[[Delivery], list[str]]


class Changed(NamedTuple):
    case: AnyCase
    row: cases.Row
    standing: list[holds.Standing]


def _nowhere(delivery: Delivery) -> list[str]:
    return []


def new_nonce() -> str:
    return secrets.token_hex(4)


class Transaction(transaction.Transaction):
    def __init__(self, db: Connection, route: Route = _nowhere, nonce: str | None = None) -> None:
        """`nonce` goes into every key made here, so that no restore makes a key come again."""
        super().__init__(clock.now())
        self.db, self.route, self.nonce = db, route, new_nonce() if nonce is None else nonce
        # What its caller acts on after the commit, by case.
        self.changed: dict[str, Changed] = {}
        self.unsent_signals: dict[str, list[Pending]] = {}
        self.has_new_orders = False
        self.notes: list[tuple[str, WorkflowNote | None]] = []
        # The row of each case that was read or written here.
        self._rows: dict[str, cases.Row] = {}

    # Events

    def report(self, id: str, event: Event) -> Decision:
        if self.row(id)["closed"] and (file := archived.file_of(self.db, id)):
            return Decision(outcome="refused", reasons=[archived.is_read_only(file)])
        self.upgrade(id)
        return super().report(id, event)

    def report_once(self, id: str, event: Event) -> Decision | None:
        """None if the case has had an event with this id."""
        self.upgrade(id)
        return None if journal.has_event(self.db, id, event.id) else self.report(id, event)

    @contextmanager
    def dated(self, arrived: datetime) -> Iterator[None]:
        """For a spooled message: its events count from its arrival, or the case's last change."""
        now, self.now = self.now, arrived
        try:
            yield
        finally:
            self.now = now

    def realign(self, id: str) -> None:
        """Sends what is needed after the case's restrictions were changed from outside it."""
        case = self.load(id)
        case.now = self.time_for(case)
        self.store(case, None)

    def upgrade(self, id: str) -> None:
        """Brings a case of an earlier release up to date. Any other is left as it is."""
        # Releases 1 and 2 gave their rules no version. A new FORMAT needs a test of its own here.
        if cases.rules_of(self.db, self.row(id)).version:
            return
        case, waiting = self.load(id), inbox.take_unapplied(self.db, id)
        if not (waiting or needs_upgrade(case)) or archived.file_of(self.db, id):
            return
        at = self.time_for(case)
        if needs_upgrade(case):
            entries = journal.entries_of(self.db, id)
            case = from_format_1(case, entries, [each.event for each in waiting], at)
        else:
            case.now = self.last_change(id) or case.now
            for event, arrived, refusal in waiting:
                case.apply(event, arrived or at, refusal)
        self.store(case, None)
        if isinstance(case, AlarmCase):
            together = [case.copy(), *self.fellows(case)]
            self.tell(catch_up(together, f"upgrade-{id}-{case.state.seq}"), at)

    # Where the cases are kept

    def load(self, id: str) -> AnyCase:
        return cases.from_row(self.db, self.row(id))

    def last_change(self, id: str) -> datetime | None:
        return journal.last_change(self.db, id)

    def fellows(self, case: AlarmCase, before: Identity | None = None) -> list[AlarmCase]:
        return runs.fellows(self.db, case, before)

    def alarm_named(self, name: str) -> list[AlarmCase]:
        id = printable(name).strip().upper()
        if archived.file_of(self.db, id) or not cases.version(self.db, id):
            return []
        self.upgrade(id)
        return [other for other in runs.load(self.db, [id]) if not other.state.imported]

    def add(self, case: AnyCase, raised_by: str) -> None:
        row = cases.insert(self.db, case, raised_by)
        items = self._record(case, row, None, is_new=True)
        if items or not case.state.closed_at:
            self.ask_for_a_run(case.state.id)

    def store(self, case: AnyCase, event: Event | None, before: Identity | None = None) -> None:
        id, earlier = case.state.id, self.row(case.state.id)
        row = cases.update(self.db, case, earlier) if case.entries else earlier
        items = self._record(case, row, before)
        if not case.state.imported and (case.entries or items):
            note = WorkflowNote(
                event=event,
                at=case.now,
                follows=earlier["seq"],
                entries=case.entries,
                digest=digest(row["state"]),
                signals={p.item.key: p.item.delivery.lines[0] for p in self.unsent_signals[id]},
                messages=[item.key for item in items if item.delivery.party],
            )
            inbox.add(self.db, id, note, row["urgency"], clock.now())
            self.notes.append((id, note))

    def ask_for_a_run(self, id: str) -> None:
        """Has the case's workflow started, unless it is running."""
        inbox.add(self.db, id, None, self.row(id)["urgency"], self.now)
        self.notes.append((id, None))

    def find(self, id: str) -> cases.Row | None:
        if id not in self._rows and (row := cases.find_row(self.db, id)):
            self._rows[id] = row
        return self._rows.get(id)

    def row(self, id: str) -> cases.Row:
        if (row := self.find(id)) is None:
            raise LookupError(f"there is no case {id}")
        return row

    def _record(
        self, case: AnyCase, row: cases.Row, before: Identity | None, is_new: bool = False
    ) -> list[OutboxItem]:
        """Writes all that follows from the case's new row. Returns the new items to send."""
        db, id, now = self.db, case.state.id, case.now
        if isinstance(case, AlarmCase) and not case.state.imported:
            runs.save(db, case, before, is_new)
        silent = is_silent(case)
        standing, signals = ([], []) if silent else holds.align(db, case, self.nonce, is_new)
        self._rows[id], self.changed[id] = row, Changed(case, row, standing)
        messages = outbox.messages_of(case, self.nonce)
        pending = [] if is_new else outbox.pending_of(db, id)
        items, listed = outbox.add(
            db, id, [*signals, *messages], _nowhere if silent else self.route, now
        )
        self.has_new_orders |= any(item.is_order for item in items)
        pending += [Pending(item, now) for item in sorted(items, key=lambda item: item.key)]
        cancelled, pending = outbox.cancel_needless(db, case, pending, now)
        self.unsent_signals[id] = [each for each in pending if not each.item.delivery.party]
        seal = case_seal(row) if case.entries else None
        journal.append(db, id, [*case.entries, *listed, *cancelled], seal)
        return items

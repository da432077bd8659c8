"""Marks a register as restored: each open case must be checked, and nothing old is sent."""

from datetime import datetime

from sqlalchemy import Connection, false, select

from register.cases.transaction import Transaction, new_nonce
from register.delivery import holds, outbox
from register.journals import restores
from register.tables.accounts import sessions
from register.tables.cases import cases, leases
from register.tables.cases import outbox as outbox_rows
from register.tables.people import links
from states.core.records import Event
from states.core.restores import Restored

# Nobody knows which of them were revoked since the backup.
_REVOKE_LINKS = links.update().where(links.c.revoked_at.is_(None))


def mark_register(db: Connection, to: datetime) -> int:
    """Returns how many cases are open."""
    restores.add(db, to)
    # Their holders are processes of the server that was backed up.
    db.execute(leases.delete())
    # Some were signed out since the backup.
    db.execute(sessions.delete())
    transaction = Transaction(db)
    # Also those of closed cases, which may open again.
    db.execute(_REVOKE_LINKS.values(revoked_at=transaction.now))
    ids = db.scalars(select(cases.c.id).where(cases.c.closed == false())).all()
    for id in ids:
        mark_case(transaction, id, to)
    unsent = select(outbox_rows.c.key).where(outbox_rows.c.status == "pending")
    for key in db.scalars(unsent).all():
        # A closed case's end of a hold still goes. Its key was used once, so it can harm nothing.
        if (pending := outbox.find_pending(db, key)) and pending.item.delivery.party:
            outbox.withdraw(db, pending.item, transaction.now)
    return len(ids)


def mark_case(transaction: Transaction, id: str, to: datetime) -> None:
    db, nonce = transaction.db, new_nonce()
    report = {"type": Restored.type, "to": to.isoformat(), "nonce": nonce}
    transaction.report(id, Event(id=f"restored-{nonce}", report=report))
    db.execute(_REVOKE_LINKS.where(links.c.case_id == id).values(revoked_at=transaction.now))
    holds.distrust(db, id)
    for item in (pending.item for pending in outbox.pending_of(db, id)):
        outbox.withdraw(db, item, transaction.now)
        if not (item.delivery.party or item.is_order):
            holds.end_later(db, item)
    transaction.unsent_signals[id] = []

"""Brings the outbox into line with what the spool sent, in the transaction that files a message."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection

from activities.adapters.gateway import Gateway
from common.text import moment, msg
from register import clock
from register.cases import restoring
from register.cases.transaction import Transaction
from register.delivery import holds, outbox
from register.delivery.outbox import Attempt
from register.journals import journal
from register.people import links
from states.core.records import OUR_RULE, Entry
from states.core.restores import is_silent
from wayside.services.intake.spool.message import SpooledMessage

_OF_ALARM = msg(
    "The database took no writes when this alarm arrived at {at}. "
    "Wayside acted on it from its local disk, and has now filed it."
)
_OF_PRECAUTION = msg(
    "The database took no writes when a precaution fell due at {at}. "
    "Wayside ordered it from its local disk, and has now filed it."
)


def settle(
    transaction: Transaction, message: SpooledMessage, id: str, bodies: Mapping[str, list[str]]
) -> None:
    """Safe to repeat. The case's `id` is not the message's own if it turned out to be a repeat."""
    # A copy, since the message may get a precaution meanwhile.
    db, message, unasked = transaction.db, message.model_copy(), []
    _note(db, message, id)
    add_note(transaction, message, id)
    for at in message.precautions_at:
        # Under the spool's nonce and time, the register comes to the keys that the spool used.
        if at >= (transaction.last_change(id) or at):
            with transaction.dated(at):
                transaction.pass_deadlines(id)
    for outgoing in message.outgoing:
        item = outgoing.item(id)
        if outgoing.restriction and not outbox.made_at(db, item.key):
            unasked.append(outgoing.restriction)
            outbox.add(db, id, [item.delivery], lambda _: [Gateway.name], message.received_at)
        if tried_with := bodies.get(item.key):
            outbox.keep_bodies(db, item.key, tried_with)
        if arrived := outgoing.arrived_at:
            outbox.note_attempt(db, item, Attempt(arrived, arrived, spooled=True))
    if unasked:
        holds.adopt(db, id, unasked)
    for link in message.links:
        links.add_spooled(db, link, filed_as=id)
    if message.restored_to:
        restoring.mark_case(transaction, id, message.restored_to)
    # This ends the orders that the case does not ask for, as when the train was known elsewhere.
    transaction.realign(id)


def add_note(transaction: Transaction, message: SpooledMessage, id: str) -> None:
    if message.note:
        with transaction.dated(message.received_at):
            transaction.report_once(id, message.note)


def keep_silent(transaction: Transaction, restored_to: datetime) -> None:
    """A restored case stays silent: a sighting from the backup's own spool is no new report."""
    for id, changed in list(transaction.changed.items()):
        if changed.case.state.restore and not is_silent(changed.case):
            restoring.mark_case(transaction, id, restored_to)


def _note(db: Connection, message: SpooledMessage, case_id: str) -> None:
    """Like a delivery's entry it has no `seq`: it is about the case, and changes nothing in it."""
    event_id = f"spooled-{message.name}"
    if journal.has_event(db, case_id, event_id):
        return
    text = (_OF_ALARM if message.body else _OF_PRECAUTION).fill(at=moment(message.received_at))
    data = {
        "received_at": message.received_at.isoformat(),
        "spooled_as": message.case_id,
        "sent": [outgoing.key for outgoing in message.outgoing if outgoing.arrived_at],
    }
    entry = Entry(
        at=clock.now(), kind="spooled", text=text, clause=OUR_RULE, data=data, event_id=event_id
    )
    journal.append(db, case_id, [entry])

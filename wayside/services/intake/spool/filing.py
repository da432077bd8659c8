"""Brings the outbox into line with what the spool sent, in the transaction that files a message."""

from collections.abc import Mapping

from sqlalchemy import Connection

from common.text import moment, msg
from register import clock
from register.delivery import inbox, outbox
from register.delivery.outbox import Attempt, OutboxItem
from register.journals import journal
from states.core.records import OUR_RULE, Delivery, Entry
from wayside.services.intake.spool.message import Outgoing, SpooledMessage


def settle(
    db: Connection, message: SpooledMessage, case_id: str, bodies: Mapping[str, list[str]]
) -> None:
    """Safe to repeat. `case_id` is not the message's own if it turned out to be a repeat."""
    _note(db, message, case_id)
    for outgoing in message.outgoing:
        item = outgoing.item(case_id)
        unasked = item.is_order and not outbox.made_at(db, item.key)
        if unasked:
            _add(db, message, item)
        if tried_with := bodies.get(item.key):
            outbox.keep_bodies(db, item.key, tried_with)
        if arrived := outgoing.arrived_at:
            outbox.note_attempt(db, item, Attempt(arrived, arrived))
        if unasked:
            outbox.withdraw(db, item, clock.now())
            _add(db, message, OutboxItem(end_key(outgoing), case_id, item.channel, _end(outgoing)))
            inbox.add(db, case_id, None, 0, clock.now())


def end_key(order: Outgoing) -> str:
    return f"{order.key}-ended"


def _add(db: Connection, message: SpooledMessage, item: OutboxItem) -> None:
    outbox.add(db, item.case_id, [item.delivery], lambda _: [item.channel], message.received_at)


def _end(order: Outgoing) -> Delivery:
    """For an order that the filed case does not ask for: the train was known to be elsewhere."""
    signal = order.delivery.signal
    return Delivery(
        key=end_key(order),
        seq=order.delivery.seq,
        kind="signal",
        lines=[msg("No longer needed for this case: {hold}", hold=order.delivery.lines[0])],
        signal=signal | {"action": "hold_ended", "hold": order.key, "was": signal["action"]},
    )


def _note(db: Connection, message: SpooledMessage, case_id: str) -> None:
    """Like a delivery's entry it has no `seq`: it is about the case, and changes nothing in it."""
    event_id = f"spooled-{message.name}"
    if journal.has_event(db, case_id, event_id):
        return
    text = msg(
        "The database took no writes when this alarm arrived at {at}. "
        "Wayside acted on it from its local disk, and has now filed it.",
        at=moment(message.received_at),
    )
    data = {
        "received_at": message.received_at.isoformat(),
        "spooled_as": message.case_id,
        "sent": [outgoing.key for outgoing in message.outgoing if outgoing.arrived_at],
    }
    entry = Entry(
        at=clock.now(), kind="spooled", text=text, clause=OUR_RULE, data=data, event_id=event_id
    )
    journal.append(db, case_id, [entry])

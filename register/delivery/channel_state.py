"""How a way out of the server has been doing, as its real deliveries show."""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from register.tables.cases import outbox

LOOKS_BACK = timedelta(days=7)


class ChannelState(NamedTuple):
    # Deliveries that were tried and have not got through, and when the oldest was made.
    failing: int
    failing_since: datetime | None
    # When the newest delivery was made that got through. None if there is none in `LOOKS_BACK`.
    last_sent: datetime | None


def channel_state(db: Connection, adapter: str, now: datetime) -> ChannelState:
    # A channel is its adapter's name, and then an address if it has one.
    own = (outbox.c.channel == adapter) | outbox.c.channel.startswith(f"{adapter} ")
    failing = select(func.count(), func.min(outbox.c.created_at)).where(
        outbox.c.status == "pending", outbox.c.attempts > 0, own
    )
    sent = select(outbox.c.created_at).where(
        outbox.c.status == "sent", outbox.c.created_at > now - LOOKS_BACK, own
    )
    count, since = db.execute(failing).one()
    return ChannelState(count, since, db.scalar(sent.order_by(outbox.c.created_at.desc()).limit(1)))

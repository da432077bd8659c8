"""Deliveries by channel, and the journal's entries on what became of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, select

from common.fields import printable
from common.text import Text, joined, moment, msg
from register import clock
from register.journals import journal
from register.tables.cases import outbox
from states.core.case import AnyCase
from states.core.outdated import duty_names, is_outdated
from states.core.records import Delivery, Entry

TASK_LIST = "task list"

_BY_KEY = select(outbox).where(outbox.c.key == bindparam("key"))
_PENDING = (
    select(outbox)
    .where(outbox.c.case_id == bindparam("id"), outbox.c.status == "pending")
    .order_by(outbox.c.created_at, outbox.c.key)
)
_PENDING_ON = (
    select(outbox)
    .where(outbox.c.status == "pending", outbox.c.channel == bindparam("channel"))
    .order_by(outbox.c.created_at, outbox.c.key)
)
_ADD = outbox.insert()
_UPDATE = outbox.update().where(outbox.c.key == bindparam("item"))


@dataclass(frozen=True)
class OutboxItem:
    """A delivery on one channel."""

    key: str
    case_id: str
    channel: str
    delivery: Delivery

    @property
    def is_order(self) -> bool:
        """A signal that asks for a restriction or names its train. Only these have a tag."""
        return self.delivery.kind == "signal" and self.delivery.tag is not None

    @property
    def hold(self) -> str:
        """The key of the restriction that a signal is about."""
        return str(self.delivery.signal.get("hold", self.key))


@dataclass(frozen=True)
class Pending:
    item: OutboxItem
    made_at: datetime
    # When the last attempt that failed began.
    tried_at: datetime | None = None
    not_before: datetime | None = None
    # See register/people/pacing.py.
    held_until: datetime | None = None

    def pause(self, now: datetime) -> float:
        """The seconds until it may be tried."""
        # An attempt dated in the future was noted before the clock stepped back.
        if not self.not_before or (self.tried_at and self.tried_at > now):
            return 0
        return max((self.not_before - now).total_seconds(), 0)


@dataclass(frozen=True)
class Attempt:
    began: datetime
    ended: datetime
    failure: str | None = None
    # The seconds for which no other attempt may follow.
    pause: float | None = None
    # It was made from the spool, before the item had a row.
    spooled: bool = False


def messages_of(case: AnyCase, nonce: str) -> list[Delivery]:
    """The nonce is in their keys, since an entry's number can come again after a restore."""
    return [
        m.model_copy(update={"key": f"{m.key}-{nonce}"}) if nonce else m for m in case.deliveries
    ]


def add(
    db: Connection,
    case_id: str,
    deliveries: list[Delivery],
    route: Callable[[Delivery], list[str]],
    now: datetime,
) -> tuple[list[OutboxItem], list[Entry]]:
    """The new items, and journal entries for what the task list delivers by being stored."""
    items, listed = [], []
    for delivery in deliveries:
        channels = route(delivery)
        items += [OutboxItem(key_of(delivery, name), case_id, name, delivery) for name in channels]
        if delivery.party:
            text = msg("On the task list: {whom}.", whom=delivery.party.title)
            if delivery.kind == "notice":
                # For review. The sentence does not show it, and a reminder has an entry of its own.
                text = text.fill(said=[Text(en=t.en, hu=t.hu, args=t.args) for t in delivery.lines])
            listed.append(_entry(OutboxItem(delivery.key, case_id, TASK_LIST, delivery), text, now))
        elif not channels and delivery.tag:
            text = msg("Not sent to the signalling: no gateway is set. It is the station's task.")
            unsent = OutboxItem(delivery.key, case_id, "none", delivery)
            listed.append(_entry(unsent, text, now, "not_sent"))
    if items:
        db.execute(_ADD, [_new_row(item, now) for item in items])
    return items, listed


def cancel_needless(
    db: Connection, case: AnyCase, pending: list[Pending], now: datetime
) -> tuple[list[Entry], list[Pending]]:
    """Cancels the outdated messages and the orders of ended holds. Also returns what is left."""
    cancelled, left = [], []
    ended = {p.item.hold for p in pending if not (p.item.delivery.party or p.item.is_order)}
    for each in pending:
        item = each.item
        if (
            is_outdated(case, item.delivery)
            if item.delivery.party
            else item.is_order and item.hold in ended
        ):
            entry = _cancel(db, item, now)
            # Nobody expects a message that was only held in case it would be needed.
            cancelled += [] if each.held_until else [entry]
        else:
            left.append(each)
    return cancelled, left


def withdraw(db: Connection, item: OutboxItem, now: datetime) -> None:
    if find_pending(db, item.key):
        journal.append(db, item.case_id, [_cancel(db, item, now)])


def _cancel(db: Connection, item: OutboxItem, now: datetime) -> Entry:
    db.execute(_UPDATE, {"item": item.key, "status": "cancelled"})
    text = msg("Not sent to {whom} by {channel}: no longer needed.")
    return _with_failures(_entry(item, text, now, "cancelled"), _row(db, item.key))


def pending_of(db: Connection, case_id: str) -> list[Pending]:
    """Oldest first."""
    return [_pending(row) for row in db.execute(_PENDING, {"id": case_id})]


def pending_on(db: Connection, channel: str) -> list[Pending]:
    """Oldest first."""
    return [_pending(row) for row in db.execute(_PENDING_ON, {"channel": channel})]


def find_pending(db: Connection, key: str) -> Pending | None:
    row = _row(db, key)
    return _pending(row) if row and row.status == "pending" else None


def needed_no_more_attempts(db: Connection, key: str) -> bool:
    """Whether it has arrived or was withdrawn. One that was given up has not."""
    row = _row(db, key)
    return bool(row) and row.status in ("sent", "cancelled")


def made_at(db: Connection, key: str) -> datetime | None:
    row = _row(db, key)
    return row.created_at if row else None


def reserve(db: Connection, key: str, seconds: float) -> None:
    db.execute(_UPDATE, {"item": key, "not_before": clock.now() + timedelta(seconds=seconds)})


def note_attempt(db: Connection, item: OutboxItem, attempt: Attempt) -> bool:
    """Returns whether the attempt is worth a line in the log.

    Only the first failure is journalled. The entry that ends the delivery counts them all.
    """
    row = _row(db, item.key)
    if row is None or row.status == "sent":
        return False
    # Never before the entry that asked for it, even if the clock has stepped back since.
    now = attempt.ended if attempt.spooled else max(attempt.ended, row.created_at)
    number, failure = row.attempts + 1, attempt.failure
    pause_ends = attempt.ended + timedelta(seconds=attempt.pause) if attempt.pause else None
    change = {"item": item.key, "attempts": number, "not_before": pause_ends}
    if failure is None:
        db.execute(_UPDATE, change | {"status": "sent", "tried_at": now})
        entry = _with_failures(_entry(item, msg("Sent to {whom} by {channel}."), now), row)
        if row.merged_into:
            _note_merged_sent(db, item, now)
    else:
        cause = printable(failure)
        db.execute(_UPDATE, change | {"tried_at": attempt.began, "last_failure": cause})
        if number > 1:
            # Attempts 2, 4, 8 ..., so that a long outage does not fill the log either.
            return bool(number.bit_count() == 1 or cause != row.last_failure)
        text = msg("Attempt {attempt} to reach {whom} by {channel} failed: {cause}")
        entry = _entry(item, text.fill(attempt=number, cause=Text(en=failure)), now, "failed")
    entry.data["attempt"] = number
    journal.append(db, item.case_id, [entry])
    return True


def merged_into(db: Connection, key: str) -> list[OutboxItem]:
    """The other messages that this one carries, oldest first."""
    if not ((own := _row(db, key)) and own.merged_into):
        return []
    others = outbox.c.status == "pending", outbox.c.merged_into == key, outbox.c.key != key
    query = select(outbox).where(*others).order_by(outbox.c.created_at, outbox.c.key)
    return [_item(row) for row in db.execute(query)]


def _note_merged_sent(db: Connection, carrier: OutboxItem, now: datetime) -> None:
    text = msg("Sent to {whom} by {channel}, together with another message.")
    for item in merged_into(db, carrier.key):
        db.execute(_UPDATE, {"item": item.key, "status": "sent", "tried_at": now})
        journal.append(db, item.case_id, [_entry(item, text, now)])


def key_for_body(
    db: Connection, item: OutboxItem, body: bytes, now: datetime, spooled: Sequence[str] = ()
) -> str:
    """The idempotency key under which this body goes: the item's own, if it is the first body.

    A receiver drops or refuses a second body under a key that it has seen. `spooled` has the
    digests of the bodies that went before the item had a row.
    """
    row = _row(db, item.key)
    if row is None:
        return item.key
    digests = list(dict.fromkeys([*(row.bodies or "").split(), *spooled]))
    known = len(digests)
    key = key_among(item.key, body, digests)
    if len(digests) > known:
        keep_bodies(db, item.key, digests)
        if known:
            text = msg(
                "The message to {whom} by {channel} was out of date. "
                "It is replaced by one that follows the case."
            )
            entry = _entry(item, text, now, "replaced")
            entry.data["new_key"] = key
            journal.append(db, item.case_id, [entry])
    return key


def key_among(key: str, body: bytes, digests: list[str]) -> str:
    """The key for this body, given the digests of earlier ones. A new body's is added to them."""
    if (digest := sha256(body).hexdigest()[:16]) not in digests:
        digests.append(digest)
    version = digests.index(digest) + 1
    return key if version == 1 else f"{key}-{version}"


def keep_bodies(db: Connection, key: str, digests: list[str]) -> None:
    db.execute(_UPDATE, {"item": key, "bodies": " ".join(digests)})


def channels_that_had(db: Connection, item: OutboxItem, duties: set[str]) -> list[str]:
    """Those on which the item's party was sent a duty of one of these names, in this case."""
    sent = select(outbox).where(outbox.c.case_id == item.case_id, outbox.c.status == "sent")
    earlier = (_item(row) for row in db.execute(sent))
    own = (each for each in earlier if each.delivery.party == item.delivery.party)
    return [each.channel for each in own if duties & duty_names(each.delivery.lines)]


def needs_readdressing(db: Connection, item: OutboxItem, channels: list[str]) -> bool:
    return item.channel not in channels or bool(_unserved(db, item, channels))


def readdress(db: Connection, item: OutboxItem, channels: list[str], now: datetime) -> None:
    """Gives the message to the channels that it has not had, and takes it off one that is gone."""
    if not find_pending(db, item.key):
        return
    made, entries = _row(db, item.key).created_at, []
    if item.channel not in channels:
        db.execute(_UPDATE, {"item": item.key, "status": "cancelled"})
        text = msg("Not sent to {whom} by {channel}: the contact directory has changed.")
        entries.append(_with_failures(_entry(item, text, now, "cancelled"), _row(db, item.key)))
    for channel in _unserved(db, item, channels):
        other = OutboxItem(key_of(item.delivery, channel), item.case_id, channel, item.delivery)
        # It has a row if an earlier edit of the directory took this channel away.
        if not db.execute(_UPDATE, {"item": other.key, "status": "pending"}).rowcount:
            db.execute(outbox.insert(), _new_row(other, made))
    journal.append(db, item.case_id, entries)


def pending_with(db: Connection, key: str) -> list[Pending]:
    """The pending items of the same delivery as this one, on any channel."""
    row = _row(db, key)
    rows = (_rows_of_message(db, _item(row)) or [row]) if row else []
    return [_pending(row) for row in rows if row.status == "pending"]


def _unserved(db: Connection, item: OutboxItem, channels: list[str]) -> list[str]:
    served = {row.channel for row in _rows_of_message(db, item) if row.status != "cancelled"}
    return [channel for channel in channels if channel not in served]


def _rows_of_message(db: Connection, item: OutboxItem) -> list[Any]:
    if item.delivery.party is None:
        return []
    keys = outbox.c.key.startswith(f"{item.delivery.key}-", autoescape=True)
    return list(db.execute(select(outbox).where(outbox.c.case_id == item.case_id, keys)))


def abandon(db: Connection, key: str, now: datetime) -> None:
    if pending := find_pending(db, key):
        db.execute(_UPDATE, {"item": key, "status": "abandoned"})
        text = msg("No more attempts to reach {whom} by {channel}.")
        entry = _with_failures(_entry(pending.item, text, now, "abandoned"), _row(db, key))
        journal.append(db, pending.item.case_id, [entry])


def key_of(delivery: Delivery, channel: str) -> str:
    if delivery.party is None:
        return delivery.key
    content = f"{channel}\n{delivery.model_dump_json()}"
    return f"{delivery.key}-{sha256(content.encode()).hexdigest()[:8]}"


def _new_row(item: OutboxItem, now: datetime) -> dict[str, Any]:
    row = {"key": item.key, "case_id": item.case_id, "channel": item.channel}
    body = item.delivery.model_dump_json(exclude_defaults=True)
    fresh = {"status": "pending", "attempts": 0, "created_at": now}
    return row | {"tag": item.delivery.tag, "body": body} | fresh


def _row(db: Connection, key: str) -> Any:
    return db.execute(_BY_KEY, {"key": key}).first()


def _item(row: Any) -> OutboxItem:
    return OutboxItem(row.key, row.case_id, row.channel, Delivery.model_validate_json(row.body))


def _pending(row: Any) -> Pending:
    return Pending(_item(row), row.created_at, row.tried_at, row.not_before, row.held_until)


def _entry(item: OutboxItem, text: Text, now: datetime, result: str = "sent") -> Entry:
    delivery, party = item.delivery, item.delivery.party
    if "channel" in text.placeholders():
        text = text.fill(whom=party.title if party else msg("the signalling"), channel=item.channel)
    data = {"key": item.key, "channel": item.channel, "result": result, "what": delivery.kind}
    return Entry(
        at=now, kind="delivery", text=text, data=data | ({"to": party.key} if party else {})
    )


def _with_failures(ending: Entry, row: Any) -> Entry:
    """Adds how often the delivery had failed. A single failure has its own entry already."""
    if row is None or row.attempts < 2:
        return ending
    said = [ending.text, msg("Failed attempts: {count}.", count=row.attempts)]
    if row.last_failure:
        at = moment(row.tried_at)
        said.append(msg("The last, at {at}: {cause}", at=at, cause=Text(en=row.last_failure)))
    data = ending.data | {"failures": row.attempts}
    return ending.model_copy(update={"text": joined(said, " "), "data": data})

"""Which messages wait: a deputy's until the one before stayed silent, reminders to go together.

The core knows neither the roster nor other cases' messages, so this is decided here, when a
message is about to leave. The case's workflow keeps the timer.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from sqlalchemy import Connection, false, func, select

from register.cases import cases
from register.delivery.outbox import OutboxItem
from register.journals import journal
from register.tables.cases import outbox
from states.core.case import AnyCase
from states.core.duties import Duty
from states.core.parties import Party
from states.core.records import Delivery

# In one message. Further ones go with the next.
MOST_MERGED = 200
# How often the wait doubles while a case has only reminders for somebody.
_DOUBLINGS = 2
_ENTRIES_SEARCHED = 200
# A message that was merged into another checks this often whether that one has failed for good.
_SOONEST_LOOK = timedelta(seconds=5)
# While one of these is overdue, a train may be running that must stop.
_STOPPING = {
    *("acknowledge", "call_station", "stop_train", "name_next_place"),
    *("take_over", "phone", "notify_other_crews"),
}

# A row that leaves by itself is marked as merged into itself.
_UNTRIED = outbox.c.status == "pending", outbox.c.attempts == 0, outbox.c.merged_into.is_(None)
_IS_REMINDER = outbox.c.tag.is_not(None)


@dataclass(frozen=True)
class Pace:
    # 0 for whoever is told at once, 1 for the first deputy, and so on.
    turn: int
    merge_within: timedelta


def may_wait(item: OutboxItem, pace: Pace) -> bool:
    return bool(pace.turn or item.delivery.kind != "notice")


def release(db: Connection, item: OutboxItem, pace: Pace, now: datetime) -> bool:
    """Whether it leaves now, with what was merged into it. If not, it is held or dropped."""
    row = db.execute(select(outbox).where(outbox.c.key == item.key)).one()
    if row.status != "pending" or row.attempts or row.merged_into == item.key:
        return bool(row.status == "pending")
    if row.merged_into and _status(db, row.merged_into) == "pending":
        return _hold(db, item, now + max(pace.merge_within, _SOONEST_LOOK))
    told_at = _last_told(db, item, counting_unsent=not pace.turn)
    if is_deputys_first := bool(pace.turn and not told_at):
        case, party = cases.get(db, item.case_id), item.delivery.party
        assert party
        if _has_answered(db, case, party, row.created_at):
            _update(db, [item.key], status="cancelled", held_until=None)
            return False
        due = row.created_at + timedelta(seconds=pace.turn * case.rules.deadlines.deputy)
    elif item.delivery.kind == "notice" or not told_at:
        due = now
    else:
        due = _reminder_due(db, item, pace, told_at, now)
    if due > now:
        return _hold(db, item, due, merged_into=None)
    merged = []
    if is_deputys_first:
        merged = _untried_of_case(db, item, reminders_only=False)
    elif pace.merge_within and item.delivery.kind != "notice":
        merged = _untried_of_case(db, item, reminders_only=True)
        merged += _reminders_of_other_cases(db, item)
    _update(db, merged[:MOST_MERGED], merged_into=item.key, held_until=now + _SOONEST_LOOK)
    # Its age, by which a failing message becomes a duty to phone, counts from now.
    _update(db, [item.key], merged_into=item.key, held_until=None, created_at=now)
    return True


def _reminder_due(
    db: Connection, item: OutboxItem, pace: Pace, told_at: datetime, now: datetime
) -> datetime:
    duty = _newly_escalated(db, item)
    if duty and duty.name in _STOPPING and not duty.provisional:
        return now
    reminders = _reminded_since_news(db, item)
    wait = pace.merge_within * 2 ** min(reminders, _DOUBLINGS)
    due = now if duty and not reminders else told_at + wait
    reminded_at = _last_reminded(db, item.channel, now, pace)
    return max(due, reminded_at + pace.merge_within) if reminded_at else due


def _hold(db: Connection, item: OutboxItem, until: datetime, **more: Any) -> bool:
    _update(db, [item.key], held_until=until, **more)
    return False


def _update(db: Connection, keys: list[str], **values: Any) -> None:
    if keys:
        db.execute(outbox.update().where(outbox.c.key.in_(keys)).values(values))


def _status(db: Connection, key: str) -> str | None:
    status: str | None = db.scalar(select(outbox.c.status).where(outbox.c.key == key))
    return status


def _last_told(db: Connection, item: OutboxItem, counting_unsent: bool) -> datetime | None:
    """When this address last got a message of this case. One that is just leaving may count."""
    untried = (outbox.c.status == "pending") & (outbox.c.attempts == 0) & (outbox.c.key != item.key)
    leaving = (outbox.c.merged_into == outbox.c.key) | (
        ~_IS_REMINDER if counting_unsent else false()
    )
    at = func.coalesce(outbox.c.tried_at, outbox.c.created_at)
    query = select(at).where(outbox.c.case_id == item.case_id, outbox.c.channel == item.channel)
    query = query.where((outbox.c.status == "sent") | (untried & leaving))
    told_at: datetime | None = db.scalar(query.order_by(at.desc()).limit(1))
    return told_at


def _newly_escalated(db: Connection, item: OutboxItem) -> Duty | None:
    """The duty, if this is the first that a superior hears of its being overdue."""
    delivery = item.delivery
    if delivery.kind != "escalation" or not delivery.party:
        return None
    heard = select(outbox.c.body).where(
        outbox.c.case_id == item.case_id,
        outbox.c.channel == item.channel,
        outbox.c.tag == delivery.tag,
        (outbox.c.status == "sent") | outbox.c.merged_into.is_not(None),
    )
    # A phone may serve the owner and a superior, so the party is compared too.
    rows = db.scalars(heard.where(outbox.c.key != item.key))
    if any(Delivery.model_validate_json(body).party == delivery.party for body in rows):
        return None
    duties = cases.get(db, item.case_id).open_duties()
    duty = next((duty for duty in duties if duty.tag == delivery.tag), None)
    return duty if duty and duty.owner.role != delivery.party.role else None


def _reminded_since_news(db: Connection, item: OutboxItem) -> int:
    """The messages that this address got about this case since the last that was no reminder."""
    query = select(outbox.c.tag, outbox.c.merged_into).where(
        outbox.c.case_id == item.case_id,
        outbox.c.status == "sent",
        outbox.c.channel == item.channel,
    )
    newest = db.execute(query.order_by(outbox.c.tried_at.desc()).limit(MOST_MERGED)).all()
    return len({row.merged_into for row in takewhile(lambda row: row.tag, newest)})


def _last_reminded(db: Connection, channel: str, now: datetime, pace: Pace) -> datetime | None:
    """In any case."""
    query = select(outbox.c.created_at).where(
        outbox.c.status.in_(["sent", "pending"]),
        outbox.c.created_at > now - pace.merge_within,
        outbox.c.channel == channel,
        outbox.c.merged_into == outbox.c.key,
        _IS_REMINDER,
    )
    at: datetime | None = db.scalar(query.order_by(outbox.c.created_at.desc()).limit(1))
    return at


def _has_answered(db: Connection, case: AnyCase, party: Party, since: datetime) -> bool:
    if party.key not in case.state.alerted:
        return True
    entries, _ = journal.page_of(db, case.state.id, _ENTRIES_SEARCHED)
    return any(e.kind == "report" and e.at > since and e.actor.works(party) for e in entries)


def _untried_of_case(db: Connection, item: OutboxItem, reminders_only: bool) -> list[str]:
    query = select(outbox.c.key).where(*_UNTRIED, outbox.c.key != item.key)
    query = query.where(outbox.c.case_id == item.case_id, outbox.c.channel == item.channel)
    return list(db.scalars(query.where(_IS_REMINDER) if reminders_only else query))


def _reminders_of_other_cases(db: Connection, item: OutboxItem) -> list[str]:
    """Of those that this address was told of. It may be only a deputy in the rest."""
    earlier = outbox.alias()
    was_told = select(earlier.c.key).where(
        earlier.c.case_id == outbox.c.case_id,
        earlier.c.status == "sent",
        earlier.c.channel == item.channel,
    )
    query = select(outbox.c.key).where(*_UNTRIED, _IS_REMINDER, was_told.exists())
    query = query.where(outbox.c.case_id != item.case_id, outbox.c.channel == item.channel)
    return list(db.scalars(query.order_by(outbox.c.created_at).limit(MOST_MERGED)))

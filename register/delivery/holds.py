"""What other cases hold, and which signals are still on their way."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, bindparam, false, select

from common.names import fold, may_be_same_train, train_stem
from register import prepared
from register.delivery import inbox
from register.delivery.outbox import OutboxItem
from register.tables.cases import cases, outbox, terms
from states.core.case import AnyCase
from states.core.records import Delivery

_PLACE = "held_place"
# An order that arrives within this time has been sent only once.
_PROMPT = timedelta(seconds=1)

_NAMES: Any = bindparam("names", expanding=True)
_HOLDING = (
    select(cases.c.id, cases.c.train, terms.c.value)
    .join(terms, terms.c.case_id == cases.c.id)
    .where(terms.c.name == _PLACE, cases.c.id != bindparam("own"))
)
_HOLDING_PLACES = _HOLDING.where(terms.c.value.in_(_NAMES))
_HOLDING_IN_CASES = _HOLDING.where(terms.c.case_id.in_(_NAMES))
_SIGNALS = select(outbox).where(
    outbox.c.case_id.in_(_NAMES),
    (outbox.c.status != "sent") | (outbox.c.tag == bindparam("hold")),
    outbox.c.channel == bindparam("channel"),
    outbox.c.tag.is_not(None),
)
_OPEN_WITH_STEM = select(cases.c.id, cases.c.train).where(
    cases.c.closed == false(), cases.c.train_stem == bindparam("stem")
)


def terms_of(case: AnyCase) -> list[tuple[str, str]]:
    """The search terms by which `others` finds a case for as long as it holds a place."""
    signals = (hold.signal for hold in case.state.holds.values())
    return sorted({(_PLACE, fold(place)) for s in signals for place in s.get("places", [])})


def others(db: Connection, ended: OutboxItem) -> list[dict[str, Any]]:
    """The other cases that hold one of this signal's places, or its train anywhere."""
    signal = ended.delivery.signal
    places = {fold(place): place for place in signal.get("places", [])}
    same_train, own = _of_train(db, ended), signal.get("alarm", ended.case_id)
    found: dict[str, dict[str, Any]] = {}
    for query, names in ((_HOLDING_PLACES, list(places)), (_HOLDING_IN_CASES, same_train)):
        for id, train, place in db.execute(query, {"own": own, "names": names}) if names else ():
            about = {"alarm": id, "train": train, "same_train": id in same_train, "places": []}
            shared = found.setdefault(id, about)["places"]
            if place in places and places[place] not in shared:
                shared.append(places[place])
    return [found[id] for id in sorted(found)]


@dataclass
class Ahead:
    """What must reach the gateway before a signal about an earlier hold."""

    # How often each signal that is still pending has failed.
    pending: list[int]
    # A signal of this hold was given up, and an attempt at it may still be in flight.
    withdrawn: bool
    # When a signal of this hold arrived so late that a second attempt at it may be in flight.
    arrived_late: datetime | None = None


def ahead_of(db: Connection, item: OutboxItem) -> Ahead:
    delivery = item.delivery
    hold, ends = delivery.signal["hold"], delivery.signal["action"] == "hold_ended"
    ids = [item.case_id, *(_of_train(db, item) if ends else [])]
    ahead = Ahead([], False)
    for row in prepared.rows(db, _SIGNALS, {"names": ids, "hold": hold, "channel": item.channel}):
        other = Delivery.model_validate_json(row.body)
        earlier = row.tag == hold and (ends or other.seq < delivery.seq)
        if row.status == "sent":
            if earlier and row.tried_at and row.tried_at - row.created_at > _PROMPT:
                ahead.arrived_late = max(row.tried_at, ahead.arrived_late or row.tried_at)
        elif row.status != "pending":
            ahead.withdrawn |= earlier
        elif earlier or (ends and "hold" not in other.signal):
            ahead.pending.append(row.attempts)
    # A worse repeat that the workflow has yet to get may bring a new order.
    if ends and any(inbox.events_for(db, id) for id in ids):
        ahead.pending.append(0)
    return ahead


def _of_train(db: Connection, item: OutboxItem) -> list[str]:
    if not (train := item.delivery.signal.get("train")):
        return []
    alike = prepared.rows(db, _OPEN_WITH_STEM, {"stem": train_stem(train)})
    return [id for id, number in alike if may_be_same_train(number, train)]

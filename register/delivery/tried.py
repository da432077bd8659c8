"""Whom a case's messages were tried on."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from register.tables.cases import cases, outbox
from states.core.parties import Party
from states.core.records import Delivery

_WAS_TRIED = (outbox.c.attempts > 0) & outbox.c.channel.contains(" ")
# For a query of cases. It grows when there is more to show.
COUNT = select(func.count()).where(outbox.c.case_id == cases.c.id, _WAS_TRIED).scalar_subquery()
_NEWEST = 200


class Tried(NamedTuple):
    party: Party
    channel: str
    at: datetime
    arrived: bool


def in_cases(db: Connection, ids: Collection[str]) -> list[Tried]:
    """The last attempt at each address of each party, in the order of their first."""
    query = select(outbox).where(outbox.c.case_id.in_(ids), _WAS_TRIED)
    last = {}
    for row in reversed(db.execute(query.order_by(outbox.c.tried_at.desc()).limit(_NEWEST)).all()):
        if party := Delivery.model_validate_json(row.body).party:
            tried = Tried(party, row.channel, row.tried_at, row.status == "sent")
            last[party.key, row.channel] = tried
    return list(last.values())

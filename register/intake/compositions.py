"""The compositions that came in the last days, by train."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, select

from common.names import train_stem
from register.tables.intake import compositions
from rulebook.composition.journey import least_needed
from rulebook.composition.model import Received

KEPT_FOR = timedelta(days=7)
MOST_FOR_A_TRAIN = 30

_OF_TRAIN = (
    select(compositions.c.body)
    .where(
        compositions.c.train_stem == bindparam("stem"),
        compositions.c.received_at > bindparam("since"),
    )
    .order_by(compositions.c.number.desc())
    .limit(MOST_FOR_A_TRAIN)
)


def keep(db: Connection, received: Received) -> None:
    now = received.received_at
    db.execute(compositions.delete().where(compositions.c.received_at < now - KEPT_FOR))
    row = {"received_at": now, "body": received.model_dump_json(exclude_defaults=True)}
    stems = {train_stem(number) for number in received.composition.numbers}
    db.execute(compositions.insert(), [row | {"train_stem": stem} for stem in stems])
    for stem in stems:
        _make_room(db, stem)


def _make_room(db: Connection, stem: str) -> None:
    """A flood from one sender, or about another day, must not push out today's dangerous goods."""
    query = select(compositions.c.number, compositions.c.body)
    rows = db.execute(query.where(compositions.c.train_stem == stem).order_by("number")).all()
    if len(rows) <= MOST_FOR_A_TRAIN:
        return
    kept = {row.number: Received.model_validate_json(row.body) for row in rows}
    while len(kept) > MOST_FOR_A_TRAIN:
        del kept[number := least_needed(kept)]
        db.execute(compositions.delete().where(compositions.c.number == number))


def of_train(db: Connection, number: str, since: datetime) -> list[Received]:
    """In order of receipt, with any suffix to the number."""
    bodies = db.scalars(_OF_TRAIN, {"stem": train_stem(number), "since": since}).all()
    return [Received.model_validate_json(body) for body in reversed(bodies)]

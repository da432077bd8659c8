"""The passages that detectors have sent, and their resends."""

import json
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from register.tables.cases import cases
from register.tables.intake import passages
from register.tables.readings import resends
from rulebook.findings.alarm import Alarm, Passage
from rulebook.intake.same_passage import SAME_ID_WITHIN, is_same_passage, names_one_of
from states.core.parties import IMPORT

# Enough for one resend for each vehicle. It is limited, since loading a passage merges them all.
MOST_RESENDS = 300

_WITH_ID = (
    select(passages, cases.c.train)
    .outerjoin(cases, cases.c.id == passages.c.case_id)
    .where(passages.c.detector == bindparam("detector"), passages.c.passage == bindparam("passage"))
    .where(passages.c.detected_at.between(bindparam("since"), bindparam("until")))
)
_ADD = passages.insert().inline()
_RESENT = select(func.count()).where(resends.c.passage == bindparam("number"))
_SAID_BEFORE = (
    select(passages.c.number)
    .where(passages.c.number == bindparam("number"), passages.c.body == bindparam("body"))
    .union_all(
        select(resends.c.number).where(
            resends.c.passage == bindparam("number"), resends.c.body == bindparam("body")
        )
    )
)


def find_passage(db: Connection, alarm: Alarm, arrived: datetime | None = None) -> Row[Any] | None:
    """The stored passage that this one repeats. `arrived` is given for a live one.

    A live passage repeats no imported one: nobody acted on that, and the train must be stopped.
    """
    at, fitting = alarm.detected_at, []
    asked = {"detector": alarm.detector, "passage": alarm.passage}
    asked_with_span = asked | {"since": at - SAME_ID_WITHIN, "until": at + SAME_ID_WITHIN}
    for row in db.execute(_WITH_ID, asked_with_span).all():
        imported, known = row.sender == IMPORT.name, Alarm.model_validate_json(row.body)
        numbers = [known.train.number, row.train]
        if not names_one_of(alarm, numbers):
            numbers += _numbers_in_resends(db, row.number)
        known_for = arrived - row.received_at if arrived else timedelta()
        if is_same_passage(known, alarm, numbers, known_for) and not (arrived and imported):
            apart = abs(row.detected_at - at)
            fitting.append(((not names_one_of(alarm, numbers), imported, apart, -row.number), row))
    return min(fitting, key=lambda each: each[0])[1] if fitting else None


def _numbers_in_resends(db: Connection, passage: int) -> list[str | None]:
    bodies = db.scalars(select(resends.c.body).where(resends.c.passage == passage))
    return [json.loads(body).get("train", {}).get("number") for body in bodies]


def keep_passage(
    db: Connection,
    alarm: Alarm,
    case_id: str | None,
    sender: str,
    now: datetime,
    own_levels: list[str] | None = None,
) -> None:
    db.execute(_ADD, passage_row(alarm, case_id, sender, now, own_levels))


def passage_row(
    alarm: Alarm,
    case_id: str | None,
    sender: str,
    now: datetime,
    own_levels: list[str] | None = None,
) -> dict[str, Any]:
    row = {"detector": alarm.detector, "passage": alarm.passage, "detected_at": alarm.detected_at}
    received = {"case_id": case_id, "received_at": now, "sender": sender}
    return row | received | _content(alarm, own_levels)


def keep_resend(db: Connection, number: int, again: Passage, sender: str, now: datetime) -> None:
    """Keeps a repeat of passage `number`, unless it says just what was sent before."""
    if db.execute(_RESENT, {"number": number}).scalar_one() >= MOST_RESENDS:
        return
    content = _content(again.alarm, again.own_levels)
    if not db.execute(_SAID_BEFORE, {"number": number, "body": content["body"]}).first():
        row = {"passage": number, "received_at": now, "sender": sender}
        db.execute(resends.insert(), row | content)


def _content(alarm: Alarm, own_levels: list[str] | None) -> dict[str, str | None]:
    named = None if own_levels is None else json.dumps(own_levels)
    return {"body": alarm.model_dump_json(exclude_defaults=True), "own_levels": named}


def link_passage(db: Connection, number: int, case_id: str) -> None:
    db.execute(passages.update().where(passages.c.number == number), {"case_id": case_id})

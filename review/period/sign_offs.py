"""An auditor's sign-off of a period. The journal has the entry, and the register keeps the data."""

from datetime import date, datetime
from hashlib import sha256

from sqlalchemy import Connection, select

from common.errors import BadInput
from common.text import msg
from register.journals import journal
from register.tables.review import period_reports
from review.period.data import PeriodData
from states.core.parties import Actor
from states.core.records import Entry

# They are in the journal under this id, which no case has.
ID = "periods"


def add(db: Connection, data: PeriodData, by: Actor, conclusion: str, now: datetime) -> Entry:
    days = {"first_day": str(data.first_day), "last_day": str(data.last_day)}
    text = msg("The period from {first_day} to {last_day} is signed off. {conclusion}", **days)
    entry = Entry(
        at=now,
        kind="period_signed_off",
        text=text.fill(conclusion=conclusion),
        actor=by,
        data=days | {"sha256": data.sha256},
    )
    db.execute(period_reports.insert(), {"sha256": data.sha256, "body": data.body})
    journal.append(db, ID, [entry])
    return entry


def of_period(db: Connection, first: date, last: date) -> list[Entry]:
    """Newest first. A period is signed off again if its data has changed."""
    days = str(first), str(last)
    return [
        entry for entry in every(db) if (entry.data["first_day"], entry.data["last_day"]) == days
    ]


def every(db: Connection) -> list[Entry]:
    return journal.entries_of(db, ID)[::-1]


def of_data(db: Connection, digest: str) -> Entry | None:
    return next((entry for entry in every(db) if entry.data["sha256"] == digest), None)


def signed_data(db: Connection, sign_off: Entry) -> PeriodData:
    digest = sign_off.data["sha256"]
    body = db.scalar(select(period_reports.c.body).where(period_reports.c.sha256 == digest))
    if body is None or sha256(body.encode()).hexdigest() != digest:
        raise BadInput(msg("The data that was signed off was edited or deleted in the register."))
    data = PeriodData.model_validate_json(body)
    # As it was stored, however a later release would spell it.
    data.body = body
    return data

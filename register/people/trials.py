"""Test messages, and whether a person confirmed that they came."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from common.text import Text, moment, msg
from register.tables.people import trial_messages


@dataclass(frozen=True)
class Trial:
    # The hash of its link's token.
    id: str
    # The contact's fingerprint.
    contact: str
    address: str
    sent_at: datetime
    failure: str | None = None
    confirmed_at: datetime | None = None

    @property
    def text(self) -> Text:
        if self.confirmed_at:
            text = msg("The test message to {address} came: it was confirmed at {at}.")
            return text.fill(address=self.address, at=moment(self.confirmed_at))
        if self.failure:
            text = msg("The test message to {address} failed: {why}")
            return text.fill(address=self.address, why=Text(en=self.failure))
        text = msg(
            "The test message to {address} was handed over at {at}. Nobody confirmed it yet."
        )
        return text.fill(address=self.address, at=moment(self.sent_at))


def start(db: Connection, trials: list[Trial]) -> None:
    """A contact's new test replaces its earlier one."""
    contacts = {trial.contact for trial in trials}
    db.execute(trial_messages.delete().where(trial_messages.c.contact.in_(contacts)))
    for trial in trials:
        db.execute(trial_messages.insert(), asdict(trial))


def update(db: Connection, id: str, **values: object) -> None:
    db.execute(trial_messages.update().where(trial_messages.c.id == id).values(values))


def by_ids(db: Connection, ids: Collection[str]) -> list[Trial]:
    query = select(trial_messages).where(trial_messages.c.id.in_(ids))
    return [Trial(**row._asdict()) for row in db.execute(query.order_by("address"))]


def by_contact(db: Connection) -> dict[str, list[Trial]]:
    found: dict[str, list[Trial]] = {}
    for row in db.execute(select(trial_messages).order_by("address")):
        found.setdefault(row.contact, []).append(Trial(**row._asdict()))
    return found

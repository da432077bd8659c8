"""Every change to the sites, lines and network: proposed, approved, withdrawn or found in files."""

import re
from datetime import datetime

from sqlalchemy import Connection, func, select

from common.text import Text
from register import clock
from register.tables.network import rule_changes
from rulebook.rules.history import Change, History
from rulebook.rules.rule_set import Item

_EFFECTIVE = rule_changes.c.effective_at.is_not(None)
_IN_ORDER = select(rule_changes.c.body).where(_EFFECTIVE)
_IN_ORDER = _IN_ORDER.order_by(rule_changes.c.effective_at, rule_changes.c.number)
_MARK = select(func.count(), func.sum(rule_changes.c.number)).where(_EFFECTIVE)


class ChangeRecord(Change):
    """A change with what its approver was shown, and what became of it."""

    format: int = 1
    # The texts that it replaces. None for an item that is new.
    before: dict[Item, str | None]
    note: str = ""
    differences: list[Text]
    warnings: list[Text] = []
    replay: list[Text] = []
    proposed_by: str
    proposed_at: datetime
    wanted_from: datetime | None = None
    approved_by: str | None = None
    withdrawn_by: str | None = None
    effective_at: datetime | None = None

    def status(self, now: datetime) -> str:
        if self.withdrawn_by:
            return "withdrawn"
        if not self.approved_by:
            return "unapproved" if self.effective_at else "proposed"
        return "scheduled" if self.scheduled_for and self.scheduled_for > now else "effective"


def next_id(db: Connection) -> str:
    return f"R{(db.scalar(select(func.max(rule_changes.c.number))) or 0) + 1}"


def store(db: Connection, record: ChangeRecord) -> None:
    number = int(record.id[1:])
    db.execute(rule_changes.delete().where(rule_changes.c.number == number))
    row = {"number": number, "effective_at": record.effective_at}
    db.execute(rule_changes.insert(), row | {"body": record.model_dump_json()})


def find(db: Connection, id: str) -> ChangeRecord | None:
    number = re.fullmatch(r"[Rr]?([0-9]{1,9})", id.strip())
    query = select(rule_changes.c.body).where(
        rule_changes.c.number == int(number[1] if number else 0)
    )
    return ChangeRecord.model_validate_json(body) if (body := db.scalar(query)) else None


def newest(db: Connection, most: int) -> list[ChangeRecord]:
    query = select(rule_changes.c.body).order_by(rule_changes.c.number.desc()).limit(most)
    return list(map(ChangeRecord.model_validate_json, db.scalars(query)))


def effective(
    db: Connection, since: datetime | None = None, until: datetime | None = None
) -> list[ChangeRecord]:
    """Those that took or will take effect, in that order."""
    query = _IN_ORDER.where(rule_changes.c.effective_at >= since) if since else _IN_ORDER
    query = query.where(rule_changes.c.effective_at < until) if until else query
    return list(map(ChangeRecord.model_validate_json, db.scalars(query)))


def history(db: Connection) -> History:
    # Not whole records: a network's differences are long, and an approval waits as the writer.
    return History().after(map(Change.model_validate_json, db.scalars(_IN_ORDER)), clock.now())


def now_or_later(db: Connection) -> datetime:
    """For a change that applies at once. It follows the others even if the clock stepped back."""
    past = (r.effective_at for r in effective(db, clock.now()) if not r.scheduled_for)
    return max([clock.now(), *filter(None, past)])


def mark(db: Connection) -> tuple[int, ...]:
    """Changes whenever the history does, and is cheap to ask for."""
    return tuple(db.execute(_MARK).one())

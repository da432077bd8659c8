"""Storing and loading cases. The stored state is enough to carry a case on without its history."""

import secrets
from dataclasses import dataclass
from datetime import datetime
from threading import Lock
from typing import Any, NamedTuple

from cachetools import LRUCache, cached
from sqlalchemy import Connection, Insert, bindparam, select

from common.names import fold, train_stem
from common.text import LOCAL_ZONE
from register.delivery import holds
from register.journals.hash_chain import digest
from register.tables.cases import cases, rules, tasks, terms
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.core.records import Summary
from states.core.state import Rules
from states.kinds import KINDS

# A row of the table `cases`, by column.
Row = dict[str, Any]

# No 0, 1, I, L or O: an id is read out over the phone.
_ID_LETTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"

_BY_ID = select(cases).where(cases.c.id == bindparam("id"))
_VERSION = select(cases.c.kind, cases.c.seq, cases.c.closed).where(cases.c.id == bindparam("id"))
_UPDATE = cases.update().where(cases.c.id == bindparam("case"))
_RULES = select(rules.c.body).where(rules.c.hash == bindparam("hash"))
_HAS_RULES = select(rules.c.hash).where(rules.c.hash == bindparam("hash"))
_DROP_TASKS = tasks.delete().where(tasks.c.case_id == bindparam("id"))
_ADD, _ADD_TASKS, _ADD_TERMS = cases.insert(), tasks.insert(), terms.insert()
_TERMS = select(terms.c.name, terms.c.value).where(terms.c.case_id == bindparam("id"))
_DROP_TERMS = terms.delete().where(terms.c.case_id == bindparam("id"))


class Version(NamedTuple):
    """What is known of a case without parsing its state."""

    kind: str
    seq: int
    closed: bool


@dataclass
class Stored:
    case: AnyCase
    raised_by: str


def random_id(prefix: str, now: datetime) -> str:
    """Random, so that no id is used a second time after a restore."""
    letters = "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in secrets.token_bytes(5))
    return f"{prefix}{now.astimezone(LOCAL_ZONE):%y%m%d}-{letters}"


def new_id(db: Connection, prefix: str, now: datetime, wanted: str | None = None) -> str:
    """One that no case has: the wanted one, if it is free."""
    id = wanted or random_id(prefix, now)
    while version(db, id):
        id = random_id(prefix, now)
    return id


def insert(db: Connection, case: AnyCase, raised_by: str) -> Row:
    summary = case.summary()
    row = first_row(case, summary, raised_by)
    keep_rules(db, case.rules, row["rules"])
    db.execute(_ADD, row)
    _add_all(db, _ADD_TASKS, _task_rows(case, summary))
    _add_all(db, _ADD_TERMS, term_rows(case, summary))
    return row


def update(db: Connection, case: AnyCase, earlier: Row) -> Row:
    id, summary = case.state.id, case.summary()
    columns = _columns(case, summary)
    db.execute(_UPDATE, {"case": id} | columns)
    db.execute(_DROP_TASKS, {"id": id})
    _add_all(db, _ADD_TASKS, _task_rows(case, summary))
    # Few reports change what a case is found by, and reading is cheaper than writing.
    wanted = term_rows(case, summary)
    known = {tuple(row) for row in db.execute(_TERMS, {"id": id}).all()}
    if known != {(row["name"], row["value"]) for row in wanted}:
        db.execute(_DROP_TERMS, {"id": id})
        _add_all(db, _ADD_TERMS, wanted)
    return earlier | columns


def version(db: Connection, id: str) -> Version | None:
    row = db.execute(_VERSION, {"id": id}).first()
    return Version(*row) if row else None


def find_row(db: Connection, id: str) -> Row | None:
    row = db.execute(_BY_ID, {"id": id}).first()
    return row._asdict() if row else None


def row_of(db: Connection, id: str) -> Row:
    return db.execute(_BY_ID, {"id": id}).one()._asdict()


def load(db: Connection, id: str) -> Stored | None:
    row = find_row(db, id)
    return Stored(from_row(db, row), row["raised_by"]) if row else None


def get(db: Connection, id: str) -> AnyCase:
    """A case that is known to exist."""
    return from_row(db, row_of(db, id))


def find_alarm(db: Connection, id: str | None) -> AlarmCase | None:
    stored = load(db, id) if id else None
    return stored.case if stored and isinstance(stored.case, AlarmCase) else None


def is_imported(db: Connection, id: str | None) -> bool:
    stored = load(db, id) if id else None
    return bool(stored and stored.case.state.imported)


def from_row(db: Connection, row: Any) -> AnyCase:
    """The case in a row of `cases`."""
    row = row if isinstance(row, dict) else row._mapping
    return KINDS[row["kind"]].from_json(row["state"], rules_of(db, row))


# A snapshot never changes, so its hash is a safe key in any register.
@cached(LRUCache(1024), key=lambda db, row: (row["kind"], row["rules"]), lock=Lock())
def rules_of(db: Connection, row: Row) -> Rules:
    body = db.execute(_RULES, {"hash": row["rules"]}).scalar_one()
    return KINDS[row["kind"]].rules_type.model_validate_json(body)


def keep_rules(db: Connection, snapshot: Rules, hash: str) -> None:
    if not db.scalar(_HAS_RULES, {"hash": hash}):
        db.execute(rules.insert(), {"hash": hash, "body": snapshot.stored})


def first_row(case: AnyCase, summary: Summary, raised_by: str) -> Row:
    rules_hash = digest(case.rules.stored)
    fixed = {"id": case.state.id, "kind": case.kind, "rules": rules_hash, "raised_by": raised_by}
    return fixed | _columns(case, summary)


def term_rows(case: AnyCase, summary: Summary) -> list[dict[str, Any]]:
    shared = {"case_id": case.state.id, "opened_at": case.state.opened_at}
    found = [*summary.terms, *holds.terms_of(case)]
    found += [("territory", fold(name)) for name in [case.state.territory] if name]
    if isinstance(case, AlarmCase) and case.held and case.state.stand:
        found += [("holder", key) for key in dict.fromkeys(p.key for p in case.holders())]
    return [shared | {"name": name, "value": value} for name, value in found]


def _columns(case: AnyCase, summary: Summary) -> Row:
    return {
        "state": case.state_json(),
        "seq": case.state.seq,
        "subject": summary.subject,
        "stage": case.stage(),
        "level": summary.level,
        "urgency": summary.urgency,
        "train": summary.train,
        "train_stem": summary.train and train_stem(summary.train),
        "undertaking": summary.undertaking and fold(summary.undertaking),
        "clearance": summary.clearance,
        "closed": bool(case.state.closed_at),
        "opened_at": case.state.opened_at,
        "closed_at": case.state.closed_at,
        "next_deadline": case.next_deadline(),
    }


def _task_rows(case: AnyCase, summary: Summary) -> list[Row]:
    """One for each party that has news or a duty, with its nearest deadline."""
    shared, alerted = {"case_id": case.state.id, "urgency": summary.urgency}, case.state.alerted
    due: dict[str, datetime | None] = dict.fromkeys(alerted)
    for duty in sorted(case.open_duties(), key=lambda duty: duty.due_at, reverse=True):
        due |= {party.key: duty.due_at for party in duty.addressees}
    return [shared | {"party": p, "due_at": at, "alerted": p in alerted} for p, at in due.items()]


def _add_all(db: Connection, statement: Insert, rows: list[Row]) -> None:
    if rows:
        db.execute(statement, rows)

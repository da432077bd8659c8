"""Stores many imported passages at once. Their rows are made before the write lock is taken."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from register.cases import cases
from register.intake import stored_passages
from register.journals import journal
from register.journals.hash_chain import case_seal, link, row_digest
from register.tables import cases as tables
from register.tables.intake import passages
from rulebook.findings.alarm import Alarm
from states.alarm.case import AlarmCase
from states.core.parties import IMPORT

_LAST = select(func.max(passages.c.number))
_AFTER = select(passages.c.detector, passages.c.detected_at).where(
    passages.c.number > bindparam("number")
)
_WITH_IDS = select(passages.c.passage, passages.c.detected_at).where(
    passages.c.detector == bindparam("detector"),
    passages.c.passage.in_(bindparam("ids")),
    passages.c.detected_at.between(bindparam("since"), bindparam("until")),
)
_TAKEN = select(tables.cases.c.id).where(tables.cases.c.id.in_(bindparam("ids")))
_ADD_PASSAGES, _ADD_CASES = passages.insert(), tables.cases.insert()
_ADD_TERMS, _ADD_ENTRIES = tables.terms.insert(), tables.journal.insert()


@dataclass
class _CaseRows:
    case: AlarmCase
    row: dict[str, Any]
    terms: list[dict[str, Any]]
    # Its one journal entry, which is not chained yet.
    entry: str
    seal: str


@dataclass
class Prepared:
    passage: dict[str, Any]
    of_case: _CaseRows | None = None

    @property
    def case_id(self) -> str | None:
        return self.of_case.case.state.id if self.of_case else None

    @property
    def size(self) -> int:
        """About so many characters."""
        case = self.of_case
        return len(self.passage["body"]) + (len(case.row["state"]) + len(case.entry) if case else 0)


def rows_of(alarm: Alarm, case: AlarmCase | None) -> Prepared:
    """`case` is one `from_history`: it has one entry, and no duty, order or line in a book."""
    # Received "when it passed": today's date would make a silent detector look active.
    id = case.state.id if case else None
    passage = stored_passages.passage_row(alarm, id, IMPORT.name, alarm.detected_at)
    if not case:
        return Prepared(passage)
    summary, [entry] = case.summary(), case.entries
    row, body = cases.first_row(case, summary, IMPORT.name), journal.body_of(entry)
    return Prepared(
        passage, _CaseRows(case, row, cases.term_rows(case, summary), body, case_seal(row))
    )


def insert(db: Connection, batch: list[Prepared]) -> None:
    if batch:
        db.execute(_ADD_PASSAGES, [rows.passage for rows in batch])
    if not (new := [rows.of_case for rows in batch if rows.of_case]):
        return
    for hash, rules in {each.row["rules"]: each.case.rules for each in new}.items():
        cases.keep_rules(db, rules, hash)
    db.execute(_ADD_CASES, [each.row for each in new])
    if terms := [term for each in new for term in each.terms]:
        db.execute(_ADD_TERMS, terms)
    (last, digest), entries = journal.head(db), []
    for position, each in enumerate(new, last + 1):
        id = each.row["id"]
        digest = link(digest, position, row_digest(id, each.entry, each.seal))
        chained = {"position": position, "hash": digest}
        entries.append(chained | {"case_id": id, "body": each.entry, "seal": each.seal})
    db.execute(_ADD_ENTRIES, entries)


def last_number(db: Connection) -> int:
    return db.scalar(_LAST) or 0


def times_after(db: Connection, number: int) -> dict[str, list[datetime]]:
    """By detector: when the passages happened that were stored after that one."""
    return _grouped(db.execute(_AFTER, {"number": number}))


def times_of(
    db: Connection, detector: str, ids: Collection[str], since: datetime, until: datetime
) -> dict[str, list[datetime]]:
    """By id: when the detector's passages with these ids happened."""
    asked = {"detector": detector, "ids": list(ids), "since": since, "until": until}
    return _grouped(db.execute(_WITH_IDS, asked))


def taken_ids(db: Connection, ids: list[str]) -> set[str]:
    return set(db.scalars(_TAKEN, {"ids": ids})) if ids else set()


def _grouped(pairs: Any) -> dict[str, list[datetime]]:
    times = defaultdict(list)
    for key, at in pairs:
        times[key].append(at)
    return times

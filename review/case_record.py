"""All that the register holds on a case, read so that no damage to a row can stop the reading."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, Table, bindparam, false, select, text, true, type_coerce
from sqlalchemy.types import NullType

from common.fields import printable
from register.cases import archived
from register.journals.hash_chain import plain
from register.people import attachments
from register.tables.cases import books, cases, journal, rules
from register.tables.review import histories
from review import notes
from review.checker.entries import StoredEntry, stored_entry
from review.checker.record import Record
from states.alarm.state import AlarmRules
from states.core.parties import IMPORT
from states.core.records import Entry


def raw(table: Table) -> Any:
    """The columns as the database has them, since an edited one may not be of its type."""
    return select(*(type_coerce(column, NullType()).label(column.name) for column in table.c))


def plain_row(row: Any) -> dict[str, Any]:
    return {name: plain(value) for name, value in zip(row._fields, row, strict=True)}


_IDS: Any = bindparam("ids", expanding=True)
_before = journal.alias()
_ALL_ROWS: Any = select(
    *journal.c["position", "case_id", "event_id", "body", "seal", "hash"], _before.c.hash
).outerjoin(_before, _before.c.position == journal.c.position - 1)
_ROWS = _ALL_ROWS.where(journal.c.case_id.in_(_IDS)).order_by(journal.c.case_id, journal.c.position)
_BOOKS = (
    raw(books)
    .add_columns(journal.c.case_id)
    .join(journal, journal.c.position == books.c.position)
    .where(journal.c.case_id.in_(_IDS))
)
# Whatever columns it has: the audit also reads a register that has not been migrated.
_CASES: Any = select(text("*")).select_from(cases).where(cases.c.id.in_(_IDS))
_RUNS = raw(histories).where(histories.c.case_id.in_(_IDS))
_RULES = select(rules.c.hash, rules.c.body).where(rules.c.hash.in_(_IDS))
_other = cases.alias()
_SAME_TRAIN = (
    select(cases.c.id, _other.c.id)
    .join(_other, _other.c.train_stem == cases.c.train_stem)
    .where(cases.c.id.in_(_IDS), _other.c.id != cases.c.id, _other.c.raised_by != IMPORT.name)
    # The next two conditions make the database use the index by train, not the one by kind.
    .where(cases.c.kind + "" == "alarm", _other.c.kind + "" == "alarm")
    .where(_other.c.closed.in_([false(), true()]))
    .where(cases.c.closed_at.is_(None) | (cases.c.closed_at >= _other.c.opened_at))
    .where(_other.c.closed_at.is_(None) | (_other.c.closed_at >= cases.c.opened_at))
    .order_by(_other.c.id)
)


class JournalRow(NamedTuple):
    position: int
    case_id: str
    event_id: str | None
    body: str
    seal: str | None
    hash: str
    # The hash of the row before it in the whole journal; None if there is no such row.
    previous: str | None


@dataclass
class CaseRecord:
    id: str
    case: dict[str, Any] | None = None
    rules: str | None = None
    # The case's own rows and the review's notes on it, each in order.
    rows: list[JournalRow] = field(default_factory=list)
    # Compressed histories by run id.
    workflow_runs: dict[str, bytes] = field(default_factory=dict)
    # By the hash that the journal gives. Examining shows whether each still has it.
    photos: dict[str, bytes] = field(default_factory=dict)
    # Station, book, time and position of its lines in the stations' books.
    book_lines: list[tuple[Any, ...]] = field(default_factory=list)
    # The alarms of its run, and those with its number that were open beside it: rows and rules.
    others: list["CaseRecord"] = field(default_factory=list)
    # Set if it was moved there. `ArchiveFolder.fill_in` then adds what the register lacks.
    archive_file: str | None = None
    # Its line in the review queue when it was moved.
    archived_figures: dict[str, Any] | None = None

    @cached_property
    def parsed(self) -> list[tuple[JournalRow, StoredEntry | None]]:
        return [(row, stored_entry(row.body)) for row in self.rows]

    @cached_property
    def stored_entries(self) -> list[StoredEntry]:
        """For judging. Pages and papers take `entries`."""
        return [entry for row, entry in self.parsed if entry and row.case_id == self.id]

    @cached_property
    def entries(self) -> list[Entry]:
        return _entries(row for row in self.rows if row.case_id == self.id)

    @cached_property
    def notes(self) -> list[Entry]:
        return _entries(row for row in self.rows if row.case_id != self.id)

    @cached_property
    def photo_hashes(self) -> list[str]:
        photos = (e for e in self.mentioning(attachments.KIND) if e.kind == attachments.KIND)
        return [str(entry.data.get("sha256")) for entry in photos]

    def mentioning(self, word: str) -> Iterator[StoredEntry]:
        """Its own entries that contain a word. It parses no others, so loading stays cheap."""
        own = [row.body for row in self.rows if word in str(row.body) and row.case_id == self.id]
        return filter(None, map(stored_entry, own))

    @cached_property
    def seq(self) -> int:
        return max((entry.seq or 0 for entry in self.stored_entries), default=0)

    def rows_judged(self) -> Iterator[JournalRow]:
        """The rows on which its verdicts depend."""
        return (row for case in (self, *self.others) for row in case.rows)

    def record(self, now: datetime) -> Record:
        kind = self.case["kind"] if self.case else ""
        return self._record(
            kind, now, [other._as_other for other in self.others if other.stored_entries]
        )

    def last_record(self) -> Record:
        """As of its last entry, so that the same journal is always judged the same."""
        return self.record(max(entry.at for entry in self.stored_entries if entry.seq))

    def alarm_rules(self) -> AlarmRules:
        return _alarm_rules(self.rules or "")

    @cached_property
    def _as_other(self) -> Record:
        return self._record("alarm", datetime.max.replace(tzinfo=UTC), [])

    def _record(self, kind: str, now: datetime, others: list[Record]) -> Record:
        rows = {entry.seq: row.position for row, entry in self.parsed if entry}
        rules = parsed_rules(self.rules or "{}")
        return Record(self.id, kind, rules, self.stored_entries, now, others, rows)


_alarm_rules = lru_cache(maxsize=64)(AlarmRules.model_validate_json)


@lru_cache(maxsize=64)
def parsed_rules(body: str) -> dict[str, Any]:
    return dict(json.loads(body))


def _entries(rows: Iterable[JournalRow]) -> list[Entry]:
    return [entry for row in rows if (entry := entry_of(row))]


def entry_of(row: JournalRow) -> Entry | None:
    with suppress(ValidationError):
        return Entry.model_validate_json(row.body) if stored_entry(row.body) else None
    return None


def is_case_id(typed: str) -> bool:
    return printable(typed) == typed and not typed.startswith(notes.PREFIX)


def every_row(db: Connection) -> Iterator[JournalRow]:
    in_order = _ALL_ROWS.order_by(journal.c.position).execution_options(yield_per=1000)
    return (_linked(db, JournalRow._make(row)) for row in db.execute(in_order))


def _linked(db: Connection, row: JournalRow) -> JournalRow:
    """The row before it may have been moved to an archive file."""
    if row.previous is not None:
        return row
    return row._replace(previous=archived.hash_at(db, row.position - 1))


def book_lines_at(db: Connection, positions: Sequence[int]) -> list[tuple[Any, ...]]:
    return [_place(line) for line in db.execute(raw(books).where(books.c.position.in_(positions)))]


def _place(line: Any) -> tuple[Any, ...]:
    return line.station, line.book, plain(line.at), line.position


def load(db: Connection, ids: Sequence[str], whole: bool = True) -> Iterator[CaseRecord]:
    """Unless `whole`, it leaves out the histories, the photos and the books."""
    found = {id: CaseRecord(id) for id in ids}
    streams = found | {f"{notes.PREFIX}{id}": stored for id, stored in found.items()}
    _fill(db, streams)
    alike = {(id, other) for id, other in db.execute(_SAME_TRAIN, {"ids": ids})}
    joined = {(id, other) for id in ids for other in _joined_with(found[id])}
    moved = archived.files_of(db, {*ids, *(other for _, other in alike | joined)})
    for id in moved.keys() & found.keys():
        found[id].archive_file = moved[id]
    # An archived alarm is judged with those that were moved with it, and with no other.
    if pairs := sorted(pair for pair in alike | joined if moved.keys().isdisjoint(pair)):
        others = {other: CaseRecord(other) for _, other in pairs}
        _fill(db, others)
        for id, other in pairs:
            found[id].others.append(others[other])
    if whole:
        for run in db.execute(_RUNS, {"ids": ids}).all():
            found[run.case_id].workflow_runs[run.run_id] = run.body
        for line in db.execute(_BOOKS, {"ids": list(streams)}).all():
            streams[line.case_id].book_lines.append(_place(line))
    # One at a time, so that each one's parsed entries can be dropped before the next.
    streams.clear()
    records = (found.pop(id) for id in list(found))
    return (_with_photos(db, case) for case in records) if whole else records


def _with_photos(db: Connection, case: CaseRecord) -> CaseRecord:
    for digest in () if case.archive_file else case.photo_hashes:
        if body := attachments.body_of(db, case.id, digest):
            case.photos[digest] = body
    return case


def _joined_with(case: CaseRecord) -> Iterator[str]:
    """The alarms that were ever of its run. They may have another number, or none."""
    for entry in case.mentioning("run_changed"):
        listed = entry.data.get("alarms")
        if isinstance(listed, list):
            yield from (id for id in listed if isinstance(id, str) and is_case_id(id))


def _fill(db: Connection, streams: dict[str, CaseRecord]) -> None:
    for row in map(JournalRow._make, db.execute(_ROWS, {"ids": list(streams)}).all()):
        streams[row.case_id].rows.append(_linked(db, row))
    ids = [id for id, stored in streams.items() if id == stored.id]
    rows = [plain_row(row) for row in db.execute(_CASES, {"ids": ids}).all()]
    used = list({case["rules"] for case in rows})
    snapshots = {row.hash: row.body for row in db.execute(_RULES, {"ids": used})}
    for case in rows:
        streams[case["id"]].case, streams[case["id"]].rules = case, snapshots.get(case["rules"])


def load_one(db: Connection, id: str, whole: bool = True) -> CaseRecord:
    return next(load(db, [id], whole))

"""Whether one case's record is as it was written."""

import json
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, partial
from hashlib import sha256
from typing import Any

from msgspec import Raw

from common.names import fold
from common.text import Text, local_time, msg
from register.journals.hash_chain import case_seal, digest, link, plain, row_digest
from review import notes, sign_offs
from review.case_record import CaseRecord, JournalRow, entry_of, parsed_rules
from review.checker import Judgement
from review.checker.alarm.timeline import TimelineItem
from review.checker.entries import StoredEntry
from review.checker.verdicts import Verdict
from review.evidence import histories
from review.evidence.problems import Flaw, row_is_missing, row_was_edited
from states.core.records import Entry

DIFFERS = msg("Entry {seq} is not as in Temporal's history, which has: {entry}")


@dataclass
class Examined:
    stored: CaseRecord
    verdicts: list[Verdict] = field(default_factory=list)
    problems: list[Flaw] = field(default_factory=list)
    # The late entries and corrections in the train's alarms.
    amendments: list[TimelineItem] = field(default_factory=list)
    # The archived histories that are as they were written, by run id.
    workflow_runs: dict[str, bytes] = field(default_factory=dict)
    # How many numbered entries no archived history has yet. That is no sign of tampering.
    unarchived: int = 0
    # Where the verdicts are not those that an auditor signed off.
    differences: list[sign_offs.Difference] = field(default_factory=list)
    judged: Judgement | None = None

    def note(self, what: str, text: Text, position: int | None = None) -> None:
        self.problems.append(Flaw(what, text, str(self.stored.id), position))

    def attempt(self, check: Callable[["Examined"], None]) -> None:
        try:
            check(self)
        except Exception as error:
            # An edited row can hold anything. Whatever it breaks, the rest is still examined.
            why = f"{type(error).__name__}: {str(error)[:200]}"
            self.note("unreadable", msg("Part of the record cannot be read: {why}", why=why))

    def count(self, outcome: str) -> int:
        return sum(verdict.outcome == outcome for verdict in self.verdicts)


def examine(stored: CaseRecord, now: datetime, books: bool = True) -> Examined:
    found = Examined(stored)
    steps = [_links, _numbers, _case_row, _rules, _archive, _photos, *([_books] if books else [])]
    for step in steps:
        found.attempt(step)
    found.attempt(partial(_judge, now=now))
    if found.problems:
        _leave_out_the_unprintable(found)
    return found


def count_unarchived(stored: CaseRecord) -> int:
    found = Examined(stored)
    found.attempt(_archive)
    return found.unarchived


def _judge(found: Examined, now: datetime) -> None:
    if found.stored.case and found.stored.stored_entries:
        found.judged = judged = Judgement(found.stored.record(now))
        found.verdicts, found.amendments = judged.verdicts, judged.amendments
        signed = sign_offs.latest(found.stored.notes, judged.record.entries)
        found.differences = sign_offs.differences(signed, found.verdicts)


def _leave_out_the_unprintable(found: Examined) -> None:
    """An edited time inside a sentence or a deadline must not cost the reviewer the report."""

    def prints(text: Text, *times: datetime | None) -> bool:
        try:
            return bool([str(text), *(local_time(at) for at in times if at)])
        except (KeyError, ValueError, OverflowError):
            return False

    stored = found.stored
    stored.entries = [entry for entry in stored.entries if prints(entry.text)]
    stored.notes = [note for note in stored.notes if prints(note.text)]
    found.amendments = [
        step
        for step in found.amendments
        if prints(step.entry.text, step.happened, step.entered)
        if not step.withdraws or prints(step.withdraws.text)
    ]
    found.differences = [
        each for each in found.differences if all(prints(text) for text in each.sentences())
    ]
    found.verdicts = [
        verdict
        for verdict in found.verdicts
        if prints(verdict.text, verdict.due_at) and all(prints(e.text) for e in verdict.evidence)
    ]


def broken_link(row: JournalRow, case_id: str | None) -> Flaw | None:
    previous = "" if row.position == 1 else row.previous
    if previous is None:
        return row_is_missing(row.position - 1)
    if link(previous, row.position, row_digest(row.case_id, row.body, row.seal)) != row.hash:
        return row_was_edited(row.position, case_id)
    return None


def _photos(found: Examined) -> None:
    for named in found.stored.photo_hashes:
        if sha256(found.stored.photos.get(named, b"")).hexdigest() != named:
            text = msg("The photo {sha256} is missing or was altered.", sha256=named)
            found.note("photo_edited", text)


def _links(found: Examined) -> None:
    for row, entry in found.stored.parsed:
        if problem := broken_link(row, str(found.stored.id)):
            found.problems.append(problem)
        elif entry and entry.event_id != row.event_id:
            found.note("row_edited", msg("Row {row} was edited.", row=row.position), row.position)
        if entry is None:
            found.note("unreadable", msg("Row {row} is no entry.", row=row.position), row.position)


def _numbered(stored: CaseRecord) -> Iterator[tuple[int, JournalRow, StoredEntry]]:
    return ((entry.seq, row, entry) for row, entry in stored.parsed if entry and entry.seq)


def _numbers(found: Examined) -> None:
    stored, last, seen = found.stored, 0, set()
    for seq, row, _ in _numbered(stored):
        if seq <= last:
            text = msg("Entry {seq} comes after entry {last}.", seq=seq, last=last)
            found.note("reordered", text, row.position)
        last = seq
        seen.add(seq)
    expected = max(stored.seq, stored.case["seq"] if stored.case else 0)
    if lacking := expected - len(seen):
        first = next(seq for seq in range(1, len(seen) + 2) if seq not in seen)
        text = msg("Entries missing: {count}, the first being {seq}.", count=lacking, seq=first)
        found.note("entries_missing", text)


def _case_row(found: Examined) -> None:
    stored = found.stored
    sealed = [row for row in stored.rows if row.seal]
    if stored.case is None:
        if sealed or stored.notes or stored.workflow_runs:
            found.note("case_deleted", msg("The case itself is missing from the register."))
    elif not sealed or sealed[-1].seal != case_seal(stored.case):
        text = msg("The case's stored state is not the one that its journal sealed.")
        found.note("state_edited", text, sealed[-1].position if sealed else None)


def _rules(found: Examined) -> None:
    stored = found.stored
    if stored.case and digest(stored.rules or "") != stored.case["rules"]:
        found.note("rules_edited", msg("The case's rules snapshot was edited or deleted."))


def _books(found: Examined) -> None:
    due = {
        (fold(station), book, plain(entry.at), row.position)
        for row, entry in found.stored.parsed
        if entry and (entry.logbook or entry.fault_book)
        for book, stations in (("logbook", entry.logbook), ("fault_book", entry.fault_book))
        for station in stations
    }
    for position in sorted({line[3] for line in due ^ set(found.stored.book_lines)}):
        text = msg("The stations' books do not have row {row} as it was written.", row=position)
        found.note("book_edited", text, position)


def _archive(found: Examined) -> None:
    stored, noted = found.stored, notes.archived(found.stored.notes)
    for run in dict.fromkeys([*noted, *stored.workflow_runs]):
        try:
            body = histories.unpack(stored.workflow_runs[run])
            whole = sha256(body).hexdigest() == noted[run].data["sha256"]
        except (KeyError, TypeError, zlib.error):
            whole = False
        if whole:
            found.workflow_runs[run] = body
        else:
            text = msg("The archived history of run {run} was edited, added or deleted.", run=run)
            found.note("archive_edited", text)
    _compare(found, [histories.read(body) for body in found.workflow_runs.values()])


def _compare(found: Examined, runs: list[histories.Told]) -> None:
    """The journal against Temporal's own account of the same events."""
    stored = found.stored
    journal = {seq: (row, entry) for seq, row, entry in _numbered(stored)}
    unseen = set(journal)
    by_body = {row.body.encode(errors="replace"): seq for seq, (row, _) in journal.items()}

    def differing(spelt: Raw) -> Entry | None:
        """An entry that is spelt otherwise, as by an earlier release, may still be the same."""
        if seq := by_body.get(bytes(spelt)):
            unseen.discard(seq)
            return None
        entry = histories.entry_in(spelt)
        if entry.seq in journal and entry_of(journal[entry.seq][0]) == entry:
            unseen.discard(entry.seq)
            return None
        return entry

    for told in runs:
        for entry in filter(None, map(differing, told.recorded)):
            unseen.discard(seq := entry.seq or 0)
            position = journal[seq][0].position if seq in journal else None
            found.note("history_differs", DIFFERS.fill(seq=seq, entry=entry.text), position)
        if told.rules and stored.rules and not _same_rules(stored.rules, told.rules):
            found.note("rules_edited", msg("The workflow ran under other rules than these."))
    # These need not be in the journal. Those that are count as archived.
    for spelt in (spelt for told in runs if unseen for spelt in told.answered):
        differing(spelt)
    # A case that closed as it opened, or was imported, never had a workflow.
    never_ran = len({entry.at for _, entry in journal.values()}) <= 1
    past = stored.stored_entries and stored.stored_entries[0].kind == "imported"
    if not (past or (never_ran and stored.case and stored.case["closed"])):
        found.unarchived = len(unseen)


@lru_cache(maxsize=64)
def _same_rules(stored: str, loaded: bytes) -> bool:
    return _within(parsed_rules(stored), json.loads(loaded))


def _within(stored: Any, loaded: Any) -> bool:
    """A newer Wayside loads old rules with more fields, at their defaults."""
    if stored == loaded:
        return True
    if isinstance(stored, dict) and isinstance(loaded, dict):
        return all(_within(value, loaded.get(name)) for name, value in stored.items())
    if isinstance(stored, list) and isinstance(loaded, list):
        return len(stored) == len(loaded) and all(map(_within, stored, loaded))
    return False

"""One import: judges each passage, and stores the new ones in turns short enough for a server."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import takewhile

from sqlalchemy import Connection

from register import clock
from register.database import Database
from register.intake import past_passages
from rulebook.findings.alarm import Passage
from states.alarm.state import AlarmRules
from wayside.services.importing import history
from wayside.services.importing.history import ImportOutcome
from wayside.services.importing.passages import Faulty, PassageRows, passage_of
from wayside.services.importing.resemblance import is_near, resembling

# A live alarm waits for the write lock, so it is held briefly and then left free for longer.
_TURN_SECONDS, _PAUSE_SECONDS = 0.015, 0.025
_BATCH, _CHARACTERS_AT_ONCE = 100, 200_000
# Our default: the train of an alarm this young may still be running.
_RECENT = timedelta(hours=1)


@dataclass
class Result:
    group: PassageRows
    outcome: ImportOutcome = field(default_factory=lambda: ImportOutcome("refused"))
    passage: Passage | None = None
    # By the row's number.
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass
class _New:
    result: Result
    passage: Passage
    # None if it resembles another passage, and so must be looked up by itself.
    rows: past_passages.Prepared | None


class Import:
    def __init__(
        self, database: Database | None, rules: Mapping[str, AlarmRules], source: str, dry: bool
    ) -> None:
        """A dry run needs no database."""
        self._database, self._rules, self._source, self._dry = database, rules, source, dry
        self._sites = {id: each.site for id, each in rules.items()}
        self._last_passage, self._next_turn = 0, 0.0

    def run(self, groups: list[PassageRows]) -> Iterator[Result]:
        for start in range(0, len(groups), _BATCH):
            results = [self._judge(group) for group in groups[start : start + _BATCH]]
            if self._database:
                new = self._new_among(self._database, results)
                while new and not self._dry:
                    self._store_some(self._database, new)
            yield from map(_with_warnings, results)

    def _judge(self, group: PassageRows) -> Result:
        try:
            passage = passage_of(group, self._sites, clock.now())
        except Faulty as faulty:
            return Result(group, faults=faulty.faults)
        return Result(
            group, ImportOutcome("imported" if passage.alarm.findings else "reading"), passage
        )

    def _new_among(self, database: Database, results: list[Result]) -> deque[_New]:
        """Most are like nothing that is stored. Their rows are made here, outside the lock."""
        judged = [(result, result.passage) for result in results if result.passage]
        with database.reading() as db:
            self._last_passage = past_passages.last_number(db)
            alike = resembling(db, [(p.alarm, r.group.unnamed) for r, p in judged])
            new = [
                (result, passage, doubtful)
                for (result, passage), doubtful in zip(judged, alike, strict=True)
                if not doubtful or _is_new(db, result, passage)
            ]
        return deque(
            _New(result, passage, None if doubtful or self._dry else self._rows(passage))
            for result, passage, doubtful in new
        )

    def _rows(self, passage: Passage) -> past_passages.Prepared:
        rules = self._rules[passage.alarm.detector]
        return history.rows_of(passage, rules, self._source, clock.now())

    def _store_some(self, database: Database, new: deque[_New]) -> None:
        time.sleep(max(self._next_turn - time.monotonic(), 0))
        with database.writing() as db:
            began = time.monotonic()
            _drop_overtaken_rows(db, new, self._last_passage)
            while True:
                if rows := _take_rows(db, new):
                    past_passages.insert(db, rows)
                else:
                    self._store_one(db, new.popleft())
                if not new or time.monotonic() > began + _TURN_SECONDS:
                    break
            self._last_passage = past_passages.last_number(db)
        self._next_turn = time.monotonic() + _PAUSE_SECONDS

    def _store_one(self, db: Connection, new: _New) -> None:
        result, passage = new.result, new.passage
        # Asked again under the lock: the alarm may just have come in live.
        if not _is_new(db, result, passage):
            return
        if result.outcome.adds and (id := result.outcome.case):
            history.add_findings(db, id, passage, self._source, clock.now())
        else:
            rules = self._rules[passage.alarm.detector]
            result.outcome = history.store(db, passage, rules, self._source, clock.now())


def _is_new(db: Connection, result: Result, passage: Passage) -> bool:
    known = history.look_up(db, passage.alarm, result.group.unnamed)
    result.outcome = known or result.outcome
    return not known or known.adds


def _drop_overtaken_rows(db: Connection, new: deque[_New], last_passage: int) -> None:
    """Another writer may have stored such a passage since the look-up."""
    arrived = past_passages.times_after(db, last_passage)
    for each in new:
        if is_near(each.passage.alarm, arrived.get(each.passage.alarm.detector, ())):
            each.rows = None


def _take_rows(db: Connection, new: deque[_New]) -> list[past_passages.Prepared]:
    """From the front, so that all are stored in the file's order. It ends at an id in use."""
    ready = list(takewhile(bool, (each.rows for each in new)))
    used = past_passages.taken_ids(db, [rows.case_id for rows in ready if rows and rows.case_id])
    taken, room = [], _CHARACTERS_AT_ONCE
    while new and (rows := new[0].rows) and rows.case_id not in used and room > 0:
        result = new.popleft().result
        result.outcome = ImportOutcome(result.outcome.status, rows.case_id)
        used |= {rows.case_id} if rows.case_id else set()
        taken.append(rows)
        room -= rows.size
    return taken


def _with_warnings(result: Result) -> Result:
    outcome, passage = result.outcome, result.passage
    if outcome.adds:
        result.warnings.append(f"it adds findings to case {outcome.case}, imported earlier")
    if outcome.differs:
        known = f"case {outcome.case}" if outcome.case else "the reading that came live"
        result.warnings.append(f"it has findings that {known} lacks; they were not added")
    if passage and outcome.status != "known":
        result.warnings += [line.warning for line in result.group.lines if line.warning]
        result.warnings += map(str, passage.warnings)
        if outcome.status == "imported" and clock.now() - passage.alarm.detected_at < _RECENT:
            result.warnings.append(
                "less than an hour old, and an import orders NO STOP; "
                "if nobody has dealt with the train, raise the alarm now"
            )
    return result

"""Gathers a period report's data from the register. The same register gives the same data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, select

from common.text import LOCAL_ZONE, Text, joined, msg, verbatim
from register import rule_changes
from register.journals import restores
from register.tables.cases import cases
from review import case_record
from review.archives.reading import ArchiveFolder
from review.checker import judge
from review.checker.record import Record
from review.checker.verdicts import Verdict
from review.period import availability
from review.period.data import (
    Availability,
    DutyRow,
    Item,
    PeriodData,
    VariantRow,
    Words,
)
from review.process.paths import process
from review.process.reviewed import Reviewed, ReviewedCases
from review.process.times import duty_times
from review.reports.selection import Selection, start_of
from review.words import duty_title

_BATCH = 100
_SECOND = timedelta(seconds=1)


class Detector(NamedTuple):
    name: Text
    # Whether its silence would be noticed.
    watched: bool


def gather(
    db: Connection,
    first: date,
    last: date,
    now: datetime,
    detectors: Mapping[str, Detector],
    archives: Path,
) -> PeriodData:
    """A case belongs to the period in which it opened. A line's findings go by their own time."""
    start, end = start_of(first), start_of(last + timedelta(days=1))
    until = max(min(end, now.replace(microsecond=0)), start).astimezone(UTC)
    reading = ReviewedCases(db, Selection(first, last), archives)
    reviewed = [case for case in reading if case.opened_at < until + _SECOND]
    records = _Records(db, ArchiveFolder(archives), reading.unreadable)
    findings = list(_findings(db, records, reviewed, start, end))
    found = process(reviewed)
    available = list(_availability(db, records, reviewed, detectors, start, until))
    return PeriodData(
        first_day=first,
        last_day=last,
        time_zone=LOCAL_ZONE.key,
        until=until,
        ended=end <= now,
        alarms=found.alarms,
        test_alarms=reading.tests,
        left_out=sorted(set(reading.unreadable)),
        breaches=[item for outcome, item in findings if outcome == "breach"],
        missed_deadlines=[item for outcome, item in findings if outcome == "late"],
        missed_stops=[_missed_stops(case) for case in reviewed if case.missed_stops],
        precautions=[item for case in reviewed for item in _precautions(case)],
        unreviewed=[_unreviewed(case) for case in reviewed if not case.signed_off],
        rule_changes=list(_rule_changes(db, start, min(end, until + _SECOND))),
        restores=list(_restores(db, start, end)),
        availability=available,
        duties=list(_duties(reviewed)),
        steps=found.steps,
        edges=found.edges,
        variants=[
            VariantRow(
                steps=[*v.steps], count=v.count, with_breach=v.with_breach, median_s=v.median
            )
            for v in found.variants
        ],
    )


class _Records(NamedTuple):
    db: Connection
    archives: ArchiveFolder
    unreadable: list[str]

    def of(self, ids: list[str]) -> Iterator[Record]:
        """Each as of its last entry, as the review queue has it."""
        for first in range(0, len(ids), _BATCH):
            for case in case_record.load(self.db, ids[first : first + _BATCH], whole=False):
                if (whole := self.archives.if_readable(self.db, case)) and whole.entries:
                    yield whole.last_record()
                else:
                    self.unreadable.append(case.id)


def _findings(
    db: Connection, records: _Records, reviewed: list[Reviewed], start: datetime, end: datetime
) -> Iterator[tuple[str, Item]]:
    lines = select(cases.c.id).where(cases.c.kind == "line", cases.c.opened_at < end)
    ids = [case.case_id for case in reviewed if case.breaches or case.late]
    for record in records.of([*ids, *db.scalars(lines.order_by(cases.c.id))]):
        for verdict in judge(record):
            if verdict.outcome in ("breach", "late"):
                item = _finding(record, verdict)
                if record.kind != "line" or start <= item.at < end:
                    yield verdict.outcome, item


def _finding(record: Record, verdict: Verdict) -> Item:
    entries = verdict.evidence or record.entries[:1]
    # A duty's opening entry also says who owed it.
    openings = (e for e in (*entries, *record.entries[::-1]) if e.kind == "duty" and verdict.due_at)
    text = next((e.text for e in openings if e.data["duty"] == verdict.rule), verdict.text)
    at = verdict.due_at if verdict.outcome == "late" and verdict.due_at else entries[-1].at
    words = Words.of(verdict.text if verdict.outcome == "breach" else text)
    return Item(at=at, case=record.id, what=verdict.rule, text=words, clause=verdict.clause)


def _about(case: Reviewed, *more: Text) -> Words:
    train = [msg("train {train}", train=case.train)] if case.train else []
    return Words.of(joined([case.ran.detector, *train, *more], ", "))


def _missed_stops(case: Reviewed) -> Item:
    steps = [step for step in case.ran.steps if step.name == "stop_missed"]
    places = list(dict.fromkeys(step.place for step in steps if step.place))
    at = case.opened_at + timedelta(milliseconds=steps[0].at if steps else 0)
    text = _about(case, *map(verbatim, places))
    return Item(at=at, case=case.case_id, what="stop_missed", text=text, count=case.missed_stops)


def _precautions(case: Reviewed) -> Iterator[Item]:
    for step in case.ran.steps:
        if step.name == "precaution_ordered":
            at = case.opened_at + timedelta(milliseconds=step.at)
            text = _about(case, verbatim(step.place or ""))
            yield Item(at=at, case=case.case_id, what=step.name, text=text)


def _unreviewed(case: Reviewed) -> Item:
    what = "waiting" if case.closed else "open"
    text = _about(case, msg("waiting for review") if case.closed else msg("still open"))
    return Item(at=case.opened_at, case=case.case_id, what=what, text=text)


def _rule_changes(db: Connection, start: datetime, end: datetime) -> Iterator[Item]:
    for change in rule_changes.effective(db, start, end):
        text = (
            msg("Change {id}, proposed by {proposer} and approved by {approver}.")
            if change.approved_by
            else msg("Change {id}, found in the files and approved by nobody.")
        ).fill(id=change.id, proposer=change.proposed_by, approver=change.approved_by or "")
        words = Words.of(joined([text, *change.differences], " "))
        yield Item(at=change.effective_at or start, what=change.id, text=words)


def _restores(db: Connection, start: datetime, end: datetime) -> Iterator[Item]:
    """Also a later one that took entries of this period away."""
    for restore in restores.listed(db):
        if restore.to < end and restore.at >= start:
            yield Item(at=restore.at, what="restored", text=Words.of(restore.text))


def _duties(reviewed: list[Reviewed]) -> Iterator[DutyRow]:
    for row in duty_times(reviewed, "post"):
        yield DutyRow(
            post_id=row.group or "",
            post=Words.of(row.group_title),
            duty_id=row.duty,
            duty=Words.of(duty_title(row.duty)),
            count=row.count,
            late=row.late,
            not_done=row.not_done,
            median_s=row.median,
            p90_s=row.p90,
        )


def _availability(
    db: Connection,
    records: _Records,
    reviewed: list[Reviewed],
    detectors: Mapping[str, Detector],
    start: datetime,
    end: datetime,
) -> Iterator[Availability]:
    query = select(cases.c.id).where(cases.c.kind.in_(availability.CAUSES))
    query = query.where(cases.c.closed_at.is_(None) | (cases.c.closed_at >= start))
    known = {case.subject: Detector(case.ran.detector, False) for case in reviewed} | {**detectors}
    spans: dict[str, dict[str, list[availability.Span]]] = defaultdict(lambda: defaultdict(list))
    # A removal may be dated before its case was opened.
    query = query.where(cases.c.opened_at <= end + timedelta(days=7))
    for record in records.of(list(db.scalars(query))):
        site = record.rules["site"]
        if record.entries[0].at <= end:
            known.setdefault(site["id"], Detector(Text(**site["name"]), False))
        spans[site["id"]][availability.CAUSES[record.kind]] += availability.spans_of(record, end)
    alarms = Counter(case.subject for case in reviewed if case.kind == "alarm")
    whole = (end - start).total_seconds()
    for id, detector in sorted(known.items(), key=lambda each: each[0]):
        causes = availability.CAUSES.values()
        lost = {f"{c}_s": availability.seconds_within(spans[id][c], start, end) for c in causes}
        down = availability.seconds_within((s for c in causes for s in spans[id][c]), start, end)
        yield Availability(
            detector_id=id,
            detector=Words.of(detector.name),
            alarms=alarms[id],
            watched=detector.watched,
            # Rounded down, so that any time lost shows.
            available_percent=int(10_000 * (1 - down / whole)) / 100 if whole else None,
            **lost,
        )

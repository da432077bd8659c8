"""Stores past alarms as closed cases, and other passages as readings. Live ones are unchanged."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, bindparam, select

from common.names import may_be_same_train
from common.text import msg
from register.cases import cases
from register.cases.transaction import Transaction
from register.intake import past_passages, readings, stored_passages
from register.tables.cases import cases as case_rows
from register.tables.intake import passages
from rulebook.findings.alarm import Alarm, Passage
from rulebook.findings.grading import news, within_limit
from rulebook.plans.wording import describe_findings
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.core.parties import IMPORT
from wayside.services.importing.passages import LONGEST_PASSAGE

_MOST_NEAR = 20
_NEAR = select(case_rows.c.id, case_rows.c.train).where(
    case_rows.c.subject == bindparam("detector"),
    case_rows.c.kind == AlarmCase.kind,
    case_rows.c.opened_at.between(bindparam("since"), bindparam("until")),
)


@dataclass(frozen=True)
class ImportOutcome:
    status: Literal["imported", "known", "reading", "refused"]
    case: str | None = None
    # For "known": the file has findings that the register lacks.
    differs: bool = False
    # For "imported": the case came from an earlier file, and gains findings.
    adds: bool = False


def look_up(db: Connection, alarm: Alarm, unnamed: bool) -> ImportOutcome | None:
    known = stored_passages.find_passage(db, alarm)
    if known and not known.case_id:
        # A fuller export may have the findings that an earlier one lacked.
        fuller = alarm.findings and known.sender == IMPORT.name
        return None if fuller else ImportOutcome("known", differs=bool(alarm.findings))
    id = known.case_id if known else _same_pass(db, alarm) if unnamed else None
    if not (case := cases.find_alarm(db, id)):
        return (
            ImportOutcome("known") if unnamed and not alarm.findings and _seen(db, alarm) else None
        )
    unknown_level = any(finding.level not in case.site.levels for finding in alarm.findings)
    differs = unknown_level or bool(news(case.state.alarm.findings, alarm.findings, case.site))
    if differs and case.state.imported and not unknown_level:
        return ImportOutcome("imported", id, adds=True)
    return ImportOutcome("known", id, differs)


def has_another_id(db: Connection, alarm: Alarm) -> bool:
    """Whether a passage that the file gives no id for is stored under some other."""
    return bool(_same_pass(db, alarm)) or (not alarm.findings and _seen(db, alarm))


def add_findings(db: Connection, id: str, passage: Passage, source: str, now: datetime) -> None:
    case = cases.get(db, id)
    assert isinstance(case, AlarmCase)
    known, case.now = case.state.alarm, now
    added = news(known.findings, passage.alarm.findings, case.site)
    findings = within_limit([*known.findings, *added], case.site)
    case.state.alarm = known.model_copy(update={"findings": findings})
    case.replan()
    text = msg(
        "More findings imported as history from {file}: {findings}",
        file=source,
        findings=describe_findings(added, case.site),
    )
    data = {"alarm": case.state.alarm.model_dump(mode="json", exclude_defaults=True)}
    case.log("imported", text, actor=IMPORT, data=data | {"file": source})
    Transaction(db).store(case, None)
    number = db.scalar(select(passages.c.number).where(passages.c.case_id == id))
    if number:
        stored_passages.keep_resend(db, number, passage, IMPORT.name, passage.alarm.detected_at)


def rows_of(
    passage: Passage, rules: AlarmRules, source: str, now: datetime
) -> past_passages.Prepared:
    """What `store` would write of a passage that the register knows nothing of."""
    alarm = passage.alarm
    if not alarm.findings:
        return past_passages.rows_of(alarm, None)
    id = cases.random_id("A", alarm.detected_at)
    return past_passages.rows_of(alarm, AlarmCase.from_history(id, passage, rules, source, now))


def store(
    db: Connection, passage: Passage, rules: AlarmRules, source: str, now: datetime
) -> ImportOutcome:
    # Received "when it passed": today's date would make a silent detector look active.
    alarm, at = passage.alarm, passage.alarm.detected_at
    if not alarm.findings:
        stored_passages.keep_passage(db, alarm, None, IMPORT.name, at)
        return ImportOutcome("reading")
    id = cases.new_id(db, "A", at)
    case = AlarmCase.from_history(id, passage, rules, source, now)
    Transaction(db).add(case, IMPORT.name)
    if reading := stored_passages.find_passage(db, alarm):
        stored_passages.keep_resend(db, reading.number, passage, IMPORT.name, at)
        stored_passages.link_passage(db, reading.number, id)
    else:
        stored_passages.keep_passage(db, alarm, id, IMPORT.name, at)
    return ImportOutcome("imported", id)


def _same_pass(db: Connection, alarm: Alarm) -> str | None:
    """Without the detector's id, the same train at the same detector at about that time."""
    at, number = alarm.detected_at, alarm.train.number
    span = {"since": at - LONGEST_PASSAGE, "until": at + LONGEST_PASSAGE}
    rows = db.execute(_NEAR, {"detector": alarm.detector} | span).all() if number else []
    return next((id for id, train in rows if train and may_be_same_train(train, str(number))), None)


def _seen(db: Connection, alarm: Alarm) -> bool:
    """The same among the readings that a server has indexed."""
    at, number = alarm.detected_at, alarm.train.number
    span = at - LONGEST_PASSAGE, at + LONGEST_PASSAGE
    if not number or not readings.was_seen(db, subject := readings.train_subject(number), *span):
        return False
    near = readings.between(db, [subject], *span, _MOST_NEAR)
    return any(
        may_be_same_train(seen.alarm.train.number or "", number)
        for seen in near
        if seen.alarm.detector == alarm.detector
    )

"""Stores past alarms as closed cases. What the register already knows is never changed."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, select

from activities.register import cases, messages
from activities.register.tables.cases import cases as case_rows
from rulebook.alarm import Alarm, Passage
from rulebook.grading import news
from rulebook.names import may_be_same_train
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.parties import IMPORT
from wayside.importing.passages import LONGEST_PASSAGE


@dataclass(frozen=True)
class Outcome:
    status: Literal["imported", "known", "reading", "refused"]
    case: str | None = None
    # For "known": the file has findings that the register lacks.
    differs: bool = False


def look_up(db: Connection, alarm: Alarm, unnamed: bool) -> Outcome | None:
    known = messages.find_passage(db, alarm)
    if known and not known.case_id:
        return Outcome("known", differs=True)
    id = known.case_id if known else _same_pass(db, alarm) if unnamed else None
    if not (stored := id and cases.load(db, id)):
        return None
    case = stored.case
    assert isinstance(case, AlarmCase)
    unknown_level = any(finding.level not in case.site.levels for finding in alarm.findings)
    differs = unknown_level or bool(news(case.state.alarm.findings, alarm.findings, case.site))
    return Outcome("known", id, differs)


def store(
    db: Connection, passage: Passage, rules: AlarmRules, source: str, now: datetime
) -> Outcome:
    alarm = passage.alarm
    id = cases.new_id(db, "A", alarm.detected_at)
    case = AlarmCase.from_history(id, passage, rules, source, now)
    cases.create(db, case, IMPORT.name, lambda delivery: [])
    # Dated as it passed, or it would look as if the detector had just been heard from.
    messages.keep_passage(db, alarm, id, IMPORT.name, alarm.detected_at)
    return Outcome("imported", id)


def _same_pass(db: Connection, alarm: Alarm) -> str | None:
    """Without the detector's id, the same train at the same detector at about that time."""
    at, number = alarm.detected_at, alarm.train.number
    near = select(case_rows.c.id, case_rows.c.train).where(
        case_rows.c.subject == alarm.detector,
        case_rows.c.kind == AlarmCase.kind,
        case_rows.c.opened_at.between(at - LONGEST_PASSAGE, at + LONGEST_PASSAGE),
    )
    rows = db.execute(near).all() if number else []
    return next((id for id, train in rows if train and may_be_same_train(train, str(number))), None)

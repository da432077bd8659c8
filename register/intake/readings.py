"""Passages as a whole: with what was sent later, and found by wagon or train."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from typing import Any

from sqlalchemy import Connection, Row, bindparam, select, union

from common.names import fold, train_stem
from common.text import Text
from register.tables.cases import cases, journal, terms
from register.tables.intake import passages
from register.tables.readings import resends, sightings
from rulebook.advisories.bearings import highest_rise
from rulebook.advisories.passages import merged, wagons_of
from rulebook.findings.alarm import Alarm
from rulebook.findings.grading import not_judged
from rulebook.rules.site import Site
from states.core.parties import IMPORT
from states.core.records import Entry

_OPENING = "opening"
_LOADED_AT_ONCE = 200
# A passage that is dated further than this from its arrival is indexed by that time too. No setting
# counts a smaller difference as a wrong clock.
_PROMPT, _ARRIVED = timedelta(minutes=1), "arrived/"
_FIRST_ENTRY = (
    select(journal.c.body)
    .where(journal.c.case_id == passages.c.case_id)
    .order_by(journal.c.position)
    .limit(1)
    .scalar_subquery()
)
_PASSAGES = select(passages, cases.c.train, _FIRST_ENTRY.label(_OPENING)).outerjoin(
    cases, cases.c.id == passages.c.case_id
)
_SEEN = select(sightings.c.passage).where(
    sightings.c.subject == bindparam("subject"),
    sightings.c.detected_at.between(bindparam("since"), bindparam("until")),
)
_LATEST = (
    select(sightings.c.passage, sightings.c.detected_at)
    .where(sightings.c.subject.in_(bindparam("subjects", expanding=True)))
    .where(sightings.c.detected_at.between(bindparam("since"), bindparam("until")))
    .distinct()
    .order_by(sightings.c.detected_at.desc(), sightings.c.passage.desc())
    .limit(bindparam("most"))
)
# Not a join, for which PostgreSQL may read the passage of every alarm.
_CASE = select(passages.c.case_id).where(passages.c.number == sightings.c.passage)
_LATEST_ALARMS = _LATEST.where(_CASE.scalar_subquery().is_not(None))
_BESIDE = _LATEST.where(sightings.c.passage != bindparam("own"))
_WARM_BESIDE = _BESIDE.where(
    sightings.c.highest_rise_k.is_(None) | (sightings.c.highest_rise_k >= bindparam("rise"))
)
_OF_CASES = (
    select(passages.c.number.label("passage"), passages.c.detected_at)
    .join_from(terms, passages, passages.c.case_id == terms.c.case_id)
    .where(terms.c.name == bindparam("name"))
    .where(terms.c.value.in_(bindparam("values", expanding=True)))
    .where(passages.c.detected_at.between(bindparam("since"), bindparam("until")))
)
_LATEST_OF_CASES = (
    _OF_CASES.distinct().order_by(passages.c.detected_at.desc()).limit(bindparam("most"))
)
_EITHER = union(_SEEN.add_columns(sightings.c.detected_at), _OF_CASES).subquery()
_OF_WAGON = select(_EITHER.c.passage).order_by(
    _EITHER.c.detected_at.desc(), _EITHER.c.passage.desc()
)


@dataclass
class Reading:
    """One stored passage, with or without an alarm."""

    number: int
    # With the train number that an operator typed, where there is one.
    alarm: Alarm
    # The levels that the detector named; None if it left the grading to us.
    own_levels: list[str] | None
    case_id: str | None
    received_at: datetime
    imported: bool
    by_hand: bool

    @property
    def delay(self) -> timedelta:
        """From the time that the detector gave to the passage's arrival."""
        return self.received_at - self.alarm.detected_at

    def not_judged(self, site: Site) -> list[Text]:
        """Why it cannot be called clean, although it has no finding."""
        return [] if self.alarm.findings else not_judged(self.alarm, site)

    def subjects(self) -> set[str]:
        train = self.alarm.train.number
        wagons = {wagon_subject(number) for number in wagons_of(self.alarm)}
        return wagons | {train_subject(train)} if train else wagons


def wagon_subject(number: str) -> str:
    return f"wagon/{fold(number)}"


def train_subject(number: str) -> str:
    return f"train/{train_stem(number)}"


def load(db: Connection, numbers: Collection[int]) -> list[Reading]:
    """In the order of their arrival."""
    if not numbers:
        return []
    later: dict[int, list[Row[Any]]] = {}
    again = select(resends).where(resends.c.passage.in_(numbers)).order_by(resends.c.number)
    for row in db.execute(again):
        later.setdefault(row.passage, []).append(row)
    rows = db.execute(_PASSAGES.where(passages.c.number.in_(numbers)).order_by(passages.c.number))
    return [_reading([row, *later.get(row.number, [])]) for row in rows]


def _reading(sent: list[Row[Any]]) -> Reading:
    first = sent[0]
    alarm = reduce(merged, (Alarm.model_validate_json(row.body) for row in sent))
    if first.train:
        train = alarm.train.model_copy(update={"number": first.train})
        alarm = alarm.model_copy(update={"train": train})
    named = [json.loads(row.own_levels) for row in sent if row.own_levels]
    opening = Entry.model_validate_json(first.opening) if first.opening else None
    return Reading(
        first.number,
        alarm,
        sorted({level for levels in named for level in levels}) if named else None,
        first.case_id,
        first.received_at,
        imported=first.sender == IMPORT.name,
        by_hand=bool(opening and opening.actor.role not in ("detector", "system")),
    )


def index(db: Connection, readings: list[Reading]) -> None:
    db.execute(sightings.delete().where(sightings.c.passage.in_([r.number for r in readings])))
    rows = [
        {"passage": reading.number, "subject": subject, "detected_at": at, "highest_rise_k": rise}
        for reading in readings
        for rise in [highest_rise(reading.alarm)]
        for subject, at in _sightings(reading)
    ]
    if rows:
        db.execute(sightings.insert(), rows)


def _sightings(reading: Reading) -> Iterator[tuple[str, datetime]]:
    for subject in reading.subjects():
        yield subject, reading.alarm.detected_at
        if abs(reading.delay) > _PROMPT:
            yield _ARRIVED + subject, reading.received_at


def was_seen(db: Connection, subject: str, since: datetime, until: datetime) -> bool:
    return db.scalar(_SEEN, {"subject": subject, "since": since, "until": until}) is not None


def between(
    db: Connection,
    subjects: Iterable[str],
    since: datetime,
    until: datetime,
    most: int,
    alarms_only: bool = False,
) -> list[Reading]:
    """The latest passages in which any of these wagons or trains was seen, newest first."""
    asked = {"subjects": list(subjects), "since": since, "until": until, "most": most}
    numbers = db.scalars(_LATEST_ALARMS if alarms_only else _LATEST, asked).all()
    return _newest_first(load(db, numbers))


def of_wagon(
    db: Connection, number: str, since: datetime, until: datetime, most: int | None = None
) -> Iterator[Reading]:
    """Newest first: where a detector named it, or where it has a part in the passage's alarm."""
    asked = {"subject": wagon_subject(number), "name": "wagon", "values": [fold(number)]}
    found = db.scalars(_OF_WAGON.limit(most), asked | {"since": since, "until": until}).all()
    for start in range(0, len(found), _LOADED_AT_ONCE):
        yield from _newest_first(load(db, found[start : start + _LOADED_AT_ONCE]))


def alarms_with(
    db: Connection, term: str, values: list[str], since: datetime, until: datetime, most: int
) -> list[Reading]:
    """The latest passages whose alarms have one of these search terms."""
    asked = {"name": term, "values": values, "since": since, "until": until, "most": most}
    return load(db, db.scalars(_LATEST_OF_CASES, asked).all())


def beside(
    db: Connection,
    reading: Reading,
    since: datetime,
    until: datetime,
    most: int,
    least_rise: float | None = None,
) -> list[Reading]:
    """The latest other passages of its wagons or train, newest first.

    They count by their own time and by their arrival, so that a wrong clock hides none. With
    `least_rise`, those whose bearings are all cooler than that are left out.
    """
    subjects = [prefix + each for each in reading.subjects() for prefix in ("", _ARRIVED)]
    asked = {"subjects": subjects, "since": since, "until": until, "most": most}
    asked |= {"own": reading.number, "rise": least_rise}
    numbers = db.scalars(_BESIDE if least_rise is None else _WARM_BESIDE, asked).all()
    return _newest_first(load(db, numbers))


def all_of_detector(db: Connection, detector: str, since: datetime | None) -> Iterator[Reading]:
    """In the order of their arrival."""
    query = select(passages.c.number).where(passages.c.detector == detector)
    query = query.where(passages.c.received_at >= since) if since else query
    return _in_batches(db, db.scalars(query.order_by(passages.c.number)).all())


def sample_of_detector(db: Connection, detector: str, most: int) -> Iterator[Reading]:
    """Its last `most` passages and last `most` alarms, in the order of their arrival."""
    query = select(passages.c.number).where(passages.c.detector == detector)
    latest = query.order_by(passages.c.received_at.desc()).limit(most)
    alarms = latest.where(passages.c.case_id.is_not(None))
    return _in_batches(db, sorted({*db.scalars(latest), *db.scalars(alarms)}))


def _in_batches(db: Connection, numbers: Sequence[int]) -> Iterator[Reading]:
    for start in range(0, len(numbers), _LOADED_AT_ONCE):
        yield from load(db, numbers[start : start + _LOADED_AT_ONCE])


def of_detector(db: Connection, detector: str, most: int) -> list[Reading]:
    query = select(passages.c.number).where(passages.c.detector == detector)
    numbers = db.scalars(query.order_by(passages.c.received_at.desc()).limit(most)).all()
    # A time in the future would keep a passage at the top for good.
    found = load(db, numbers)
    return sorted(found, key=lambda r: min(r.alarm.detected_at, r.received_at))[::-1]


def _newest_first(readings: list[Reading]) -> list[Reading]:
    return sorted(readings, key=lambda r: (r.alarm.detected_at, r.number), reverse=True)

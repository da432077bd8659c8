"""Finds the open alarms that a traffic message is about, and the event that each is to get."""

import secrets
from collections.abc import Collection
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, bindparam, exists, false, select

from common.names import may_be_same_train, same, train_stem
from common.text import Text, moment, msg
from register.cases import runs
from register.intake import compositions, readings
from register.query_hints import unindexed
from register.tables.cases import cases, terms
from register.tables.intake import compositions as composition_rows
from register.tables.intake import passages
from rulebook.composition.consist import consist_of, in_doubt
from rulebook.composition.journey import best_for
from rulebook.composition.model import Received
from rulebook.composition.taf import TafNotice, TrainReady
from rulebook.findings.alarm import Alarm
from rulebook.rules.network import Network
from states.alarm.case import AlarmCase
from states.alarm.involved import train_numbers
from states.alarm.reports.traffic import CompositionMatched, TrafficNotice
from states.core.records import Event
from states.core.report import Report

_MOST_ALARMS = 50
_OPEN = select(cases.c.id).where(
    cases.c.closed == false(), unindexed(cases.c.kind == AlarmCase.kind)
)
_NAMED = select(terms.c.case_id).where(
    terms.c.name == "train", terms.c.value.in_(bindparam("stems", expanding=True))
)
_OF_TRAINS = _OPEN.where(cases.c.id.in_(_NAMED)).order_by(cases.c.opened_at.desc())
_OF_TRAINS = _OF_TRAINS.limit(_MOST_ALARMS)


def alarms_of(db: Connection, numbers: list[str], now: datetime) -> list[AlarmCase]:
    """The open ones whose train has or had one of these numbers, in the order of their passages."""
    stems = [train_stem(number) for number in numbers]
    found = runs.load(db, db.scalars(_OF_TRAINS, {"stems": stems}).all())
    return sorted((c for c in found if has_number(c, numbers)), key=lambda case: case.passed_at)


def has_number(case: AlarmCase, numbers: list[str]) -> bool:
    return any(may_be_same_train(own, other) for own in train_numbers(case) for other in numbers)


def with_a_composition(db: Connection, ids: Collection[str] | None = None) -> list[str]:
    """The open alarms, among these, whose train number has had one."""
    query = _OPEN.where(exists().where(composition_rows.c.train_stem == cases.c.train_stem))
    return list(db.scalars(query if ids is None else query.where(cases.c.id.in_(ids))))


def composition_event(
    db: Connection, case: AlarmCase, network: Network | None, valid_for: timedelta, country: str
) -> Event | None:
    """None if the alarm already has the latest composition."""
    # A composition under a later number is of the train as it was made up after the alarm.
    train = case.alarm.train.number
    if not train or case.state.renumbered:
        return None
    kept = compositions.of_train(db, train, case.passed_at - compositions.KEPT_FOR)
    if not (best := best_for(train, case.passed_at, _trusted(db, kept, case), valid_for, country)):
        return None
    consist = consist_of(best.received, _as_sent(db, case), case.plan.direction, network)
    if not may_be_same_train(consist.train, train):
        consist = consist.model_copy(update={"train": train})
    if best.doubt:
        consist = in_doubt(consist, best.doubt)
    elif _lost_a_vehicle(db, case, consist.made_at, valid_for):
        outdated = msg("A vehicle was detached from the train after its composition was made.")
        consist = consist.model_copy(update={"doubt": outdated, "in_order": False})
    if consist.digest() == case.state.composition_seen:
        return None
    return event_of(CompositionMatched(consist=consist), secrets.token_hex(16))


def _lost_a_vehicle(db: Connection, case: AlarmCase, since: datetime, valid_for: timedelta) -> bool:
    """After an earlier alarm on this journey, which may be closed by now."""
    earlier = select(cases.c.id).where(
        cases.c.kind == AlarmCase.kind,
        cases.c.train_stem == train_stem(case.alarm.train.number or ""),
        cases.c.opened_at.between(case.passed_at - valid_for, case.passed_at),
        cases.c.id != case.state.id,
    )
    return any(
        done.outcome == "vehicle_detached" and since <= done.at <= case.passed_at
        for other in runs.load(db, db.scalars(earlier.limit(_MOST_ALARMS)).all())
        for done in other.state.inspections
    )


def _trusted(db: Connection, kept: list[Received], case: AlarmCase) -> list[Received]:
    """An undertaking's counts if the train is known to be its own, or nobody else speaks of it."""
    owner = case.state.alarm.corrected(case.state.train).train.undertaking
    senders = {each.sent_by_undertaking for each in kept}
    trusted = [
        each
        for each in kept
        if not each.sent_by_undertaking
        or (same(owner, each.sent_by_undertaking) if owner else len(senders) == 1)
    ]
    if not (owner and any(_others_than(owner, each) for each in trusted)):
        return trusted
    # One that names another undertaking is that one's, if two trains are seen to share the number.
    if any(same(owner, s.undertaking) for each in trusted for s in each.composition.sections):
        return [each for each in trusted if not _others_than(owner, each)]
    alarms = alarms_of(db, train_numbers(case), case.now)
    owners = [other.undertaking.name for other in alarms]
    return [
        each
        for each in trusted
        if not any(same(name, other) for name in _others_than(owner, each) for other in owners)
    ]


def _others_than(owner: str, received: Received) -> list[str]:
    """The undertakings that it names, unless the owner is among them."""
    named = [s.undertaking for s in received.composition.sections if s.undertaking]
    return [] if any(same(owner, name) for name in named) else named


def _as_sent(db: Connection, case: AlarmCase) -> Alarm:
    """A case does not keep the measurements, which show how many axles the detector counted."""
    numbers = db.scalars(select(passages.c.number).where(passages.c.case_id == case.state.id)).all()
    measured = [m for each in readings.load(db, numbers[:1]) for m in each.alarm.measurements]
    return case.state.alarm.model_copy(update={"measurements": measured})


def ready_event(case: AlarmCase, message: TrainReady, sender: str, now: datetime) -> Event:
    text: Text = (
        msg("{sender} has withdrawn its Train Ready message.")
        if message.withdrawn
        else msg(
            "Train Ready message from {sender} at {time}. It is information only, "
            "and does not replace the ready report."
        )
        if message.ready
        else msg("Train Ready message from {sender} at {time}: the train is NOT ready.")
    ).fill(sender=sender, time=moment(message.at or now))
    notice = TrafficNotice(text=text, about_readiness=True)
    return event_of(notice, same_for_a_repeat(case, message))


def same_for_a_repeat(case: AlarmCase, about: TafNotice | str, part: str = "") -> str:
    said = about if isinstance(about, str) else about.model_dump_json()
    return sha256(f"{case.state.id} {said}{part}".encode()).hexdigest()[:32]


def event_of(report: Report[Any], id: str) -> Event:
    fields = report.model_dump(mode="json", exclude_defaults=True)
    return Event(id=id, report={"type": report.type, **fields})

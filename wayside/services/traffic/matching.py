"""Finds the open alarms that a traffic message is about, and the event that each is to get."""

import secrets
from collections.abc import Collection
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, exists, false, select

from common.fields import Direction
from common.names import may_be_same_train, same, train_stem
from common.text import Text, moment, msg
from register.cases import runs
from register.delivery import inbox
from register.intake import compositions, readings
from register.journals import journal
from register.query_hints import unindexed
from register.tables.cases import cases
from register.tables.compositions import compositions as composition_rows
from register.tables.messages import passages
from rulebook.composition.consist import consist_of
from rulebook.composition.journey import latest_for
from rulebook.composition.model import Received
from rulebook.composition.taf import RunningInformation, TrainReady
from rulebook.findings.alarm import Alarm
from rulebook.rules.network import Network
from states.alarm.case import MOST_FACTS, AlarmCase
from states.alarm.reports.stop import TrainPassed
from states.alarm.reports.traffic import CompositionMatched, TrafficNotice
from states.core.records import Event
from states.core.report import Report

_MOST_ALARMS = 50
_OPEN = select(cases.c.id).where(
    cases.c.closed == false(), unindexed(cases.c.kind == AlarmCase.kind)
)


def alarms_of(db: Connection, train: str, now: datetime) -> list[AlarmCase]:
    """Open ones, in the order of their passages."""
    query = _OPEN.where(cases.c.train_stem == train_stem(train)).order_by(cases.c.opened_at.desc())
    found = runs.load(db, db.scalars(query.limit(_MOST_ALARMS)).all(), now)
    fitting = (c for c in found if may_be_same_train(c.alarm.train.number or "", train))
    return sorted(fitting, key=lambda case: case.passed_at)


def with_a_composition(db: Connection, ids: Collection[str] | None = None) -> list[str]:
    """The open alarms, among these, whose train number has had one."""
    query = _OPEN.where(exists().where(composition_rows.c.train_stem == cases.c.train_stem))
    return list(db.scalars(query if ids is None else query.where(cases.c.id.in_(ids))))


def composition_event(
    db: Connection, case: AlarmCase, network: Network, valid_for: timedelta
) -> Event | None:
    """None if the alarm has what there is."""
    # A composition under a later number is of the train as it was made up after the alarm.
    train = case.alarm.train.number
    if not train or case.state.renumbered:
        return None
    kept = compositions.of_train(db, train, case.passed_at - compositions.KEPT_FOR)
    if not (latest := latest_for(train, case.passed_at, _trusted(kept, case), valid_for)):
        return None
    consist = consist_of(latest, _as_sent(db, case), case.plan.direction, network)
    if _lost_a_vehicle(db, case, consist.made_at, valid_for):
        outdated = msg("A vehicle was detached from the train after its composition was made.")
        consist = consist.model_copy(update={"doubt": outdated, "in_order": False})
    if consist.digest() == case.state.composition_seen:
        return None
    return _event(CompositionMatched(consist=consist), secrets.token_hex(16))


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
        for other in runs.load(db, db.scalars(earlier.limit(_MOST_ALARMS)).all(), case.now)
        for done in other.state.inspections
    )


def _trusted(kept: list[Received], case: AlarmCase) -> list[Received]:
    """An undertaking's counts if the train is known to be its own, or nobody else speaks of it."""
    owner = case.state.alarm.corrected(case.state.train).train.undertaking
    senders = {each.sent_by_undertaking for each in kept}
    return [
        each
        for each in kept
        if not each.sent_by_undertaking
        or (same(owner, each.sent_by_undertaking) if owner else len(senders) == 1)
    ]


def _as_sent(db: Connection, case: AlarmCase) -> Alarm:
    """A case does not keep the measurements, which show how many axles the detector counted."""
    numbers = db.scalars(select(passages.c.number).where(passages.c.case_id == case.state.id)).all()
    measured = [m for each in readings.load(db, numbers[:1]) for m in each.alarm.measurements]
    return case.state.alarm.model_copy(update={"measurements": measured})


def sighting_event(
    case: AlarmCase, message: RunningInformation, place: str, sender: str, now: datetime
) -> Event | None:
    """An arrival shows only that the station before it is behind the train: it is no stop."""
    network = case.site.network
    if not (case.held and network and network.find(place)) or len(case.state.facts) >= MOST_FACTS:
        return None
    passed: str | None = place
    if message.seen == "arrived":
        before = {_station_before(network, case.site.id, place, way) for way in case.headings}
        passed = known.pop() if len(known := before - {None}) == 1 else None
    if not passed:
        return None
    id = _same_for_a_repeat(case, message)
    if message.withdrawn:
        text = msg(
            "{sender} has withdrawn its report of the train at {place} at {time}. "
            "Check where the train is, and correct the entry if it is wrong."
        )
        notice = TrafficNotice(text=text.fill(sender=sender, place=place, time=moment(message.at)))
        return _event(notice, id)
    return _event(TrainPassed(place=passed, source=sender, occurred_at=min(message.at, now)), id)


def _station_before(network: Network, detector: str, place: str, way: Direction) -> str | None:
    on_the_way = [
        name
        for name in network.ahead_of(detector, way)
        if network.place(name).kind == "station" and network.is_ahead(place, name, way)
    ]
    last = [a for a in on_the_way if not any(network.is_ahead(b, a, way) for b in on_the_way)]
    return last[0] if len(last) == 1 else None


def ready_event(case: AlarmCase, message: TrainReady, sender: str) -> Event:
    text: Text = (
        msg("{sender} has withdrawn its Train Ready message.")
        if message.withdrawn
        else msg(
            "Train Ready message from {sender} at {time}. It is information only, "
            "and does not replace the ready report."
        )
        if message.ready
        else msg("Train Ready message from {sender} at {time}: the train is NOT ready.")
    ).fill(sender=sender, time=moment(message.at))
    notice = TrafficNotice(text=text, about_readiness=True)
    return _event(notice, _same_for_a_repeat(case, message))


def is_repeat(db: Connection, id: str, event: Event) -> bool:
    waiting = (other.id for _, other in inbox.events_for(db, id))
    return event.id in waiting or journal.has_event(db, id, event.id)


def _same_for_a_repeat(case: AlarmCase, message: RunningInformation | TrainReady) -> str:
    return sha256(f"{case.state.id} {message.model_dump_json()}".encode()).hexdigest()[:32]


def _event(report: Report[Any], id: str) -> Event:
    fields = report.model_dump(mode="json", exclude_defaults=True)
    return Event(id=id, report={"type": report.type, **fields})

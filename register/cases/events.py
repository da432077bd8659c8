"""Takes in a new alarm, or an event for a case, inside one transaction.

Writers take turns in all processes, so this is the one place where races are decided: between two
reports, or between a release and a new alarm of the same train. The case is judged with the events
that are still in its inbox, and its workflow then gets the same events in the same order.
"""

import logging
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection

from common.fields import printable
from register.cases import archived, cases, runs, state_upgrade
from register.delivery import inbox, outbox
from register.delivery.outbox import OutboxItem
from rulebook.findings.alarm import Passage
from states.alarm import runs as train
from states.alarm.case import AlarmCase
from states.alarm.identity import identity_of
from states.alarm.reports.identity import RunJoined
from states.alarm.state import AlarmRules
from states.alarm.upgrade import is_outdated
from states.core.case import FAULT, AnyCase
from states.core.parties import Actor
from states.core.records import Event, Verdict

log = logging.getLogger(__name__)


@dataclass
class Accepted:
    verdict: Verdict = field(default_factory=Verdict)
    # To be sent at once. Their keys are the ones that the workflows will come to.
    orders: list[OutboxItem] = field(default_factory=list)
    # The train's other alarms that now have news in their inboxes.
    others: list[str] = field(default_factory=list)


def open_alarm(
    db: Connection,
    passage: Passage,
    rules: AlarmRules,
    by: Actor,
    route: cases.Route,
    now: datetime,
    id: str | None = None,
) -> tuple[AlarmCase, Accepted]:
    id = id or cases.new_id(db, "A", now)
    case = AlarmCase.open(id, passage, rules, by, now)
    news: dict[str, Event] = {}
    if others := runs.fellows(db, case, now):
        case, news = train.open_alarm(id, passage, rules, by, now, others)
    accepted = Accepted(orders=cases.create(db, case, by.name, route))
    runs.save(db, case)
    return case, _tell(db, others, news, route, now, accepted)


def accept(db: Connection, id: str, event: Event, route: cases.Route, now: datetime) -> Accepted:
    """A refused event goes into the inbox too, so that the journal and the history have it."""
    stored = cases.load(db, id)
    assert stored
    if stored.case.state.closed_at and (file := archived.file_of(db, id)):
        return Accepted(Verdict(outcome="refused", reasons=[archived.is_read_only(file)]))
    if is_outdated(stored.case):
        upgrade_case(db, id, route, now)
        stored = cases.load(db, id)
        assert stored
    case = stored.with_pending_events(now)
    if isinstance(case, AlarmCase) and event.report.get("type") == RunJoined.type:
        event = train.with_context(event, case, _named_alarm(db, event, route, now))
    elif isinstance(case, AlarmCase) and train.is_dated_permission(event, case):
        ids = [other.id for other in case.state.run.alarms]
        event = train.with_context(event, case, runs.load(db, ids, now))
    after, verdict = _try(case, event, now)
    event = event.model_copy(update={"received_at": now})
    if verdict.reasons:
        inbox.add(db, id, event.model_copy(update={"refusal": verdict}), 0, now)
        return Accepted(verdict)
    others: list[AlarmCase] = []
    news: dict[str, Event] = {}
    if isinstance(case, AlarmCase) and isinstance(after, AlarmCase):
        others = runs.fellows(db, after, now, identity_of(case))
        event, news = train.after_report(event, after, others) if others else (event, {})
    if "run" in event.context:
        after, _ = _try(case, event, now)
    accepted = Accepted(orders=_queue(db, case, after, event, route, now))
    return _tell(db, others, news, route, now, accepted)


def upgrade_case(db: Connection, id: str, route: cases.Route, now: datetime) -> None:
    """Brings an earlier release's alarm to today's format, and into the run of its train."""
    if case := state_upgrade.upgrade_state(db, id, route, now):
        runs.save(db, case)
        together = [case, *runs.fellows(db, case, now)]
        _tell(db, together, train.catch_up(together, f"upgrade-{id}", now), route, now, Accepted())


def _try(case: AnyCase, event: Event, now: datetime) -> tuple[AnyCase, Verdict]:
    after = case.copy()
    try:
        return after, after.apply(event, now)
    except Exception:
        log.exception("A report could not be applied", extra={"case": case.state.id})
        return case, Verdict(outcome="refused", reasons=[FAULT])


def _named_alarm(
    db: Connection, event: Event, route: cases.Route, now: datetime
) -> list[AlarmCase]:
    id = printable(str(event.report.get("alarm"))).strip().upper()
    if archived.file_of(db, id):
        return []
    upgrade_case(db, id, route, now)
    return [other for other in runs.load(db, [id], now) if not other.state.imported]


def _tell(
    db: Connection,
    others: list[AlarmCase],
    news: dict[str, Event],
    route: cases.Route,
    now: datetime,
    accepted: Accepted,
) -> Accepted:
    for other in others:
        if event := news.get(other.state.id):
            accepted.orders += _queue(db, other, _try(other, event, now)[0], event, route, now)
            accepted.others.append(other.state.id)
    return accepted


def _queue(
    db: Connection, before: AnyCase, after: AnyCase, event: Event, route: cases.Route, now: datetime
) -> list[OutboxItem]:
    """Only new stop orders go ahead of the workflow. The end of a hold waits for it."""
    id = before.state.id
    inbox.add(db, id, event, after.summary().urgency, now)
    if isinstance(before, AlarmCase) and isinstance(after, AlarmCase):
        runs.save(db, after, identity_of(before))
    if ended := set(before.state.holds) - set(after.state.holds):
        for item, _ in outbox.pending_since(db, id):
            if item.is_order and item.delivery.tag in ended:
                outbox.withdraw(db, item, now)
    orders = [order for order in after.deliveries if order.signal.get("action") == "stop"]
    return outbox.add(db, id, orders, route, now)[0]

"""Storing and loading cases. The stored state is enough to carry a case on without its history."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, bindparam, select

from common.names import fold, train_stem
from common.text import LOCAL_ZONE
from register import prepared
from register.delivery import holds, inbox, outbox
from register.journals import journal
from register.journals.hash_chain import case_seal
from register.tables.cases import cases, rules, tasks, terms
from states.alarm.upgrade import is_outdated
from states.core.case import AnyCase
from states.core.records import Changes, Delivery, Entry, Event, Summary
from states.core.state import Rules
from states.core.steps import State, Step, with_parsed_parts
from states.kinds import KINDS

# The channels that a delivery goes by, beside the task list.
Route = Callable[[Delivery], list[str]]

# No 0, 1, I, L or O: an id is read out over the phone.
_ID_LETTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"

_BY_ID = select(cases).where(cases.c.id == bindparam("id"))
_VERSION = select(cases.c.kind, cases.c.seq, cases.c.closed).where(cases.c.id == bindparam("id"))
_HOLDING = _VERSION.where(cases.c.state.like(bindparam("text")))
_UPDATE = cases.update().where(cases.c.id == bindparam("case"))
_RULES = select(rules.c.body).where(rules.c.hash == bindparam("hash"))
_HAS_RULES = select(rules.c.hash).where(rules.c.hash == bindparam("hash"))
_DROP_TASKS = tasks.delete().where(tasks.c.case_id == bindparam("id"))
_ADD, _ADD_TASKS, _ADD_TERMS = cases.insert(), tasks.insert(), terms.insert()
_DROP_TERMS = terms.delete().where(terms.c.case_id == bindparam("id"))

# A snapshot never changes, so its hash is a safe key in any register.
_parsed_rules: dict[str, Rules] = {}
_dumped_rules: dict[int, tuple[Rules, str, str]] = {}


class _Recorded(NamedTuple):
    case: AnyCase
    # What the case was parsed from.
    state: State
    tasks: list[dict[str, Any]]
    terms: list[dict[str, Any]]


# Each step of a case reads what the step before it wrote. By the stored state and the rules' hash.
_recorded: dict[tuple[str, str], _Recorded] = {}
_MOST_REMEMBERED = 64


class OutOfStep(Exception):
    """The workflow and the register tell different stories: one was restored without the other."""


class Version(NamedTuple):
    """What is known of a case without parsing its state."""

    kind: str
    seq: int
    closed: bool


@dataclass
class Stored:
    case: AnyCase
    raised_by: str
    # Events that are on disk, but that the workflow has not applied yet.
    pending: list[tuple[int, Event]]

    def with_pending_events(self, now: datetime) -> AnyCase:
        """The case as it will be once the pending events are applied."""
        if not self.pending:
            return self.case
        case = self.case.copy()
        # An earlier release's alarm takes its pending events when it is upgraded.
        for _, event in [] if is_outdated(case) else self.pending:
            case.apply(event, event.received_at or now)
        return case


def random_id(prefix: str, now: datetime) -> str:
    """Random, so that after a restore no id, and so no delivery key, is used a second time."""
    return id_for_message(prefix, secrets.token_bytes(16), now)


def id_for_message(prefix: str, body: bytes, now: datetime) -> str:
    """The same in every process, so that two which spool one message order one stop."""
    digest = sha256(body).digest()
    letters = "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in digest[:5])
    return f"{prefix}{now.astimezone(LOCAL_ZONE):%y%m%d}-{letters}"


def new_id(db: Connection, prefix: str, now: datetime, wanted: str | None = None) -> str:
    """One that no case has: the wanted one, if it is free."""
    id = wanted or random_id(prefix, now)
    while prepared.first(db, _VERSION, {"id": id}):
        id = random_id(prefix, now)
    return id


def create(db: Connection, case: AnyCase, raised_by: str, route: Route) -> list[outbox.OutboxItem]:
    """Stores a case that has just begun, and has its workflow started if there is work for one."""
    keep_rules(db, case.rules)
    summary, id = case.summary(), case.state.id
    row = first_row(case, summary, raised_by)
    prepared.run(db, _ADD, row)
    prepared.run(db, _ADD_TASKS, *_task_rows(case, summary))
    prepared.run(db, _ADD_TERMS, *term_rows(case, summary))
    items, listed = outbox.add(db, id, case.deliveries, route, case.now)
    journal.append(db, id, [*case.entries, *listed], case_seal(row))
    if items or not case.state.closed_at:
        inbox.add(db, id, None, summary.urgency, case.now)
    return items


def record(db: Connection, changes: Changes, route: Route) -> list[outbox.OutboxItem]:
    """For a case that is changed outside its workflow, which must not be running."""
    step = Step(id=changes.state["id"], entries=changes.entries, deliveries=changes.deliveries)
    return _record(db, step, lambda _: changes.state, route)


def record_step(db: Connection, step: Step, route: Route) -> list[outbox.OutboxItem]:
    """Safe to repeat and to race: the API and the workflow may both record the same step."""
    return _record(db, step, step.state.applied_to, route)


def _record(
    db: Connection, step: Step, state_from: Callable[[State], State], route: Route
) -> list[outbox.OutboxItem]:
    id, stored = step.id, prepared.first(db, _BY_ID, {"id": step.id})
    if not (entries := _after(db, step, stored.seq if stored else None)):
        return []
    assert stored
    kind, earlier = KINDS[stored.kind], _recorded.pop((stored.state, stored.rules), None)
    state = state_from(earlier.state if earlier else from_json(stored.state))
    values = with_parsed_parts(state, earlier.state, vars(earlier.case.state)) if earlier else state
    case = kind(kind.state_type.model_validate(values), _rules(db, kind, stored.rules))
    if earlier:
        case.reuse_work_of(earlier.case)
    inbox.remove_applied(db, id, {entry.event_id for entry in entries})
    summary = case.summary()
    columns = _columns(case, summary, state)
    prepared.run(db, _UPDATE, {"case": id} | columns)
    recorded = _Recorded(case, state, _task_rows(case, summary), term_rows(case, summary))
    _reindex(db, id, recorded, earlier)
    _remember(columns["state"], stored.rules, recorded)
    fresh = [delivery for delivery in step.deliveries if delivery.seq > stored.seq]
    items, listed = outbox.add(db, id, fresh, route, entries[-1].at)
    cancelled = outbox.cancel_ended(db, case, entries[-1].at)
    fixed = {"id": id, "kind": case.kind, "rules": stored.rules, "raised_by": stored.raised_by}
    journal.append(db, id, [*entries, *listed, *cancelled], case_seal(fixed | columns))
    return items


def _remember(state: str, rules: str, recorded: _Recorded) -> None:
    if len(_recorded) >= _MOST_REMEMBERED:
        _recorded.clear()
    _recorded[state, rules] = recorded


def unrecorded(db: Connection, step: Step) -> list[Entry]:
    """Raises OutOfStep unless the step carries on from what is recorded."""
    stored = version(db, step.id)
    return _after(db, step, stored.seq if stored else None)


def _after(db: Connection, step: Step, recorded: int | None) -> list[Entry]:
    if recorded is None:
        raise OutOfStep(f"{step.id} is not in the register")
    known = [entry for entry in step.entries if (entry.seq or 0) <= recorded]
    entries = step.entries[len(known) :]
    if entries and entries[0].seq != recorded + 1:
        raise OutOfStep(f"{step.id}: the workflow is ahead of the register's entry {recorded}")
    if known and not journal.has(db, step.id, known[-1]):
        raise OutOfStep(f"{step.id}: the register has another entry {known[-1].seq}")
    return entries


def version(db: Connection, id: str) -> Version | None:
    row = prepared.first(db, _VERSION, {"id": id})
    return Version(*row) if row else None


def stored_state(db: Connection, id: str) -> State:
    return dict(from_json(db.execute(_BY_ID, {"id": id}).one().state))


def load(db: Connection, id: str) -> Stored | None:
    row = prepared.first(db, _BY_ID, {"id": id})
    return Stored(from_row(db, row), row.raised_by, inbox.events_for(db, id)) if row else None


def has_format(db: Connection, id: str, format: int) -> bool:
    """Without parsing the whole state. It can say yes wrongly, if a user's text looks like it."""
    return db.scalar(_HOLDING, {"id": id, "text": f'%"format":{format}%'}) is not None


def needs_a_workflow(db: Connection, case: AnyCase) -> bool:
    return not case.state.closed_at or bool(outbox.pending_since(db, case.state.id))


def is_imported(db: Connection, id: str | None) -> bool:
    stored = load(db, id) if id else None
    return bool(stored and stored.case.state.imported)


def from_row(db: Connection, row: Any) -> AnyCase:
    """The case in a row of `cases`."""
    if known := _recorded.get((row.state, row.rules)):
        return known.case.copy()
    kind = KINDS[row.kind]
    return kind(kind.state_type.model_validate_json(row.state), _rules(db, kind, row.rules))


def _rules(db: Connection, kind: type[AnyCase], digest: str) -> Rules:
    key = f"{kind.kind}/{digest}"
    if key not in _parsed_rules:
        body = db.execute(_RULES, {"hash": digest}).scalar_one()
        _parsed_rules[key] = kind.rules_type.model_validate_json(body)
    return _parsed_rules[key]


def keep_rules(db: Connection, snapshot: Rules) -> None:
    digest, body = _snapshot(snapshot)
    if not prepared.first(db, _HAS_RULES, {"hash": digest}):
        db.execute(rules.insert(), {"hash": digest, "body": body})


def first_row(case: AnyCase, summary: Summary, raised_by: str) -> dict[str, Any]:
    fixed = {"id": case.state.id, "kind": case.kind, "rules": _snapshot(case.rules)[0]}
    return fixed | {"raised_by": raised_by} | _columns(case, summary, case.changes().state)


def term_rows(case: AnyCase, summary: Summary) -> list[dict[str, Any]]:
    shared = {"case_id": case.state.id, "opened_at": case.state.opened_at}
    return [shared | {"name": n, "value": v} for n, v in (*summary.terms, *holds.terms_of(case))]


def _snapshot(snapshot: Rules) -> tuple[str, str]:
    if id(snapshot) not in _dumped_rules:
        if len(_dumped_rules) > 100:
            _dumped_rules.clear()
        body = snapshot.model_dump_json()
        # The entry keeps the object alive, so that its id cannot come to mean another.
        _dumped_rules[id(snapshot)] = (snapshot, sha256(body.encode()).hexdigest(), body)
    return _dumped_rules[id(snapshot)][1:]


def _columns(case: AnyCase, summary: Summary, state: dict[str, Any]) -> dict[str, Any]:
    return {
        "state": to_json(state).decode(),
        "seq": case.state.seq,
        "subject": summary.subject,
        "stage": case.stage(),
        "level": summary.level,
        "urgency": summary.urgency,
        "train": summary.train,
        "train_stem": summary.train and train_stem(summary.train),
        "undertaking": summary.undertaking and fold(summary.undertaking),
        "clearance": summary.clearance,
        "closed": bool(case.state.closed_at),
        "opened_at": case.state.opened_at,
        "closed_at": case.state.closed_at,
        "next_deadline": case.next_deadline(),
    }


def tasks_of(case: AnyCase) -> dict[str, datetime | None]:
    """The key of each party that has news or a duty, with its nearest deadline."""
    due: dict[str, datetime | None] = dict.fromkeys(case.state.alerted)
    for duty in sorted(case.open_duties(), key=lambda duty: duty.due_at, reverse=True):
        due |= {party.key: duty.due_at for party in (duty.owner, *duty.escalated_to)}
    return due


def _task_rows(case: AnyCase, summary: Summary) -> list[dict[str, Any]]:
    shared, alerted = {"case_id": case.state.id, "urgency": summary.urgency}, case.state.alerted
    due = tasks_of(case).items()
    return [shared | {"party": p, "due_at": at, "alerted": p in alerted} for p, at in due]


def _reindex(db: Connection, id: str, now: _Recorded, before: _Recorded | None) -> None:
    """`before` is what the tables have, if that is known."""
    if not before or now.tasks != before.tasks:
        prepared.run(db, _DROP_TASKS, {"id": id})
        prepared.run(db, _ADD_TASKS, *now.tasks)
    if not before or now.terms != before.terms:
        prepared.run(db, _DROP_TERMS, {"id": id})
        prepared.run(db, _ADD_TERMS, *now.terms)

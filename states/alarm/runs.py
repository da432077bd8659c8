"""Keeps the alarms of one train in step: which belong to a run, and what each knows of the rest.

The register calls this inside the transaction that takes a report or an alarm, so the alarms of a
run see every event in one order. It changes no case; it says what each must be told.
"""

from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256
from itertools import combinations, count

from pydantic import ValidationError

from common.names import find
from rulebook.findings.alarm import Passage
from states.alarm import clearance, identity, orders, replay
from states.alarm.case import AlarmCase, run_named_after
from states.alarm.identity import Identity, identity_of
from states.alarm.reports.base import AlarmReport
from states.alarm.reports.clearing import Released
from states.alarm.reports.identity import RunJoined
from states.alarm.reports.linking import RunChanged
from states.alarm.reports.moves import MovePermission
from states.alarm.state import AlarmRules, Run, RunAlarm, Suspect
from states.core import restores
from states.core.parties import Actor
from states.core.records import Event

# Every alarm of a run holds a copy of the others' sightings. Any more are only suspected.
MOST_ALARMS = 32
# Those that hold the train most strictly are kept, so the release waits for the others too.
MOST_SUSPECTS = 10
# How one alarm takes a departure can change how another does. This limits the rounds.
_MOST_ROUNDS = 6


def is_dated_permission(event: Event, case: AlarmCase) -> bool:
    """It is judged by what the train's other alarms allowed then, and not by what they do now."""
    kind = case.reports.get(str(event.report.get("type")))
    asks_others = bool(kind and issubclass(kind, Released | MovePermission))
    return asks_others and bool(event.report.get("occurred_at") and case.state.run.alarms)


def with_context(event: Event, case: AlarmCase, others: list[AlarmCase]) -> Event:
    """Adds what the report must know of other alarms, and its own alarm cannot."""
    if is_dated_permission(event, case):
        return _with_alarms_as_they_were(event, case, others)
    if event.report.get("type") == RunJoined.type:
        return _with_named_alarm(event, case, others)
    return event


def _with_alarms_as_they_were(event: Event, case: AlarmCase, others: list[AlarmCase]) -> Event:
    fields = dict(event.report)
    try:
        report = case.reports[fields.pop("type")].model_validate(fields)
    except ValidationError:
        return event
    assert isinstance(report, AlarmReport) and report.occurred_at
    then = {}
    for other in (other.for_replay() for other in others if other.state.id in _ids(case)):
        replay.work_out(other, until=(report.occurred_at, report.step))
        then[other.state.id] = summary_for_run(other).model_dump(
            mode="json", include=replay.AS_IT_WAS
        )
    return event.model_copy(update={"context": {"alarms_then": then}})


def _with_named_alarm(event: Event, case: AlarmCase, others: list[AlarmCase]) -> Event:
    """Nothing is added if `run_joined` names no alarm that can be joined."""
    by_id = {other.state.id: other for other in others}
    other = by_id.get(find(str(event.report.get("alarm")), by_id) or "")
    size = len({*_ids(case), *_ids(other)}) if other else 0
    if not other or size > MOST_ALARMS:
        return event
    joins = {"id": other.state.id, "train": other.alarm.train.number}
    return event.model_copy(
        update={"context": {"joins": joins | {"direction": other.plan.direction}}}
    )


def after_report(
    event: Event, changed: AlarmCase, others: list[AlarmCase]
) -> tuple[Event, dict[str, Event]]:
    """`changed` is the report's alarm once it has taken it.

    Returns the event as its alarm must get it, and the events for the other alarms by their ids.
    """
    own = changed.state.run
    views = _settle([changed, *others])
    if (view := views[changed.state.id]) != own:
        context = event.context | {"run": view.model_dump(mode="json", exclude_defaults=True)}
        event = event.model_copy(update={"context": context})
    return event, _events(views, others, event.id)


def open_alarm(
    id: str, passage: Passage, rules: AlarmRules, by: Actor, now: datetime, others: list[AlarmCase]
) -> tuple[AlarmCase, dict[str, Event]]:
    """The new case, in its run, and the events for the other alarms by their ids."""
    views = _settle([AlarmCase.new(id, passage, rules, now), *others])
    return AlarmCase.open(id, passage, rules, by, now, views[id]), _events(views, others, id)


def catch_up(cases: list[AlarmCase], cause: str) -> dict[str, Event]:
    """The events that bring alarms into step which have not been so far."""
    return _events(_settle(cases), cases, cause)


def _events(views: dict[str, Run], cases: list[AlarmCase], cause: str) -> dict[str, Event]:
    return {
        case.state.id: Event(
            id=f"run-{sha256(cause.encode()).hexdigest()[:24]}",
            report={
                "type": RunChanged.type,
                "run": view.model_dump(mode="json", exclude_defaults=True),
            },
        )
        for case in cases
        if (view := views[case.state.id]) != case.state.run
    }


def _settle(cases: list[AlarmCase]) -> dict[str, Run]:
    """Each alarm's view of its run, once copies of them have told each other all their news."""
    by_age = sorted(cases, key=lambda case: (case.state.opened_at, case.state.id))
    latest = {case.state.id: case for case in by_age}
    known = {id: (summary_for_run(case), identity_of(case)) for id, case in latest.items()}
    runs = _group([own for _, own in known.values()])
    for _ in range(_MOST_ROUNDS):
        views = _views(latest.values(), known, runs)
        behind = [id for id, case in latest.items() if case.state.run != views[id]]
        if not behind:
            break
        for id in behind:
            case = latest[id] = _told(latest[id], views[id])
            known[id] = summary_for_run(case), identity_of(case)
    return {id: case.state.run for id, case in latest.items()}


def _told(case: AlarmCase, run: Run) -> AlarmCase:
    twin = case.copy()
    twin.state.run = run
    replay.carry_on(twin, replay.taken(case))
    return twin


def _views(
    cases: Iterable[AlarmCase], known: dict[str, tuple[RunAlarm, Identity]], runs: dict[str, str]
) -> dict[str, Run]:
    views = {}
    for case in cases:
        id, (_, own) = case.state.id, known[case.state.id]
        fellows = [summary for other, (summary, _) in known.items() if runs[other] == runs[id]]
        suspects = [suspect for suspect in case.state.run.suspects if suspect.id not in known] + [
            Suspect(id=other, train=summary.train, clearance=summary.clearance)
            for other, (summary, theirs) in known.items()
            if runs[other] != runs[id] and summary.clearance != "cleared" and own.numbers
            if identity.may_be_one_train(own, theirs)
        ]
        views[id] = Run(
            id=runs[id],
            alarms=[fellow for fellow in fellows if fellow.id != id],
            suspects=sorted(suspects, key=lambda s: (s.clearance != "held", s.id))[:MOST_SUSPECTS],
        )
    return views


def summary_for_run(case: AlarmCase) -> RunAlarm:
    state = case.state
    return RunAlarm(
        id=state.id,
        detector=case.site.id,
        passed_at=case.passed_at,
        speed_kmh=state.alarm.speed_kmh,
        train=case.alarm.train.number,
        held=case.held,
        clearance="held" if case.held and restores.unchecked(case) else clearance.clearance(case),
        limits=clearance.limits(case),
        stops_ahead=case.held and case.running and orders.has_a_rung_ahead(case),
        facts=[
            fact.model_copy(
                update={"seq": None, "implied": state.redirected.get(fact.id, fact.implied)}
            )
            for fact in state.facts
            if fact.shared
        ],
        withdrawn=list(state.withdrawn),
        escapes=list(state.escapes),
    )


def _group(alarms: list[Identity]) -> dict[str, str]:
    """Each alarm's run. A person's word comes first, then what was seen, then the numbers."""
    groups = {alarm.id: [alarm] for alarm in alarms}
    for belong_together in (
        identity.persons_word,
        identity.seen_together,
        _agree_in_one_run,
        identity.agree,
    ):
        for one, other in combinations(alarms, 2):
            first, second = groups[one.id], groups[other.id]
            if (
                first is not second
                and belong_together(one, other)
                and _may_merge(first, second, belong_together is identity.agree)
            ):
                first += second
                groups |= {alarm.id: first for alarm in second}
    return _named(alarms, groups)


def _named(alarms: list[Identity], groups: dict[str, list[Identity]]) -> dict[str, str]:
    """The oldest alarm keeps its run's name. One that has left the run gets a name that is free."""
    runs: dict[str, str] = {}
    for alarm in (alarm for alarm in alarms if alarm.id not in runs):
        names = (f"{run_named_after(alarm.id)}{f'-{n}' * (n > 1)}" for n in count(1))
        taken = {other.run for other in alarms if other not in groups[alarm.id]} | {*runs.values()}
        keeps_it = alarm.run and alarm.run not in runs.values()
        name = alarm.run if keeps_it else next(n for n in names if n not in taken)
        runs |= {member.id: name for member in groups[alarm.id]}
    return runs


def _agree_in_one_run(one: Identity, other: Identity) -> bool:
    return one.run == other.run and identity.agree(one, other)


def _may_merge(first: list[Identity], second: list[Identity], by_number: bool) -> bool:
    """47370-1 and 47370-2 are two trains, even if an alarm for 47370 matches both."""
    pairs = [(one, other) for one in first for other in second]
    parted = any(identity.persons_word(*pair) is False for pair in pairs)
    if parted or len(first) + len(second) > MOST_ALARMS:
        return False
    return not (by_number and any(identity.differ_in_suffix(*pair) for pair in pairs))


def _ids(case: AlarmCase) -> list[str]:
    return [case.state.id, *(other.id for other in case.state.run.alarms)]

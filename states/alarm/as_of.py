"""An alarm as it stood after an earlier event, for a case of any release.

Its duties and orders are read from the journal, so they are what was really asked for. Where the
train was and how far the procedure had got are worked out from the facts that had been entered by
then. A later correction or late entry therefore changes nothing here.
"""

from collections.abc import Callable, Iterator
from datetime import datetime

from rulebook.composition.consist import Consist, PlacedVehicle
from states.alarm import replay, runs, upgrade
from states.alarm.case import AlarmCase, run_named_after
from states.alarm.duties.informing import chain
from states.alarm.state import AlarmState, Arrival, Fact, Run, Suspect
from states.core.duties import Duty, RequiredDuty
from states.core.journal_reading import duties_in, entered_at, events_in, holds_in
from states.core.records import Entry
from states.core.state import Restore

# Gives another alarm as it is stored, with its whole journal.
Load = Callable[[str], tuple[AlarmCase, list[Entry]] | None]

# What one alarm makes of a departure can change what another makes of it.
_ROUNDS = 3
# The commonest reports. None changes the undertaking, so the case need not be worked out for them.
_ROUTINE = {"acknowledged", "train_stopped", "crew_notified", "informed", "inspected", "note"}


def as_it_stood(case: AlarmCase, journal: list[Entry], known: list[Entry], load: Load) -> AlarmCase:
    """`known` is `journal` up to the end of an event. The result is only to be read."""
    if case.state.imported:
        return case
    then = _alone(case, known)
    _join_its_run(then, known, load)
    _restore_orders(then, known)
    _restore_duties(then, case, known, journal[len(known) :])
    _restore_chain(then, case)
    return then


def undertakings_named(case: AlarmCase, journal: list[Entry]) -> Iterator[str | None]:
    """For each entry, the undertaking that the alarm named after the event that wrote it."""
    known: list[Entry] = []
    name = case.undertaking.name
    for event in events_in(journal):
        known += event
        if not case.state.imported and any(map(_may_name_an_undertaking, event)):
            name = _alone(case, known).undertaking.name
        yield from [name] * len(event)


def _may_name_an_undertaking(entry: Entry) -> bool:
    return entry.kind == "opened" or (entry.kind == "report" and entry.data["type"] not in _ROUTINE)


def _alone(case: AlarmCase, known: list[Entry]) -> AlarmCase:
    """The alarm from its own facts in `known`, as if its train had no other alarm."""
    seq = max(entry.seq or 0 for entry in known)
    stored = upgrade.replayed_case(case, known).state if upgrade.needs_upgrade(case) else case.state
    facts = [fact for fact in stored.facts if (fact.seq or 0) <= seq]
    said = {str(entry.text) for entry in known if entry.kind in ("warning", "report")}
    turns = [entry for entry in known if entry.kind in ("closed", "reopened")]
    runs_named = [run for entry in known if isinstance(run := entry.data.get("run"), str)]
    state = AlarmState(
        id=stored.id,
        opened_at=stored.opened_at,
        closed_at=turns[-1].at if turns and turns[-1].kind == "closed" else None,
        seq=seq,
        alarm=stored.first_alarm or stored.alarm,
        clock_is_wrong=stored.clock_is_wrong,
        warnings=[text for text in case.state.warnings if str(text) in said],
        facts=facts,
        withdrawn=_withdrawn(facts, known),
        run=Run(id=runs_named[-1] if runs_named else run_named_after(stored.id)),
        consist=_consist(case.state.consist, known),
        holds=holds_in(known),
        restore=_restore(known),
    )
    then = AlarmCase(state, case.rules)
    then.now = next(entry.at for entry in reversed(known) if entry.seq)
    replay.work_out(then)
    then.state.arrival = _inspectors_arrival(then, known)
    return then


def _restore(known: list[Entry]) -> Restore | None:
    restore = None
    for entry in known:
        if entry.kind == "report" and entry.data["type"] == "restored":
            restore = Restore(to=entry.data["to"])
        elif restore and entry.kind == "duty_done" and entry.data["duty"] == "check_restore":
            restore.checked = True
    return restore


def _inspectors_arrival(then: AlarmCase, known: list[Entry]) -> Arrival | None:
    said = (e for e in reversed(known) if e.kind == "report" and "arrives_at" in e.data)
    entry, stand = next(said, None), then.standing_at
    if not (entry and stand and entry.at >= stand.since):
        return None
    return Arrival(place=stand.place, at=entry.data["arrives_at"])


def _withdrawn(facts: list[Fact], known: list[Entry]) -> list[str]:
    by_seq = {fact.seq: fact for fact in reversed(facts)}
    gone: list[str] = []
    for entry in (entry for entry in known if entry.kind == "report"):
        if entry.data["type"] == "stop_retracted" and entry.seq in by_seq:
            gone += by_seq[entry.seq].implied.get("withdraws", ())
        elif entry.data["type"] == "corrected" and (fact := by_seq.get(entry.data["seq"])):
            # To withdraw a retraction brings back what it had withdrawn.
            gone = [*(id for id in gone if id not in fact.implied.get("withdraws", ())), fact.id]
    return gone


def _consist(latest: Consist | None, known: list[Entry]) -> Consist | None:
    """Of a composition that a later one replaced, only what the journal has is known."""
    matched = (e for e in reversed(known) if e.data.get("type") == "composition_matched")
    if not (entry := next((e for e in matched if e.data.get("applied")), None)):
        return None
    if latest and _is_of(latest, entry):
        return latest
    names = ("train", "sender", "axles", "undertaking", "destination")
    said = {name: entry.data[name] for name in names if name in entry.data}
    vehicles = [PlacedVehicle(**wagon) for wagon in entry.data["wagons"]]
    return Consist(made_at=entry.at, vehicles=vehicles, **said)


def _is_of(consist: Consist, entry: Entry) -> bool:
    """The entry's sentence has the time at which the composition was made."""
    return consist.made_at.isoformat() in entry.text.model_dump_json()


def _join_its_run(then: AlarmCase, known: list[Entry], load: Load) -> None:
    reports = (entry.data for entry in reversed(known) if entry.kind == "report")
    news = next((data for data in reports if data.get("type") == "run_changed"), {})

    def others(ids: list[str]) -> list[AlarmCase]:
        found = (stored for id in ids if (stored := load(id)))
        return [_alone(other, _entered_by(journal, then.now)) for other, journal in found]

    members = [then, *others(news.get("alarms", []))]
    suspects = [
        Suspect(id=other.state.id, train=other.alarm.train.number, clearance=other.clearance())
        for other in others(news.get("suspects", []))
    ]
    for _ in range(_ROUNDS if len(members) > 1 or suspects else 0):
        summaries = [runs.summary_for_run(member) for member in members]
        for member in members:
            alarms = [summary for summary in summaries if summary.id != member.state.id]
            member.state.run = Run(id=then.state.run.id, alarms=alarms, suspects=suspects)
            replay.work_out(member)


def _entered_by(journal: list[Entry], at: datetime) -> list[Entry]:
    first, *later = events_in(journal)
    in_time = (event for event in later if min(map(entered_at, event)) <= at)
    return [*first, *(entry for event in in_time for entry in event)]


def _restore_orders(then: AlarmCase, known: list[Entry]) -> None:
    """Gives the orders that were worked out the keys and times of those that were journalled."""
    given = {entry.data["key"]: entry.at for entry in known if entry.kind == "order"}
    for order in then.open_orders():
        for key, hold in then.state.holds.items():
            if (hold.signal["places"], hold.signal.get("at")) == (order.rung.places, order.rung.at):
                order.key, order.given_at = key, given[key]


def _restore_duties(
    then: AlarmCase, case: AlarmCase, known: list[Entry], later: list[Entry]
) -> None:
    then.state.duties = {duty.tag: duty for duty in duties_in(known)}
    required = [each for each in then.required_duties() if not each.met]
    for duty in then.state.duties.values():
        owed = [each for each in required if duty.open and _alike(each, duty)]
        kept = [each for each in case.state.duties.values() if _alike(each, duty)]
        stated = next((each for each in owed if each.text == duty.text), owed[0] if owed else None)
        stored = next((each for each in kept if each.tag == duty.tag), None)
        if match := stated or stored:
            duty.report, duty.values, duty.call = match.report, match.values, match.call
        elif kept:
            duty.report = kept[0].report
        if stated:
            duty.text, duty.waiting = stated.text, stated.waiting
        duty.due_at = _deadline_then(then, duty, stated, stored, later)


def _deadline_then(
    then: AlarmCase,
    duty: Duty,
    stated: RequiredDuty | None,
    stored: Duty | None,
    later: list[Entry],
) -> datetime:
    """A deadline can move without an entry. Where the case has not kept how, it is inferred."""
    if stored and stored.former_deadlines:
        former = (at for seq, at in stored.former_deadlines if seq > then.state.seq)
        return next(former, stored.due_at)
    about = (e.data for e in later if e.data.get("tag") == duty.tag and "due_at" in e.data)
    moved = next(
        (datetime.fromisoformat(data["due_at"]) for data in about), (stored or duty).due_at
    )
    if not stated or moved == duty.due_at:
        return duty.due_at
    shortened = stated.seconds < duty.seconds and moved <= stated.due(then.now)
    return stated.due_at or (moved if shortened else duty.due_at)


def _alike(one: Duty | RequiredDuty, other: Duty) -> bool:
    return (one.name, one.owner.key) == (other.name, other.owner.key)


def _restore_chain(then: AlarmCase, case: AlarmCase) -> None:
    """A link was sent the alarm once the link before it had been informed, or was escalated."""
    in_turn = True
    for _, link in chain(then):
        if in_turn and link.key in case.state.notified:
            then.state.notified.append(link.key)
        duties = (d for d in then.state.duties.values() if d.name == f"inform_{link.role}")
        in_turn = any(duty.status == "done" or duty.timeouts > 1 for duty in duties)
    then.notify_in_turn()

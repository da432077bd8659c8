"""From format 1, which stored an alarm's progress but not its facts. The journal has those."""

from datetime import datetime
from typing import TypeGuard

from common.text import msg
from rulebook.findings.alarm import Alarm
from rulebook.rules.site import Rung
from states.alarm import orders, replay
from states.alarm.case import AlarmCase, run_named_after
from states.alarm.duties.informing import told_links
from states.alarm.reports.base import AlarmReport
from states.alarm.state import FORMAT, AlarmState, Run, StopOrder
from states.core.case import AnyCase
from states.core.reconcile import reconcile
from states.core.records import OUR_RULE, Entry, Event

# Format 1 copied a train's movements from one alarm to the other, under these types and ids.
_COPIED = {"moved_for_other_alarm": "run_authorised", "left_on_other_release": "departed"}
_COPIED_ID = "after-"


def needs_upgrade(case: AnyCase) -> TypeGuard[AlarmCase]:
    return isinstance(case, AlarmCase) and case.state.format < FORMAT and not case.state.imported


def from_format_1(
    old: AlarmCase, journal: list[Entry], pending: list[Event], now: datetime
) -> AlarmCase:
    """Duties keep their deadlines, and orders their keys. Then it takes the pending events."""
    case, replayed = old.copy(), replayed_case(old, journal)
    state, case.now = case.state, now
    state.format, state.run = FORMAT, Run(id=run_named_after(state.id))
    state.facts, state.withdrawn = replayed.state.facts, replayed.state.withdrawn
    state.first_alarm = replayed.state.first_alarm
    state.notified = [party.key for party in told_links(old)]
    replay.work_out(case)
    if case.standing and state.stand:
        # Format 1 held a standing train by whichever order had stopped it.
        here = [o for o in old.open_orders() if state.stand.place in o.rung.places]
        state.orders = [o for o in here if o.key in state.holds] or state.orders
    orders.give_keys(case, old.state.orders)
    text = msg("Upgraded to a new release. The case is carried on from its journal.")
    case.log("upgraded", text, OUR_RULE, data=case.edition(state.run))
    reconcile(case)
    for event in (event for event in pending if event.report.get("type") not in _COPIED):
        _adopt_orders(case, event)
        case.apply(event.model_copy(update={"context": {}}), now)
    return case


def replayed_case(old: AlarmCase, journal: list[Entry]) -> AlarmCase:
    """A scratch case that has taken the journal's reports as its facts."""
    first = Alarm.model_validate(next(e for e in journal if e.kind == "opened").data["alarm"])
    state = AlarmState(id=old.state.id, opened_at=old.state.opened_at, alarm=first)
    case = AlarmCase(state, old.rules)
    with replay.taking_effect(case, replay.NOTHING_YET):
        replay.work_out(case)
    for entry in (entry for entry in journal if entry.kind == "report"):
        fields = dict(entry.data)
        name = fields.pop("type")
        kind = case.reports[_COPIED.get(name, name)]
        if not issubclass(kind, AlarmReport) or not kind.kept:
            continue
        if kind.machine and not kind.machine.allows(case.at(kind.machine), kind.type):
            continue
        report = kind.model_validate({} if name in _COPIED else fields)
        event = Event(id=str(entry.event_id), actor=entry.actor, report={})
        case.now, case.actor, case.event, state.seq = entry.at, entry.actor, event, entry.seq or 0
        case.entries = [entry]
        if not report.is_kept(case):
            continue
        with replay.taking_effect(case, at=entry.at):
            moved_to = fields.get("to") if name in _COPIED else None
            implied = {"ends": [moved_to], "clause": OUR_RULE} if moved_to else None
            fact = case.fact_of(report, event, case, implied)
            shared = fact.shared and not fact.id.startswith(_COPIED_ID)
            state.facts.append(fact.model_copy(update={"granted": True, "shared": shared}))
            report.on_entry(case)
            replay.work_out(case)
    return case


def _adopt_orders(case: AlarmCase, event: Event) -> None:
    """A worse repeat's orders were sent while its event waited. They keep their keys too."""
    for key, hold in event.context.get("sent_ahead", {}).items():
        rung = Rung(places=hold["signal"]["places"], at=hold["signal"]["at"])
        order = StopOrder(key=key, direction=case.plan.direction, rung=rung, clause=hold["clause"])
        case.state.attempt = max(case.state.attempt, event.context["attempt"])
        if rung.at == "block_signals":
            replay.keep_block_signals(case, order, case.now)
        case.state.orders.append(order)

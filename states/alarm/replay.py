"""Works out an alarm's progress by replaying its facts in the order in which they happened.

So a report that is entered late, withdrawn, or made in another alarm of the train needs no rule
of its own: the case is what it would have been had the facts come in order. What cannot be undone
(journal entries, messages, the keys of orders) is done once, afterwards, from what has changed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple, cast

from common.names import same
from common.text import Text, msg
from rulebook.plans.wording import TELL_ONLY, sentences
from states.alarm import movement, orders
from states.alarm.duties.informing import BESIDE_THE_TRACK, crew_is_on_the_open_line, told_links
from states.alarm.duties.stopping import stands_where
from states.alarm.facts import AlarmFacts
from states.alarm.machines import RELEASE, STOP
from states.alarm.moving import estimate
from states.alarm.reports.base import AlarmReport
from states.alarm.reports.block_signals import BlockSignalsOrdered
from states.alarm.reports.stop import TrainPassed
from states.alarm.state import Fact, Incident, Progress, RunAlarm, StopOrder
from states.core.parties import LINE_DISPATCHER, REGIONAL_CONTROLLER, SYSTEM
from states.core.records import OUR_RULE

# A report that gives no time of its own comes after those that are dated to the same moment.
_UNDATED = 99
# What a dated permission is told of each other alarm of the run, as it was at that time.
AS_IT_WAS = {"held", "clearance", "limits", "train"}


def work_out(
    case: AlarmFacts, new: Fact | None = None, until: tuple[datetime, int] | None = None
) -> None:
    """Replays every fact from the opening on. `new` is the fact that has just been entered."""
    state = case.state
    for name, initial in vars(Progress()).items():
        setattr(state, name, initial)
    state.machines, state.alarm = {}, state.first_alarm or state.alarm
    case.replan()
    start(case)
    for fact in timeline(case):
        if until and _place_in_time(case, fact)[:2] > until:
            break
        take(case, fact, is_new=fact is new)
    if until and case.event and (then := case.event.context.get("alarms_then")):
        others = [RunAlarm.model_validate(dict(o) | then.get(o.id, {})) for o in state.run.alarms]
        state.run = state.run.model_copy(update={"alarms": others})


def start(case: AlarmFacts) -> None:
    """For a case with no progress yet: its train has just passed the detector."""
    case.state.reached = [case.site.id]
    follow(case)


class ReplayInputs(NamedTuple):
    """What the progress was worked out from: the facts, and what the other alarms made of them."""

    # By id, in order: what each implies.
    facts: list[tuple[str, dict[str, Any]]]
    escapes: set[str]
    held_elsewhere: bool
    ordered_elsewhere: set[str]


def taken(case: AlarmFacts) -> ReplayInputs:
    return _taken(case, timeline(case))


def _taken(case: AlarmFacts, facts: list[Fact]) -> ReplayInputs:
    ids, others = [fact.id for fact in facts], case.state.run.alarms
    escapes = {id for other in others for id in other.escapes if id in ids}
    ordered = {other.id for other in others if other.stops_ahead}
    implied = [(fact.id, fact.implied) for fact in facts]
    return ReplayInputs(implied, escapes, any(other.held for other in others), ordered)


def carry_on(case: AlarmFacts, before: ReplayInputs, new: Fact | None = None) -> None:
    """Gives the result of `work_out`, but takes only the new facts if no earlier one changed."""
    facts, done = timeline(case), len(before.facts)
    if _taken(case, facts[:done]) != before:
        work_out(case, new)
        return
    for fact in facts[done:]:
        take(case, fact, is_new=fact is new)


def timeline(case: AlarmFacts) -> list[Fact]:
    """The facts that count: its own, and what the run's other alarms know of the train."""
    state = case.state
    facts, gone = list(state.facts), set(state.withdrawn)
    for other in state.run.alarms:
        facts += other.facts
        gone |= set(other.withdrawn)
        if case.site.network and case.site.network.find(other.detector):
            facts.append(_passage(state.id, other))
    return sorted((f for f in facts if f.id not in gone), key=lambda f: _place_in_time(case, f))


def _passage(told: str, other: RunAlarm) -> Fact:
    """A train that raises another alarm has passed that alarm's detector."""
    return Fact(
        id=f"passage-{other.id}",
        number=0,
        at=other.passed_at,
        actor=SYSTEM,
        report={"type": TrainPassed.type, "place": other.detector, "speed_kmh": other.speed_kmh},
        implied={"place": other.detector},
        holding=[told],
    )


def _place_in_time(case: AlarmFacts, fact: Fact) -> tuple[datetime, int, int, str]:
    step = _kind(case, fact).step if fact.received_at else _UNDATED
    return fact.at, step, fact.number, fact.id


def _kind(case: AlarmFacts, fact: Fact) -> type[AlarmReport]:
    return cast("type[AlarmReport]", case.reports[fact.report["type"]])


def has_facts_after(case: AlarmFacts, until: tuple[datetime, int]) -> bool:
    return any(_place_in_time(case, fact)[:2] > until for fact in timeline(case)[-1:])


def next_number(case: AlarmFacts) -> int:
    others = (fact for other in case.state.run.alarms for fact in other.facts)
    return max((fact.number for fact in (*case.state.facts, *others)), default=0) + 1


def take(case: AlarmFacts, fact: Fact, is_new: bool = False) -> None:
    fields = {name: value for name, value in fact.report.items() if name != "type"}
    report = _kind(case, fact).model_validate(fields)
    case.fact, case.fact_is_new = fact, is_new
    before = estimate.whereabouts(case)
    try:
        with case.acting_as(fact.actor):
            if fact.seq is None:
                report.change_from_other_alarm(case)
            elif report.counts(case):
                report.change(case)
            follow(case)
            estimate.follow_fact(case, fact, before)
    finally:
        case.fact, case.fact_is_new = None, False


def follow(case: AlarmFacts) -> None:
    """Fires the triggers that no report fires, and keeps the orders with the train."""
    state, stand = case.state, case.standing_at
    if stand and not stand.open_line:
        for done in case.limiting_inspections():
            done.limit_reached |= same(stand.place, done.destination)
    case.follow("any_fact")
    if case.held and case.at(STOP) == "gone":
        movement.runs_again(case)
    orders.keep_orders(case)
    if state.designated_point and case.is_through(state.designated_point):
        state.designated_point = None
    if state.point and case.is_through(state.point):
        state.point = None
    case.follow("orders_placed")


class Before(NamedTuple):
    """What a change to the facts is compared with."""

    orders: list[StopOrder]
    raised: dict[str, Incident]
    release: str | None
    stands_at: str | None
    beside_the_track: bool


NOTHING_YET = Before([], {}, None, None, False)


@contextmanager
def taking_effect(
    case: AlarmFacts, before: Before | None = None, at: datetime | None = None
) -> Iterator[None]:
    """Wraps a change to the facts, and afterwards journals and sends what it led to."""
    state = case.state
    before = before or Before(
        [order.model_copy() for order in state.orders],
        dict(state.raised),
        case.at(RELEASE),
        state.stand.place if state.stand and case.standing else None,
        crew_is_on_the_open_line(case),
    )
    yield
    for order in orders.give_keys(case, before.orders):
        if order.rung.at == "block_signals":
            keep_block_signals(case, order, at or (case.now if case.event else None))
    _journal_incidents(case, before)
    if before.release == "free" and case.must_stop:
        # Those who were told that the train runs on must hear that it is now to be stopped.
        for link in told_links(case):
            case.tell(link, measures(case) or case.headline())
    if crew_is_on_the_open_line(case) and not before.beside_the_track:
        case.log("warning", BESIDE_THE_TRACK, "our reading")
        case.tell(LINE_DISPATCHER, BESIDE_THE_TRACK)


def keep_block_signals(case: AlarmFacts, order: StopOrder, at: datetime | None) -> None:
    report = BlockSignalsOrdered(stations=order.rung.workers())
    add_own_fact(case, order.key, report, at or case.passed_at)


def add_own_fact(case: AlarmFacts, id: str, report: AlarmReport, at: datetime) -> None:
    """Keeps something that Wayside did, so that every later replay does it too."""
    fact = Fact(
        id=id,
        number=next_number(case),
        seq=case.state.seq,
        at=at,
        actor=SYSTEM,
        report={"type": report.type, **report.model_dump(mode="json", exclude_defaults=True)},
    )
    case.state.facts.append(fact)
    take(case, fact)


def _journal_incidents(case: AlarmFacts, before: Before) -> None:
    state = case.state
    for key, incident in before.raised.items():
        if key not in state.raised and incident.violation:
            text = msg("Later entries no longer bear this out: {incident}", incident=incident.text)
            case.log("incident_resolved", text, OUR_RULE)
    new = [incident for key, incident in state.raised.items() if key not in before.raised]
    if before.release == "released" and case.held:
        new.append(Incident(text=msg("The release is revoked. The train may have left.")))
    moves_on = state.move and state.move.origin == before.stands_at
    explained = new or case.standing or state.unconfirmed or moves_on
    if before.stands_at and case.held and not explained:
        text = msg("The train is no longer known to stand at {place}.", place=before.stands_at)
        new.append(Incident(text=text))
    if new:
        state.incidents = {key: old for key, old in state.incidents.items() if not old.seen}
    for incident in new:
        if incident.violation:
            case.log("violation", incident.text, incident.clause or case.site.clauses.ready)
            case.tell(REGIONAL_CONTROLLER, incident.text)
        else:
            case.log("incident", incident.text, OUR_RULE)
        state.incidents[str(state.seq)], state.news_seq = incident.model_copy(), state.seq


def measures(case: AlarmFacts) -> Text | None:
    """Where things stand, for those who are informed."""
    if (stand := case.state.stand) and stand.open_line:
        return stands_where(stand)
    if stand:
        return msg("The train was stopped at {place}.", place=stand.place)
    if places := [place for order in case.open_orders() for place in order.rung.places]:
        return msg("A stop is ordered at {places}.", places=list(dict.fromkeys(places)))
    if not case.plan.stop:
        text = msg("No stop is ordered for this alarm.")
        levels = (case.site.levels[code].name for code in case.plan.tell_only_levels)
        why = [*(w.text for w in case.plan.waivers), *(TELL_ONLY.fill(level=n) for n in levels)]
        return sentences(text, *why)
    return None

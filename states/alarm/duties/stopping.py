"""The duties of stopping the train: passing the order on, answering it, and block signals."""

from collections.abc import Iterator

from common.names import find
from common.text import Text, listed, msg
from rulebook.plans.wording import SIGNALS, sentences, stopped_by_block_signals
from states.alarm import clauses, guards, places
from states.alarm.clearance import is_cleared
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.moving import estimate, next_place
from states.alarm.moving.precautions import has_answered, is_precaution
from states.alarm.state import Stand, StopOrder
from states.core.duties import Duty, DutyKind, RequiredDuty
from states.core.parties import LINE_DISPATCHER, Party, party_of, station

CALL_STATION = DutyKind("call_station", "station_called", "phone")
STOP_TRAIN = DutyKind("stop_train", "train_stopped", "stop")
CONFIRM_DEPARTURE = DutyKind("confirm_departure", "departed", "incident")
NAME_NEXT_PLACE = DutyKind(
    "name_next_place", "next_place_named", "next_place", clauses.exhausted_ladder
)
NAME_NEXT_STATION = DutyKind(
    "name_next_station", "next_place_named", "next_place", clauses.exhausted_ladder
)
REVIEW_INCIDENT = DutyKind("review_incident", "acknowledged", "incident")
NOTIFY_OTHER_CREWS = DutyKind(
    "notify_other_crews", "other_crews_notified", "other_crews", clauses.block_signals
)
LIFT_BLOCK_SIGNALS = DutyKind(
    "lift_block_signals", "block_signals_lifted", "other_crews", clauses.block_signals
)


def note_orders_received(case: AlarmFacts, stations: list[str]) -> None:
    """These stations have shown that they know of the orders that stand now."""
    case.state.has_order = [
        receipt
        for order in case.state.orders
        for name in order.rung.workers()
        if (receipt := f"{order.key}/{name}") in case.state.has_order or find(name, stations)
    ]


def note_phoned(case: AlarmFacts, stations: list[str]) -> None:
    """These stations were told their orders by phone, so they will hear of the end by phone."""
    note_orders_received(case, stations)
    for order in case.state.given.values():
        order.by_phone |= bool(find(order.station, stations))


def call_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    """With no gateway, the order is only a task on a screen that nobody may be watching."""
    for order in case.state.orders if case.held else []:
        caller = _caller(case, order)
        for place in order.rung.places:
            if caller and caller != station(order.rung.worker(place)):
                yield _call_duty(case, caller, order, place)


def _call_duty(case: AlarmFacts, caller: Party, order: StopOrder, place: str) -> RequiredDuty:
    callee, precaution = station(order.rung.worker(place)), is_precaution(case, order)
    text = (
        msg("Call {station}: as a precaution, the train must be stopped {where}.")
        if precaution
        else msg("Call {station}: the train must be stopped {where}.")
    )
    return CALL_STATION.owed(
        case,
        caller,
        text.fill(station=callee.title, where=_where(order, place)),
        clause=order.clause,
        values={"place": callee.name},
        met=_is_stopped(case, order) or place in order.missed or has_answered(case, order, place),
        about=f"{order.key}/{place}",
        call=callee,
        provisional=precaution,
    )


def _is_stopped(case: AlarmFacts, order: StopOrder) -> bool:
    return case.standing and order.direction not in case.ways_in_doubt()


def _caller(case: AlarmFacts, order: StopOrder) -> Party | None:
    # No gateway or screen can be relied on to know an unknown name, or a junction with no station.
    staffed = order.rung.worked_by or places.kind_of(case.site, order.rung.places[0]) == "station"
    if order.named and order.given_at and not staffed:
        return party_of(case.site.general.exhausted_ladder.named_by)
    if case.rules.gateway:
        return None
    return who_phones_stations(case) if order.precaution else case.owning_station()


def who_phones_stations(case: AlarmFacts) -> Party:
    """The owning station, unless its own silence is why a precaution stands."""
    owner, orders = case.owning_station(), case.open_orders()
    silent = any(order.precaution for order in orders) and any(
        station(order.rung.worker(place)) == owner and not has_answered(case, order, place)
        for order in orders
        if not order.precaution
        for place in order.rung.places
    )
    return LINE_DISPATCHER if silent else owner


def with_numbers(duty: Duty, phones: list[str]) -> Text:
    """The numbers change with the shift, so they are added whenever the duty is shown or sent."""
    if duty.name not in ("call_station", "call_off") or not phones:
        return duty.text
    return sentences(duty.text, msg("The number to call: {phones}.", phones=listed(phones)))


def _where(order: StopOrder, place: str) -> Text:
    return SIGNALS[order.rung.at].fill(place=place)


def stop_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    state = case.state
    for order in state.orders if case.held else []:
        stand = state.stand if _is_stopped(case, order) else None
        for place in order.rung.places:
            if not stand or stand.place == place:
                yield _stop_duty(case, order, place)
    if stop := state.unconfirmed:
        text = msg("The train is reported gone from {place}. Confirm it if you let it go.")
        owner, values = station(stop.holders[0]), {"place": stop.place}
        yield CONFIRM_DEPARTURE.owed(case, owner, text.fill(place=stop.place), values=values)
    yield from _next_place_duties(case)
    for key, incident in state.incidents.items():
        text = msg("Look into this and acknowledge it: {incident}", incident=incident.text)
        yield REVIEW_INCIDENT.owed(case, LINE_DISPATCHER, text, met=incident.seen, about=key)


def _stop_duty(case: AlarmFacts, order: StopOrder, place: str) -> RequiredDuty:
    deadlines, stopped = case.rules.deadlines, _is_stopped(case, order)
    route = case.plan.directions.get(order.direction) if order.direction else None
    entry = route.entry if route and order.rung.at == "station" else []
    precaution = is_precaution(case, order)
    deed = (
        msg("As a precaution, stop the train {where}. It may yet be stopped before there.")
        if precaution
        else msg("Stop the train {where}.")
    ).fill(where=_where(order, place))
    return STOP_TRAIN.owed(
        case,
        station(order.rung.worker(place)),
        sentences(deed, *order.rung.conditions, *(condition.text for condition in entry)),
        seconds=deadlines.move if case.at(STOP) == "moving" else deadlines.stop,
        clause=order.clause,
        values={"place": place},
        met=stopped or place in order.missed,
        deed=deed,
        about=f"{order.key}/{place}",
        due_at=None if stopped else estimate.stop_due(case, order, place),
        provisional=precaution,
    )


def _next_place_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    owner = party_of(case.site.general.exhausted_ladder.named_by)
    exhausted = case.at(STOP) == "exhausted"
    asks = case.state.asks_for_place and not exhausted
    offer = next_place.offer(case) if exhausted or asks else []
    if case.must_stop:
        text = msg("The train was not stopped at the last place. Name where to stop it.")
        yield NAME_NEXT_PLACE.owed(case, owner, sentences(text, *offer), met=not exhausted)
    # If the train stops or the station answers, the question lapses.
    if asks or (not case.standing and case.named_places()):
        text = msg("The train may not be stopped at the last ordered place. Name a further one.")
        text = sentences(text, *offer)
        yield NAME_NEXT_PLACE.owed(case, owner, text, met=not asks, about="in time")
    may_move = case.held and case.standing and guards.crew_allows_a_move(case)
    if may_move and not (is_cleared(case) or guards.stations_in_reach(case)):
        text = msg("The crew lets the train move, but its next station is not known. Name it.")
        yield NAME_NEXT_STATION.owed(case, owner, text)


def block_signal_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if not case.site.other_crews:
        return
    deadlines, untold = case.rules.deadlines, dict.fromkeys(case.state.lifted_untold, False)
    seconds = deadlines.other_crews + (deadlines.stop if case.running else 0)
    for name, told in (case.state.block_signals | untold).items():
        owner, terms = station(name), {"seconds": seconds, "values": {"place": name}}
        text = msg("Tell every other crew in the section why they stand and if they may go on.")
        waiting = case.running and name not in untold
        yield NOTIFY_OTHER_CREWS.owed(case, owner, text, met=told, waiting=waiting, **terms)
        if told:
            text = msg("Record when the block signals come off Stop.")
            yield LIFT_BLOCK_SIGNALS.owed(case, owner, text, waiting=case.running, **terms)


def stands_where(stand: Stand) -> Text:
    if stand.open_line and not stand.at:
        return stopped_by_block_signals(stand.place)
    return {
        "open_line": msg("The train stands on the open line near {place}."),
        "entry_signal": msg("The train stands at the entry signal of {place}."),
        "exit_signal": msg("The train stands at the exit signal of {place}."),
    }.get(stand.at or "", msg("The train stands at {place}.")).fill(place=stand.place)

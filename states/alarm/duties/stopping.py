"""The duties of stopping the train: passing the order on, answering it, and block signals."""

from collections.abc import Iterator
from functools import partial

from common.names import find
from common.text import Text, listed, msg
from rulebook.plans.wording import sentences, stopped_by_block_signals, where
from states.alarm import guards, places
from states.alarm.clearance import is_cleared
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.moving import estimate, next_place
from states.alarm.moving.precautions import has_answered, is_precaution
from states.alarm.state import Stand, StopOrder
from states.core.duties import Duty, RequiredDuty
from states.core.parties import (
    LINE_DISPATCHER,
    Party,
    station,
)
from states.core.records import OUR_RULE


def note_orders_received(case: AlarmFacts, stations: list[str]) -> None:
    """These stations have shown that they know of the orders that stand now."""
    case.state.has_order = [
        receipt
        for order in case.state.orders
        for name in order.rung.workers()
        if (receipt := f"{order.key}/{name}") in case.state.has_order or find(name, stations)
    ]


def call_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    """With no gateway, the order is only a task on a screen that nobody may be watching."""
    for order in case.state.orders if case.held else []:
        caller = _caller(case, order)
        for place in order.rung.places if caller else ():
            callee = station(order.rung.worked_by.get(place, place))
            if not caller or callee == caller:
                continue
            stands = case.standing and order.direction not in case.ways_in_doubt()
            text = (
                msg("Call {station}: as a precaution, the train must be stopped {where}.")
                if is_precaution(case, order)
                else msg("Call {station}: the train must be stopped {where}.")
            )
            yield RequiredDuty(
                "call_station",
                caller,
                case.rules.deadlines.phone,
                text.fill(station=callee.title, where=_where(order, place)),
                order.clause,
                "station_called",
                {"place": callee.name},
                met=stands or place in order.missed or has_answered(case, order, place),
                about=f"{order.key}/{place}",
                call=callee,
                provisional=is_precaution(case, order),
            )


def _caller(case: AlarmFacts, order: StopOrder) -> Party | None:
    # No gateway or screen can be relied on to know an unknown name, or a junction with no station.
    staffed = order.rung.worked_by or places.kind_of(case.site, order.rung.places[0]) == "station"
    if order.named and order.given_at and not staffed:
        return Party(role=case.site.general.exhausted_ladder.named_by)
    if case.rules.gateway:
        return None
    return who_phones_stations(case) if order.precaution else case.owning_station()


def who_phones_stations(case: AlarmFacts) -> Party:
    """The owning station, unless its own silence is why a precaution stands."""
    owner, orders = case.owning_station(), case.open_orders()
    silent = any(order.precaution for order in orders) and any(
        station(order.rung.worked_by.get(place, place)) == owner
        and not has_answered(case, order, place)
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
    return where(order.rung.model_copy(update={"places": [place]}))


def stop_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    deadlines, moving = case.rules.deadlines, case.at(STOP) == "moving"
    for order in case.state.orders if case.held else []:
        stands = case.standing and order.direction not in case.ways_in_doubt()
        route = case.plan.directions.get(order.direction) if order.direction else None
        entry = route.entry if route and order.rung.at == "station" else []
        precaution = is_precaution(case, order)
        text = (
            msg("As a precaution, stop the train {where}. It may yet be stopped before there.")
            if precaution
            else msg("Stop the train {where}.")
        )
        for place in order.rung.places:
            if stands and case.state.stand and case.state.stand.place != place:
                continue
            yield RequiredDuty(
                "stop_train",
                station(order.rung.worked_by.get(place, place)),
                deadlines.move if moving else deadlines.stop,
                sentences(
                    text.fill(where=_where(order, place)),
                    *order.rung.conditions,
                    *(condition.text for condition in entry),
                ),
                order.clause,
                "train_stopped",
                {"place": place},
                met=stands or place in order.missed,
                deed=text.fill(where=_where(order, place)),
                about=f"{order.key}/{place}",
                due_at=None if stands else estimate.stop_due(case, order, place),
                provisional=precaution,
            )
    if stop := case.state.unconfirmed:
        yield RequiredDuty(
            "confirm_departure",
            station(stop.holders[0]),
            deadlines.incident,
            msg(
                "The train is reported gone from {place}. Confirm it if you let it go.",
                place=stop.place,
            ),
            OUR_RULE,
            "departed",
            {"place": stop.place},
        )
    rule = case.site.general.exhausted_ladder
    yield from _next_place_duties(case)
    if _move_needs_a_station(case):
        yield RequiredDuty(
            "name_next_station",
            Party(role=rule.named_by),
            deadlines.next_place,
            msg("The crew lets the train move, but its next station is not known. Name it."),
            rule.clause,
            "next_place_named",
        )
    for key, incident in case.state.incidents.items():
        yield RequiredDuty(
            "review_incident",
            LINE_DISPATCHER,
            deadlines.incident,
            msg("Look into this and acknowledge it: {incident}", incident=incident.text),
            OUR_RULE,
            "acknowledged",
            met=incident.seen,
            about=key,
        )


def _next_place_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    rule, exhausted = case.site.general.exhausted_ladder, case.at(STOP) == "exhausted"
    asks = case.state.asks_for_place and not exhausted
    offer = next_place.offer(case) if exhausted or asks else []
    ask = partial(
        RequiredDuty,
        "name_next_place",
        Party(role=rule.named_by),
        case.rules.deadlines.next_place,
        clause=rule.clause,
        report="next_place_named",
    )
    if case.must_stop:
        text = msg("The train was not stopped at the last place. Name where to stop it.")
        yield ask(sentences(text, *offer), met=not exhausted)
    # If the train stops or the station answers, the question lapses.
    if asks or (not case.standing and any(order.named for order in case.open_orders())):
        text = msg("The train may not be stopped at the last ordered place. Name a further one.")
        yield ask(sentences(text, *offer), met=not asks, about="in time")


def _move_needs_a_station(case: AlarmFacts) -> bool:
    may_move = case.held and case.standing and guards.crew_allows_a_move(case)
    return may_move and not (is_cleared(case) or guards.stations_in_reach(case))


def block_signal_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    rule, deadlines = case.site.other_crews, case.rules.deadlines
    if not rule:
        return
    untold = dict.fromkeys(case.state.lifted_untold, False)
    for name, told in (case.state.block_signals | untold).items():
        need = partial(
            RequiredDuty,
            owner=station(name),
            seconds=deadlines.other_crews + (deadlines.stop if case.running else 0),
            clause=rule.clause,
            values={"place": name},
        )
        yield need(
            "notify_other_crews",
            text=msg("Tell every other crew in the section why they stand and if they may go on."),
            report="other_crews_notified",
            met=told,
            waiting=case.running and name not in untold,
        )
        if told:
            yield need(
                "lift_block_signals",
                text=msg("Record when the block signals come off Stop."),
                report="block_signals_lifted",
                waiting=case.running,
            )


def stands_where(stand: Stand) -> Text:
    if stand.open_line and not stand.at:
        return stopped_by_block_signals(stand.place)
    return {
        "open_line": msg("The train stands on the open line near {place}."),
        "entry_signal": msg("The train stands at the entry signal of {place}."),
        "exit_signal": msg("The train stands at the exit signal of {place}."),
    }.get(stand.at or "", msg("The train stands at {place}.")).fill(place=stand.place)

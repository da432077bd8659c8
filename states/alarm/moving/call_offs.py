"""Tells a station that had a stop order when it ends, or is no longer only a precaution."""

from collections.abc import Iterator

from common.names import find
from common.text import Text, msg
from rulebook.plans.wording import SIGNALS, sentences
from states.alarm.facts import AlarmFacts
from states.alarm.moving.precautions import is_precaution
from states.alarm.state import GivenOrder
from states.core.duties import DutyKind, RequiredDuty
from states.core.message_lines import MessageLine
from states.core.outdated import as_long_as
from states.core.parties import station

CALL_OFF = DutyKind("call_off", "station_called", "phone")
_OTHER_ALARM = msg("The orders of the train's other alarms still stand.")


def _in_force(case: AlarmFacts) -> dict[str, GivenOrder]:
    """By place. Block signals are left out: they come off by duties of their own."""
    found: dict[str, GivenOrder] = {}
    stand, known = case.standing_at, case.state.given
    for order in case.open_orders() if case.held else ():
        # Once the train stands on one branch, the order is needless on the other.
        here = stand and stand.place in order.rung.places and stand.place
        for place in [here] if here else order.places_ahead:
            if order.rung.at != "block_signals" and place not in found:
                found[place] = GivenOrder(
                    station=order.rung.worker(place),
                    at=order.rung.at,
                    precaution=is_precaution(case, order),
                    by_phone=place in known and known[place].by_phone,
                )
    return found


def follow_orders(case: AlarmFacts) -> None:
    state, now = case.state, _in_force(case)
    for place, was in state.given.items():
        if place not in now:
            _call_off(case, place, was)
        elif was.precaution and not now[place].precaution and not case.standing:
            text = msg(
                "The order to stop the train {where} is no longer a precaution: "
                "the place before it was missed."
            )
            case.tell(station(was.station), text.fill(where=_where(place, was)))
    state.given = now
    state.to_call_off = {p: was for p, was in state.to_call_off.items() if p not in now}
    # A station that reports in the case has it on its screen.
    note_called_off(case, case.actor.posts)


def _call_off(case: AlarmFacts, place: str, was: GivenOrder) -> None:
    state = case.state
    if state.stand and state.stand.place == place:
        # The release or the permitted move is this station's own doing.
        return
    text = MessageLine.of(_called_off(case, place, was), calls_off="stop_train")
    # A message that is held up must not arrive after a later order.
    case.tell(station(was.station), as_long_as("last_order", state.last_order, text))
    if was.by_phone and not _was_missed(case, place):
        state.to_call_off[place] = was


def _was_missed(case: AlarmFacts, place: str) -> bool:
    return any(name == place for name, _ in case.state.passed)


def _where(place: str, order: GivenOrder) -> Text:
    return SIGNALS[order.at].fill(place=place)


def _called_off(case: AlarmFacts, place: str, was: GivenOrder) -> Text:
    missed = _was_missed(case, place) or case.is_through(place)
    if case.running and case.is_on_its_way(place) and missed:
        # Never "do not stop it": the station may still have a way to.
        text = msg("The train was not stopped {where}, so that order ends. It must still stop.")
        return text.fill(where=_where(place, was))
    text = (
        msg("The precaution is called off: do not stop the train {where} for this alarm.")
        if was.precaution
        else msg("The order is called off: do not stop the train {where} for this alarm.")
    ).fill(where=_where(place, was))
    others = [_OTHER_ALARM] if any(other.held for other in case.state.run.alarms) else []
    return sentences(text, *others)


def note_called_off(case: AlarmFacts, stations: list[str]) -> None:
    for order in case.state.to_call_off.values():
        order.called_off |= bool(find(order.station, stations))


def call_off_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    caller = case.owning_station()
    for place, was in case.state.to_call_off.items():
        if (callee := station(was.station)) != caller:
            news, values = _called_off(case, place, was), {"place": was.station}
            text = msg("Call {station}. {news}", station=callee.title, news=news)
            yield CALL_OFF.owed(
                case, caller, text, values=values, met=was.called_off, about=place, call=callee
            )

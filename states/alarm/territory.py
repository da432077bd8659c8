"""Whose train it is: the dispatcher's in whose territory it stops or is (003 §5.3).

The regional controller follows the dispatcher. That the old desk keeps a train until the new one
has acknowledged it is our rule.
"""

from collections.abc import Callable, Iterator

from common.text import Text, msg
from rulebook.rules.territories import territory_of
from states.alarm.facts import AlarmFacts
from states.core.duties import DutyKind, RequiredDuty
from states.core.message_lines import MessageLine
from states.core.outdated import as_long_as
from states.core.parties import DISPATCHERS, LINE_DISPATCHER, REGIONAL_CONTROLLER, Party, desk
from states.core.records import OUR_RULE

TAKE_OVER = DutyKind("take_over", "acknowledged", "take_over")


def _territories(case: AlarmFacts) -> list[str]:
    """More than one while the train's direction or branch is not known."""
    site, orders = case.site, [order for order in case.open_orders() if not order.precaution]
    if stand := case.standing_at:
        places = [stand.place]
    elif orders:
        places = [place for order in orders for place in order.places_ahead]
    else:
        seen = [str(case.owning_station().name), *case.state.reached]
        places = [place for place in seen if territory_of(site, place)][-1:]
    return list(dict.fromkeys(filter(None, (territory_of(site, place) for place in places))))


def follow_the_train(case: AlarmFacts, measures: Callable[[], Text]) -> None:
    """A place with no territory changes nothing."""
    state = case.state
    found = _territories(case) or list(filter(None, [state.offered_to or state.territory]))
    if not found:
        return
    state.territory = state.territory or found[0]
    if case.event and case.event.report.get("type") == "acknowledged":
        _take_over_if_offered(case, measures)
    if state.territory in found or case.finished():
        _call_off_handover(case)
    elif state.offered_to not in found:
        _call_off_handover(case)
        state.offered_to = found[0]
        case.tell(desk(LINE_DISPATCHER, state.offered_to), measures())
    others = [name for name in found if name not in (state.territory, state.offered_to)]
    for name in (name for name in others if name not in state.also_told and case.held):
        text = msg("The train may also be running into your territory.")
        for line in (text, measures()):
            case.tell(desk(LINE_DISPATCHER, name), line)
    state.also_told = others


def _call_off_handover(case: AlarmFacts) -> None:
    state = case.state
    if state.offered_to and state.offered_to != state.territory:
        text = msg("The territory {territory} need not take the train over after all.")
        line = as_long_as("last_order", state.last_order, text.fill(territory=state.offered_to))
        _relieve(case, desk(LINE_DISPATCHER, state.offered_to), line)
        state.offered_to = None


def _take_over_if_offered(case: AlarmFacts, measures: Callable[[], Text]) -> None:
    state, new = case.state, case.state.offered_to
    if not new or new == state.territory or not case.actor.works(desk(LINE_DISPATCHER, new)):
        return
    old, state.territory = state.territory, new
    text = msg(
        "The train passes from the territory {former} to {territory}.",
        former=old or "",
        territory=new,
    )
    case.log("territory", text, OUR_RULE, data={"from": old, "territory": new})
    above = desk(REGIONAL_CONTROLLER, old).key in state.alerted
    above |= REGIONAL_CONTROLLER.key in state.notified
    for party in DISPATCHERS if above else [LINE_DISPATCHER]:
        _relieve(case, desk(party, old), as_long_as("territory", new, text))
    for line in (text, measures()) if above else ():
        case.tell(REGIONAL_CONTROLLER, line)


def _relieve(case: AlarmFacts, party: Party, line: MessageLine) -> None:
    """A desk away from its console does not see the train leave its board."""
    case.state.alerted.pop(party.key, None)
    case.tell(party, line.model_copy(update={"needs_no_answer": True}))


def handover_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if new := case.state.offered_to:
        text = msg(
            "The train is now in the territory {territory}, or is to stop there. Acknowledge it.",
            territory=new,
        )
        met = new == case.state.territory
        yield TAKE_OVER.owed(case, LINE_DISPATCHER, text, met=met, about=new, territory=new)

"""What the signalling is asked to keep, as it follows from the stop orders."""

from collections.abc import Mapping

from common.text import msg
from rulebook.plans.wording import where
from rulebook.rules.site import Rung
from states.alarm.facts import AlarmFacts
from states.alarm.state import StopOrder
from states.core.records import Hold


def wanted_holds(case: AlarmFacts) -> dict[str, Hold]:
    state = case.state
    about = {"alarm": state.id, "train": case.alarm.train.number}
    stops = {order.key: _stop(case, order, about) for order in case.open_orders() if case.held}
    # Block signals stay at Stop until a person takes them off, whatever became of the order.
    for key, hold in state.holds.items():
        if hold.signal.get("at") == "block_signals" and not _is_lifted(case, hold):
            stops[key] = hold.model_copy(update={"signal": hold.signal | about})
    standing = {key: hold for key, hold in stops.items() if not _is_lifted(case, hold)}
    return standing | _line_permission(case, about)


def _stop(case: AlarmFacts, order: StopOrder, about: Mapping[str, object]) -> Hold:
    signal = {"action": "stop", **about, "places": order.rung.places, "at": order.rung.at}
    if order.precaution:
        signal["precaution"], text = True, msg("As a precaution, stop the train {where}. {alarm}")
    else:
        text = msg("Stop the train {where}. {alarm}")
    text = text.fill(where=where(order.rung), alarm=case.headline())
    return Hold(signal=signal, text=text, clause=order.clause, logbook=_logbooks(case, order.rung))


def _is_lifted(case: AlarmFacts, hold: Hold) -> bool:
    at_stop = case.state.block_signals
    return hold.signal["at"] == "block_signals" and at_stop.keys().isdisjoint(hold.logbook)


def _line_permission(case: AlarmFacts, about: Mapping[str, object]) -> dict[str, Hold]:
    state, rule = case.state, case.site.line_permission_hold
    banned = [route.reporting_point for route in case.routes if route.hold_line_permission]
    if not (rule and banned and case.held and case.must_stop) or state.moving_to:
        return {}
    kept = (key for key, hold in state.holds.items() if hold.signal["action"] != "stop")
    # At the opening the number is always 1, so that the spool arrives at the same key.
    key = next(kept, f"{state.id}-line-{state.seq if state.duties else 1}")
    signal = {"action": "hold_line_permission", **about, "places": banned}
    text = msg("Ask for no line permission for this train.")
    return {key: Hold(signal=signal, text=text, clause=rule.clause, logbook=banned)}


def _logbooks(case: AlarmFacts, rung: Rung) -> list[str]:
    """Whoever gives the order logs it too. For block signals, the list says who must lift them."""
    givers = [*case.site.reporting_points(case.plan.direction), *rung.ordered_by]
    return list(dict.fromkeys([*rung.workers(), *([] if rung.at == "block_signals" else givers)]))

"""What the signalling is asked to keep, as it follows from the stop orders."""

from common.text import msg
from rulebook.plans.wording import where
from rulebook.rules.site import Rung
from states.alarm.facts import AlarmFacts
from states.core.records import Hold


def wanted_holds(case: AlarmFacts) -> dict[str, Hold]:
    state = case.state
    about = {"alarm": state.id, "train": case.alarm.train.number}
    holds = {
        order.key: Hold(
            signal={"action": "stop", **about, "places": order.rung.places, "at": order.rung.at}
            | ({"precaution": True} if order.precaution else {}),
            text=(
                msg("As a precaution, stop the train {where}. {alarm}")
                if order.precaution
                else msg("Stop the train {where}. {alarm}")
            ).fill(where=where(order.rung), alarm=case.headline()),
            clause=order.clause,
            logbook=_logbooks(case, order.rung),
        )
        for order in (case.open_orders() if case.held else [])
    }
    # Block signals come off only on a person's word, whatever became of the order.
    holds |= {
        key: hold.model_copy(update={"signal": hold.signal | about})
        for key, hold in state.holds.items()
        if hold.signal.get("at") == "block_signals"
        and any(name in state.block_signals for name in hold.logbook)
    }
    for key, hold in list(holds.items()):
        lifted = not any(name in state.block_signals for name in hold.logbook)
        if hold.signal["at"] == "block_signals" and lifted:
            del holds[key]
    rule = case.site.line_permission_hold
    banned = [route.reporting_point for route in case.routes if route.hold_line_permission]
    if rule and banned and case.held and case.must_stop and not state.moving_to:
        kept = (k for k, hold in state.holds.items() if hold.signal["action"] != "stop")
        # The spool sends an opening's hold before it can know how long the journal begins.
        number = state.seq if state.duties else 1
        holds[next(kept, f"{state.id}-line-{number}")] = Hold(
            signal={"action": "hold_line_permission", **about, "places": banned},
            text=msg("Ask for no line permission for this train."),
            clause=rule.clause,
            logbook=banned,
        )
    return holds


def _logbooks(case: AlarmFacts, rung: Rung) -> list[str]:
    """Whoever gives the order logs it too. For block signals, the list says who must lift them."""
    givers = [*case.site.reporting_points(case.plan.direction), *rung.ordered_by]
    return list(dict.fromkeys([*rung.workers(), *([] if rung.at == "block_signals" else givers)]))

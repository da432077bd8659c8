"""The rules of stopping the train."""

from common.names import find
from common.text import msg
from review.checker.alarm.format_1.facts import Facts
from review.checker.alarm.rule import Rule
from rulebook.plans.wording import where
from rulebook.rules.site import Rung
from states.core.records import Entry


class LadderRule(Rule[Facts]):
    def clause(self) -> str:
        routes, site = self.facts.plan.directions.values(), self.facts.site
        if routes:
            return "; ".join(dict.fromkeys(route.clause for route in routes))
        waivers = self.facts.plan.waivers
        return waivers[0].clause if waivers else site.clauses.ready

    def to_be_stopped(self) -> bool:
        facts = self.facts
        return facts.must_stop and facts.held and facts.where.running


class StopOrdered(LadderRule):
    name = "stop_ordered"
    title = msg("The stop was ordered")

    def __init__(self, facts: Facts) -> None:
        super().__init__(facts)
        self._unordered: list[Rung] = []

    def after_step(self) -> None:
        facts = self.facts
        for route in facts.plan.directions.values() if self.to_be_stopped() else ():
            if not (rung := facts.where.next_rung(route)):
                continue
            if order := facts.where.order_for(rung):
                self.keep(order)
            elif rung not in self._unordered:
                self._unordered.append(rung)
                why = msg("no order stood to stop it {where}.", where=where(rung))
                self.breach(why, facts.latest)


class StoppedWhereRequired(LadderRule):
    """A missed rung is no breach, since the instruction provides for it. Missing all is one."""

    name = "stopped_where_required"
    title = msg("The train was stopped where required")

    _ran_through = False

    def before(self, what: str, entry: Entry) -> None:
        facts = self.facts
        if what == "closed" and self.to_be_stopped():
            self.breach(msg("the case was closed with no stop reported."), entry)
        elif what == "released" and self.to_be_stopped():
            self.breach(msg("it was released while not reported as standing."), entry)
        elif what == "train_stopped" and self.to_be_stopped():
            place = entry.data["place"]
            planned = facts.on_ladder(place) or find(place, facts.where.ordered_places)
            if planned or self._by_block_signals(place):
                self.keep(entry)
            elif not self._ran_through:
                why = msg("it stopped at {place}, where no stop was planned.", place=place)
                self.breach(why, entry)

    def _by_block_signals(self, place: str) -> bool:
        """They halt it wherever it is in the section. Their use may be reported after the stop."""
        facts = self.facts
        ordered = any(order.data["at"] == "block_signals" for order in facts.where.orders.values())
        used = ordered or any(facts.record.reports("block_signals_set"))
        urgent = any(facts.site.levels[level].urgent for level in facts.plan.stopping_levels)
        return used and urgent and not find(place, facts.site.stations)

    def after_step(self) -> None:
        facts = self.facts
        missed = facts.latest.data.get("type") == "stop_missed" and not self._ran_through
        routes = facts.plan.directions.values()
        if missed and self.to_be_stopped() and not any(map(facts.where.next_rung, routes)):
            self._ran_through = True
            self.breach(msg("it passed the last place that the instruction names."), facts.latest)

    def owed(self) -> bool:
        return self.to_be_stopped()

"""The rules of stopping the train."""

from collections.abc import Iterator

from common.names import find
from common.text import Text, msg
from review.checker.alarm.facts import Facts
from review.checker.alarm.old_journals import required
from review.checker.alarm.position import OUTSIDE_STATION
from review.checker.alarm.rule import AlarmCheck
from review.checker.entries import AnyEntry
from rulebook.plans.wording import where
from rulebook.rules.site import Rung


class LadderRule(AlarmCheck):
    def clause(self) -> str:
        plan = self.facts.alarm.plan
        if plan.directions:
            return "; ".join(dict.fromkeys(route.clause for route in plan.directions.values()))
        return plan.waivers[0].clause if plan.waivers else self.facts.site.clauses.ready

    def to_be_stopped(self) -> bool:
        alarm = self.facts.alarm
        return alarm.must_stop and alarm.held and alarm.position.running


class StopWasOrdered(LadderRule):
    """While the train is held, an order stands where it is or ahead, or someone is asked."""

    name = "stop_ordered"
    title = msg("The stop was ordered")

    def __init__(self, facts: Facts) -> None:
        super().__init__(facts)
        self._said: list[Text] = []

    def after_step(self) -> None:
        alarm = self.facts.alarm
        # Then the order is owed by the alarm that the train escaped from, and judged there.
        excused = alarm.left_cleared and alarm.position.running
        for why in self._faults() if alarm.must_stop and alarm.held and not excused else ():
            if why not in self._said:
                self._said.append(why)
                self.breach(why, self.facts.latest)

    def _faults(self) -> Iterator[Text]:
        alarm = self.facts.alarm
        position, on_ladder = alarm.position, False
        if position.running and not (position.heading or position.runs_backwards):
            for way, route in alarm.plan.directions.items():
                if rungs := position.rungs_ahead(route, way):
                    on_ladder = True
                    if not self._is_ordered(rungs):
                        yield msg("no order stood to stop it {where}.", where=where(rungs[0]))
        owed = required(
            "keep_an_order_with_the_train", self.facts.record.format_of(self.facts.latest)
        )
        if owed and not (on_ladder or self._is_held_somewhere()):
            yield msg("no order stood where the train was or ahead of it, and nobody was asked.")

    def _is_ordered(self, rungs: list[Rung]) -> bool:
        position, named = self.facts.train.position, self.facts.train.named
        stand = position.stand
        # It is not known how far a train has got that set off from outside a station.
        vague = bool(stand and stand.at in OUTSIDE_STATION)
        for order in self.facts.orders.values():
            places, at = order.data["places"], order.data["at"]
            planned = at == rungs[0].at and set(rungs[0].places) <= set(places)
            chosen = named and find(named[-1], places)
            if planned or ((vague or chosen) and not self._is_behind(order)):
                self.keep(order)
                return True
        return vague and self._someone_is_asked()

    def _is_held_somewhere(self) -> bool:
        orders = self.facts.orders.values()
        asked = self._someone_is_asked() or self._is_owed_by_another_alarm()
        return asked or not all(map(self._is_behind, orders))

    def _is_owed_by_another_alarm(self) -> bool:
        """One from a later detector has a place ahead. Its order is judged there."""
        train = self.facts.train
        return any(
            train.geography.beyond(other.site.id, train.judged.site.id, way)
            and train.position.rungs_ahead(route, way)
            for other in train.alarms.values()
            if other.held and other.must_stop and train.position.running
            for way, route in other.plan.directions.items()
        )

    def _someone_is_asked(self) -> bool:
        owed = {entry.data["duty"] for entry in self.facts.duties.values() if entry.kind == "duty"}
        return bool(owed & {"name_next_place", "designate_point"})

    def _is_behind(self, order: AnyEntry) -> bool:
        train = self.facts.train
        if order.data["at"] == "block_signals" or train.position.runs_backwards:
            return False
        places = order.data["places"]
        return all(train.position.is_behind(place, train.direction(place)) for place in places)


class StoppedWhereRequired(LadderRule):
    """A missed rung is no breach, since the instruction provides for it. Missing all is one."""

    name = "stopped_where_required"
    title = msg("The train was stopped where required")

    def before(self, what: str, entry: AnyEntry) -> None:
        if what == "closed" and self.to_be_stopped() and not self.facts.train.position.stand:
            self.breach(msg("the case was closed with no stop reported."), entry)

    def owed(self) -> bool:
        return self.to_be_stopped()

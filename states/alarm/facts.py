"""What follows from an alarm's state: its plan, where its train is, and who has which part."""

from abc import ABC
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Self

from common.fields import DIRECTIONS, Direction
from common.names import find, may_be_same_train, same
from common.text import Text
from rulebook.plans.plan import Plan, Route
from rulebook.plans.planning import make_plan, technological_point
from rulebook.plans.wording import restricted
from rulebook.rules.site import TechnologicalPoint
from states.alarm import coverage, places
from states.alarm.alarmed_train import AlarmedTrain
from states.alarm.coverage import TrainPart
from states.alarm.state import (
    AlarmRules,
    AlarmState,
    DistanceLimit,
    Fact,
    Incident,
    Inspection,
    PointRun,
    RunAlarm,
    Stand,
    StopOrder,
    Suspect,
)
from states.core.case import Case
from states.core.machine import StateMachine
from states.core.parties import DISPATCHERS, LINE_DISPATCHER, Party, distinct, stations

# The cached properties that follow from the detector's transmission and what people have added.
_PLANNED = ("alarm", "plan", "_stopping_parts", "_doubtful_numbers")


def _plan_inputs(state: AlarmState) -> tuple[object, ...]:
    """All that those properties read of the state."""
    added = state.train, state.direction, state.both_ways, (*state.permits,), (*state.renumbered,)
    return state.alarm, state.consist, *added


@lru_cache(maxsize=1024)
def _staff(*names: str) -> tuple[Party, ...]:
    return tuple(distinct([*stations(names), *DISPATCHERS]))


class AlarmFacts(Case[AlarmState, AlarmRules], AlarmedTrain, ABC):
    # The fact that is being replayed, and whether it is the one that has just been entered.
    fact: Fact | None = None
    fact_is_new = False

    def __init__(self, state: AlarmState, rules: AlarmRules) -> None:
        super().__init__(state, rules)
        self._planned_from = _plan_inputs(state)

    def with_state(self, state: AlarmState) -> Self:
        twin = super().with_state(state)
        if twin._planned_from == self._planned_from:
            vars(twin).update({name: vars(self)[name] for name in _PLANNED if name in vars(self)})
        return twin

    @property
    def passed_at(self) -> datetime:
        """The detector's clock may be ahead of ours."""
        return min(self.state.alarm.detected_at, self.state.opened_at)

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.alarm, self.site, self.state.direction, self.state.both_ways)

    @cached_property
    def _stopping_parts(self) -> list[TrainPart]:
        return coverage.parts_of(self.plan.stopping_findings, self.site)

    def replan(self) -> None:
        """Call after changing what the plan is made from."""
        if (inputs := _plan_inputs(self.state)) != self._planned_from:
            self._planned_from = inputs
            for name in _PLANNED:
                vars(self).pop(name, None)

    @property
    def routes(self) -> list[Route]:
        return list(self.plan.directions.values())

    # Replaying a fact

    def fire(self, table: StateMachine, trigger: str) -> None:
        if self.fact and self.fact.granted:
            self.state.machines[table.name] = table.destination(self.at(table), trigger)
        else:
            super().fire(table, trigger)

    def tell(self, party: Party, text: Text) -> None:
        """A fact that is replayed tells nobody a second time."""
        if self.fact is None or self.fact_is_new:
            super().tell(party, text)

    def raise_incident(
        self, text: Text, violation: bool = False, clause: str | None = None
    ) -> None:
        """It is journalled, and put to the line dispatcher, once the replay is over."""
        key = f"{self.fact.id if self.fact else ''}/{'violation' if violation else text.en[:24]}"
        self.state.raised[key] = Incident(text=text, violation=violation, clause=clause)

    # The machines' states. machines.py builds on this file, so they are looked up by name.

    def is_in(self, machine: str, *states: str) -> bool:
        """Do not ask for a machine's initial state: it is not always stored."""
        return self.state.machines.get(machine) in states

    @property
    def must_stop(self) -> bool:
        return self.plan.stop and not self.is_in("detection", "dismissed")

    @property
    def held(self) -> bool:
        return self.state.machines.get("release") == "held"

    @property
    def standing(self) -> bool:
        return self.state.machines.get("stop") == "standing"

    @property
    def standing_at(self) -> Stand | None:
        """Unlike `state.stand`, None once the train has moved on."""
        return self.state.stand if self.standing else None

    @property
    def running(self) -> bool:
        """Still to be stopped."""
        return self.is_in("stop", "ordered", "exhausted")

    @property
    def identified(self) -> bool:
        known = self.alarm.train.number and (self.plan.direction or not self.must_stop)
        return bool(known and not self.state.open_claim)

    # Where the train is

    def known_place(self, place: str) -> str:
        known = places.known_spelling(self.site, place)
        return known or find(place, [*self.ordered_places(), *self.state.reached]) or place

    def ways_to(self, place: str) -> list[Direction]:
        return [way for way in DIRECTIONS if places.lies_on_the_way(self.site, place, way)]

    def ways_to_stand(self, stand: Stand) -> list[Direction]:
        """Of a station before the detector, only the block signals on this ladder halt a train."""

        def may_halt(way: Direction) -> bool:
            if not places.is_ahead(self.site, self.site.id, stand.place, way):
                return True
            route = self.plan.directions.get(way)
            return bool(route and any(stand.place in rung.places for rung in route.ladder))

        return list(filter(may_halt, self.ways_to(stand.place)))

    @property
    def headings(self) -> list[Direction]:
        """The way it runs, or both while that is not known."""
        if known := self.state.heading or self.plan.direction:
            return [known]
        return (self.state.stand and self.ways_to_stand(self.state.stand)) or list(DIRECTIONS)

    def is_on_its_way(self, place: str) -> bool:
        """Whether it lies beyond the detector in a direction that the train may be running."""
        return any(places.lies_on_the_way(self.site, place, way) for way in self.headings)

    def nearest_first(self, names: list[str]) -> list[str]:
        return sorted(names, key=lambda one: sum(self.is_ahead(one, name) for name in names))

    def is_ahead(self, place: str, of: str) -> bool:
        return all(places.is_ahead(self.site, place, of, way) for way in self.headings)

    def is_behind(self, place: str, way: Direction | None = None) -> bool:
        """Whether the train has been seen further on than this place."""
        site, seen = self.site, tuple(self.state.reached)
        if way:
            return places.is_behind(site, place, seen, way)
        return all(places.is_behind(site, place, seen, heading) for heading in self.headings)

    def is_through(self, place: str) -> bool:
        """Whether it has left this place or run through it."""
        signals = {at for name, at in self.state.passed if same(name, place)}
        return bool(signals - {"entry_signal", "block_signals"}) or self.is_behind(place)

    def ways_in_doubt(self) -> list[Direction]:
        """Where the alarmed train may still run, if the unidentified one that stands is another."""
        if not self.standing or self.state.heading:
            return []
        return [way for way in self.plan.directions if way not in self.headings]

    def open_orders(self) -> list[StopOrder]:
        return [order for order in self.state.orders if order.open]

    def ordered_places(self) -> list[str]:
        """Missed ones too."""
        return [place for order in self.state.orders for place in order.rung.places]

    def named_places(self) -> list[str]:
        """Those that a dispatcher has named for the stop."""
        return [place for order in self.open_orders() if order.named for place in order.rung.places]

    # Parties

    def reporting_points(self) -> list[Party]:
        return stations(self.site.reporting_points(self.plan.direction))

    def owning_station(self) -> Party:
        return self.reporting_points()[0]

    def holders(self) -> list[Party]:
        """The stations that hold the train, or would if it stopped as ordered."""
        return stations(self._holder_names())

    def _holder_names(self) -> list[str]:
        if stand := self.state.stand:
            return stand.holders
        names = [name for order in self.open_orders() for name in order.rung.workers()]
        return names or self.site.reporting_points(self.plan.direction)

    def staff(self) -> list[Party]:
        """The railway's own people with a part in the case."""
        return list(_staff(*self._holder_names(), *self.site.stations, *self.ordered_places()))

    def staffed_stations(self) -> list[Party]:
        return [party for party in self.staff() if party.role == "station"]

    def overseers(self) -> list[Party]:
        return [*self.reporting_points(), *DISPATCHERS]

    def followers(self) -> list[Party]:
        """Those who follow where the train is."""
        return [*self.holders(), *self.overseers()]

    def parties(self) -> list[Party]:
        return [*self.staff(), self.undertaking]

    def crew_tellers(self) -> list[Party]:
        roles = {
            "stopping_station": self.holders(),
            "reporting_point": self.reporting_points(),
            "line_dispatcher": [LINE_DISPATCHER],
        }
        names = [name for route in self.routes for name in route.crew_told_by]
        tellers = [party for name in names for party in roles.get(name) or stations([name])]
        return distinct(tellers or self.holders())

    # The findings and their inspection

    def parts_to_inspect(self) -> list[TrainPart]:
        """Those of the findings that stop the train, but for detached vehicles."""
        gone = self.state.detached
        return [p for p in self._stopping_parts if not (gone and coverage.is_detached(p, gone))]

    def parts_to_detach(self) -> list[TrainPart]:
        findings = self.plan.stopping_findings if self.must_stop else []
        return coverage.still_to_detach(findings, self.site, self.state.detached)

    def parts_in_doubt(self) -> list[TrainPart]:
        done = self.state.inspections
        parts = coverage.in_doubt(done, self.alarm.findings) if done else []
        return [part for part in parts if not coverage.is_detached(part, self.state.detached)]

    def uncovered_parts(self) -> list[TrainPart]:
        done = self.state.inspections
        unseen = [part for part in self.parts_to_inspect() if not coverage.last_word(part, done)]
        return list(dict.fromkeys([*self.parts_in_doubt(), *unseen]))

    @property
    def needs_inspection(self) -> bool:
        return (self.must_stop and self.plan.inspection) or self.is_in("inspection", "inconclusive")

    @property
    def inspected(self) -> bool:
        return not self.needs_inspection or self.is_in("inspection", "complete")

    @property
    def alarmed_axles(self) -> list[int]:
        return sorted({finding.axle for finding in self.plan.stopping_findings if finding.axle})

    def limiting_inspections(self) -> list[Inspection]:
        """The inspections that limit how far the train may run, and that no later one replaced."""
        done, findings = self.state.inspections, self.alarm.findings
        return [
            one for one in done if one.destination and coverage.still_counts(one, done, findings)
        ]

    def inspection_limits(self) -> list[DistanceLimit]:
        return [
            DistanceLimit(
                place=(place := self.known_place(str(done.destination))),
                text=restricted(done.speed_kmh, place) if done.speed_kmh else None,
            )
            for done in self.limiting_inspections()
        ]

    def restrictions(self) -> list[Text]:
        """What the inspections of all the train's alarms allow. Every move and release says it."""
        others = (limit for other in self.state.run.alarms for limit in other.limits)
        limits = (*self.inspection_limits(), *(limit for limit in others if not limit.move_only))
        return list({str(limit.text): limit.text for limit in limits if limit.text}.values())

    # The technological point

    @property
    def point_rule(self) -> TechnologicalPoint | None:
        if not (self.must_stop and self.plan.direction and self.site.technological_points):
            return None
        rule = self.site.point_rule(self.plan.stopping_levels, self.plan.direction)
        return rule if rule and self.parts_to_inspect() else None

    @property
    def point(self) -> str | None:
        """None while none is designated, or the train has run past it."""
        rule, state = self.point_rule, self.state
        if not rule:
            return None
        stands_at = state.stand.place if state.stand else ""
        point = state.designated_point or state.point
        point = point or technological_point(rule, stands_at, self.alarm.train)
        return None if point and self.is_through(point) else point

    @property
    def untold_point(self) -> PointRun | None:
        """The train was sent there, and nobody has recorded that the point was told."""
        run = self.state.point_run
        return run if run and run.place != self.state.point_told else None

    @property
    def short_of_point(self) -> bool:
        stand = self.state.stand
        return bool(stand and self.point_rule and not same(stand.place, self.point))

    # The train's other alarms. They can refuse a permission on entry, but not on its replay.

    def facts_of_run(self) -> list[Fact]:
        """Its own and those that the other alarms share, withdrawn ones too."""
        return [*self.state.facts, *(f for other in self.state.run.alarms for f in other.facts)]

    def withdrawn_in_run(self) -> set[str]:
        others = (id for other in self.state.run.alarms for id in other.withdrawn)
        return {*self.state.withdrawn, *others}

    def holding_alarms(self, *clearances: str) -> list[RunAlarm]:
        alarms = [] if self.fact else self.state.run.alarms
        return [other for other in alarms if other.clearance in clearances]

    def holding_suspects(self, *clearances: str) -> list[Suspect]:
        suspects = [] if self.fact else self.state.run.suspects
        return [other for other in suspects if other.clearance in clearances]

    def other_numbers(self) -> list[str]:
        """The numbers that the run's other alarms give the train, where they are not this one's."""
        own, alarms = self.alarm.train.number, [] if self.fact else self.state.run.alarms
        numbers = (other.train for other in alarms if other.train and own)
        return [number for number in numbers if not may_be_same_train(number, own)]

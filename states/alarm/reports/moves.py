"""Moves that are no release: off the open line, and on to the technological point."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from common.fields import Name, Prose, Speed
from common.text import Text, either, label, msg
from rulebook.plans.wording import sentences
from states.alarm import clauses, guards, movement
from states.alarm.duties.technological_point import point_teller
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP, WRITTEN_ORDER
from states.alarm.reports.base import AlarmReport
from states.alarm.reports.clearing import withdraw_ready
from states.alarm.state import CrewFinding, DistanceLimit, IssuedOrder, PointRun
from states.core.outdated import as_long_as
from states.core.parties import DISPATCHERS, LINE_DISPATCHER, Actor, Party
from states.core.records import OUR_RULE

_MUST_BE = msg("The technological point must be {places}.")


class CrewReport(AlarmReport):
    def clause(self, case: AlarmFacts) -> str:
        return case.site.levels[case.plan.stopping_levels[0]].clause


class CrewInspected(CrewReport):
    outcome: Literal["may_move", "must_not_move"] = Field(title=label("Outcome"))
    findings: Prose = Field(title=label("What was found"))
    to: Name | None = Field(None, title=label("May run as far as"))
    speed_kmh: Speed | None = Field(None, title=label("Highest speed (km/h)"))

    type = "crew_inspected"
    machine = STOP
    step = 3
    label = msg("Record the crew's inspection")

    @model_validator(mode="after")
    def _move_is_limited(self) -> Self:
        if self.outcome == "may_move" and not (self.to and self.speed_kmh):
            raise ValueError(msg("a move needs to and speed_kmh"))
        return self

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        """The crew's word may come by way of the line dispatcher."""
        return [*case.crew_tellers(), *case.holders(), LINE_DISPATCHER]

    def describe(self, case: AlarmFacts) -> Text:
        if self.outcome == "must_not_move":
            return msg("The crew found: {findings}. It must not move.", findings=self.findings)
        return msg(
            "The crew found: {findings}. It may run to {place} at no more than {speed} km/h.",
            findings=self.findings,
            place=self.to or "",
            speed=self.speed_kmh or "",
        )

    def change(self, case: AlarmFacts) -> None:
        case.state.crew_verdict = CrewFinding(
            outcome=self.outcome, to=self.to, speed_kmh=self.speed_kmh
        )
        if self.outcome == "must_not_move":
            withdraw_ready(case, self.describe(case))


class MovePermission(AlarmReport):
    """The train moves for all its alarms, so it ends at the nearest limit that any of them sets."""

    is_permission = True
    shared = True
    step = 8
    made_by = AlarmFacts.holders
    machine = STOP

    def end(self, case: AlarmFacts) -> str:
        """Where this alarm lets it go."""
        raise NotImplementedError

    def _limits(self, case: AlarmFacts) -> list[DistanceLimit]:
        others = (limit for other in case.state.run.alarms for limit in other.limits)
        return [*case.inspection_limits(), *others]

    def conditions(self, case: AlarmFacts) -> list[Text]:
        texts = (limit.text for limit in self._limits(case) if limit.text)
        return list({str(text): text for text in texts}.values())

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        assert case.state.stand
        origin, end = case.state.stand.place, self.end(case)
        backwards = case.is_ahead(origin, end)
        ends = [end] + [
            limit.place
            for limit in self._limits(case)
            # A limit binds only a train that has it ahead.
            if not (
                case.is_ahead(limit.place, origin) if backwards else case.is_behind(limit.place)
            )
            if limit.place != origin or guards.outside_a_station(case)
        ]
        ends = case.nearest_first(list(dict.fromkeys(ends)))[:: -1 if backwards else 1]
        return {"ends": ends, "clause": self.clause(case), "speed_kmh": self.speed(case)}

    def speed(self, case: AlarmFacts) -> int | None:
        """The highest that the move allows, in km/h."""
        return None

    def counts(self, case: AlarmFacts) -> bool:
        """Once permitted the train may be moving, even if the grounds are corrected afterwards."""
        return case.standing

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        movement.start_move(case, trigger=self.type, **case.fact.implied)

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        if case.standing:
            self.change(case)


class MoveAuthorised(MovePermission, CrewReport):
    type = "move_authorised"
    label = msg("Permit the limited move")

    def describe(self, case: AlarmFacts) -> Text:
        text = msg("The train may run to {place} at no more than {speed} km/h. It is not released.")
        text = text.fill(place=self.end(case), speed=self.speed(case) or "")
        return sentences(text, *self.conditions(case))

    def end(self, case: AlarmFacts) -> str:
        verdict = case.state.crew_verdict
        assert verdict and verdict.to
        return case.known_place(verdict.to)

    def speed(self, case: AlarmFacts) -> int | None:
        return case.state.crew_verdict.speed_kmh if case.state.crew_verdict else None

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        implied = case.fact.implied
        may_move = guards.crew_allows_a_move(case) and guards.only_into_the_next_station(case)
        if may_move and self.end(case) not in implied["ends"]:
            # The crew's last word before the permission was entered after it.
            implied = case.state.redirected[case.fact.id] = self.implied(case)
            text = msg("The crew's word was for a move to {place}. Check where the train runs.")
            case.raise_incident(text.fill(place=self.end(case)))
        movement.start_move(case, trigger=self.type, **implied)

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        if case.standing:
            super().change(case)


class PointReport(AlarmReport):
    made_by = AlarmFacts.holders
    cites = clauses.written_order
    machine = WRITTEN_ORDER


class PointDesignated(PointReport):
    place: Name = Field(title=label("Technological point"))

    type = "point_designated"
    label = msg("Designate the technological point")
    sentence = msg("The technological point is {place}.")

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return DISPATCHERS

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        stand = case.state.stand
        return {"place": cls._listed(case) or ([stand.place] if stand else [])}

    @staticmethod
    def _listed(case: AlarmFacts) -> list[str]:
        """The site's points that the train has not run past."""
        rule = case.point_rule
        listed = rule.designate_from or [choice.place for choice in rule.choices] if rule else []
        return [name for name in dict.fromkeys(listed) if not case.is_through(name)]

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        """Beyond the site's points, or off the network, the dispatcher names any place."""
        place, stand, listed = case.known_place(self.place), case.state.stand, self._listed(case)
        if case.is_through(place):
            behind = msg("{place} is behind the train.", place=place)
            return [behind, *([_MUST_BE.fill(places=either(listed))] if listed else [])]
        off_network = stand and stand.place == place and not case.ways_to(place)
        if listed and place not in listed and not off_network:
            return [_MUST_BE.fill(places=either(listed))]
        return []

    def clause(self, case: AlarmFacts) -> str:
        return case.point_rule.clause if case.point_rule else OUR_RULE

    def change(self, case: AlarmFacts) -> None:
        place = case.state.designated_point = case.known_place(self.place)
        case.tell(case.holders()[0], as_long_as("designated_point", place, self.describe(case)))


class PointInformed(PointReport):
    type = "point_informed"
    label = msg("The technological point was told")

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        untold = case.untold_point
        return [point_teller(case), *([untold.teller] if untold else []), *DISPATCHERS]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.state.point_told != case.point or bool(case.untold_point)

    def _point(self, case: AlarmFacts) -> str:
        untold = case.untold_point
        return untold.place if untold and not case.short_of_point else str(case.point)

    def describe(self, case: AlarmFacts) -> Text:
        return msg("{point} was told that the overloaded train is coming.", point=self._point(case))

    def change(self, case: AlarmFacts) -> None:
        state = case.state
        state.point_told = self._point(case)
        if state.point_run and state.point_run.place != state.point_told:
            # The train is now bound for another point.
            state.point_run = None


class WrittenOrderIssued(PointReport):
    speed_kmh: Speed = Field(title=label("Line speed from the current permit (km/h)"))

    type = "written_order_issued"
    step = 6
    label = msg("Write the order")

    def describe(self, case: AlarmFacts) -> Text:
        return msg(
            "Written order {number} issued for the run to {place}, at no more than {speed} km/h.",
            number=case.state.orders_written + 1,
            place=case.point or "",
            speed=self.speed_kmh,
        )

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        return {"number": case.state.orders_written + 1}

    def change(self, case: AlarmFacts) -> None:
        state = case.state
        assert state.stand and case.point and case.fact
        number = case.fact.implied["number"]
        state.orders_written = max(state.orders_written, number)
        state.written_order = IssuedOrder(
            number=number,
            origin=state.stand.place,
            destination=case.point,
            speed_kmh=self.speed_kmh,
            issued_by=case.actor.name,
            issued_at=case.fact.at,
        )
        case.fire(WRITTEN_ORDER, self.type)


class WrittenOrderHandedOver(PointReport):
    received_by: Name = Field(title=label("Driver's name"))
    method: Literal["in_person", "read_back"] = Field(title=label("How"))

    type = "written_order_handed_over"
    step = 7
    label = msg("The crew has the written order")

    def describe(self, case: AlarmFacts) -> Text:
        if self.method == "read_back":
            return msg("{driver} read the written order back correctly.", driver=self.received_by)
        return msg("The written order was handed to {driver}.", driver=self.received_by)

    def change(self, case: AlarmFacts) -> None:
        order = case.state.written_order
        assert order and case.fact
        order.received_by, order.method = self.received_by, self.method
        order.handed_over_at = case.fact.at
        case.fire(WRITTEN_ORDER, self.type)


class RunAuthorised(MovePermission, PointReport):
    type = "run_authorised"
    label = msg("Send it on to the technological point")

    def describe(self, case: AlarmFacts) -> Text:
        text = msg("The train runs to {place} on the written order.", place=case.point or "")
        return sentences(text, *self.conditions(case))

    def end(self, case: AlarmFacts) -> str:
        return str(case.point)

    def speed(self, case: AlarmFacts) -> int | None:
        return case.state.written_order.speed_kmh if case.state.written_order else None

    def change(self, case: AlarmFacts) -> None:
        rule, point = case.point_rule, case.point
        granted = case.fact and case.fact.granted
        if rule and point and not granted:
            teller = point_teller(case)
            case.state.point_run = PointRun(place=point, teller=teller, clause=rule.clause)
        super().change(case)

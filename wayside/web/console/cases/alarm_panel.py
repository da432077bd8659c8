"""What the board and the case page say about an alarm in particular."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from common.fields import Direction
from common.names import same
from common.text import Text, either, joined, listed, msg, verbatim
from rulebook.findings.alarm import Finding
from rulebook.plans.plan import Instruction
from rulebook.plans.wording import explain, restricted
from rulebook.rules.site import Rung
from states.alarm import guards
from states.alarm.case import AlarmCase
from states.alarm.involved import involved
from states.alarm.machines import DETECTION, READY, RELEASE, WRITTEN_ORDER
from states.alarm.moving import estimate
from states.alarm.moving.precautions import is_precaution
from states.alarm.state import StopOrder
from wayside.web.console.cases.line_diagram import LineDiagram, diagrams
from wayside.web.console.frame import words


@dataclass
class AlarmPanel:
    case: AlarmCase
    # Leaves out the orders for other places.
    only_at: str | None = None

    @cached_property
    def level(self) -> str:
        return self.case.worst_level()

    @property
    def level_name(self) -> Text:
        return self.case.site.levels[self.level].name

    @property
    def outcome(self) -> Text | None:
        """How a closed case ended."""
        case = self.case
        if not case.state.closed_at:
            return None
        if case.at(DETECTION) == "dismissed":
            return case.stages["dismissed"]
        return case.stages["released"] if case.at(RELEASE) == "released" else None

    @property
    def findings(self) -> list[Finding]:
        """Strictest first."""
        levels = self.case.site.levels
        return sorted(self.case.alarm.findings, key=lambda finding: -levels[finding.level].rank)

    @property
    def wagons(self) -> list[str]:
        return involved(self.case).wagons

    @property
    def ordered_rungs(self) -> list[tuple[Direction | None, Rung]]:
        """Each stop order's direction, and its rung without the places that were missed."""
        return [
            (order.direction, order.rung.model_copy(update={"places": order.places_ahead}))
            for order in self._orders
        ]

    @property
    def precautions(self) -> list[Rung]:
        return [order.rung for order in self._orders if is_precaution(self.case, order)]

    @property
    def arrivals(self) -> dict[str, datetime]:
        """The estimated time at each ordered place."""
        times = (
            (place, estimate.expected_for(self.case, order, place))
            for order in self.case.open_orders()
            for place in order.places_ahead
        )
        return {place: at for place, at in times if at}

    @property
    def places(self) -> list[str]:
        """Where the train stands, or is to be stopped."""
        stand = self.case.state.stand
        ordered = [place for order in self._orders for place in order.places_ahead]
        return list(dict.fromkeys(ordered)) or ([stand.place] if stand else [])

    @property
    def entry(self) -> list[Instruction]:
        """The speeds and conditions of entering. One that is not for every place names its own."""
        lines: dict[str, tuple[Instruction, dict[str, None]]] = {}
        for order in self._orders:
            route = self.case.plan.directions.get(order.direction) if order.direction else None
            own = [Instruction(text=text, clause=order.clause) for text in order.rung.conditions]
            own += [line for one in ([route] if route else self.case.routes) for line in one.entry]
            for line in own:
                _, places = lines.setdefault(str(line.text), (line, {}))
                places.update(dict.fromkeys(order.places_ahead))
        return [
            line
            if self.only_at or len(places) == len(self.places)
            else line.model_copy(
                update={"text": joined([verbatim(either(places)), line.text], ": ")}
            )
            for line, places in lines.values()
        ]

    @property
    def incidents(self) -> list[Text]:
        """Acknowledging one does not hide it while the train is still to be stopped."""
        case = self.case
        return [i.text for i in case.state.incidents.values() if case.running or not i.seen]

    @property
    def must_stay(self) -> bool:
        """True also after this alarm's release, while another alarm holds the train."""
        return bool(self.case.missing_for_release() if self.case.held else self.case.other_alarms())

    @property
    def spot(self) -> Text | None:
        """Where in its place the train stands, unless it is simply in the station."""
        stand = self.case.state.stand
        if stand and stand.at not in (None, "station"):
            return words.choice("at", str(stand.at))
        return msg("perhaps on the open line") if stand and stand.open_line else None

    @property
    def limited_move(self) -> Text | None:
        """What the crew allows, until that move has ended or the train is released."""
        case, crew = self.case, self.case.state.crew_verdict
        if not (case.held and crew and crew.speed_kmh and crew.to):
            return None
        under_way = case.stage() == "moving" and same(case.state.moving_to, crew.to)
        in_reach = guards.not_from_a_station(case) and guards.only_into_the_next_station(case)
        allowed = crew.outcome == "may_move" and (under_way or (in_reach and not crew.used))
        return restricted(crew.speed_kmh, crew.to) if allowed else None

    @property
    def cautions(self) -> list[Text]:
        case, state = self.case, self.case.state
        found = [*case.restrictions(), *filter(None, [self.limited_move])]
        crew, ready = state.crew_verdict, case.at(READY) == "ready"
        # An earlier release also stored this outcome after a permitted move, so check the reports.
        reported = any(fact.report.get("outcome") == "must_not_move" for fact in state.facts)
        forbids = crew and crew.outcome == "must_not_move" and not crew.used
        if case.held and reported and forbids and not ready:
            found.insert(0, msg("The crew reports that the train must not move."))
        for gone in state.detached:
            vehicle = listed(gone.vehicles) or msg("axle {axle}", axle=listed(gone.axles))
            found.append(msg("Detached from the train: {vehicle}.", vehicle=vehicle))
        return found

    @property
    def block_signals(self) -> list[Text]:
        worked_by = self.case.state.block_signals if self.case.standing else []
        text = msg("Block signals are still at Stop, worked by {place}.")
        return [text.fill(place=listed(worked_by))] if worked_by else []

    @property
    def bans(self) -> list[Text]:
        """What the signalling is asked besides the stop. A release ends these."""
        holds = self.case.state.holds.values()
        return [hold.text for hold in holds if hold.signal["action"] != "stop"]

    @property
    def instructions(self) -> list[Instruction]:
        return list(explain(self.case.plan, self.case.alarm, self.case.site))

    @property
    def order_to_hand_over(self) -> list[Text]:
        """Its points, to dictate from."""
        order, wording = self.case.state.written_order, self.case.site.written_order
        if not (order and wording and self.case.at(WRITTEN_ORDER) == "issued"):
            return []
        run = {"origin": order.origin, "destination": order.destination}
        return [point.fill(speed=order.speed_kmh, **run) for point in wording.points]

    @property
    def diagrams(self) -> list[LineDiagram]:
        return diagrams(self.case)

    @property
    def _orders(self) -> list[StopOrder]:
        case = self.case
        orders = case.open_orders() if case.held and not case.standing else []
        return [o for o in orders if not self.only_at or self.only_at in o.places_ahead]

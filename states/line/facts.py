"""What the reports and the duties ask about a line."""

from datetime import timedelta

from common.text import Text, msg
from rulebook.rules.line import Line, LineClauses, LineReadings, Side
from states.core.parties import DISPATCHERS, Party, station
from states.core.records import OUR_RULE
from states.core.undo import UndoableCase, UndoableReport
from states.line.state import (
    CrewOrder,
    LineFault,
    LineRules,
    LineState,
    LineTrain,
    Occurrence,
    Permit,
    Purpose,
    SignalKind,
)
from states.line.wording import place_name


class LineFacts(UndoableCase[LineState, LineRules]):
    never_undone = frozenset({"rules", "next_line"})

    @property
    def line(self) -> Line:
        return self.rules.line

    @property
    def clauses(self) -> LineClauses:
        return self.line.clauses

    @property
    def readings(self) -> LineReadings:
        return self.line.readings

    def owning_station(self) -> Party:
        return station(self.line.controller.station)

    def parties(self) -> list[Party]:
        return [self.owning_station(), *DISPATCHERS]

    def may_withdraw(self, step: UndoableReport) -> list[Party]:
        return [*step.actor.parties, self.owning_station()]

    def place(self, side: Side) -> str | Text:
        return place_name(self.line, side)

    def trains(self, *statuses: str) -> list[LineTrain]:
        return [train for train in self.state.trains.values() if train.status in statuses]

    def holders(self) -> list[LineTrain]:
        return [train for train in self.state.trains.values() if train.holds_line]

    def occupants(self) -> list[LineTrain]:
        """The trains that hold the line, or else those that checked in at the terminus."""
        counted = self.readings.terminus_check_in_holds_line.value
        return self.holders() or (self.trains("stabled") if counted else [])

    def movers(self) -> list[LineTrain]:
        return [train for train in self.state.trains.values() if train.may_move]

    def train(self, number: str, side: Side | None = None) -> LineTrain:
        """The train on record, or else a new one that is not stored yet."""
        if number in self.state.trains:
            return self.state.trains[number]
        train = LineTrain(number=number, heard_at=self.now)
        put(train, side or self.line.starts_from(None, number))
        return train

    def keep(self, train: LineTrain) -> LineTrain:
        train.heard_at = self.now
        self.state.trains[train.number] = train
        return train

    def stale(self, train: LineTrain) -> bool:
        """Whether its check-in has lapsed. Never while it holds the line or awaits an order."""
        life = timedelta(seconds=self.rules.deadlines.line_check_in)
        idle = train.status in ("expected", "checked_in") and not train.crew_away
        return idle and self.now > train.heard_at + life and not self.orders_owed(train)

    def orders_for(self, train: LineTrain) -> list[CrewOrder]:
        return [order for order in self.state.orders.values() if order.train == train.number]

    def orders_owed(self, train: LineTrain) -> list[CrewOrder]:
        return [order for order in self.orders_for(train) if order.status != "given"]

    def has_order(self, train: LineTrain, purpose: Purpose) -> bool:
        return any(o.purpose == purpose and o.status == "given" for o in self.orders_for(train))

    def closures(self) -> list[Permit]:
        permits = self.state.permits.values()
        return [p for p in permits if p.work == "closure" and p.status != "consented"]

    def faults(self, *kinds: str) -> list[LineFault]:
        return [f for f in self.state.faults.values() if f.kind in kinds and f.stands]

    def unwarned(self, train: LineTrain) -> dict[int, Permit]:
        """Those at work who have not been told of this train's run."""
        works = ["points_maintenance", *["other_work"] * self.readings.warn_other_workers.value]
        warned = train.authority.warned if train.authority else []
        permits = self.state.permits.items()
        return {id: p for id, p in permits if p.work in works and id not in warned}

    def unspoken(self, train: LineTrain) -> list[SignalKind]:
        """The signals ahead that this train may pass only on the controller's word."""
        if not (authority := train.authority):
            return []
        broken = any(fault.side == train.side for fault in self.faults("exit_signal"))
        doubtful = authority.aspect != "clear" if authority.aspect else broken
        owed: list[SignalKind] = ["exit_signal"] if doubtful and train.side != "open_line" else []
        if any(fault.side == train.heading for fault in self.faults("entry_signal")):
            owed.append("entry_signal")
        return [signal for signal in owed if signal not in authority.spoken]

    def handover_places(self) -> list[str]:
        """The junction may have someone on duty, and the controller hands over its own orders."""
        line = self.line
        return [*line.handover.stations, line.junction.name, line.controller.station]

    def at_rest(self) -> bool:
        state = self.state
        return not (self.holders() or self.trains("stabled") or state.permits or state.detachments)

    def breach(self, text: Text, clause: str) -> None:
        """A fact that the instruction forbids: it is recorded, and escalated at once."""
        self.log("violation", text, clause, logbook=self.logbooks())
        self.state.events[self.state.seq] = Occurrence(text=text, breach=True)

    def adopt(self, rules: LineRules) -> None:
        """The entry holds the rules, so that each event can be judged by those of its time."""
        self.rules = self.state.rules = rules
        self.forget_steps()
        text, data = msg("Changed rules are in force from now."), rules.model_dump(mode="json")
        self.log("rules", text, OUR_RULE, data={"rules": data}, logbook=self.logbooks())


def put(train: LineTrain, side: Side) -> None:
    """Places a train. At either station it can only head for the other one."""
    train.side = side
    train.turned &= side != "junction"
    if side != "open_line":
        train.heading = "terminus" if side == "junction" else "junction"

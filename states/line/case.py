"""A branch line as a kind of case."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Self

from common.text import Text, listed, msg
from states.core.common_reports import COMMON_REPORTS
from states.core.duties import RequiredDuty
from states.core.parties import DISPATCHERS, SYSTEM, Party
from states.core.records import OUR_RULE, Event, Summary
from states.core.report import Report, by_type
from states.core.undo import Corrected
from states.line.decisions import fire, status_of
from states.line.duties import required_duties
from states.line.facts import LineFacts
from states.line.machines import CONSEQUENCES, LINE, TABLES
from states.line.reports import LINE_REPORTS
from states.line.reports.base import LineReport
from states.line.state import LineRules, LineState, Tracked

_URGENCY = {"conflict": 300, "assisted": 50}
# Reports that end a duty as well as the one it asks for.
_ALSO_MEETS = {"event_reported": "acknowledged"}


class LineCase(LineFacts):
    kind = "line"
    state_type = LineState
    rules_type = LineRules
    reports = by_type(*LINE_REPORTS, *COMMON_REPORTS)
    tables = TABLES
    consequences = CONSEQUENCES
    stages = LINE.states
    endless = True

    def __init__(self, state: LineState, rules: LineRules) -> None:
        super().__init__(state, state.rules or rules)
        self._reported: str | None = None

    @classmethod
    def blank(cls, id: str, rules: LineRules, now: datetime) -> Self:
        return cls(LineState(id=id, opened_at=now), rules)

    @classmethod
    def open(cls, id: str, rules: LineRules, now: datetime) -> Self:
        case = cls.blank(id, rules, now)
        case.begin(SYSTEM, rules.line.controller.clause, {"rules": rules.model_dump(mode="json")})
        return case

    def required_duties(self) -> Iterable[RequiredDuty]:
        needs = {need.key: need for need in required_duties(self)}
        yield from needs.values()
        # Ended trains and permits leave the state, so their duties are no longer listed above.
        # Such a duty counts as done if this report is the one it asked for, and otherwise lapses.
        meets = (self._reported, _ALSO_MEETS.get(self._reported or ""))
        for key, duty in self.state.duties.items():
            if duty.open and key not in needs and duty.report in meets:
                about = key.split("/", 2)[2]
                yield RequiredDuty(
                    duty.name, duty.owner, 0, duty.text, "", "", met=True, about=about
                )

    def _accept(self, report: Report[Any], event: Event) -> None:
        # First, so that no report revives a check-in that has lapsed. A correction revives none.
        if not isinstance(report, Corrected):
            self._forget_what_has_ended()
        self._reported = report.type
        super()._accept(report.completed(self) if isinstance(report, LineReport) else report, event)
        self._reported = None

    def finished(self) -> bool:
        return False

    def settle(self) -> None:
        self._forget_what_has_ended()
        self.follow("any_fact")
        if self.state.next_line and self.at_rest():
            awaited = {"line": self.state.next_line, "version": self.state.next_version}
            self.adopt(self.rules.model_copy(update=awaited))
            self.state.next_line = self.state.next_version = None

    def _forget_what_has_ended(self) -> None:
        state = self.state
        for train in state.trains.values():
            if self.stale(train):
                fire(self, train, "leave")
                self.forget_steps()
                text = msg("Train {train} was not heard of again, and is taken off the list.")
                data = {"train": train.number}
                self.log("lapsed", text.fill(train=train.number), OUR_RULE, data=data)
            if train.status == "gone":
                for order in self.orders_for(train):
                    fire(self, order, "order_cancelled")
        groups: list[dict[Any, Any]] = [state.trains, state.orders, state.permits, state.faults]
        for group in (*groups, state.detachments):
            item: Tracked
            for key, item in list(group.items()):
                if item.status == "gone":
                    del group[key]
        for train in state.trains.values():
            if train.assists not in state.trains:
                train.assists = None

    def acknowledged_by(self, parties: list[Party]) -> None:
        """A breach that a dispatcher has seen has been reported upwards."""
        if any(party in DISPATCHERS for party in parties):
            self.state.events = {id: e for id, e in self.state.events.items() if not e.breach}

    def status_of(self, item: Tracked) -> Text:
        return status_of(item)

    def stage(self) -> str:
        return self.at(LINE)

    def headline(self) -> Text:
        trains = [train.number for train in self.occupants()]
        text = msg("{line}: {stage} ({trains})") if trains else msg("{line}: {stage}")
        text = text.fill(line=self.line.name, stage=self.stages[self.stage()])
        return text.fill(trains=listed(trains)) if trains else text

    def summary(self) -> Summary:
        astray = any(not train.authority for train in self.trains("running"))
        urgency = _URGENCY.get("conflict" if astray else self.stage(), 0)
        return Summary(subject=self.line.id, urgency=urgency)

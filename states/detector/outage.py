"""An outage as a kind of case, and the reports on it."""

from datetime import datetime, timedelta
from typing import Any, Self

from pydantic import Field

from common.fields import LocalTime, Name, Prose
from common.text import Text, label, listed, moment, msg
from states.alarm.state import AlarmRules
from states.core.common_reports import COMMON_REPORTS
from states.core.parties import DISPATCHERS, Actor, Party, station, stations
from states.core.report import Report, by_type, missing
from states.core.undo import Corrected
from states.detector.base import responsible_station
from states.detector.outage_facts import (
    CONSEQUENCES,
    OUTAGE,
    Notice,
    OutageFacts,
    OutageState,
    Span,
)

# How far ahead of the server's clock an operator's watch may be.
_WATCH_ERROR = timedelta(minutes=5)


class OutageReport(Report[OutageFacts]):
    def clause(self, case: OutageFacts) -> str:
        return case.clause


class WorkDone(OutageReport):
    worker: Name = Field(title=label("Done by"))
    at: LocalTime | None = Field(None, title=label("When, if not just now"))

    machine = OUTAGE

    @classmethod
    def reporters(cls, case: OutageFacts) -> list[Party]:
        return case.reporting_points()

    def validate_values(self, case: OutageFacts) -> list[Text]:
        last = case.state.removed_at if case.out_of_service else case.state.refitted_at
        past = not self.at or self.at <= case.now + _WATCH_ERROR
        in_order = not (last and self.at) or self.at >= last.replace(second=0, microsecond=0)
        return missing(
            (past, msg("That time is still to come.")),
            (in_order, msg("That is before the last removal or refit.")),
        )

    def fault_book(self, case: OutageFacts) -> list[str]:
        return [responsible_station(case.site, case.actor)]

    def arguments(self, case: OutageFacts) -> dict[str, Any]:
        return dict(self, detector=case.site.name, at=self.at or case.now)


class Removed(WorkDone):
    type = "removed"
    label = msg("The detector was removed")
    sentence = msg("{detector} was removed at {at} by {worker}.")

    def apply(self, case: OutageFacts) -> None:
        at = self.at or case.now
        case.state.last_done, case.state.removed_at = case.next_work(), at
        case.drop_windows_over_by(at)
        case.fire(OUTAGE, self.type)
        case.flag_if_early()
        case.pass_on(self.describe(case))


class Refitted(WorkDone):
    type = "refitted"
    label = msg("The detector is back in service")
    sentence = msg("{detector} was refitted and put into service at {at} by {worker}.")

    def apply(self, case: OutageFacts) -> None:
        state, at, window = case.state, self.at or case.now, case.window()
        if window and at > window.refit_by:
            text = msg("Refitted late: it was due by {due}.", due=moment(window.refit_by))
            case.flag("late_refit", text)
        state.last_done, state.refitted_at, state.called_off_at = case.next_work(), at, None
        # It has to come out again for a closure that has not begun.
        state.closures = {n: span for n, span in state.closures.items() if span.start > at}
        case.fire(OUTAGE, self.type)
        case.pass_on(self.describe(case))


def _untold(case: OutageFacts) -> list[Notice]:
    return [notice for notice in case.state.notices if not (notice.told or notice.logged)]


def _unlogged(case: OutageFacts) -> list[Notice]:
    return [notice for notice in case.state.notices if not notice.logged]


class OtherStationTold(OutageReport):
    type = "other_station_told"
    label = msg("The other station was told")

    @classmethod
    def reporters(cls, case: OutageFacts) -> list[Party]:
        return stations(notice.sender for notice in _untold(case) or case.state.notices)

    @classmethod
    def relevant(cls, case: OutageFacts) -> bool:
        return bool(_untold(case))

    def apply(self, case: OutageFacts) -> None:
        for notice in case.state.notices:
            notice.told |= case.actor.acts_for(station(notice.sender))


class NoticeLogged(OutageReport):
    type = "notice_logged"
    label = msg("Log the other station's message")

    @classmethod
    def reporters(cls, case: OutageFacts) -> list[Party]:
        return stations(notice.receiver for notice in _unlogged(case))

    def _mine(self, case: OutageFacts) -> list[Notice]:
        return [n for n in _unlogged(case) if case.actor.acts_for(station(n.receiver))]

    def describe(self, case: OutageFacts) -> Text:
        mine = self._mine(case)
        news = listed(notice.text for notice in mine)
        return msg("Message from {station}: {news}", station=mine[0].sender, news=news)

    def apply(self, case: OutageFacts) -> None:
        for notice in self._mine(case):
            notice.logged = True


class ClosureReport(OutageReport):
    number: int = Field(ge=1, le=100_000, title=label("Closure number"))

    machine = OUTAGE

    @classmethod
    def reporters(cls, case: OutageFacts) -> list[Party]:
        return [*case.reporting_points(), *DISPATCHERS]

    @classmethod
    def suggestions(cls, case: OutageFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"number": list(case.state.closures)}

    def validate_values(self, case: OutageFacts) -> list[Text]:
        closures = case.state.closures
        if self.number in closures:
            return []
        return [msg("Give the closure's number: {closures}", closures=numbered(closures))]


class ClosureChanged(Span, ClosureReport):
    type = "closure_changed"
    label = msg("A closure's times have changed")

    def describe(self, case: OutageFacts) -> Text:
        return msg("Closure {number} is now {span}.", number=self.number, span=self.words)

    def apply(self, case: OutageFacts) -> None:
        before = case.windows()[0]
        case.state.closures[self.number] = Span(start=self.start, end=self.end)
        if case.windows()[0].remove_from > before.remove_from:
            case.flag_if_early()


class ClosureCalledOff(ClosureReport):
    reason: Prose = Field(title=label("Reason"))

    type = "closure_called_off"
    label = msg("A closure is called off")
    sentence = msg("Closure {number} is called off: {reason}")

    def apply(self, case: OutageFacts) -> None:
        window, span = case.window(), case.state.closures.pop(self.number)
        if case.out_of_service and window and span.closure in window.closures:
            # Never later than it would have ended: calling off must not put off the refit.
            ended = min(case.now, span.end)
            case.state.called_off_at = max(ended, case.state.called_off_at or ended)


class ClosuresAdded(OutageReport):
    closures: list[Span]
    by: str

    type = "closures_added"
    label = msg("More closures")
    internal = True

    def describe(self, case: OutageFacts) -> Text:
        added = dict(enumerate(self.closures, start=len(case.state.entered) + 1))
        return msg("Added by {name}: {closures}", name=self.by, closures=numbered(added))

    def apply(self, case: OutageFacts) -> None:
        for span in self.closures:
            case.enter(span)


class Merged(OutageReport):
    into: str

    type = "merged"
    label = msg("Merged")
    internal = True

    def describe(self, case: OutageFacts) -> Text:
        return msg("Its closures now belong to outage {id}.", id=self.into)

    def apply(self, case: OutageFacts) -> None:
        if not case.out_of_service:
            case.state.closures = {}


def numbered(closures: dict[int, Span]) -> list[str | int | Text]:
    each = msg("closure {number}: {span}")
    return listed(each.fill(number=n, span=span.words) for n, span in closures.items())


class OutageCase(OutageFacts):
    kind = "outage"
    state_type = OutageState
    tables = (OUTAGE,)
    consequences = CONSEQUENCES
    stages = OUTAGE.states
    reports = by_type(
        *(Removed, Refitted, OtherStationTold, NoticeLogged, ClosureChanged, ClosureCalledOff),
        *(Corrected, ClosuresAdded, Merged, *COMMON_REPORTS),
    )

    @classmethod
    def open(cls, id: str, spans: list[Span], rules: AlarmRules, by: Actor, now: datetime) -> Self:
        case = cls(
            OutageState(id=id, opened_at=now, station=responsible_station(rules.site, by)), rules
        )
        for span in spans:
            case.enter(span)
        case.begin(by, case.clause, {"closures": [span.model_dump(mode="json") for span in spans]})
        case.log("closures", msg("It serves {closures}.", closures=numbered(case.state.closures)))
        return case

    def acknowledged_by(self, parties: list[Party]) -> None:
        self.state.early_seen |= any(party in DISPATCHERS for party in parties)

"""A detector's removal for track closures: its facts, and the duties that follow."""

from collections.abc import Iterator
from datetime import datetime
from operator import attrgetter
from typing import Literal, Self

from pydantic import Field, model_validator

from common.fields import LocalTime, Model
from common.text import Text, label, moment, msg
from rulebook.rules.closures import Closure, Window, removal_rule, removal_windows
from states.core.duties import DutyKind, RequiredDuty
from states.core.machine import ANY, SAME, Consequence, StateMachine, Transition, guard
from states.core.parties import LINE_DISPATCHER, station
from states.core.records import Mutable
from states.detector.base import DetectorCase, DetectorState, responsible_station

Work = Literal["removed", "refitted"]


def has_closures(case: "OutageFacts") -> bool:
    """A closure is still planned or under way."""
    return bool(case.state.closures)


@guard(msg("This outage has no closure left."))
def a_closure_is_left(case: "OutageFacts") -> bool:
    return has_closures(case)


OUTAGE = StateMachine(
    "outage",
    msg("Outage"),
    {
        "planned": msg("Removal planned"),
        "removed": msg("Out of the track"),
        "refitted": msg("Back in service"),
        "called_off": msg("Called off"),
    },
    [
        Transition("removed", "planned", "removed"),
        Transition("refitted", "removed", "refitted"),
        Transition("closure_changed", ANY, SAME, (a_closure_is_left,)),
        Transition("closure_called_off", ANY, SAME, (a_closure_is_left,)),
        Transition("plan", "refitted called_off", "planned"),
        Transition("call_off", "planned", "called_off"),
    ],
    {
        "removed": msg("No removal is waiting to be recorded."),
        "refitted": msg("The detector is not recorded as removed."),
    },
)
CONSEQUENCES = {
    "any_fact": (
        Consequence(OUTAGE, "plan", when=has_closures),
        Consequence(OUTAGE, "call_off", unless=has_closures),
    )
}


_clause = attrgetter("site.removal.clause")
RECORD_REMOVAL = DutyKind("record_removal", "removed", "detector_call")
REFIT = DutyKind("refit", "refitted", "detector_call", _clause)
REVIEW_EARLY_REMOVAL = DutyKind("review_early_removal", "acknowledged", "detector_call", _clause)
TELL_OTHER_STATION = DutyKind("tell_other_station", "other_station_told", "detector_call", _clause)
LOG_NOTICE = DutyKind("log_notice", "notice_logged", "detector_call", _clause)


class Span(Model):
    """A track closure."""

    start: LocalTime = Field(title=label("The closure starts"))
    end: LocalTime = Field(title=label("The closure ends"))

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end <= self.start:
            raise ValueError(msg("the end is not after the start"))
        return self

    @property
    def closure(self) -> Closure:
        return Closure(self.start, self.end)

    @property
    def words(self) -> Text:
        return msg("{start} to {end}", start=moment(self.start), end=moment(self.end))


class Notice(Mutable):
    """A removal or a refit that one reporting point passes on to the other."""

    text: Text
    sender: str
    receiver: str
    told: bool = False
    logged: bool = False


class OutageState(DetectorState):
    # The closures still to be served, by a number that is never used again.
    closures: dict[int, Span] = {}
    # Every closure that was ever entered, so that a table sent again adds nothing.
    entered: list[Span] = []
    removed_at: datetime | None = None
    refitted_at: datetime | None = None
    # When a closure was called off with the detector already out.
    called_off_at: datetime | None = None
    last_done: tuple[Work, datetime] | None = None
    early: Text | None = None
    early_seen: bool = False
    notices: list[Notice] = []


class OutageFacts(DetectorCase[OutageState]):
    @property
    def clause(self) -> str:
        return removal_rule(self.site).clause

    @property
    def out_of_service(self) -> bool:
        return self.at(OUTAGE) == "removed"

    def excused_until(self) -> datetime | None:
        return self.state.refitted_at

    def closures(self) -> list[Closure]:
        closures = [span.closure for span in self.state.closures.values()]
        # Our reading: a closure that is called off counts as ending at that moment.
        ended = self.state.called_off_at
        return [*closures, Closure(ended, ended)] if ended else closures

    def windows(self) -> list[Window]:
        """A changed closure can leave the case with several."""
        return removal_windows(self.closures(), removal_rule(self.site))

    def window(self) -> Window | None:
        """The current or next one."""
        return next(iter(self.windows()), None)

    def drop_windows_over_by(self, removal: datetime) -> None:
        """Forgets closures that passed with the detector in place, if a later one remains."""
        over = {c for w in self.windows()[:-1] if w.refit_by < removal for c in w.closures}
        closures = self.state.closures.items()
        self.state.closures = {n: span for n, span in closures if span.closure not in over}

    def enter(self, span: Span) -> None:
        self.state.entered.append(span)
        self.state.closures[len(self.state.entered)] = span

    def flag_if_early(self) -> None:
        window, removed = self.window(), self.state.removed_at
        if self.out_of_service and window and removed and removed < window.remove_from:
            text = msg(
                "Removed too early: out since {removed}, but allowed only from {allowed}.",
                removed=moment(removed),
                allowed=moment(window.remove_from),
            )
            if text != self.state.early:
                self.state.early, self.state.early_seen = text, False
                self.flag("early_removal", text)

    def flag(self, kind: str, text: Text) -> None:
        books = self.logbooks()
        self.log(kind, text, self.clause, logbook=books, fault_book=books)

    def pass_on(self, text: Text) -> None:
        sender = responsible_station(self.site, self.actor)
        if removal_rule(self.site).tell_other_station:
            others = [name for name in self.site.reporting_points() if name != sender]
            self.state.notices += [Notice(text=text, sender=sender, receiver=n) for n in others]

    def logbooks(self) -> list[str]:
        """Only the acting station's logbook. The other one logs the message when it gets it."""
        own = self.actor.among(self.reporting_points())
        return [str(party.name) for party in own or [self.owning_station()]]

    def settle(self) -> None:
        super().settle()
        self.follow("any_fact")

    def finished(self) -> bool:
        return self.at(OUTAGE) in ("refitted", "called_off")

    def headline(self) -> Text:
        if not (window := self.window()):
            return msg("{detector}: removal for a track closure", detector=self.site.name)
        return msg(
            "{detector}: may be out for a track closure from {start} to {end}",
            detector=self.site.name,
            start=moment(window.remove_from),
            end=moment(window.refit_by),
        )

    def required_duties(self) -> Iterator[RequiredDuty]:
        state = self.state
        for number, notice in enumerate(state.notices):
            yield from self._notice_duties(notice, about=str(number))
        if state.early:
            yield REVIEW_EARLY_REMOVAL.owed(
                self, LINE_DISPATCHER, state.early, met=state.early_seen
            )
        if state.last_done:
            yield self._work(*state.last_done, met=True)
        if work := self.next_work():
            yield self._work(*work)

    def next_work(self) -> tuple[Work, datetime] | None:
        """What is to be recorded next, and by when."""
        if not (window := self.window()):
            return None
        if self.out_of_service:
            return "refitted", window.refit_by
        return "removed", window.closures[0].start

    def _work(self, report: Work, due: datetime, met: bool = False) -> RequiredDuty:
        """The deadline is part of the duty's key, so a moved deadline starts a fresh duty."""
        if report == "refitted":
            kind, text = (
                REFIT,
                msg("Have the detector refitted and back in service, and record it."),
            )
        else:
            kind, text = (
                RECORD_REMOVAL,
                msg("Record the detector's removal, or call the closure off."),
            )
        about = str(due.timestamp())
        return kind.owed(self, self.owning_station(), text, met=met, about=about, due_at=due)

    def _notice_duties(self, notice: Notice, about: str) -> Iterator[RequiredDuty]:
        sender, receiver = station(notice.sender), station(notice.receiver)
        text = msg("Tell {station}: {news}", station=notice.receiver, news=notice.text)
        told = notice.told or notice.logged
        yield TELL_OTHER_STATION.owed(self, sender, text, met=told, about=about, call=receiver)
        text = msg(
            "Log the message from {station}: {news}", station=notice.sender, news=notice.text
        )
        seconds = 2 * self.rules.deadlines.detector_call
        yield LOG_NOTICE.owed(self, receiver, text, seconds=seconds, met=notice.logged, about=about)

"""The dispatchers' overview: what a train's row says, and the filters over the rows."""

from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel, Field

from common.names import fold
from common.text import Text, msg
from register.cases import search
from rulebook.rules.territories import territory_of
from states.alarm.case import AlarmCase
from states.alarm.duties import turn_in_stopping
from states.core.case import AnyCase
from states.core.duties import Duty
from states.core.parties import Actor
from states.line.case import LineCase
from wayside.web.console.cases.actions import BY_PHONE, falls_to, in_order_of_doing, is_escalated_to
from wayside.web.console.cases.trains import STOPPING, TrainPanel


class BoardFilters(BaseModel):
    """The board's query string."""

    find: str = Field("", max_length=200)
    territory: str = Field("", max_length=200)
    site: str = Field("", max_length=200)
    level: str = Field("", max_length=200)
    state: str = Field("", max_length=200)
    # The run whose card is open beside the rows.
    open: str = Field("", max_length=200)
    page: int = Field(1, ge=1, le=100_000)

    @property
    def narrows(self) -> bool:
        return bool(self.find.strip() or self.territory or self.site or self.level or self.state)


@dataclass(frozen=True)
class Terms:
    """What a row can be found by."""

    # Of trains, wagons and cases, folded.
    numbers: tuple[str, ...] = ()
    # Those by which the register finds the cases, so that every page finds the same trains.
    indexed: frozenset[tuple[str, str]] = frozenset()
    state: str = ""
    sites: frozenset[str] = frozenset()
    levels: frozenset[str] = frozenset()
    territories: frozenset[str] = frozenset()

    def match(self, filters: BoardFilters) -> bool:
        part, whole = fold(filters.find), search.terms_for(train=filters.find, wagon=filters.find)
        return (
            (any(part in number for number in self.numbers) or not self.indexed.isdisjoint(whole))
            and filters.state in ("", self.state)
            and filters.site in ("", *self.sites)
            and filters.level in ("", *self.levels)
            # A train in no known territory may be anybody's, so no dispatcher loses sight of it.
            and (filters.territory in ("", *self.territories) or not self.territories)
        )


def terms_of(cases: list[AnyCase], places: list[str]) -> Terms:
    alarms = [case for case in cases if isinstance(case, AlarmCase)]
    summaries = [case.summary() for case in cases]
    numbers = [*(case.state.id for case in cases), *(summary.train for summary in summaries)]
    indexed = {term for summary in summaries for term in summary.terms}
    lines = (case for case in cases if isinstance(case, LineCase))
    for number in (train.number for line in lines for train in line.state.trains.values()):
        indexed.update(search.terms_for(train=number))
    numbers += [value for name, value in indexed if name in ("train", "wagon")]
    territories = {name for case in cases for name in (case.state.territory, case.state.offered_to)}
    territories |= {territory_of(case.site, place) for case in alarms for place in places}
    return Terms(
        tuple(fold(number) for number in numbers if number),
        frozenset(indexed),
        TrainPanel(alarms).stage if alarms else "",
        frozenset(summary.subject for summary in summaries),
        frozenset(level for case in alarms for level in case.plan.levels),
        frozenset(filter(None, territories)),
    )


class Owed(NamedTuple):
    """The next duty that falls to this person, and the next that anybody else owes."""

    mine: Duty | None
    theirs: Duty | None
    # `mine` was escalated to this person, and is still its owner's to do.
    chased: bool = False

    @property
    def task(self) -> Text | None:
        if not (self.mine and self.chased):
            return self.mine.text if self.mine else None
        return msg("Call {owner}, whose duty is overdue.", owner=self.mine.owing_desk.title)

    @property
    def awaited(self) -> Text | None:
        """A stop order in short: its place and conditions stand elsewhere on the card or row."""
        if self.theirs and self.theirs.name == "stop_train" and "place" in self.theirs.values:
            return msg("Stop the train.")
        return self.theirs.text if self.theirs else None


def _pressure(duty: Duty) -> tuple[int, ...]:
    """The stop, then what is overdue, then what the standing train waits for."""
    stop, awaited = duty.name in STOPPING, duty.report in BY_PHONE
    turn = turn_in_stopping(duty)
    return duty.waiting, not stop, turn, not duty.timeouts, not awaited, duty.report == "ready"


def owed_in(cases: list[AnyCase], actor: Actor) -> Owed:
    duties = [duty for case in cases for duty in in_order_of_doing(case)]
    duties.sort(key=_pressure)
    mine = next((duty for duty in duties if falls_to(duty, actor)), None)
    others = (d for d in duties if is_escalated_to(d, actor) or not falls_to(d, actor))
    return Owed(mine, next(others, None), bool(mine and is_escalated_to(mine, actor)))

"""Which trains and other cases a person's board shows, how urgent each is, and in which order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from hashlib import sha256
from typing import NamedTuple, Self

from common.names import find, fold
from register.cases.open_cases import Outline
from rulebook.rules.site import Site
from states.alarm.case import URGENT
from states.core.parties import DISPATCHERS, SIGNALLING_DISPATCHER, Actor
from states.kinds import KINDS

CARDS_PER_PAGE = 20

_NEVER = datetime.max.replace(tzinfo=UTC)
# Stages in which news of an alarm is no trouble.
_GOOD_NEWS = ("inspected", "ready", "released", "dismissed", "closed")


class Priority(IntEnum):
    # A train runs that must be stopped.
    DANGER = 1
    # A duty is overdue, or this person has bad news to acknowledge.
    ATTENTION = 2
    ROUTINE = 3


@dataclass(frozen=True)
class Viewer:
    """All that a board depends on, so that accounts with the same posts share one."""

    parties: frozenset[str]
    # Parties without an account, whose duties this person looks after.
    stands_in_for: frozenset[str] = frozenset()
    everything: bool = False
    subjects: frozenset[str] = frozenset()
    undertaking: str | None = None
    # A desk's role, and its territories, folded. None means all.
    desk: str | None = None
    territories: frozenset[str] | None = None
    # It is shown the other territories' trains too, but owes nothing in them.
    looks_beyond: bool = False

    @classmethod
    def of(cls, actor: Actor, sites: Mapping[str, Site]) -> Self:
        parties = frozenset(party.key for party in actor.parties)
        if actor.among(DISPATCHERS):
            own = frozenset(map(fold, actor.territories)) or None
            absent = frozenset([SIGNALLING_DISPATCHER.key])
            return cls(parties | {actor.role}, absent, True, desk=actor.role, territories=own)
        if actor.undertaking:
            return cls(parties, undertaking=fold(actor.undertaking))
        near = (id for id, s in sites.items() if any(find(p, s.stations) for p in actor.posts))
        return cls(parties, everything=actor.role == "auditor", subjects=frozenset(near))

    def works(self, party: str) -> bool:
        return party in self.parties or (
            not self.territories and party.partition(":")[0] == self.desk
        )

    def keeps(self, case: Outline) -> bool:
        return not (self.territories and case.territory) or case.territory in self.territories

    def owes(self, case: Outline, party: str) -> bool:
        return self.works(party) or (party in self.stands_in_for and self.keeps(case))

    def may_read(self, case: Outline) -> bool:
        return self.undertaking in (None, case.undertaking)

    def sees(self, case: Outline) -> bool:
        if not self.may_read(case):
            return False
        watched = (
            (self.everything and (self.looks_beyond or self.keeps(case)))
            or self.undertaking
            or case.subject in self.subjects
            or case.holders & self.parties
        )
        # A case that never closes is on the board only while something is owed in it.
        if not case.tasks and KINDS[case.kind].endless:
            return False
        return bool(watched and not case.closed) or any(map(self.works, case.tasks))


class BoardItem(NamedTuple):
    """A train with its alarms, or a case of another kind."""

    run: str
    # Each case's id and version.
    cases: tuple[tuple[str, int], ...]
    priority: Priority
    mine: bool
    sounding: bool


class BoardState(NamedTuple):
    """A board at one moment."""

    # The most urgent first.
    items: list[BoardItem]
    # Changes when the first page does, and is the same in every process.
    digest: str
    mine: int
    sounding: int
    # The most urgent of those that sound.
    first_sounding: BoardItem | None


class _Ranked(NamedTuple):
    rank: tuple[object, ...]
    item: BoardItem
    digest: int
    members: list[Outline]
    # When its priority may rise with no change to its cases.
    overdue_at: datetime


class Board:
    """One viewer's board. A change ranks only its own train again, however many are open."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._runs: dict[str, _Ranked] = {}
        self._shown: BoardState | None = None
        self._shown_until = _NEVER

    def put(self, run: str, cases: Iterable[Outline], now: datetime) -> None:
        """All the open cases of a run, in place of those that it had."""
        members = list(filter(self._viewer.may_read, cases))
        if any(map(self._viewer.sees, members)):
            self._runs[run], self._shown = _ranked(self._viewer, run, members, now), None
        elif self._runs.pop(run, None):
            self._shown = None

    def at(self, now: datetime) -> BoardState:
        if self._shown is None or now >= self._shown_until:
            for each in [each for each in self._runs.values() if each.overdue_at <= now]:
                self.put(each.item.run, each.members, now)
            ranked = sorted(self._runs.values())
            items = [each.item for each in ranked]
            self._shown_until = min((each.overdue_at for each in ranked), default=_NEVER)
            sounding = [item for item in items if item.sounding]
            # The overview counts and maps every train. A page of cards only says if more follow.
            in_view = ranked if self._viewer.everything else ranked[:CARDS_PER_PAGE]
            self._shown = BoardState(
                items,
                f"{sum(each.digest for each in in_view) + (len(ranked) > len(in_view)):x}",
                sum(item.mine for item in items),
                len(sounding),
                min(sounding, key=lambda item: item.priority, default=None),
            )
        return self._shown


def _ranked(viewer: Viewer, run: str, members: list[Outline], now: datetime) -> _Ranked:
    tasks = [(viewer.owes(case, p), task) for case in members for p, task in case.tasks.items()]
    own = [task.due_at or _NEVER for owed, task in tasks if owed]
    due = min(own or [task.due_at or _NEVER for _, task in tasks], default=_NEVER)
    sounding = [case for case in members if _sounds(case, viewer)]
    urgency = max(case.urgency for case in members)
    if urgency >= 2 * URGENT:
        priority = Priority.DANGER
    elif due <= now or any(case.stage not in _GOOD_NEWS for case in sounding):
        priority = Priority.ATTENTION
    else:
        priority = Priority.ROUTINE
    versions = tuple(sorted((case.id, case.seq + case.tried) for case in members))
    # Running trains come first. Of those, a dispatcher needs the worst, and a station its own.
    stages = {case.stage for case in members}
    unordered = "ladder_exhausted" in stages and "stopping" not in stages
    danger = (not unordered, -urgency) if priority == Priority.DANGER else ()
    if viewer.everything:
        first: tuple[object, ...] = (priority, danger, not own)
    else:
        first = (not danger, not own, priority, danger)
    rank = (*first, -urgency, not sounding, due, run)
    item = BoardItem(run, versions, priority, bool(own), bool(sounding))
    digest = int.from_bytes(sha256(repr(item).encode()).digest()[:6])
    return _Ranked(rank, item, digest, members, due if due > now else _NEVER)


def _sounds(case: Outline, viewer: Viewer) -> bool:
    return any(task.alerted for party, task in case.tasks.items() if viewer.works(party))

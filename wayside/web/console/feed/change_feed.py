"""One per process: follows the journal, whichever process writes it, and keeps the boards.

It keeps an outline of every open case and reads only those that changed, so its cost depends on
neither the size of the register nor the number of consoles.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache, cached
from sqlalchemy import Connection

from common.language import Render
from common.text import Text
from register import clock
from register.cases import open_cases
from register.cases.open_cases import Outline
from register.database import Database
from register.health import setup_findings, watchdog_findings
from register.journals import handovers
from register.journals.handovers import ShiftHandover
from rulebook.rules.rule_set import RuleSet
from states.core.parties import Actor
from wayside.auth.access import STAFF
from wayside.services.container import Services
from wayside.services.intake.mqtt import mqtt_intake
from wayside.services.intake.spool.service import Spool
from wayside.services.paperwork import handover
from wayside.services.rules.in_force import RulesInForce
from wayside.services.territories.desks import Desks
from wayside.settings import Settings
from wayside.temporal.client import TemporalClient
from wayside.web.console.feed.board_order import Board, BoardItem, BoardState, Viewer
from wayside.web.console.feed.listeners import Listeners

T = TypeVar("T")

FINDINGS_SHOWN = 5

# Further behind than this many entries, it reads all open cases afresh.
_LONGEST_CATCH_UP = 2000
_STEPS_KEPT = 100


class _Advance(NamedTuple):
    since: int
    changed: list[Outline]


@dataclass(frozen=True)
class _Faults:
    """What the staff must know of that is in no case's state."""

    refused: int = 0
    # Never shown. It changes the digest when a new message takes the place of a seen one.
    last_refused: int = 0
    findings: tuple[tuple[str, str], ...] = ()
    mqtt_down: bool = False
    setup: tuple[Text, ...] = ()
    # Posts that nobody can sign in for. It is for the dispatchers to reach those by phone.
    unworked: tuple[Text, ...] = ()

    @cached_property
    def digest(self) -> str:
        return sha256(repr(self).encode()).hexdigest()[:12]

    @cached_property
    def for_stations(self) -> "_Faults":
        return replace(self, unworked=())


_NO_FAULTS = _Faults()


class _Changes(NamedTuple):
    position: int
    faults: _Faults
    outlines: dict[str, Outline]
    complete: bool
    # Those that wait for acceptance. None if nothing has changed.
    handovers: list[ShiftHandover] | None


class ChangeFeed:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        rules: RulesInForce,
        desks: Desks,
        temporal: TemporalClient,
        spool: Spool,
    ) -> None:
        self._settings, self._database, self._rules = settings, database, rules
        self._desks, self._temporal, self._spool = desks, temporal, spool
        self.position = -1
        self.cases: dict[str, Outline] = {}
        # The same cases by their run, and then by their id.
        self._runs: dict[str, dict[str, Outline]] = {}
        self._faults = _NO_FAULTS
        self._handovers: list[ShiftHandover] = []
        self._steps: deque[_Advance] = deque(maxlen=_STEPS_KEPT)
        self._boards: dict[Viewer, Board] = {}
        self._turn, self._read_at = asyncio.Lock(), 0.0
        self.listeners = Listeners(database, self.catch_up)

    async def catch_up(self, query: Callable[[Connection], T]) -> T:
        """Also answers the caller's query. Callers that come together share one catch-up."""
        asked = time.monotonic()
        async with self._turn:
            if self._read_at <= asked:
                began, since = time.monotonic(), self.position
                changes, answer = await self._database.read(
                    lambda db: (_changes_since(db, since, self._settings), query(db))
                )
                self._take(changes)
                self._read_at = began
                return answer
        return await self._database.read(query)

    def viewer(self, actor: Actor) -> Viewer:
        return _viewer(self._desks.now.at_work(actor), self._rules.current)

    def board(self, viewer: Viewer) -> BoardState:
        now = clock.now()
        if viewer not in self._boards:
            board = self._boards[viewer] = Board(viewer)
            for run, members in self._runs.items():
                board.put(run, members.values(), now)
        return self._boards[viewer].at(now)

    def item_of(self, id: str, actor: Actor) -> BoardItem | None:
        """The train that a case belongs to, even if it is not on this person's board."""
        if id not in self.cases:
            return None
        run, now = self.cases[id].run, clock.now()
        board = Board(replace(self.viewer(actor), everything=True, looks_beyond=True))
        board.put(run, self._runs[run].values(), now)
        return next(iter(board.at(now).items), None)

    def faults(self, actor: Actor) -> _Faults:
        if actor.role == "station":
            return self._faults.for_stations
        return self._faults if actor.role in STAFF else _NO_FAULTS

    def status(self, actor: Actor) -> dict[str, Any]:
        """What every page shows. `board` changes only when this person's board does."""
        viewer = self.viewer(actor)
        board, faults = self.board(viewer), self.faults(actor)
        return {
            "position": self.position,
            "board": board.digest + faults.digest,
            "mine": board.mine,
            "sounding": board.sounding,
            "first": board.first_sounding and board.first_sounding.cases[0][0],
            "priority": board.first_sounding and board.first_sounding.priority,
            "refused": faults.refused,
            "handover": self._handover_for(actor),
            "register": self._database.takes_writes,
            "engine": self._temporal.healthy,
        }

    def spooled(self, actor: Actor, render: Render) -> list[str]:
        """The alarms that are on no board yet. Staff see all, as any may have to phone."""
        return list(map(render, self._spool.notices())) if actor.role in STAFF else []

    def _handover_for(self, actor: Actor) -> str | None:
        actor = self._desks.now.at_work(actor)
        if any(handover.may_accept(each, actor) for each in self._handovers):
            return "offered"
        return "own" if any(handover.is_own(each, actor) for each in self._handovers) else None

    def topics_since(self, position: int, actor: Actor) -> list[str] | None:
        """What changed that this person may know of; None if that is too long ago to say."""
        topics, viewer = set(), self.viewer(actor)
        reached = self.position
        for step in reversed(self._steps):
            if reached <= position:
                break
            reached = step.since
            for case in filter(viewer.may_read, step.changed):
                topics |= {"any", case.id, f"kind/{case.kind}", f"subject/{case.subject}"}
                topics.add(case.run)
        return sorted(topics) if reached <= position else None

    def _take(self, changes: _Changes) -> None:
        self._faults = changes.faults
        if changes.handovers is not None:
            self._handovers = changes.handovers
        if changes.position == self.position and not changes.outlines:
            return
        if changes.complete:
            self.cases, self._runs, self._boards = {}, {}, {}
            self._steps.clear()
        elif changes.position != self.position:
            # The old outlines too: an undertaking must hear that a case is no longer its own.
            before = [self.cases[id] for id in changes.outlines if id in self.cases]
            self._steps.append(_Advance(self.position, [*before, *changes.outlines.values()]))
        for case in changes.outlines.values():
            self._replace(case)
        self.position = changes.position

    def _replace(self, case: Outline) -> None:
        if old := self.cases.pop(case.id, None):
            del self._runs[old.run][case.id]
        if case.tasks or not case.closed:
            self.cases[case.id] = self._runs.setdefault(case.run, {})[case.id] = case
        # It may have left one train's run for another's.
        for run in {case.run, (old or case).run}:
            if not (members := self._runs.get(run, {})):
                self._runs.pop(run, None)
            for board in self._boards.values():
                board.put(run, members.values(), clock.now())


@cached(LRUCache(1024), key=lambda actor, rules: (rules.version, actor.role, *actor.scope))
def _viewer(actor: Actor, rules: RuleSet) -> Viewer:
    return Viewer.of(actor, rules.sites)


def _changes_since(db: Connection, since: int, settings: Settings) -> _Changes:
    position, found = open_cases.last_position(db), sorted(watchdog_findings.lasting(db))
    shown, mqtt_down = tuple(found[:FINDINGS_SHOWN]), mqtt_intake.is_down(db, settings)
    mistakes = setup_findings.lasting(db)
    setup = tuple(each.text for each in mistakes if each.kind != "unworked_post")[:FINDINGS_SHOWN]
    posts = tuple(each.text for each in mistakes if each.kind == "unworked_post")
    faults = _Faults(*open_cases.unseen_refusals(db), shown, mqtt_down, setup, posts)
    complete = since < 0 or not 0 <= position - since <= _LONGEST_CATCH_UP
    ids = set() if complete or position == since else open_cases.changed_since(db, since)
    if complete:
        outlines = open_cases.all_outlines(db)
    else:
        outlines = open_cases.outlines(db, ids) if ids else {}
    waiting = None
    if complete or handovers.ID in ids:
        waiting = [each for each in handovers.recent(db) if not each.end]
    return _Changes(position, faults, outlines, complete, waiting)


@cache
def change_feed_of(services: Services) -> ChangeFeed:
    return ChangeFeed(
        services.settings,
        services.database,
        services.rules,
        services.desks,
        services.temporal,
        services.spool,
    )

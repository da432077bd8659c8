"""Keeps the demo's trains coming, and plays every post at which nobody is signed in."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count
from math import sqrt
from random import Random

import httpx
from sqlalchemy import Connection, select

from common.fields import DIRECTIONS, Direction
from register import clock
from register.cases import cases, open_cases
from register.database import Database
from register.tables.accounts import accounts, sessions
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.core.parties import Actor, station
from wayside.drills.demo import trains
from wayside.drills.demo.staff import DETECTOR, PlayedReport, Staff
from wayside.drills.player import Departure, Player
from wayside.drills.scenario import DrillStep

# A person has this long for a duty before a played colleague does it, so that none piles up.
PATIENCE = timedelta(minutes=2)

# The kinds of case that are played.
_PATHS = {"alarm": "/api/v1/alarms", "advisory": "/api/v1/advisories", "fault": "/api/v1/faults"}
_LOOK_SECONDS = 2
# Away from the visitor's detector: how many trains run at once, and how many alarms are open.
_RUNNING, _MOST_OPEN = 2, 8
# A changed rule may leave the visitor's station no train to stop, however many are sent.
_MOST_IN_ALL = 30
_CLEAN_EVERY = timedelta(minutes=2)
# Above the serials of the history's trains.
_FIRST_SERIAL = 600


class Railway:
    def __init__(
        self, database: Database, sites: Mapping[str, Site], player: Player, home: Site
    ) -> None:
        """The reporting point of `home` always has a train to stop."""
        self._database, self._sites, self._player, self._home = database, sites, player, home
        # By the square root, a call takes about 7 seconds and an inspection about 45.
        self._staff = Staff(sites.values(), pace=sqrt)
        self._random, self._serials = Random(), count(_FIRST_SERIAL)
        self._clean_at = clock.now()
        # By case. A report that was refused is not made again: the duty is left to a person.
        self._tried: dict[str, set[str]] = {}

    async def keep_running(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            # The server stops listening before it ends this task.
            with suppress(httpx.TransportError):
                await self.step(clock.now())

    async def step(self, now: datetime) -> None:
        open_now, people = await self._database.read(_open_cases_and_people)
        await self._send_trains([case for case in open_now if isinstance(case, AlarmCase)], now)
        self._tried = {case.state.id: self._tried.get(case.state.id, set()) for case in open_now}
        for case in open_now:
            id, moves = case.state.id, self._staff.moves(case, case.state.id)
            moves = [move for move in moves if move.duty.tag not in self._tried[id]]
            if move := next((move for move in moves if _due(move, people) <= now), None):
                self._tried[id].add(move.duty.tag)
                await self._post(move.by, f"{_PATHS[case.kind]}/{id}/reports", move.report)

    async def _send_trains(self, alarms: list[AlarmCase], now: datetime) -> None:
        home, post = self._home, station(self._home.reporting_point.odd)
        duties = (duty for case in alarms for duty in case.open_duties())
        has_one = any(duty.name == "stop_train" and duty.owner == post for duty in duties)
        if not has_one and len(alarms) < _MOST_IN_ALL:
            sent = self._passage(home, now, "odd")
            sent["train"]["undertaking"] = trains.UNDERTAKINGS[0]
            # A visitor's first train has the mildest level, whose procedure is the shortest.
            level = None if alarms else min(home.levels, key=lambda name: home.levels[name].rank)
            await self._send(sent | {"findings": [trains.finding(home, self._random, level)]})
        away = [case for case in alarms if case.site.id != home.id]
        busy = {case.site.id for case in away if case.held and case.running}
        free = [site for id, site in self._sites.items() if id not in {home.id, *busy}]
        if free and len(busy) < _RUNNING and len(away) < _MOST_OPEN:
            site = self._random.choice(free)
            sent = self._passage(site, now, self._random.choice(DIRECTIONS))
            await self._send(sent | {"findings": [trains.finding(site, self._random)]})
        if now >= self._clean_at:
            self._clean_at = now + _CLEAN_EVERY
            for site in self._sites.values():
                await self._send(self._passage(site, now, self._random.choice(DIRECTIONS)))

    def _passage(self, site: Site, now: datetime, way: Direction) -> trains.Json:
        return trains.clean_passage(site, next(self._serials), now, way, self._random)

    async def _send(self, sent: trains.Json) -> None:
        await self._post(DETECTOR, "/api/v1/alarms", sent)

    async def _post(self, by: Actor, path: str, body: trains.Json) -> None:
        # A person may have been quicker, or have changed an account or a rule.
        with suppress(Departure):
            await self._player.play([DrillStep(who=by.name, post=path, body=body)])


def _due(move: PlayedReport, people: list[Actor]) -> datetime:
    is_a_persons = any(person.works(move.duty.owner) for person in people)
    return move.at + PATIENCE if is_a_persons else move.at


def _open_cases_and_people(db: Connection) -> tuple[list[AnyCase], list[Actor]]:
    outlines = open_cases.all_outlines(db).values()
    ids = [each.id for each in outlines if each.kind in _PATHS and not each.closed]
    found = [stored.case for id in ids if (stored := cases.load(db, id))]
    signed_in = select(accounts.c.actor).join(sessions, accounts.c.key == sessions.c.account)
    people = db.scalars(signed_in.where(sessions.c.expires_at > clock.now()))
    return found, [Actor.model_validate_json(person) for person in people]

"""Which desk works which territory now: its own, those it covers, and those that nobody works."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import Connection, func, select

from common.fields import printable
from common.names import find, fold, same
from common.text import moment, msg
from register import clock
from register.access import accounts, covers
from register.access.covers import Cover
from register.database import Database
from register.journals import setup_log
from register.tables.cases import journal, tasks
from states.core.parties import DESK_ROLES, DISPATCHERS, Actor, Party, desk
from wayside.auth import access, staffing
from wayside.refusals import Refusal
from wayside.services.rules.in_force import RulesInForce

# Our defaults: a night, and the most that a forgotten cover can last.
USUAL_COVER, LONGEST_COVER = timedelta(hours=12), timedelta(hours=72)

_LAST_SETUP = select(func.max(journal.c.position)).where(journal.c.case_id == setup_log.ID)


@dataclass(frozen=True)
class Manning:
    """The desks as the register had them at one moment."""

    covers: list[Cover] = field(default_factory=list)
    # With no usable account. They fall to everybody of their role.
    unworked: list[Party] = field(default_factory=list)

    def lasting(self, role: str) -> list[Cover]:
        now = clock.now()
        return [cover for cover in self.covers if cover.role == role and cover.until > now]

    def instead_of(self, party: Party) -> Party:
        """The desk that gets this one's messages."""
        found = (c.desk for c in self.lasting(party.role) if same(c.territory, party.name))
        return next((Party(role=party.role, name=name) for name in found), party)

    def at_work(self, actor: Actor) -> Actor:
        if not actor.territories:
            return actor
        more = [c.territory for c in self.lasting(actor.role) if find(c.desk, actor.territories)]
        more += [str(party.name) for party in self.unworked if party.role == actor.role]
        added = [name for name in dict.fromkeys(more) if not find(name, actor.territories)]
        return actor.model_copy(update={"territories": [*actor.territories, *added]})


def read_manning(db: Connection, territories: list[str]) -> Manning:
    # An open case keeps its network, whose territory may since have been renamed.
    keys = db.scalars(select(tasks.c.party).distinct())
    in_cases = [name for role, _, name in (k.partition(":") for k in keys) if role in DESK_ROLES]
    names = {fold(name): name for name in (*in_cases, *territories) if name}.values()
    wanted = [desk(party, name) for party in DISPATCHERS for name in names]
    return Manning(covers.lasting(db, clock.now()), staffing.without_account(db, wanted))


class Desks:
    def __init__(self, database: Database, rules: RulesInForce) -> None:
        self._database, self._rules = database, rules
        self.now = Manning()
        self._mark: object = None

    async def refresh(self) -> None:
        """Reads them again if the rules, an account or a cover changed, or a cover ran out."""
        rules, last = self._rules.current, await self._database.read(_last_setup)
        lasting = sum(len(self.now.lasting(role)) for role in DESK_ROLES)
        if (mark := (rules.version, last, lasting)) != self._mark:
            self.now = await self._database.read(read_manning, rules.territories)
            self._mark = mark

    async def cover(self, by: Actor, territory: str, until: datetime | None) -> Cover:
        access.require(by, *DESK_ROLES)
        name, now = self._named(territory), clock.now()
        if not now < (until := until or now + USUAL_COVER) <= now + LONGEST_COVER:
            hours = LONGEST_COVER // timedelta(hours=1)
            raise Refusal(422, msg("The end must be within the next {hours} hours.", hours=hours))

        def begin(db: Connection) -> Cover:
            own = accounts.named(db, by.name).territories
            if not own or find(name, own):
                raise Refusal(409, msg("You work the territory {name} already.", name=name))
            others = [cover for cover in covers.lasting(db, now) if cover.role == by.role]
            free = [each for each in own if not find(each, (c.territory for c in others))]
            if not free:
                raise Refusal(409, msg("Another desk works your own territory. End that first."))
            cover = Cover(role=by.role, territory=name, desk=free[0], by=by.name, until=until)
            # What the covered desk had taken over goes with it.
            for taken in (cover, *(c for c in others if same(c.desk, name))):
                covers.begin(db, taken.model_copy(update={"desk": cover.desk}))
            text = msg("The desk {desk} works the territory {name} too, until {time}.")
            text = text.fill(desk=cover.desk, name=name, time=moment(until))
            setup_log.add(
                db, by, text, change="covered", **cover.model_dump(mode="json", exclude={"by"})
            )
            return cover

        cover = await self._database.write(begin)
        await self.refresh()
        return cover

    async def end_cover(self, by: Actor, territory: str) -> None:
        """Either the covering or the covered desk may end it."""
        access.require(by, *DESK_ROLES)
        name = self._named(territory)

        def end(db: Connection) -> None:
            for cover in covers.lasting(db, clock.now()):
                if cover.role == by.role and same(cover.territory, name):
                    if not by.works(Party(role=by.role, name=name)):
                        raise Refusal(403, msg("Only one of the two desks may end this."))
                    covers.end(db, by.role, name)
                    text = msg("The territory {name} is worked by its own desk again.", name=name)
                    setup_log.add(db, by, text, change="uncovered", role=by.role, territory=name)

        await self._database.write(end)
        await self.refresh()

    def _named(self, typed: str) -> str:
        if not (name := find(typed, self._rules.current.territories)):
            raise Refusal(404, msg("There is no territory {name}.", name=printable(typed[:60])))
        return name


def _last_setup(db: Connection) -> int | None:
    last: int | None = db.scalar(_LAST_SETUP)
    return last

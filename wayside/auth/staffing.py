"""Finds the posts that nobody can work, because no account that acts for them can get in."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from sqlalchemy import Connection, false, func, select

from common.names import fold
from common.text import Text, listed, msg
from register import clock
from register.access import accounts, covers, sessions
from register.tables.cases import cases, tasks
from states.core.parties import DESK_ROLES, DISPATCHERS, Actor, Party, desk, stations

_TRAINS_NAMED = 10
_WORKING_ROLES = ("station", "line_dispatcher", "regional_controller", "undertaking")


@dataclass(frozen=True)
class UnworkedPost:
    party: Party
    had_account: bool
    # The trains for which this post has a duty. A case with no train is named by its id.
    waiting: list[str]
    overdue: bool

    @property
    def falls_to_all(self) -> bool:
        return self.party.role in DESK_ROLES and bool(self.party.name)

    @property
    def is_alarming(self) -> bool:
        """A post that never had an account may be worked by phone, until a duty is overdue."""
        overdue = self.overdue and self.party.role == "station"
        return self.had_account or overdue or self.falls_to_all

    @property
    def text(self) -> Text:
        if self.falls_to_all:
            return msg(
                "Nobody works this desk, as it has no usable account: {post}. "
                "Its trains fall to all the others. Tell the administrator.",
                post=self.party.title,
            )
        if not self.waiting:
            text = msg("Nobody can work this post, as it has no usable account: {post}.")
            return text.fill(post=self.party.title)
        return msg(
            "Nobody can work this post, as it has no usable account: {post}. "
            "Waiting for it: {trains}. Act by phone, and tell the administrator.",
            post=self.party.title,
            trains=listed(self.waiting[:_TRAINS_NAMED]),
        )


def usable_accounts(db: Connection) -> list[Actor]:
    can_get_in = sessions.with_password(db) | set(accounts.token_counts(db))
    everyone = accounts.everyone(db)
    return [
        actor for actor, disabled in everyone if not disabled and fold(actor.name) in can_get_in
    ]


def without_account(db: Connection, parties: Iterable[Party]) -> list[Party]:
    """A territory that another desk covers is worked if that desk is."""
    usable = usable_accounts(db)
    worked = {party.key for actor in usable for party in actor.parties}
    everywhere = {actor.role for actor in usable if not actor.territories} & set(DESK_ROLES)
    worked |= {actor.role for actor in usable if actor.territories}
    for cover in covers.lasting(db, clock.now()):
        if Party(role=cover.role, name=cover.desk).key in worked:
            worked.add(Party(role=cover.role, name=cover.territory).key)
    return [party for party in parties if party.key not in worked and party.role not in everywhere]


def unworked(
    db: Connection, known_stations: Iterable[str], territories: Iterable[str] = ()
) -> list[UnworkedPost]:
    """Among these stations and desks, and any party with an account that a case awaits."""
    everyone = (actor for actor, _ in accounts.everyone(db) if actor.role in _WORKING_ROLES)
    with_account = {party.key: party for actor in everyone for party in actor.parties}
    desks = [desk(party, name) for name in territories for party in DISPATCHERS]
    needed = {party.key: party for party in (*stations(known_stations), *DISPATCHERS, *desks)}
    idle = {party.key: party for party in without_account(db, (with_account | needed).values())}
    awaited = (
        select(tasks.c.party, func.coalesce(cases.c.train, cases.c.id), tasks.c.due_at)
        .join(cases, cases.c.id == tasks.c.case_id)
        .where(tasks.c.party.in_(idle), tasks.c.due_at.is_not(None), cases.c.closed == false())
        .order_by(tasks.c.urgency.desc(), tasks.c.case_id)
    )
    waiting, overdue, now = defaultdict(list), set(), clock.now()
    for key, train, due_at in db.execute(awaited):
        waiting[key].append(train)
        if due_at < now:
            overdue.add(key)
    posts = [
        UnworkedPost(party, key in with_account, list(dict.fromkeys(waiting[key])), key in overdue)
        for key, party in sorted(idle.items())
        if key in needed or waiting[key]
    ]
    # A role's unworked territories become one warning, or they would fill the board.
    for role in DESK_ROLES:
        if own := [post for post in posts if post.falls_to_all and post.party.role == role]:
            party = Party(role=role, name=", ".join(str(post.party.name) for post in own))
            posts = [*(post for post in posts if post not in own), replace(own[0], party=party)]
    return posts

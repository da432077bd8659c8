"""Finds the posts that nobody can work, because no account that acts for them can get in."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import Connection, false, select

from common.names import fold
from common.text import Text, listed, msg
from register import clock
from register.access import accounts, sessions
from register.tables.cases import cases, tasks
from states.core.parties import DISPATCHERS, Party, stations

_CASES_NAMED = 10
_WORKING_ROLES = ("station", "line_dispatcher", "regional_controller", "undertaking")


@dataclass(frozen=True)
class UnworkedPost:
    party: Party
    had_account: bool
    # The open cases that have something for it to do.
    waiting: list[str]
    overdue: bool

    @property
    def is_alarming(self) -> bool:
        """A post that never had an account may be worked by phone, until a duty is overdue."""
        return self.had_account or (self.overdue and self.party.role == "station")

    @property
    def text(self) -> Text:
        if not self.waiting:
            text = msg("Nobody can work this post, as it has no usable account: {post}.")
            return text.fill(post=self.party.title)
        return msg(
            "Nobody can work this post, as it has no usable account: {post}. "
            "Cases waiting for it: {cases}. Act by phone, and tell the administrator.",
            post=self.party.title,
            cases=listed(self.waiting[:_CASES_NAMED]),
        )


def unworked(db: Connection, known_stations: Iterable[str]) -> list[UnworkedPost]:
    """Among these stations, the dispatchers, and any party with an account that a case awaits."""
    can_get_in = sessions.with_password(db) | set(accounts.token_counts(db))
    with_account: dict[str, Party] = {}
    worked: set[str] = set()
    for actor, disabled in accounts.everyone(db):
        for party in actor.parties if actor.role in _WORKING_ROLES else []:
            with_account[party.key] = party
            if not disabled and fold(actor.name) in can_get_in:
                worked.add(party.key)
    needed = {party.key: party for party in (*stations(known_stations), *DISPATCHERS)}
    idle = {key: party for key, party in (with_account | needed).items() if key not in worked}
    awaited = (
        select(tasks.c.party, tasks.c.case_id, tasks.c.due_at)
        .join(cases, cases.c.id == tasks.c.case_id)
        .where(tasks.c.party.in_(idle), tasks.c.due_at.is_not(None), cases.c.closed == false())
        .order_by(tasks.c.urgency.desc(), tasks.c.case_id)
    )
    waiting, overdue, now = defaultdict(list), set(), clock.now()
    for key, id, due_at in db.execute(awaited):
        waiting[key].append(id)
        if due_at < now:
            overdue.add(key)
    return [
        UnworkedPost(party, key in with_account, waiting[key], key in overdue)
        for key, party in sorted(idle.items())
        if key in needed or waiting[key]
    ]

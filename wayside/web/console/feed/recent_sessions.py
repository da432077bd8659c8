"""The sessions that were valid a moment ago, so that a stream can reconnect during an outage."""

import time
from collections.abc import Iterable
from datetime import datetime

from register import clock
from register.database import Database
from states.core.parties import Actor

# A session counts if the register confirmed it at most this long before its last commit.
_RECENT_SECONDS = 30


class RecentSessions:
    def __init__(self, database: Database) -> None:
        self._database = database
        # By the session's hash: when it was last confirmed (monotonic), who it is, and its end.
        self._known: dict[str, tuple[float, Actor, datetime]] = {}

    def add(self, session: str, actor: Actor, expires_at: datetime) -> None:
        if session not in self._known:
            self._known = {key: known for key, known in self._known.items() if self.find(key)}
        self._known[session] = time.monotonic(), actor, expires_at

    def confirm(self, valid: Iterable[str], ended: Iterable[str]) -> None:
        for session in self._known.keys() & set(valid):
            self.add(session, *self._known[session][1:])
        for session in ended:
            self._known.pop(session, None)

    def find(self, session: str) -> tuple[Actor, datetime] | None:
        if session not in self._known:
            return None
        confirmed_at, actor, expires_at = self._known[session]
        recent = confirmed_at > self._database.committed_at - _RECENT_SECONDS
        return (actor, expires_at) if recent and expires_at > clock.now() else None

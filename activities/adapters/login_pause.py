"""Keeps a wrong password from locking the account, which about ten failed logins do."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiosmtplib import SMTPAuthenticationError

from activities.adapters import NotDelivered

_LONGEST_FACTOR = 6
# After a temporary refusal (4xx), and between an administrator's own tries.
_SHORT_PAUSE_SECONDS = 60


class LoginPause:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._one_at_a_time = seconds, asyncio.Lock()
        self._refusals, self._refused_at, self._code = 0, 0.0, 0

    @asynccontextmanager
    async def login(self, by_hand: bool = False) -> AsyncIterator[None]:
        """One at a time, so that the first refusal stops those that wait. Raises NotDelivered."""
        async with self._one_at_a_time:
            self.refuse_while_paused(by_hand)
            try:
                yield
            except SMTPAuthenticationError as error:
                self._refusals += 1
                self._refused_at, self._code = time.monotonic(), error.code
                raise self._paused() from None
            self._refusals = 0

    def refuse_while_paused(self, by_hand: bool) -> None:
        if self._refusals and self._left(by_hand) > 0:
            raise self._paused()

    def _left(self, by_hand: bool) -> float:
        pause = self._seconds * min(2 ** (self._refusals - 1), _LONGEST_FACTOR)
        if by_hand or (self._code < 500 and self._refusals == 1):
            pause = min(pause, _SHORT_PAUSE_SECONDS)
        return self._refused_at + pause - time.monotonic()

    def _paused(self) -> NotDelivered:
        # A test message may end the pause, so the waiting messages look again soon.
        cause = f"the login was refused (SMTP {self._code}), so e-mail is paused"
        return NotDelivered(cause, retry_in=min(self._left(by_hand=False), _SHORT_PAUSE_SECONDS))

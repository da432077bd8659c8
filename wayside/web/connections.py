"""Closes connections that send no request, so that they cannot use up the process's open files.

Uvicorn times only the pause after an answer, and waits for ever for a first or unfinished request.
"""

import asyncio
import resource
from contextlib import suppress
from typing import ClassVar

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

# For a request's line and headers, and for each further part of its body.
HEAD_SECONDS, BODY_SECONDS = 10, 60
# A proxy must close its idle connections sooner.
KEEP_ALIVE_SECONDS = 75


def raise_file_limit() -> None:
    """To the most that the system allows this process."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


class TimedConnection(HttpToolsProtocol):
    # Those that wait for their client, the longest silent first, each with its timer.
    _waiting: ClassVar[dict["TimedConnection", asyncio.TimerHandle]] = {}

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # The other half of the files is for the register, Temporal and the adapters.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2
        if len(self.connections) > most and self._waiting:
            next(iter(self._waiting))._close()
        self._wait(HEAD_SECONDS)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        super().connection_lost(exc)

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._wait(HEAD_SECONDS)

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        self._wait(BODY_SECONDS)

    def on_body(self, body: bytes) -> None:
        super().on_body(body)
        self._wait(BODY_SECONDS)

    def on_message_complete(self) -> None:
        super().on_message_complete()
        self._wait_if_answered()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._wait_if_answered()

    def _wait_if_answered(self) -> None:
        """While the server owes an answer, such as a console's stream, there is no time limit."""
        self._stop_waiting()
        if self.cycle and self.cycle.response_complete:
            self._wait(KEEP_ALIVE_SECONDS)

    def _wait(self, seconds: float) -> None:
        self._stop_waiting()
        if not self.transport.is_closing():
            self._waiting[self] = self.loop.call_later(seconds, self._close)

    def _stop_waiting(self) -> None:
        if timer := self._waiting.pop(self, None):
            timer.cancel()

    def _close(self) -> None:
        self._stop_waiting()
        self.transport.close()

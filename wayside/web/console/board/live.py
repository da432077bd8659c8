"""The stream that tells a console what has changed. The console then fetches what it shows."""

import json
import time
from collections.abc import AsyncIterator

from fastapi import Response
from sse_starlette import EventSourceResponse

from common.text import msg
from register import clock
from register.access.accounts import digest
from wayside.refusals import Refusal
from wayside.web.console.frame.rendering import milliseconds
from wayside.web.console.frame.request_context import SignedIn, SignedInLately, UserContext
from wayside.web.console.frame.routing import console_router

# After three missed heartbeats a console shows that it has no connection.
HEARTBEAT_SECONDS = 2.0
MOST_STREAMS_PER_SESSION = 200

router = console_router()


@router.get("/live")
async def live(ctx: SignedInLately) -> Response:
    """While the register is down the stream is all that tells of spooled alarms."""
    if ctx.feed.listeners.streams_of(digest(ctx.secret)) >= MOST_STREAMS_PER_SESSION:
        raise Refusal(429, msg("Too many windows are open."))
    return EventSourceResponse(_events(ctx), send_timeout=30)


async def _events(ctx: UserContext) -> AsyncIterator[dict[str, str]]:
    feed, session = ctx.feed, digest(ctx.secret)
    sent, sent_at, since = None, 0.0, ctx.position
    with feed.listeners.listening(session):
        while True:
            status = feed.status(ctx.account)
            status["spooled"] = feed.spooled(ctx.account, ctx.render)
            if status != sent or time.monotonic() - sent_at >= HEARTBEAT_SECONDS:
                news = {"since": since, "topics": feed.topics_since(since, ctx.account)}
                sent, sent_at, since = status, time.monotonic(), status["position"]
                yield {"data": json.dumps(status | news | {"now": milliseconds(clock.now())})}
            if not await feed.listeners.next_poll(session):
                break
    yield {"data": json.dumps({"signedOut": True})}


@router.get("/live/session", status_code=204)
async def session_is_valid(ctx: SignedIn) -> None:
    """A browser is not told why a stream was refused, so it asks here."""

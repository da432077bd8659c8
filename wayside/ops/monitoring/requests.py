"""Counts and logs requests by their route's pattern: never a query, a header or a body."""

import logging
import time
from http import HTTPMethod

from prometheus_client import Counter, Histogram, disable_created_metrics
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from common.text import LOCAL_ZONE

log = logging.getLogger(__name__)

# Nothing reads a series' start time, and each would be a line more in every scrape.
disable_created_metrics()  # type: ignore[no-untyped-call]
_REQUESTS = Counter("wayside_http_requests", "Requests answered", ["method", "route", "status"])
_SECONDS = Histogram(
    "wayside_http_request_seconds",
    "Time until the answer begins",
    ["method", "route"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 15),
)


class Observed:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, unnoted = time.perf_counter(), None

        async def observe(message: Message) -> None:
            nonlocal unnoted
            if "status" in message:
                # The commands show times as the server does.
                zone = (b"wayside-time-zone", LOCAL_ZONE.key.encode())
                message["headers"] = [*message.get("headers", ()), zone]
            await send(message)
            # Logged after the body's first part: the caller does not wait for the log, and a stream
            # is logged without waiting for its end.
            if unnoted:
                _note(scope, unnoted, time.perf_counter() - began)
            unnoted = message.get("status")

        await self._app(scope, receive, observe)


def _note(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    _REQUESTS.labels(method, route, status).inc()
    _SECONDS.labels(method, route).observe(seconds)
    fields = {"method": method, "route": route, "status": status, "ms": round(seconds * 1000, 1)}
    if status < 400 and (id := scope.get("path_params", {}).get("id")):
        fields["case"] = id
    routine = method == "GET" and (status < 400 or route == "/readyz")
    log.log(logging.DEBUG if routine else logging.INFO, "Request", extra=fields)

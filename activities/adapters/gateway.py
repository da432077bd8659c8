"""The signalling gateway. It is only ever asked for restrictions, or told that one has ended."""

import asyncio
import ssl
from contextlib import suppress
from functools import cached_property

# Not httpx: it takes several times as long for a request, and longer still in a burst.
import aiohttp
from yarl import URL

from activities.adapters import NotDelivered
from activities.adapters.http import retry_after
from activities.adapters.tls import connection_fault
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery

# Room for new orders beside the attempts that a silent gateway leaves hanging.
_CONNECTIONS = 400


class Gateway:
    name = "gateway"

    def __init__(
        self,
        url: str,
        token: str | None,
        timeout: float,
        tls: ssl.SSLContext | None = None,
        proxy: str | None = None,
    ) -> None:
        self._url, self._proxy = url, proxy
        self._timeout, self._tls = aiohttp.ClientTimeout(timeout), tls or True
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._connecting: asyncio.Task[None] | None = None

    @cached_property
    def _http(self) -> aiohttp.ClientSession:
        """Made on first use, because it needs the running loop."""
        connector = aiohttp.TCPConnector(limit=_CONNECTIONS)
        return aiohttp.ClientSession(connector=connector, timeout=self._timeout)

    def addresses(self, delivery: Delivery) -> list[str]:
        return [""] if delivery.kind == "signal" else []

    def connect_soon(self) -> None:
        """Opens a connection for an order to come, and sends nothing."""
        if not self._connecting:
            self._connecting = asyncio.create_task(self._connect())

    async def _connect(self) -> None:
        pool, loop = self._http.connector, asyncio.get_running_loop()
        assert pool
        proxy = URL(self._proxy) if self._proxy else None
        request = aiohttp.ClientRequest(
            "POST", URL(self._url), ssl=self._tls, proxy=proxy, loop=loop
        )
        # The order's own attempt will say what is wrong.
        with suppress(aiohttp.ClientError, TimeoutError):
            async with asyncio.timeout(self._timeout.total):
                (await pool.connect(request, [], self._timeout)).release()

    async def send(self, item: OutboxItem, address: str) -> None:
        connecting, self._connecting = self._connecting, None
        if connecting:
            # A gateway that serves one connection at a time would not get to a second one.
            await asyncio.wait([connecting])
        try:
            async with self._http.post(
                self._url,
                json=item.delivery.signal,
                # Not on the session, whose headers would go to a proxy too.
                headers=self._headers | {"Idempotency-Key": item.key},
                allow_redirects=False,
                ssl=self._tls,
                proxy=self._proxy,
            ) as answer:
                status, pause = answer.status, answer.headers.get("Retry-After")
        except (aiohttp.ClientError, TimeoutError) as error:
            raise NotDelivered(connection_fault(error)) from error
        if not 200 <= status < 300:
            raise NotDelivered(f"HTTP {status}", retry_in=retry_after(pause))

    async def close(self) -> None:
        if self._connecting:
            self._connecting.cancel()
        await self._http.close()

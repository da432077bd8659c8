"""One connection to an MQTT broker, on which a message is acknowledged only once it is stored.

It uses paho itself, because aiomqtt acknowledges a message as soon as it arrives.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from activities.adapter_settings import MqttSettings, topic_matches
from activities.adapters.tls import connection_fault, tls_context

log = logging.getLogger(__name__)

_KEEPALIVE_SECONDS = 10
# Past this many unstored messages, no more are read from the broker.
_MOST_IN_HAND = 100
# A broker sends only so many unacknowledged messages, so one that cannot be stored is passed over.
_PASS_OVER_SECONDS = 5
_MOST_LEVELS = 7


@dataclass(frozen=True)
class Publication:
    topic: str
    body: bytes
    # The broker kept it from some earlier time, and sends it to every new subscriber.
    retained: bool
    # False if it came by a subscription that these settings never had.
    subscribed: bool = True


# Returns once the message is on disk.
Store = Callable[[Publication], Awaitable[None]]


class BrokerDown(Exception):
    """The message names the cause and holds no secret."""


class BrokerConnection:
    """Never reconnected, since packet ids are reused: a late ack could confirm another message."""

    def __init__(self, settings: MqttSettings, store: Store, former: str | None = None) -> None:
        """`former` is the topic filter that the session was last subscribed to."""
        self._settings, self._store = settings, store
        self._former = former if former != settings.topic else None
        self._loop = asyncio.get_running_loop()
        self._room, self._closing = threading.Semaphore(_MOST_IN_HAND), False
        # Each message with the task that stores it, and at last why the connection ended.
        self._arrivals: asyncio.Queue[tuple[MQTTMessage, asyncio.Future[None]] | str]
        self._arrivals = asyncio.Queue()
        # Each with when it began (monotonic).
        self._storing: dict[asyncio.Future[None], float] = {}
        self._probe_sent: float | None = None
        self._client = self._make_client()
        # Whether the broker still had the session. None until it has answered.
        self.session_present: bool | None = None
        self.subscribed = False
        # Whether anything has come. Under an ACL a broker grants a subscription and sends nothing.
        self.proven = False

    @property
    def fault(self) -> str | None:
        """Why alarms do not get through, although the connection stands."""
        now = time.monotonic()
        if self._probe_sent and now - self._probe_sent > self._settings.probe_every:
            return "the probe does not come back; check the broker's ACL"
        if now - min(self._storing.values(), default=now) > 2 * _PASS_OVER_SECONDS:
            return "a message cannot be stored"
        return None

    async def run(self) -> None:
        """Raises BrokerDown when the connection ends."""
        client = self._client
        try:
            await asyncio.to_thread(client.connect, *self._settings.endpoint, _KEEPALIVE_SECONDS)
        except (OSError, UnicodeError) as error:
            raise BrokerDown(connection_fault(error)) from None
        client.loop_start()
        probing = asyncio.create_task(self._probe())
        try:
            # Stored side by side, so none delays the next; acknowledged in order, as MQTT asks.
            while not isinstance(arrival := await self._arrivals.get(), str):
                await self._acknowledge(*arrival)
            raise BrokerDown(arrival)
        finally:
            self._closing = True
            client.disconnect()
            for task in (probing, *self._storing):
                task.cancel()

    async def _acknowledge(self, message: MQTTMessage, storing: asyncio.Future[None]) -> None:
        def once_stored(_: object = None) -> None:
            if not (self._closing or storing.cancelled() or storing.exception()):
                self._client.ack(message.mid, message.qos)

        if began := self._storing.get(storing):
            await asyncio.wait([storing], timeout=began + _PASS_OVER_SECONDS - time.monotonic())
        if storing.done():
            once_stored()
        else:
            storing.add_done_callback(once_stored)

    async def _probe(self) -> None:
        while topic := self._settings.probe_topic:
            if self.subscribed:
                self._probe_sent = self._probe_sent or time.monotonic()
                self._client.publish(topic, b"")
            await asyncio.sleep(self._settings.probe_every if self.subscribed else 0.1)

    def _make_client(self) -> Client:
        settings = self._settings
        client = Client(
            CallbackAPIVersion.VERSION2,
            settings.client_id,
            clean_session=False,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if settings.tls:
            client.tls_set_context(tls_context(settings.ca_file, settings.cert_file))
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else None
            client.username_pw_set(settings.username, password)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        return client

    def _begin(self, message: MQTTMessage) -> None:
        if self._closing:
            return
        task = asyncio.ensure_future(self._take(message))
        self._storing[task] = time.monotonic()
        task.add_done_callback(self._storing.pop)
        task.add_done_callback(lambda _: self._room.release())
        self._arrivals.put_nowait((message, task))

    async def _take(self, message: MQTTMessage) -> None:
        topic = _topic_of(message)
        wanted = topic_matches(self._settings.topic, topic)
        # What the broker had queued under the former filter is still ours.
        queued = self._former is not None and topic_matches(self._former, topic)
        self.proven |= wanted
        if topic == self._settings.probe_topic:
            self._probe_sent = None
        if not (wanted or queued):
            self._client.unsubscribe(_filters_matching(topic))
        # An empty message is a probe, or clears a retained one.
        if message.payload:
            body, retained = bytes(message.payload), bool(message.retain)
            await self._store(Publication(topic, body, retained, wanted or queued))

    # These run on paho's thread.

    def _on_connect(self, client: Client, _data: Any, flags: Any, code: Any, _more: Any) -> None:
        if code.is_failure:
            self._end(f"the broker refused the connection ({code})")
            return
        self.session_present = flags.session_present
        # In this order, so that a topic under both filters is never without a subscription.
        client.subscribe(self._settings.topic, qos=1)
        if self._former:
            client.unsubscribe(self._former)

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, codes: Any, _more: Any) -> None:
        if codes[0].is_failure:
            self._end("the broker refused the subscription")
            return
        self.subscribed = True
        unproven = "that the broker lets them through is unproven until a message comes"
        log.info("Taking alarms from MQTT at %s; %s", self._settings.topic, unproven)
        if codes[0].value < 1:
            log.error("The MQTT broker grants only QoS 0, so it can lose alarms")

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        while not self._closing:
            if self._room.acquire(timeout=0.2):
                self._hand_over(self._begin, message)
                return

    def _on_disconnect(self, *_details: Any) -> None:
        self._end("the connection was closed")

    def _end(self, why: str) -> None:
        self._hand_over(self._arrivals.put_nowait, why)

    def _hand_over(self, work: Callable[[Any], None], what: object) -> None:
        with suppress(RuntimeError):  # The server has stopped; the broker still has the message.
            self._loop.call_soon_threadsafe(work, what)


def _filters_matching(topic: str) -> list[str]:
    """MQTT cannot list a session's subscriptions, but this topic came by one of these."""
    levels = topic.split("/")
    choices = [(level, "+") for level in levels[:_MOST_LEVELS]]
    filters = [(*start, "#") for n in range(len(choices) + 1) for start in product(*choices[:n])]
    filters += [(*start, *levels[_MOST_LEVELS:]) for start in product(*choices)]
    return ["/".join(parts) for parts in filters]


def _topic_of(message: MQTTMessage) -> str:
    try:
        return message.topic
    except UnicodeDecodeError:
        return "?"

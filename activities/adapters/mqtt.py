"""One connection to an MQTT broker, on which a message is acknowledged only once it is stored.

It uses paho itself, because aiomqtt acknowledges a message as soon as it arrives.
"""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from activities.adapter_settings import MqttSettings
from activities.adapters.tls import tls_context, trouble

log = logging.getLogger(__name__)

_KEEPALIVE_SECONDS = 10
# Past this many unstored messages, no more are read from the broker.
_MOST_IN_HAND = 100

# Takes the topic and the payload, and returns once the message is on disk.
Store = Callable[[str, bytes], Awaitable[None]]


class BrokerDown(Exception):
    """The message names the cause and holds no secret."""


class Connection:
    """Used once, so an acknowledgement can never reach a later session and mean another message."""

    def __init__(self, settings: MqttSettings, store: Store) -> None:
        self._settings, self._store = settings, store
        self._loop = asyncio.get_running_loop()
        self._room, self._closing = threading.Semaphore(_MOST_IN_HAND), False
        # Each message with the task that stores it, and at last why the connection ended.
        self._arrivals: asyncio.Queue[tuple[MQTTMessage, asyncio.Future[None]] | str]
        self._arrivals = asyncio.Queue()
        self._storing: set[asyncio.Future[None]] = set()
        self.subscribed = False

    async def run(self) -> None:
        """Raises BrokerDown when the connection ends."""
        client = self._client()
        try:
            await asyncio.to_thread(client.connect, *self._settings.endpoint, _KEEPALIVE_SECONDS)
        except (OSError, UnicodeError) as error:
            raise BrokerDown(trouble(error)) from None
        client.loop_start()
        try:
            # Stored side by side, so none delays the next; acknowledged in order, as MQTT asks.
            while not isinstance(arrival := await self._arrivals.get(), str):
                await arrival[1]
                client.ack(arrival[0].mid, arrival[0].qos)
            raise BrokerDown(arrival)
        finally:
            self._closing = True
            client.disconnect()
            for task in self._storing:
                task.cancel()

    def _client(self) -> Client:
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
        task = asyncio.ensure_future(self._store(_topic_of(message), bytes(message.payload)))
        self._storing.add(task)
        task.add_done_callback(self._storing.discard)
        task.add_done_callback(lambda _: self._room.release())
        self._arrivals.put_nowait((message, task))

    # These run on paho's thread.

    def _on_connect(self, client: Client, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
        if code.is_failure:
            self._end(f"the broker refused the connection ({code})")
        else:
            client.subscribe(self._settings.topic, qos=1)

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, codes: Any, _more: Any) -> None:
        if codes[0].is_failure:
            self._end("the broker refused the subscription")
            return
        self.subscribed = True
        log.info("Taking alarms from MQTT at %s", self._settings.topic)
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


def _topic_of(message: MQTTMessage) -> str:
    try:
        return message.topic
    except UnicodeDecodeError:
        return "?"

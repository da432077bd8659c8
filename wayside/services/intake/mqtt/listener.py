"""The job that keeps one process connected to the MQTT broker, and shows how the link is."""

import asyncio
import logging
import secrets
import time
from contextlib import suppress
from functools import partial

from sqlalchemy import Connection

from activities.adapters.mqtt import BrokerConnection, BrokerDown
from common.text import label
from register import clock, leases
from register.database import LATER, UNREACHABLE, Database
from register.intake import mqtt, refused_messages
from wayside.services.intake.mqtt.publications import PublicationTaker
from wayside.settings import Settings

log = logging.getLogger(__name__)

SESSION_LOST = label(
    "The MQTT broker has lost Wayside's session, so alarms sent while the link was down may be "
    "lost. Look at each detector's own display."
)

_LEASE, _LEASE_SECONDS = "mqtt", 6
_SHOWN_SECONDS = 12
_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 2.0


class Listener:
    def __init__(self, settings: Settings, database: Database, taker: PublicationTaker) -> None:
        self._settings, self._database, self._taker = settings.mqtt, database, taker
        self._is_only_process = not settings.temporal.address
        self._session = "{}:{}/{}".format(*settings.mqtt.endpoint, settings.mqtt.client_id)
        self._connection: BrokerConnection | None = None
        # The session's topic filter at the broker; None if it has never had the session.
        self._topic: str | None = None
        self._topic_is_read = self._lease_in_doubt = self._another_listens = False
        # A lost session that the staff have not been told of yet.
        self._session_lost = False

    def is_well(self) -> bool:
        """Whether alarms get through, or this process stands by while another has the lease."""
        link = self._connection
        return self._another_listens or bool(link and link.subscribed and not link.fault)

    async def run(self) -> None:
        if self._is_only_process:
            await self._listen()
        # The broker allows one connection to a session, so of several processes one listens.
        holder = secrets.token_hex(8)
        take = partial(leases.take, name=_LEASE, holder=holder, seconds=_LEASE_SECONDS)
        while True:
            # After a start without the register, it may well be that no other process listens.
            asking = self._keeps_lease if self._database.unmigrated else self._database.write
            self._another_listens = not await asking(take)
            if not self._another_listens:
                async with asyncio.TaskGroup() as group:
                    listening = group.create_task(self._listen())
                    while await self._keeps_lease(take):  # noqa: ASYNC110
                        await asyncio.sleep(_LEASE_SECONDS / 3)
                    listening.cancel()
            # The next listener finds the new session, so only this process knows of the loss.
            if self._session_lost:
                await self._database.write(self._tell_of_lost_session)
                self._session_lost = False
            await asyncio.sleep(1)

    async def _keeps_lease(self, take: partial[bool]) -> bool:
        """It listens on while the register is down: an alarm must stop its train then too."""
        self._lease_in_doubt = True
        try:
            kept = await self._database.write(take)
        except UNREACHABLE:
            return True
        self._lease_in_doubt = False
        return kept

    async def _listen(self) -> None:
        self._topic_is_read = False
        await self._read_topic()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._show_link())
            group.create_task(self._stay_connected())

    async def _read_topic(self) -> None:
        if not self._topic_is_read:
            with suppress(*UNREACHABLE):
                self._topic = await self._database.read(mqtt.topic_of, self._session)
                self._topic_is_read = True

    async def _stay_connected(self) -> None:
        pause, last_cause = _FIRST_PAUSE, None
        while True:
            connection = BrokerConnection(self._settings, self._taker.store, self._topic)
            self._connection = connection
            try:
                await connection.run()
            except BrokerDown as down:
                if connection.subscribed or str(down) != last_cause:
                    log.error("No alarms come by MQTT: %s. Trying again", down)
                last_cause = str(down)
            finally:
                self._note_session()
                self._connection = None
            # Another process may have the lease by now, and have taken the session over.
            prompt = connection.subscribed and not self._lease_in_doubt
            pause = _FIRST_PAUSE if prompt else min(2 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause)

    def _note_session(self) -> None:
        if (connection := self._connection) is None or not self._topic_is_read:
            return
        if connection.session_present is False:
            connection.session_present = None
            if self._topic:
                log.error(SESSION_LOST)
                self._session_lost = True
        if connection.subscribed:
            self._topic = self._settings.topic

    async def _show_link(self) -> None:
        shown, shown_at, last_fault = None, 0.0, None
        while True:
            await self._read_topic()
            self._note_session()
            state: mqtt.Link = "down"
            if (connection := self._connection) and connection.subscribed:
                if (fault := connection.fault) is None:
                    state = "proven" if connection.proven else "unproven"
                elif fault != last_fault:
                    log.error("Alarms by MQTT are not getting through: %s", fault)
                last_fault = fault
            due = state != "down" and time.monotonic() - shown_at > _SHOWN_SECONDS / 3
            if due or state != shown or self._session_lost:
                with suppress(*UNREACHABLE):
                    lost = self._session_lost
                    await self._database.write(partial(self._record, state, lost), LATER)
                    shown, shown_at = state, time.monotonic()
                    self._session_lost &= not lost
            await asyncio.sleep(0.2)

    def _record(self, state: mqtt.Link, lost: bool, db: Connection) -> None:
        mqtt.show_link(db, state, _SHOWN_SECONDS)
        if self._topic and mqtt.topic_of(db, self._session) != self._topic:
            mqtt.keep_topic(db, self._session, self._topic)
        if lost:
            self._tell_of_lost_session(db)

    def _tell_of_lost_session(self, db: Connection) -> None:
        # Stored as a refused message, since those stay on the boards until a person has looked.
        refused_messages.keep(db, self._session.encode(), SESSION_LOST, "MQTT", clock.now())

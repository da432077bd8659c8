"""The job that takes alarms from the MQTT broker."""

import asyncio
import logging
import secrets
from functools import partial

from activities import clock
from activities.register import leases, messages
from activities.register.database import UNREACHABLE
from rulebook.fields import printable
from states.parties import Actor
from wayside.refusals import Refusal
from wayside.services import Services

log = logging.getLogger(__name__)

_LEASE, _LEASE_SECONDS = "mqtt", 6
_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 2.0
# Intake keeps these messages by itself.
_KEPT = (413, 422)


async def listen(services: Services) -> None:
    """A drill takes no alarms: it would take them away from the real server."""
    settings = services.settings
    if not settings.mqtt.host or settings.training:
        return
    if not settings.temporal.address:
        await _stay_connected(services)
    # The broker allows one connection to a session, so of several processes one listens.
    holder = secrets.token_hex(8)
    take = partial(leases.take, name=_LEASE, holder=holder, seconds=_LEASE_SECONDS)
    while True:
        if await services.database.write(take):
            async with asyncio.TaskGroup() as group:
                listening = group.create_task(_stay_connected(services))
                while await services.database.write(take):  # noqa: ASYNC110
                    await asyncio.sleep(_LEASE_SECONDS / 3)
                listening.cancel()
        await asyncio.sleep(1)


async def _stay_connected(services: Services) -> None:
    from activities.adapters.mqtt import BrokerDown, Connection

    pause, last_cause = _FIRST_PAUSE, None
    while True:
        connection = Connection(services.settings.mqtt, partial(_store, services))
        try:
            await connection.run()
        except BrokerDown as down:
            if connection.subscribed or str(down) != last_cause:
                log.error("No alarms come by MQTT: %s. Trying again", down)
            last_cause = str(down)
        pause = _FIRST_PAUSE if connection.subscribed else min(2 * pause, _LONGEST_PAUSE)
        await asyncio.sleep(pause)


async def _store(services: Services, topic: str, body: bytes) -> None:
    sender = Actor(name=f"MQTT {printable(topic[:100])}", role="detector")
    while True:
        try:
            return await _take_or_keep(services, body, sender)
        except UNREACHABLE:
            await asyncio.sleep(0.5)


async def _take_or_keep(services: Services, body: bytes, sender: Actor) -> None:
    """Nobody sees an answer here, and a message left unacknowledged would block those after it."""
    try:
        await services.intake.take(body, sender)
        return
    except UNREACHABLE:
        raise
    except Refusal as refusal:
        if refusal.status in _KEPT:
            return
        reason = str(refusal)
    except Exception as error:
        log.exception("An alarm from MQTT could not be taken")
        reason = f"a fault in Wayside ({type(error).__name__})"
    now = clock.now()
    await services.database.write(
        lambda db: messages.keep_refused(db, body, reason, sender.name, now)
    )

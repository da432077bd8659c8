"""What becomes of one publication from the MQTT broker. Its sender sees no answer."""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from functools import partial

from sqlalchemy import Connection

from activities.adapter_settings import MqttSettings
from activities.adapters.mqtt import Publication
from common.errors import BadInput
from common.fields import printable
from common.parsing.json_input import parse_json_with_conflicts
from common.text import label
from register import clock
from register.database import UNREACHABLE, Database
from register.intake import refused_messages, stored_passages
from rulebook.findings.alarm import Alarm
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.intake.intake import MAX_ALARM_BYTES
from wayside.services.intake.spool.service import Spool

log = logging.getLogger(__name__)

OLD_RETAINED = label(
    "The broker has kept this alarm from an earlier time, so a train that runs under its number "
    "today may be another one. Find out whether it was dealt with."
)
NOT_SUBSCRIBED = label("It came by a subscription that is no longer in Wayside's settings.")
OUR_FAULT = label(
    "The message may be sound: a fault in Wayside keeps it from being stored. Wayside keeps trying."
)

# With these statuses, intake has already stored the message as refused.
_KEPT = (413, 422)
_TELL_STAFF_AFTER_SECONDS = 30
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0


class PublicationTaker:
    def __init__(
        self, settings: MqttSettings, database: Database, spool: Spool, sites: Mapping[str, Site]
    ) -> None:
        self._settings, self._database, self._spool, self._sites = settings, database, spool, sites

    async def store(self, publication: Publication) -> None:
        """Returns once it is on disk. A failure of ours is tried again for as long as it lasts."""
        sender = Actor(name=f"MQTT {printable(publication.topic[:100])}", role="detector")
        pause, began, told = _FIRST_PAUSE, time.monotonic(), False
        while True:
            try:
                return await self._take(publication, sender)
            except (Refusal, *UNREACHABLE):
                pass
            except Exception:
                if pause == _FIRST_PAUSE:
                    log.exception("An alarm from MQTT could not be taken, and is tried again")
                if not told and time.monotonic() - began > _TELL_STAFF_AFTER_SECONDS:
                    with suppress(Exception):
                        await self._ask_staff(publication, sender, OUR_FAULT)
                        told = True
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _take(self, publication: Publication, sender: Actor) -> None:
        if not publication.subscribed:
            return await self._ask_staff(publication, sender, NOT_SUBSCRIBED)
        body = publication.body
        if publication.retained and (old := await asyncio.to_thread(self._if_old, body)):
            return await self._database.write(partial(_ask_about_old, old, publication, sender))
        try:
            await self._spool.take(body, sender)
        except Refusal as refusal:
            if refusal.status >= 500 or refusal.status == 429:
                raise
            if refusal.status not in _KEPT:
                await self._ask_staff(publication, sender, str(refusal))

    def _if_old(self, body: bytes) -> Alarm | None:
        """The alarm, if it is too old or undated. One that cannot be read is left to intake."""
        now = clock.now()
        try:
            if len(body) > MAX_ALARM_BYTES:
                return None
            alarm = parse_alarm(parse_json_with_conflicts(body), self._sites, now, live=True).alarm
        except BadInput:
            return None
        longest = timedelta(seconds=self._settings.retained_valid_for)
        # A time that cannot be read is replaced by `now`, and says nothing of the message's age.
        recent = alarm.detected_at != now and now - alarm.detected_at <= longest
        return None if recent else alarm

    async def _ask_staff(self, publication: Publication, sender: Actor, reason: str) -> None:
        now = clock.now()
        await self._database.write(
            lambda db: refused_messages.keep(db, publication.body, reason, sender.name, now)
        )


def _ask_about_old(alarm: Alarm, publication: Publication, sender: Actor, db: Connection) -> None:
    """Asks the staff only once, although the broker sends it again on every connection."""
    if alarm.findings and not stored_passages.find_passage(db, alarm):
        refused_messages.keep_once(db, publication.body, OLD_RETAINED, sender.name, clock.now())

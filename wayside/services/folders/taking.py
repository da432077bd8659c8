"""Hands a dropped file's passages to intake. The staff are asked about old ones, and faults."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from hashlib import sha256

from sqlalchemy import Connection

from common.errors import BadInput
from common.fields import printable
from common.parsing.json_input import parse_json_with_conflicts
from common.parsing.tables import Choices
from common.text import Text, msg
from register import clock
from register.database import UNREACHABLE, Database
from register.intake import refused_messages, stored_passages
from rulebook.findings.alarm import Alarm
from rulebook.intake.lenient_parsing import time_of
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.folders.reading import Dropped, ends_a_line, read_dropped
from wayside.settings import FolderSettings

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 10_000_000

Take = Callable[[bytes, Actor], Awaitable[object]]


@dataclass
class DroppedFile:
    name: str
    # Changes with its size or time.
    mark: str
    modified: datetime
    # By the monotonic clock: when it last changed, and since when it has had unread changes.
    changed_at: float
    unread_since: float
    not_before: float = 0
    # Digests of the passages that are dealt with.
    taken: set[bytes] = field(default_factory=set)


class FileTaker:
    def __init__(
        self,
        name: str,
        settings: FolderSettings,
        database: Database,
        sites: Mapping[str, Site],
        take: Take,
    ) -> None:
        self._settings, self._database, self._sites, self._take = settings, database, sites, take
        bound = [settings.detector] if settings.detector else []
        self._sender = Actor(name=f"folder {name}", role="detector", detectors=bound)

    def _content(self, name: str) -> bytes:
        with (self._settings.path / name).open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)

    def parse(self, name: str, final: bool) -> tuple[Dropped, bool]:
        """Until it is `final`, a last row with no line end is left for later."""
        settings = self._settings
        try:
            content = self._content(name)
        except OSError as error:
            return Dropped(faults=[str(error.strerror)]), False
        if len(content) > MAX_FILE_BYTES:
            return Dropped(faults=[f"larger than {MAX_FILE_BYTES // 1_000_000} MB"]), True
        if not (whole := ends_a_line(content)) and not final:
            content = content[: content.rfind(b"\n") + 1]
        choices = Choices(settings.columns, settings.date_order)
        try:
            return read_dropped(printable(name), content, settings.detector, choices), whole
        except Exception:
            log.exception("The file %r could not be read", name)
            return Dropped(faults=["a fault in Wayside"]), whole

    async def send(self, file: DroppedFile, bodies: list[bytes]) -> None:
        fresh = [body for body in dict.fromkeys(bodies) if sha256(body).digest() not in file.taken]
        old = await asyncio.to_thread(self._old_among, fresh, file.modified)
        for body in (body for body in fresh if body not in old):
            try:
                await self._take(body, self._sender)
            except Refusal as refusal:
                # Intake shows the staff what it refuses for good.
                if refusal.status >= 500 or refusal.status == 429:
                    raise
            except UNREACHABLE:
                raise
            except Exception:
                log.exception("An alarm in the file %r could not be taken", file.name)
                await self.tell_of_faults(file, ["a fault in Wayside"])
            file.taken.add(sha256(body).digest())
        if old:
            if unknown := await self._database.read(_never_taken, old):
                text = msg(
                    "The file {file} has old alarms ({count}), so a train that runs under such a "
                    "number now may be another one. Find out whether they were dealt with.",
                    file=printable(file.name),
                    count=len(unknown),
                )
                await self._ask_once(b"\n".join(unknown), text)
            file.taken |= {sha256(body).digest() for body in old}

    def _old_among(self, bodies: list[bytes], modified: datetime) -> dict[bytes, Alarm]:
        old, now = {}, clock.now()
        for body in bodies:
            with suppress(BadInput):
                at = time_of(json.loads(body), now)
                # A time that cannot be read is replaced by `now`. The file's own then counts.
                if self.is_old(at if at < now else modified):
                    old[body] = parse_alarm(parse_json_with_conflicts(body), self._sites, now).alarm
        return old

    def is_old(self, at: datetime) -> bool:
        return clock.now() - at > timedelta(seconds=self._settings.valid_for)

    async def tell_of_faults(self, file: DroppedFile, faults: list[str]) -> None:
        text = msg(
            "The file {file} could not be read whole: {faults}",
            file=printable(file.name),
            faults=printable("; ".join(faults[:5]))[:1000],
        )
        content = b""
        with suppress(OSError):
            content = await asyncio.to_thread(self._content, file.name)
        await self._ask_once(content or file.mark.encode(), text)

    async def _ask_once(self, body: bytes, reason: Text) -> None:
        sender, now = self._sender.name, clock.now()
        await self._database.write(
            lambda db: refused_messages.keep_once(db, body, reason, sender, now)
        )


def _never_taken(db: Connection, old: dict[bytes, Alarm]) -> list[bytes]:
    return [
        body for body, a in old.items() if a.findings and not stored_passages.find_passage(db, a)
    ]

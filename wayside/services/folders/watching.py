"""Watches one folder. Its files are left as they are, since their writer may not have finished.

A file is noted as done only once its alarms are on disk, and intake takes a passage once however
often it comes. So a crash, a second process or a file that grows only causes repeats.
"""

import asyncio
import logging
import os
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from hashlib import sha256

from sqlalchemy import Connection

from common.errors import BadInput
from common.fields import printable
from common.names import find
from common.parsing.json_input import parse_json_with_conflicts
from common.parsing.tables import Choices
from common.text import Text, msg
from register import clock
from register.database import LATER, UNREACHABLE, Database
from register.intake import dropped_files, messages, stored_passages
from rulebook.findings.alarm import Alarm
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.folders.reading import Dropped, ends_a_line, read_dropped
from wayside.settings import FolderSettings

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 10_000_000
# In multiples of `settle`: for a file that looks cut short, and one under a temporary name.
_DOUBTFUL, _TEMPORARY = 5, 30
_TEMPORARY_ENDINGS = (".tmp", ".part", ".partial", ".filepart")
_NOT_THE_DETECTORS = ("thumbs.db", "desktop.ini")
# Then the folder is listed again, so that a backlog holds up no new alarm.
_ROUND_SECONDS = 0.5
# A quiet folder of many files is listed for one part in this many of the time.
_IDLE_PER_LISTING = 30

Take = Callable[[bytes, Actor], Awaitable[object]]


@dataclass
class _DroppedFile:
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


class WatchedFolder:
    def __init__(
        self,
        name: str,
        settings: FolderSettings,
        database: Database,
        sites: Mapping[str, Site],
        take: Take,
    ) -> None:
        self._name, self._settings, self._database = name, settings, database
        self._sites, self._take = sites, take
        bound = [settings.detector] if settings.detector else []
        self._sender = Actor(name=f"folder {name}", role="detector", detectors=bound)
        self._files: dict[str, _DroppedFile] = {}
        self._done: set[str] = set()
        # What the register has of `_done`. None until it has been read.
        self._noted: set[str] | None = None
        # The folder's time at the last listing, and when the next is due at the latest.
        self._listed, self._idle = (0, 0.0), False

    async def look(self) -> None:
        try:
            if (listed := await asyncio.to_thread(self._list_if_due)) is None:
                return
        except OSError:
            return  # The watchdog tells the staff, by `fault_of`.
        now, earlier = time.monotonic(), self._files
        self._files = {}
        for name, mark, modified in listed:
            file = self._files[name] = earlier.get(name) or _DroppedFile(
                name, mark, modified, now, now
            )
            if file.mark != mark:
                file.unread_since = now if file.mark in self._done else file.unread_since
                file.mark, file.modified, file.changed_at, file.not_before = mark, modified, now, 0
        await self._recall()
        waiting = [file for file in self._files.values() if file.mark not in self._done]
        for file in sorted(waiting, key=lambda file: file.modified, reverse=True):
            if time.monotonic() > now + _ROUND_SECONDS and self._is_old(file.modified):
                break
            try:
                await self._read(file)
            except (Refusal, *UNREACHABLE):
                file.not_before = time.monotonic() + self._settings.settle
        await self._note()
        self._idle = not waiting

    def _list_if_due(self) -> list[tuple[str, str, datetime]] | None:
        """A new file changes the folder's time. One that only grows waits for the next listing."""
        began, modified = time.monotonic(), self._settings.path.stat().st_mtime_ns
        if self._idle and modified == self._listed[0] and began < self._listed[1]:
            return None
        listed = self._list()
        self._listed = modified, began + _IDLE_PER_LISTING * (time.monotonic() - began)
        return listed

    def _list(self) -> list[tuple[str, str, datetime]]:
        listed = []
        with os.scandir(self._settings.path) as entries:
            for entry in entries:
                if entry.name.startswith((".", "~$")) or entry.name.lower() in _NOT_THE_DETECTORS:
                    continue
                with suppress(FileNotFoundError):
                    if entry.is_file():
                        stat = entry.stat()
                        mark = ascii((entry.name, stat.st_size, stat.st_mtime_ns)).encode()
                        modified = datetime.fromtimestamp(stat.st_mtime, UTC)
                        listed.append((entry.name, sha256(mark).hexdigest()[:24], modified))
        return listed

    async def _recall(self) -> None:
        if self._noted is None and self._database.takes_writes:
            with suppress(*UNREACHABLE):
                self._noted = await self._database.read(dropped_files.finished, self._name)
                self._done |= self._noted

    async def _note(self) -> None:
        # An empty listing may be a share that is not mounted.
        self._done &= {file.mark for file in self._files.values()} or self._done
        if self._noted not in (None, done := set(self._done)) and self._database.takes_writes:
            new, gone = done - (self._noted or set()), (self._noted or set()) - done
            with suppress(*UNREACHABLE):
                await self._database.write(
                    lambda db: dropped_files.note(db, self._name, new, gone), LATER
                )
                self._noted = done

    async def _read(self, file: _DroppedFile) -> None:
        now, settle = time.monotonic(), self._settings.settle
        quiet, unread = (now - file.changed_at) / settle, (now - file.unread_since) / settle
        temporary = file.name.lower().endswith(_TEMPORARY_ENDINGS)
        if now < file.not_before or (
            quiet < _TEMPORARY if temporary else quiet < 1 and unread < _DOUBTFUL
        ):
            return
        if self._is_old(file.modified) and not self._database.takes_writes:
            return
        final = quiet >= _DOUBTFUL
        dropped, whole = await asyncio.to_thread(self._parse, file.name, final)
        if await asyncio.to_thread(self._has_changed, file) and final:
            return
        await self._send(file, dropped.passages)
        file.unread_since = now
        if final and dropped.faults:
            await self._tell_of_faults(file, dropped.faults)
        if final or (whole and not dropped.faults):
            self._done.add(file.mark)
        else:
            file.not_before = file.changed_at + _DOUBTFUL * settle

    def _has_changed(self, file: _DroppedFile) -> bool:
        with suppress(OSError):
            modified = (self._settings.path / file.name).stat().st_mtime
            return datetime.fromtimestamp(modified, UTC) != file.modified
        return False

    def _content(self, name: str) -> bytes:
        with (self._settings.path / name).open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)

    def _parse(self, name: str, final: bool) -> tuple[Dropped, bool]:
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

    async def _send(self, file: _DroppedFile, bodies: list[bytes]) -> None:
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
                await self._tell_of_faults(file, ["a fault in Wayside"])
            file.taken.add(sha256(body).digest())
        if old:
            if unknown := await self._database.read(_never_taken, old):
                text = msg(
                    "The file {file} has old alarms ({count}), so a train that runs under such a "
                    "number now may be another one. Find out whether they were dealt with.",
                    file=printable(file.name),
                    count=len(unknown),
                )
                await self._database.write(partial(self._ask_once, b"\n".join(unknown), text))
            file.taken |= {sha256(body).digest() for body in old}

    def _old_among(self, bodies: list[bytes], modified: datetime) -> dict[bytes, Alarm]:
        old, now = {}, clock.now()
        for body in bodies:
            with suppress(BadInput):
                alarm = parse_alarm(
                    parse_json_with_conflicts(body), self._sites, now, live=True
                ).alarm
                # A time that cannot be read is replaced by `now`. The file's own then counts.
                if self._is_old(alarm.detected_at if alarm.detected_at < now else modified):
                    old[body] = alarm
        return old

    def _is_old(self, at: datetime) -> bool:
        return clock.now() - at > timedelta(seconds=self._settings.valid_for)

    async def _tell_of_faults(self, file: _DroppedFile, faults: list[str]) -> None:
        text = msg(
            "The file {file} could not be read whole: {faults}",
            file=printable(file.name),
            faults=printable("; ".join(faults[:5]))[:1000],
        )
        content = b""
        with suppress(OSError):
            content = await asyncio.to_thread(self._content, file.name)
        await self._database.write(partial(self._ask_once, content or file.mark.encode(), text))

    def _ask_once(self, body: bytes, reason: Text, db: Connection) -> None:
        if not messages.was_refused(db, body, self._sender.name):
            messages.keep_refused(db, body, reason, self._sender.name, clock.now())


def _never_taken(db: Connection, old: dict[bytes, Alarm]) -> list[bytes]:
    return [
        body for body, a in old.items() if a.findings and not stored_passages.find_passage(db, a)
    ]


def fault_of(name: str, folder: FolderSettings, sites: Mapping[str, Site]) -> Text | None:
    try:
        os.scandir(folder.path).close()
    except OSError as error:
        cause = str(error.strerror)
    else:
        if not folder.detector or find(folder.detector, sites):
            return None
        cause = f"there is no detector {folder.detector}"
    return msg(
        "The watched folder {name} gives NO alarms: {cause}. Watch the detector's own display, "
        "and tell the administrator.",
        name=name,
        cause=cause,
    )

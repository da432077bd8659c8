"""Watches one folder. Its files are left as they are, since their writer may not have finished.

A file is noted as done only once its alarms are on disk, and intake takes a passage once however
often it comes. So a crash, a second process or a file that grows only causes repeats.
"""

import asyncio
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from hashlib import sha256

from common.names import find
from common.text import Text, msg
from register.database import LATER, UNREACHABLE, Database
from register.intake import dropped_files
from rulebook.rules.site import Site
from wayside.refusals import Refusal
from wayside.services.folders.taking import DroppedFile, FileTaker, Take
from wayside.settings import FolderSettings

# In multiples of `settle`: for a file that looks cut short, and one under a temporary name.
_DOUBTFUL, _TEMPORARY = 5, 30
_TEMPORARY_ENDINGS = (".tmp", ".part", ".partial", ".filepart")
_NOT_THE_DETECTORS = ("thumbs.db", "desktop.ini")
# After this long on old files the folder is listed again, so a backlog holds up no new alarm.
_ROUND_SECONDS = 0.5
# A quiet folder is listed again after this many times as long as its last listing took.
_IDLE_PER_LISTING = 30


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
        self._taker = FileTaker(name, settings, database, sites, take)
        self._files: dict[str, DroppedFile] = {}
        self._done: set[str] = set()
        # What the register has of `_done`. None until it has been read.
        self._noted: set[str] | None = None
        # The folder's time at the last listing, and when the next is due at the latest.
        self._listed, self._idle = (0, 0.0), False

    async def look(self) -> None:
        while await self._round():
            pass

    async def _round(self) -> bool:
        """Whether it ran out of time before a recent file. An old one waits for the next look."""
        try:
            if (listed := await asyncio.to_thread(self._list_if_due)) is None:
                return False
        except OSError:
            return False  # The watchdog tells the staff, by `fault_of`.
        now, earlier = time.monotonic(), self._files
        self._files = {}
        for name, mark, modified in listed:
            file = self._files[name] = earlier.get(name) or DroppedFile(
                name, mark, modified, now, now
            )
            if file.mark != mark:
                file.unread_since = now if file.mark in self._done else file.unread_since
                file.mark, file.modified, file.changed_at, file.not_before = mark, modified, now, 0
        await self._recall()
        waiting = [file for file in self._files.values() if file.mark not in self._done]
        began, recent_left = time.monotonic(), False
        for file in sorted(waiting, key=self._turn_of):
            if time.monotonic() > began + _ROUND_SECONDS:
                recent_left = not self._taker.is_old(file.modified)
                break
            try:
                await self._read(file)
            except (Refusal, *UNREACHABLE):
                file.not_before = time.monotonic() + self._settings.settle
        await self._note()
        self._idle = not waiting
        return recent_left

    def _turn_of(self, file: DroppedFile) -> tuple[bool, float, float]:
        """Newest first. One that was put off goes behind the others, so that each is tried."""
        return self._taker.is_old(file.modified), file.not_before, -file.modified.timestamp()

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

    async def _read(self, file: DroppedFile) -> None:
        now, settle = time.monotonic(), self._settings.settle
        quiet, unread = (now - file.changed_at) / settle, (now - file.unread_since) / settle
        temporary = file.name.lower().endswith(_TEMPORARY_ENDINGS)
        settled = quiet >= _TEMPORARY if temporary else quiet >= 1 or unread >= _DOUBTFUL
        if now < file.not_before or not settled:
            return
        if self._taker.is_old(file.modified) and not self._database.takes_writes:
            return
        final = quiet >= _DOUBTFUL
        dropped, whole = await asyncio.to_thread(self._taker.parse, file.name, final)
        if final and await asyncio.to_thread(self._has_changed, file):
            return
        await self._taker.send(file, dropped.passages)
        file.unread_since = now
        if final and dropped.faults:
            await self._taker.tell_of_faults(file, dropped.faults)
        if final or (whole and not dropped.faults):
            self._done.add(file.mark)
        else:
            file.not_before = file.changed_at + _DOUBTFUL * settle

    def _has_changed(self, file: DroppedFile) -> bool:
        with suppress(OSError):
            modified = (self._settings.path / file.name).stat().st_mtime
            return datetime.fromtimestamp(modified, UTC) != file.modified
        return False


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

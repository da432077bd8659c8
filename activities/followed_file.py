"""A set-up file that is read again when it changes, so that no edit needs a restart."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Generic, TypeVar

from common.last_good import FaultyFile, load_or_last_good
from register import clock

log = logging.getLogger(__name__)

T = TypeVar("T")


class FollowedFile(Generic[T]):
    """A faulty file is no error: its last good version is used, if there is one in `copies`."""

    def __init__(
        self, path: Path, read: Callable[[Path], T], copies: Path, keep_copy: bool, required: bool
    ) -> None:
        """A file that is not `required` may be absent."""
        self.path, self._read, self.required = path, read, required
        self._copies, self._keep_copy = copies, keep_copy
        self._content: T | None = None
        self._fault: FaultyFile | None = None
        self._version, self._read_at = self.version, clock.now()
        self._load()

    @property
    def content(self) -> T | None:
        self._follow()
        return self._content

    @property
    def fault(self) -> FaultyFile | None:
        self._follow()
        return self._fault

    @property
    def version(self) -> object:
        """Changes when the file does. None while it is absent."""
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_size, found.st_ino

    def _follow(self) -> None:
        if (version := self.version) != self._version:
            self._version = version
            self._load()

    def _load(self) -> None:
        if self._version is None and not self.required:
            self._content = self._fault = None
            return
        found, fault = load_or_last_good(self.path, self._copies, self._read, self._keep_copy)
        if fault and self._content is not None:
            # What is in memory is at least as new as the copy.
            fault = replace(fault, copy_from=fault.copy_from or self._read_at)
        else:
            self._content, self._read_at = found, clock.now()
        self._fault = fault
        if fault:
            log.error("%s", fault.text)

"""The spool's files. Each process has a locked folder of its own, and adopts abandoned ones."""

import fcntl
import logging
import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from common.atomic_files import sync, write_atomically
from wayside.services.intake.spool.message import SpooledMessage

log = logging.getLogger(__name__)


class SpoolFolder:
    def __init__(self, root: Path) -> None:
        self._root, self._own = root, root / secrets.token_hex(8)
        # The system drops this lock when the process ends, however it ends.
        self._lock: int | None = None
        self._making = threading.Lock()
        # By file and size: a message grows when it gets a precaution.
        self._of_others: dict[tuple[Path, int], SpooledMessage | None] = {}

    def save(self, name: str, content: bytes) -> None:
        write_atomically(self._made() / f"{name}.json", content)

    def remove(self, name: str) -> None:
        (self._own / f"{name}.json").unlink(missing_ok=True)

    def is_empty(self) -> bool:
        """Whether no process has a message here."""
        return not any(self._root.glob("[0-9a-f]*/*.json"))

    def scan(self) -> tuple[list[SpooledMessage], list[SpooledMessage]]:
        """The messages just taken over from dead processes, and those that live ones hold."""
        adopted: list[SpooledMessage] = []
        held: list[tuple[Path, int]] = []
        for folder in self._root.glob("[0-9a-f]*/"):
            with suppress(FileNotFoundError):
                if folder == self._own:
                    continue
                if (lock := _try_to_lock(folder)) is None:
                    held += _with_sizes(folder)
                    continue
                try:
                    adopted += self._adopt(folder)
                finally:
                    os.close(lock)
        known = self._of_others
        self._of_others = {file: known[file] if file in known else _read(file[0]) for file in held}
        return adopted, [message for message in self._of_others.values() if message]

    def _adopt(self, folder: Path) -> list[SpooledMessage]:
        adopted = []
        for path in list(folder.glob("*.json")):
            if message := _read(path):
                adopted.append(message)
                path.replace(self._made() / path.name)
            else:
                kept = path.replace(self._root / f"unreadable-{path.name}")
                log.error("A spooled message cannot be read, and is not filed: see %s", kept)
        if adopted:
            sync(self._own)
        shutil.rmtree(folder)
        return adopted

    def _made(self) -> Path:
        with self._making:
            if self._lock is None:
                # Made under a name that `scan` ignores until it is locked, or another process could
                # adopt it.
                draft = self._root / f"new-{self._own.name}"
                self._root.mkdir(0o700, exist_ok=True)
                draft.mkdir(0o700, exist_ok=True)
                lock = _try_to_lock(draft)
                draft.replace(self._own)
                self._lock = lock
                sync(self._root)
                sync(self._root.parent)
        return self._own


def _with_sizes(folder: Path) -> Iterator[tuple[Path, int]]:
    for path in folder.glob("*.json"):
        with suppress(FileNotFoundError):
            yield path, path.stat().st_size


def _try_to_lock(folder: Path) -> int | None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        return None
    return descriptor


def _read(path: Path) -> SpooledMessage | None:
    with suppress(FileNotFoundError, ValidationError):
        return SpooledMessage.model_validate_json(path.read_bytes())
    return None

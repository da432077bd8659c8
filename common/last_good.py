"""Falls back on a copy of a set-up file's last good version, so that a typo stops no server."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from common.atomic_files import write_atomically
from common.errors import BadInput
from common.text import Text, moment, msg

log = logging.getLogger(__name__)

T = TypeVar("T")


@dataclass(frozen=True)
class FaultyFile:
    path: Path
    cause: str
    # When the copy that is used instead was taken. None if there is no usable copy.
    copy_from: datetime | None

    @property
    def text(self) -> Text:
        cause = " ".join(self.cause.replace(f"{self.path}: ", "").split())[:300]
        if self.copy_from:
            return msg(
                "The file {file} is faulty, so its last good version, of {time}, is in use. "
                "Tell the administrator. The fault: {cause}",
                file=self.path.name,
                time=moment(self.copy_from),
                cause=cause,
            )
        return msg(
            "The file {file} is faulty and has no earlier good version, so it is NOT in use. "
            "Tell the administrator. The fault: {cause}",
            file=self.path.name,
            cause=cause,
        )


def load_or_last_good(
    path: Path, copies: Path, load: Callable[[Path], T], keep: bool = True
) -> tuple[T | None, FaultyFile | None]:
    """What `load` makes of the file, or else of its copy in the folder `copies`.

    `load` raises BadInput for a faulty file. With `keep`, a good file replaces the copy.
    """
    copy, before = copies / path.name, _version(path)
    try:
        loaded = load(path)
    except BadInput as error:
        try:
            taken = datetime.fromtimestamp(copy.stat().st_mtime, UTC)
            return load(copy), FaultyFile(path, str(error), taken)
        except (OSError, BadInput):
            return None, FaultyFile(path, str(error), None)
    if keep:
        _keep(path, before, copy)
    return loaded, None


def _version(path: Path) -> object:
    with suppress(OSError):
        found = path.stat()
        return found.st_mtime_ns, found.st_size, found.st_ino
    return None


def _keep(path: Path, checked: object, copy: Path) -> None:
    try:
        content = path.read_bytes()
        # An edit saved since the check may be faulty.
        if _version(path) != checked or (copy.is_file() and copy.read_bytes() == content):
            return
        copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(copy, content)
    except OSError as error:
        log.warning("No copy of %s could be kept to fall back on: %s", path, error)

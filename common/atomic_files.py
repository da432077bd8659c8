"""Files that appear whole or not at all, and are on disk before anyone is told so."""

import os
import tempfile
from pathlib import Path


def write_atomically(path: Path, content: bytes, *, replace: bool = True) -> None:
    """Only the process's user may read the file."""
    descriptor, draft = tempfile.mkstemp(".part", f".{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        publish(Path(draft), path, replace=replace)
    finally:
        Path(draft).unlink(missing_ok=True)


def publish(draft: Path, path: Path, *, replace: bool = True) -> None:
    """Gives a finished file its name. Unless `replace`, a taken name is a FileExistsError."""
    sync(draft)
    if replace:
        draft.replace(path)
    else:
        path.hardlink_to(draft)
        draft.unlink()
    sync(path.parent)


def sync(file_or_folder: Path) -> None:
    descriptor = os.open(file_or_folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

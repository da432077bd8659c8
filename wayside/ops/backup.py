"""Backing up a data folder while its server runs.

The register and the embedded Temporal are copied as they were at one instant.
"""

import os
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from pydantic import AwareDatetime

from common.atomic_files import publish
from common.errors import BadInput
from common.fields import Model
from register import clock
from register.cases import archived
from register.people.links import KEY_FILE
from register.read_only import read_only
from review.evidence.keys import own_public
from wayside.locations import account_copy_in, history_key_in, rehearsal_mark
from wayside.settings import Settings

MANIFEST = "backup.json"
REGISTER, TEMPORAL = "register.db", "temporal/temporal.db"

# A data folder that is a volume of its own has lost+found, which only root may read.
NOT_DATA = ("serve.lock", "lost+found")
# Folders of a backup or a restore that is under way.
SCRATCH = ".wayside-copy-"


class BackupManifest(Model):
    format: Literal[1]
    taken_at: AwareDatetime
    files: list[str]
    # The data folder that it was made of.
    origin: Path | None = None


def back_up(
    settings: Settings, target: Path, with_key: bool = True
) -> tuple[BackupManifest, list[str]]:
    """Also returns the archive files that the register names and the backup lacks."""
    if settings.database.url:
        raise BadInput("the register is in another database: back it up with pg_dump")
    if not (settings.data / REGISTER).is_file():
        raise BadInput(f"there is no register in {settings.data}")
    if target.exists():
        raise BadInput(f"{target} exists already")
    if target.resolve().is_relative_to(settings.data.resolve()):
        raise BadInput("a backup must be outside the data folder, or it is lost with it")
    with (
        explained(f"cannot write {target}"),
        TemporaryDirectory("", SCRATCH, target.parent) as name,
    ):
        scratch, copy = Path(name), Path(name, "data")
        # These first, so that no signed checkpoint among them is newer than the copied journal.
        for path in _plain_files(settings):
            is_link_key = str(path) == KEY_FILE
            if with_key or not (is_link_key or _is_signing_key(settings, settings.data / path)):
                _copy(settings.data, path, copy)
        taken_at = _copy_databases(settings.data, copy)
        if history_key_in(settings.data).exists():
            _copy(settings.data, history_key_in(Path()), copy)
        # These last, so that none that the copied register names is newer than the list of files.
        archives_left_out = _copy_archives(settings, copy)
        manifest = _pack(copy, settings.data.resolve(), taken_at, scratch / "backup")
        publish(scratch / "backup", target)
    return manifest, archives_left_out


@contextmanager
def explained(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"{what}: {error.strerror or error}") from None
    except (sqlite3.Error, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BadInput(f"{what}: {error}") from None


def _plain_files(settings: Settings) -> Iterator[Path]:
    data, archives = settings.data, settings.archive_folder.resolve()

    def refuse(error: OSError) -> None:
        raise BadInput(f"cannot read {error.filename}: {error.strerror}")

    def is_plain(name: str) -> bool:
        left_out = "temporal", account_copy_in(data).name, rehearsal_mark(data).name, *NOT_DATA
        return name not in left_out and not name.startswith(REGISTER)

    for folder, folders, names in os.walk(data, onerror=refuse, followlinks=True):
        if Path(folder) == data:
            folders[:], names = filter(is_plain, folders), list(filter(is_plain, names))
        if Path(folder).resolve() == archives:
            names = [name for name in names if not name.startswith(archived.FILE_PREFIX)]
        paths = (Path(folder, name) for name in names)
        yield from (path.relative_to(data) for path in paths if path.is_file())


def _is_signing_key(settings: Settings, path: Path) -> bool:
    """Also a copy under another name, and the key from before `review.key_file` was set."""
    if path.resolve() in (s.key_file.resolve() for s in (settings, Settings(data=settings.data))):
        return True
    public = own_public(path)
    return public is not None and public == own_public(settings.key_file)


def _copy(data: Path, path: Path, copy: Path) -> None:
    with explained(f"cannot copy {data / path}"):
        shutil.copyfile(data / path, with_parent(copy / path))


def _copy_archives(settings: Settings, copy: Path) -> list[str]:
    """Only if they are in the data folder. Returns those that it left out."""
    with read_only(Settings(data=copy).database_url) as db:
        names = list(archived.files(db))
    if not settings.archives_are_in_data:
        return names
    folder = settings.archive_folder.resolve().relative_to(settings.data.resolve())
    present = {name for name in names if (settings.data / folder / Path(name).name).is_file()}
    for name in present:
        _copy(settings.data, folder / Path(name).name, copy)
    return [name for name in names if name not in present]


def with_parent(path: Path) -> Path:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    return path


def _copy_databases(data: Path, copy: Path) -> datetime:
    with ExitStack() as opened:

        def connect(path: Path) -> sqlite3.Connection:
            return opened.enter_context(closing(sqlite3.connect(path, 30, isolation_level=None)))

        views = {n: connect(data / n) for n in (REGISTER, TEMPORAL) if (data / n).is_file()}
        # The register stands still only for the moment it takes to pin both views.
        pause = connect(data / REGISTER)
        pause.execute("BEGIN IMMEDIATE")
        for view in views.values():
            view.execute("BEGIN")
            view.execute("SELECT count(*) FROM sqlite_master").fetchone()
        taken_at = clock.now()
        pause.execute("ROLLBACK")
        for name, view in views.items():
            duplicate = connect(with_parent(copy / name))
            view.backup(duplicate)
            view.execute("ROLLBACK")
            if (verdict := duplicate.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise BadInput(f"{data / name} is damaged: {verdict}")
    return taken_at


def _pack(folder: Path, origin: Path, taken_at: datetime, target: Path) -> BackupManifest:
    names = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    manifest = BackupManifest(format=1, taken_at=taken_at, files=names, origin=origin)
    # It holds password hashes and keys.
    target.touch(0o600)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, manifest.model_dump_json())
        for name in names:
            archive.write(folder / name, f"data/{name}")
    return manifest

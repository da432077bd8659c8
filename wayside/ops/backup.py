"""Backing up a data folder while its server runs, and restoring it.

The register and the embedded Temporal are copied as they were at one instant. A restored
server has each open case checked before it acts on it.
"""

import json
import os
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from pydantic import AwareDatetime, ValidationError
from sqlalchemy import select

from activities.answer_links import KEY_FILE
from common.atomic_files import publish, sync
from common.errors import BadInput
from common.fields import Model
from register import clock
from register.cases import archived, restoring
from register.journals import journal
from register.read_only import read_only
from register.tables.review import checkpoints
from review.archives.files import PREFIX as ARCHIVE_PREFIX
from review.evidence.keys import fingerprint, own_public
from wayside.services.intake.spool.message import SpooledMessage
from wayside.settings import Settings
from wayside.storage import make_folder, open_register, sole_use

MANIFEST = "backup.json"
REGISTER, TEMPORAL = "register.db", "temporal/temporal.db"

_LOCK = "serve.lock"
# A data folder that is a volume of its own has this, and only root may read it.
_NOT_DATA = (_LOCK, "lost+found")
# Folders of a backup or a restore that is under way.
_SCRATCH = ".wayside-copy-"


class Manifest(Model):
    format: Literal[1]
    taken_at: AwareDatetime
    files: list[str]


@dataclass
class Lacking:
    """What a restored register needs beside it, and does not have."""

    # The fingerprint of the key that last signed the journal.
    key: str | None
    archive_files: list[str]


def back_up(settings: Settings, target: Path, with_key: bool = True) -> tuple[Manifest, list[str]]:
    """Also returns the archive files that the register names and the backup lacks."""
    if settings.database.url:
        raise BadInput("the register is in another database: back it up with pg_dump")
    if not (settings.data / REGISTER).is_file():
        raise BadInput(f"there is no register in {settings.data}")
    if target.exists():
        raise BadInput(f"{target} exists already")
    if target.resolve().is_relative_to(settings.data.resolve()):
        raise BadInput("a backup must be outside the data folder, or it is lost with it")
    with _naming(f"cannot write {target}"), TemporaryDirectory("", _SCRATCH, target.parent) as name:
        scratch, copy = Path(name), Path(name, "data")
        # These first, so that no signed checkpoint among them is newer than the copied journal.
        for path in _plain_files(settings):
            is_link_key = str(path) == KEY_FILE
            if with_key or not (is_link_key or _is_signing_key(settings, settings.data / path)):
                _copy(settings.data, path, copy)
        taken_at = _copy_databases(settings.data, copy)
        # These last, so that none that the copied register names is newer than the list of files.
        archives_left_out = _copy_archives(settings, copy)
        manifest = _pack(copy, taken_at, scratch / "backup")
        publish(scratch / "backup", target)
    return manifest, archives_left_out


def restore(settings: Settings, source: Path) -> tuple[Manifest, int]:
    """Also returns how many cases are open."""
    if settings.database.url:
        raise BadInput("database.url is set, but a backup holds a SQLite register")
    make_folder(settings)
    with _naming(f"cannot restore {source}"), sole_use(Settings(data=settings.data)):
        if any(path.name not in _NOT_DATA for path in settings.data.iterdir()):
            raise BadInput(f"{settings.data} is not empty: move it aside, or name another folder")
        with TemporaryDirectory("", _SCRATCH, settings.data) as name:
            manifest = _unpack(source, Path(name))
            still_open = mark_restored(Settings(data=Path(name)), manifest.taken_at)
            _silence_the_spool(Path(name, "spool"), manifest.taken_at)
            # The register last: a folder without one is plainly not restored.
            for path in sorted(Path(name).iterdir(), key=lambda path: path.name == REGISTER):
                path.rename(settings.data / path.name)
    return manifest, still_open


def lacking(settings: Settings) -> Lacking:
    with read_only(settings.database_url) as db:
        newest = select(checkpoints.c.key).order_by(checkpoints.c.position.desc()).limit(1)
        key, files = db.scalar(newest), archived.files(db)
    return Lacking(
        fingerprint(key) if key and not settings.key_file.exists() else None,
        [name for name in files if not (settings.archive_folder / name).is_file()],
    )


@contextmanager
def _naming(what: str) -> Iterator[None]:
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
        return name not in ("temporal", *_NOT_DATA) and not name.startswith(REGISTER)

    for folder, folders, names in os.walk(data, onerror=refuse, followlinks=True):
        if Path(folder) == data:
            folders[:], names = filter(is_plain, folders), list(filter(is_plain, names))
        if Path(folder).resolve() == archives:
            names = [name for name in names if not name.startswith(ARCHIVE_PREFIX)]
        paths = (Path(folder, name) for name in names)
        yield from (path.relative_to(data) for path in paths if path.is_file())


def _is_signing_key(settings: Settings, path: Path) -> bool:
    """Also a copy under another name, and the key from before `review.key_file` was set."""
    if path.resolve() in (s.key_file.resolve() for s in (settings, Settings(data=settings.data))):
        return True
    public = own_public(path)
    return public is not None and public == own_public(settings.key_file)


def _copy(data: Path, path: Path, copy: Path) -> None:
    with _naming(f"cannot copy {data / path}"):
        shutil.copyfile(data / path, _with_parent(copy / path))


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


def _with_parent(path: Path) -> Path:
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
            duplicate = connect(_with_parent(copy / name))
            view.backup(duplicate)
            view.execute("ROLLBACK")
            if (verdict := duplicate.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise BadInput(f"{data / name} is damaged: {verdict}")
    return taken_at


def _pack(folder: Path, taken_at: datetime, target: Path) -> Manifest:
    names = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    manifest = Manifest(format=1, taken_at=taken_at, files=names)
    # It holds password hashes and keys.
    target.touch(0o600)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, manifest.model_dump_json())
        for name in names:
            archive.write(folder / name, f"data/{name}")
    return manifest


def _unpack(source: Path, folder: Path) -> Manifest:
    """Reading a member to its end checks its CRC."""
    with zipfile.ZipFile(source) as archive:
        try:
            manifest = Manifest.model_validate(json.loads(archive.read(MANIFEST)))
            members = [archive.getinfo(f"data/{name}") for name in {REGISTER, *manifest.files}]
        except (KeyError, ValueError):
            raise BadInput(f"{source} is not a whole backup of this version of Wayside") from None
        if sum(member.file_size for member in members) > shutil.disk_usage(folder).free:
            raise BadInput(f"there is not enough free space to restore {source}")
        for member in members:
            path = (folder / member.filename.removeprefix("data/")).resolve()
            if not path.is_relative_to(folder.resolve()):
                raise BadInput(f"{source} names a file outside the data folder")
            _with_parent(path).touch(0o600)
            with archive.open(member) as content, path.open("wb") as file:
                shutil.copyfileobj(content, file)
            sync(path)
    return manifest


def mark_restored(settings: Settings, to: datetime | None = None) -> int:
    """Returns how many cases are open. By default `to` is the time of the journal's last entry."""
    with open_register(settings, create=False) as database, database.writing() as db:
        to = to or journal.last_time(db) or clock.now()
        return restoring.mark_register(db, to)


def _silence_the_spool(folder: Path, to: datetime) -> None:
    """Its alarms are as old as the backup, and become restored cases too."""
    for path in folder.glob("*/*.json"):
        with suppress(ValidationError):
            message = SpooledMessage.model_validate_json(path.read_bytes())
            message.restored_to = to
            path.write_text(message.model_dump_json(), "utf-8")

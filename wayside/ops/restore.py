"""Restoring a backup. The restored server has each open case checked before it acts on it."""

import glob
import json
import os
import shutil
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import ValidationError
from sqlalchemy import select

from common.atomic_files import sync
from common.errors import BadInput
from register import clock
from register.cases import archived, restoring
from register.journals import journal
from register.read_only import read_only
from register.tables.review import checkpoints
from review.evidence.keys import fingerprint
from wayside.auth import account_copy
from wayside.locations import account_copy_in, rehearsal_mark
from wayside.ops.backup import (
    MANIFEST,
    NOT_DATA,
    REGISTER,
    SCRATCH,
    BackupManifest,
    explained,
    with_parent,
)
from wayside.services.intake.spool.message import SpooledMessage
from wayside.settings import Settings
from wayside.storage import make_folder, open_register, sole_use


@dataclass
class Lacking:
    """What a restored register needs beside it, and does not have."""

    # The fingerprint of the key that last signed the journal.
    key: str | None
    archive_files: list[str]


def restore(settings: Settings, source: Path) -> tuple[BackupManifest, int]:
    """Also returns how many cases are open."""
    if settings.database.url:
        raise BadInput("database.url is set, but a backup holds a SQLite register")
    make_folder(settings)
    with explained(f"cannot restore {source}"), sole_use(Settings(data=settings.data)):
        if any(path.name not in NOT_DATA for path in settings.data.iterdir()):
            raise BadInput(f"{settings.data} is not empty: move it aside, or name another folder")
        with TemporaryDirectory("", SCRATCH, settings.data) as name:
            manifest = _unpack(source, Path(name))
            still_open = mark_restored(Settings(data=Path(name)), manifest.taken_at)
            _silence_the_spool(Path(name, "spool"), manifest.taken_at)
            rehearsal_mark(Path(name)).touch()
            # The register last: a folder without one is plainly not restored.
            for path in sorted(Path(name).iterdir(), key=lambda path: path.name == REGISTER):
                path.rename(settings.data / path.name)
    return manifest, still_open


def keep_later_accounts(data: Path, manifest: BackupManifest) -> Path | None:
    """Takes them from the backup's own data folder, if that is still there, and names it.

    It may have been moved aside, as to `data.old`.
    """
    if not (origin := manifest.origin):
        return None
    owners, found = (os.getuid(), data.stat().st_uid), []
    for folder in origin.parent.glob(f"{glob.escape(origin.name)}*"):
        path = account_copy_in(folder)
        # Another user's folder must not be able to plant an account.
        if (copy := account_copy.read_copy(path)) and path.stat().st_uid in owners:
            found.append((folder, copy))
    with open_register(Settings(data=data), create=False) as database, database.writing() as db:
        own = [(folder, copy) for folder, copy in found if account_copy.is_of(db, copy)]
        if not own:
            return None
        folder, newest = max(own, key=lambda each: each[1].changed_at)
        account_copy.bring_back(db, newest)
    return folder


def refusal_to_start(settings: Settings) -> str | None:
    """A rehearsal with the real server's settings would take its alarms, or spoil its proof."""
    checkpoints = settings.checkpoint_file.resolve()
    is_shared = checkpoints.exists() and not checkpoints.is_relative_to(settings.data.resolve())
    interferes = is_shared or settings.mqtt.host or settings.folders
    if settings.training or not (interferes and rehearsal_mark(settings.data).exists()):
        return None
    return (
        "this is a restored copy with the real server's MQTT, watched folders or checkpoint file. "
        f"If it replaces that server, run `wayside restore --live --data {settings.data}`. "
        "To rehearse, set WAYSIDE_TRAINING=true"
    )


def lacking(settings: Settings) -> Lacking:
    with read_only(settings.database_url) as db:
        newest = select(checkpoints.c.key).order_by(checkpoints.c.position.desc()).limit(1)
        key, files = db.scalar(newest), archived.files(db)
    return Lacking(
        fingerprint(key) if key and not settings.key_file.exists() else None,
        [name for name in files if not (settings.archive_folder / name).is_file()],
    )


def _unpack(source: Path, folder: Path) -> BackupManifest:
    """Reading a member to its end checks its CRC."""
    with zipfile.ZipFile(source) as archive:
        try:
            manifest = BackupManifest.model_validate(json.loads(archive.read(MANIFEST)))
            members = [archive.getinfo(f"data/{name}") for name in {REGISTER, *manifest.files}]
        except (KeyError, ValueError):
            raise BadInput(f"{source} is not a whole backup of this version of Wayside") from None
        if sum(member.file_size for member in members) > shutil.disk_usage(folder).free:
            raise BadInput(f"there is not enough free space to restore {source}")
        for member in members:
            path = (folder / member.filename.removeprefix("data/")).resolve()
            if not path.is_relative_to(folder.resolve()):
                raise BadInput(f"{source} names a file outside the data folder")
            with_parent(path).touch(0o600)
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

"""Signed statements of the journal's head. Each pins down every row before it."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import ValidationError
from sqlalchemy import Connection, func, select

from common.fields import Model
from register import clock
from register.database import Database
from register.journals import journal
from register.tables.review import checkpoints
from review.evidence.keys import Signer, verifies

# Several times a line's length.
_TAIL_BYTES = 2000


class Checkpoint(Model):
    format: Literal[1] = 1
    position: int
    hash: str
    at: str
    key: str
    signature: str = ""

    @property
    def message(self) -> bytes:
        return f"wayside checkpoint 1\n{self.position}\n{self.hash}\n{self.at}".encode()

    @property
    def genuine(self) -> bool:
        return verifies(self.key, self.signature, self.message)


def signed(signer: Signer, position: int, digest: str) -> Checkpoint:
    at = clock.now().isoformat(timespec="seconds")
    draft = Checkpoint(position=position, hash=digest, at=at, key=signer.public)
    return draft.model_copy(update={"signature": signer.sign(draft.message)})


def last_position(db: Connection, key: str) -> int:
    newest = select(checkpoints.c.position).order_by(checkpoints.c.position.desc()).limit(1)
    return int(db.scalar(newest.where(checkpoints.c.key == key)) or 0)


def next_after(db: Connection, position: int) -> Checkpoint | None:
    query = select(checkpoints.c.body).where(checkpoints.c.position >= position)
    body = db.scalar(query.order_by(checkpoints.c.position).limit(1))
    return Checkpoint.model_validate_json(body) if body else None


def sign_to_file(path: Path, database: Database, signer: Signer) -> Checkpoint | None:
    """The file comes first, so the register never has a checkpoint that the file lacks."""
    with database.reading() as db:
        position, digest = journal.head(db)
        if position <= last_position(db, signer.public):
            return None
    checkpoint = signed(signer, position, digest)
    _append(path, checkpoint.model_dump_json())
    return checkpoint


def last_in_file(path: Path) -> Checkpoint | None:
    with suppress(OSError, IndexError, ValidationError), path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        # What follows the last line's end is empty, or was torn by a crash.
        return Checkpoint.model_validate_json(file.read().split(b"\n")[-2])
    return None


def _append(path: Path, line: str) -> None:
    with path.open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        start = file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        tail = file.read()
        if tail and not tail.endswith(b"\n"):
            # A crash tore the last line.
            file.truncate(start + tail.rfind(b"\n") + 1)
        file.write(f"{line}\n".encode())
        file.flush()
        os.fsync(file.fileno())


def store(db: Connection, checkpoint: Checkpoint) -> None:
    row = {"position": checkpoint.position, "key": checkpoint.key}
    if not db.scalar(select(func.count()).select_from(checkpoints).filter_by(**row)):
        db.execute(checkpoints.insert(), row | {"body": checkpoint.model_dump_json()})

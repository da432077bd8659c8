"""The code that makes the first admin. Only someone who can read the data folder has it."""

import logging
import secrets
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection

from register.access import accounts
from register.database import Database

log = logging.getLogger(__name__)

FILE_NAME = "setup-code"


def no_admin(db: Connection) -> bool:
    return all(actor.role != "admin" for actor, _ in accounts.everyone(db))


def path_of(data: Path) -> Path:
    return data / FILE_NAME


async def offer(database: Database, data: Path) -> None:
    """Runs once as the server starts."""
    path = path_of(data)
    if not await database.read(no_admin):
        path.unlink(missing_ok=True)
        return
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
        path.write_text(f"{secrets.token_urlsafe(18)}\n")
    log.info("There is no admin yet. Open /setup and enter the code that is in %s", path)


def is_right(data: Path, typed: str) -> bool:
    path = path_of(data)
    code = path.read_bytes().strip() if path.is_file() else b""
    return bool(code) and secrets.compare_digest(code, typed.strip().encode())

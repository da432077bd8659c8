"""What `--data` names. These import only when they are called, so `--help` stays quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from wayside.settings import Settings


def settings_of(data: Path | None) -> "Settings":
    from wayside.settings import load_settings

    return load_settings(data)


@contextmanager
def reading(settings: "Settings") -> Iterator["Connection"]:
    from register.read_only import read_only

    with read_only(settings.database_url) as db:
        yield db


@contextmanager
def writing(settings: "Settings", create: bool = False) -> Iterator["Connection"]:
    from wayside.storage import open_register

    with open_register(settings, create) as database, database.writing() as db:
        yield db

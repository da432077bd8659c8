"""What `--data` names. These import only when they are called, so `--help` stays quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from wayside.settings import Settings


def settings_of(data: Path | None) -> "Settings":
    from wayside.settings_sources import load_settings

    return load_settings(data)


@contextmanager
def reading(settings: "Settings") -> Iterator["Connection"]:
    from register.read_only import read_only

    with read_only(settings.database_url) as db:
        yield db


@contextmanager
def writing(settings: "Settings", create: bool = False) -> Iterator["Connection"]:
    """For changes to accounts. A server's copy of them follows, also while it is stopped."""
    from wayside.auth import account_copy
    from wayside.locations import account_copy_in
    from wayside.storage import open_register

    copy = account_copy.read_copy(path := account_copy_in(settings.data))
    with open_register(settings, create) as database:
        with database.writing() as db:
            account_copy.bring_back(db, copy)
            yield db
        if copy:
            with database.reading() as db:
                account_copy.save(db, path, copy)

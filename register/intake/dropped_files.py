"""Which files of a watched folder are dealt with."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from register.tables.readings import analysis


def finished(db: Connection, folder: str) -> set[str]:
    """The marks that `note` was given."""
    ours = analysis.c.name.startswith(prefix := f"folder/{folder}/", autoescape=True)
    return {name.removeprefix(prefix) for name in db.scalars(select(analysis.c.name).where(ours))}


def note(db: Connection, folder: str, marks: Collection[str], gone: Collection[str]) -> None:
    for mark in (*marks, *gone):
        db.execute(analysis.delete().where(analysis.c.name == f"folder/{folder}/{mark}"))
    for mark in marks:
        db.execute(analysis.insert(), {"name": f"folder/{folder}/{mark}", "body": ""})

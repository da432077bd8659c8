"""Whether the register's tables are today's, and migrating them if not."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from common.errors import BadInput

_MIGRATIONS = Path(__file__).parent / "migrations"


def is_current(db: Connection) -> bool:
    """Raises BadInput for a database that can never hold the register."""
    if db.dialect.name != "sqlite":
        encoding = db.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise BadInput(
                f"the database's encoding is {encoding}, which cannot hold every name: "
                "create it with ENCODING 'UTF8'"
            )
    if not inspect(db).has_table("alembic_version"):
        return False
    # A revision's file begins with its number.
    newest = max(path.name[:4] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))
    return bool(db.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == newest)


def migrate(db: Connection) -> None:
    # Alembic is slow to import, and is needed only once for each release.
    from alembic import command, config, util

    settings = config.Config(attributes={"connection": db})
    settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    try:
        command.upgrade(settings, "head")
    except util.CommandError as error:
        raise BadInput(f"the register is from a newer Wayside: {error}") from error

"""Whether the register's tables are today's, and migrating them if not."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection

from common.errors import BadInput


def is_current(db: Connection) -> bool:
    """Raises BadInput for a database that can never hold the register."""
    if db.dialect.name != "sqlite":
        encoding = db.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise BadInput(
                f"the database's encoding is {encoding}, which cannot hold every name: "
                "create it with ENCODING 'UTF8'"
            )
    newest = ScriptDirectory.from_config(_config()).get_current_head()
    return MigrationContext.configure(db).get_current_revision() == newest


def migrate(db: Connection) -> None:
    config = _config()
    config.attributes["connection"] = db
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise BadInput(f"the register is from a newer Wayside: {error}") from error


def _config() -> Config:
    config, folder = Config(), str(Path(__file__).parent / "migrations")
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config

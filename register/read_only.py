"""Opens the register so that nothing can be written to it, or created beside it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from operator import methodcaller
from pathlib import Path

from sqlalchemy import Connection, create_engine, make_url
from sqlalchemy.exc import DBAPIError

from common.errors import BadInput
from register.engines import make_engine


@contextmanager
def read_only(url: str) -> Iterator[Connection]:
    """One consistent view, whether the server runs, has stopped or was killed."""
    try:
        with _sqlite(url) if url.startswith("sqlite") else _postgres(url) as db:
            yield db
    except DBAPIError as error:
        raise BadInput(f"cannot read the register: {error.orig}") from None


@contextmanager
def _sqlite(url: str) -> Iterator[Connection]:
    path = Path(make_url(url).database or "").resolve()
    try:
        before = path.stat().st_mtime_ns
    except OSError as error:
        raise BadInput(f"there is no register in {path.parent}: {error.strerror}") from None
    # With no write-ahead log, no process has it open. It is then opened as immutable, or SQLite
    # would create a log just to read.
    at_rest = not path.with_name(f"{path.name}-wal").exists()

    def connect() -> sqlite3.Connection:
        uri = f"{path.as_uri()}?mode=ro&immutable={int(at_rest)}"
        connection = sqlite3.connect(uri, uri=True, timeout=30, isolation_level=None)
        connection.text_factory = methodcaller("decode", "utf-8", "replace")
        return connection

    engine = create_engine("sqlite://", creator=connect)
    try:
        with engine.connect() as db:
            db.exec_driver_sql("BEGIN")
            yield db
    finally:
        engine.dispose()
    if at_rest and path.stat().st_mtime_ns != before:
        raise BadInput("a server started and changed the register while it was read; try again")


@contextmanager
def _postgres(url: str) -> Iterator[Connection]:
    engine = make_engine(url)
    try:
        with engine.connect() as db:
            db.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield db
    finally:
        engine.dispose()

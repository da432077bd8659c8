"""SQLAlchemy engines for SQLite and PostgreSQL, set up as the register needs them."""

import os
import re
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, OperationalError

from common.errors import BadInput

# The connection that was used last comes first, since SQLite still has its pages cached.
_POOL: dict[str, Any] = {"pool_size": 8, "pool_use_lifo": True, "hide_parameters": True}
# Without these, a database host that vanishes is waited for a quarter of an hour.
_POSTGRES_TIMEOUTS = {
    "connect_timeout": 5,
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
}
_SEVERAL_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^@]*@)?+)([^/?]*,[^/?]*)(.*)", re.DOTALL)
_HOST = re.compile(r"(?:\[(.+)\]|([^:]+))(?::(\d+))?")
# SQLSTATEs for "read-only" and "idle in transaction for too long". Both mean that the database is
# unavailable, but the driver raises them as errors of the program.
_NOT_OUR_FAULT = ("25006", "25P03")


class Unavailable(OperationalError):
    """The database is there, but did not do it: it is stalled, read-only or not opened yet."""

    def __init__(self, cause: str) -> None:
        super().__init__(None, None, Exception(cause))

    def __str__(self) -> str:
        return str(self.orig)


def make_engine(address: str) -> Engine:
    try:
        url = _parse(address)
    except (ArgumentError, ValueError):
        raise BadInput("database.url: should be like postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return _postgres(url)
    if url.get_backend_name() != "sqlite":
        raise BadInput("database.url: only SQLite and PostgreSQL are supported")
    engine = create_engine(url, connect_args={"timeout": 30, "isolation_level": None}, **_POOL)

    @event.listens_for(engine, "connect")
    def make_durable(connection: Any, _record: Any) -> None:
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=FULL")

    return engine


def begin_reading(db: Connection) -> None:
    """All that is read on this fresh connection will be one consistent view."""
    if db.dialect.name == "sqlite":
        db.exec_driver_sql("BEGIN")
    else:
        db.execution_options(isolation_level="REPEATABLE READ")


def _parse(address: str) -> URL:
    """Also libpq's `host:port,host:port`, which SQLAlchemy takes only as parameters."""
    if not (several := _SEVERAL_HOSTS.fullmatch(address)):
        return make_url(address)
    hosts, ports = [], []
    for each in several[2].split(","):
        if not (found := _HOST.fullmatch(each)):
            raise ValueError(each)
        hosts.append(unquote(found[1] or found[2]))
        ports.append(found[3] or "5432")
    url = make_url(several[1] + several[3])
    return url.update_query_dict({"host": ",".join(hosts), "port": ",".join(ports)})


def _postgres(url: URL) -> Engine:
    defaults: dict[str, Any] = dict(_POSTGRES_TIMEOUTS)
    if "," in ",".join(url.normalized_query.get("host", ())):
        # libpq would take the first host that answers, even a standby.
        defaults["target_session_attrs"] = "read-write"
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    # Behind PgBouncer each transaction may get another session, without our prepared statements.
    arguments |= {"prepare_threshold": None, "client_encoding": "UTF8"}
    url = url.set(drivername="postgresql+psycopg")
    # A stricter level, which may be the server's default, would fix a writer's view of the data
    # before its turn came. The driver names the level in each BEGIN.
    engine = create_engine(
        url, connect_args=arguments, isolation_level="READ COMMITTED", pool_pre_ping=True, **_POOL
    )

    @event.listens_for(engine, "handle_error")
    def as_unavailable(context: ExceptionContext) -> Exception | None:
        if getattr(context.original_exception, "sqlstate", None) not in _NOT_OUR_FAULT:
            return None
        # Connects afresh: another host may be the primary by now, or the setting be lifted.
        context.is_disconnect = True
        return Unavailable(str(context.original_exception))

    return engine


class Sockets:
    """An engine's connections to PostgreSQL. Cutting them frees the threads that wait on them.

    No timeout of the server's ends a commit that waits for a standby, or helps if it is frozen.
    """

    def __init__(self, engine: Engine) -> None:
        self._open: dict[int, socket.socket] = {}
        if engine.dialect.name != "sqlite":
            event.listen(engine, "connect", self._add, insert=True)
            event.listen(engine, "close", self._remove)

    def cut(self) -> None:
        for each in list(self._open.values()):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _add(self, connection: Any, _record: Any) -> None:
        self._remove(connection, _record)
        # A copy of the descriptor, whose number cannot come to mean another socket.
        self._open[id(connection)] = socket.socket(fileno=os.dup(connection.fileno()))

    def _remove(self, connection: Any, _record: Any) -> None:
        if copy := self._open.pop(id(connection), None):
            copy.close()

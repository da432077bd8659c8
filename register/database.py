"""Transactions on SQLite or PostgreSQL. Writes take turns, so the journal has one order."""

import asyncio
import itertools
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection, text
from sqlalchemy.exc import InterfaceError, OperationalError

from common.errors import BadInput
from register import clock
from register.engines import Sockets, Unavailable, begin_reading, make_engine
from register.tables.cases import leases

P = ParamSpec("P")
T = TypeVar("T")

# What is raised while the database is down, stalled, full or read-only.
UNREACHABLE = (OperationalError, InterfaceError)
FIRST, SOON, LATER = 0, 1, 2
WRITE_TIMEOUT = 4.0

_WRITE_LOCK = 0x5741_5953
# A process that freezes or is cut off during its turn must not hold up the others for ever.
_SILENT_SECONDS = 15
_TAKE_TURN = (
    "SELECT current_setting('transaction_read_only'),"
    f" set_config('idle_in_transaction_session_timeout', '{_SILENT_SECONDS}s', true),"
    " set_config('lock_timeout', '30s', true),"
    # With `off` a crash loses acknowledged commits. The other levels all wait for the disk.
    " set_config('synchronous_commit',"
    " replace(current_setting('synchronous_commit'), 'off', 'on'), true),"
    f" pg_advisory_xact_lock({_WRITE_LOCK})"
)
# That timeout misses a process that falls silent in the middle of a batch of statements, since
# PostgreSQL then counts its session as active. A writer that is kept waiting ends that session.
_END_SILENT_WRITER = text(
    "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)"
    f" WHERE locktype = 'advisory' AND granted AND classid = 0 AND objid = {_WRITE_LOCK}"
    " AND datname = current_database() AND wait_event = 'ClientRead'"
    " AND state_change < now() - make_interval(secs => :seconds)"
)
_MOST_PER_COMMIT = 16
# After this many write timeouts in one transaction, the connections are cut and made afresh.
_CUT_AFTER = 3


@dataclass(order=True)
class _Write:
    priority: int
    turn: int
    work: Callable[[Connection], Any] | None = field(compare=False)
    done: Future[Any] = field(compare=False, default_factory=Future)
    # Its caller has been told that it failed, so it must not begin any more.
    given_up: bool = field(compare=False, default=False)


class Database:
    def __init__(self, url: str, write_timeout: float = WRITE_TIMEOUT) -> None:
        self.engine = make_engine(url)
        self.sqlite = self.engine.dialect.name == "sqlite"
        self.write_timeout = write_timeout
        # Whether the last commit got through. On a full disk, reading still works.
        self.takes_writes = True
        # Set if `migrate` could not reach the database. The first write that can makes up for it.
        self.unmigrated = False
        # By the monotonic clock.
        self.committed_at = time.monotonic()
        self._writing_since: float | None = None
        self._probe: asyncio.Task[None] | None = None
        self._sockets = Sockets(self.engine)
        self._readers = ThreadPoolExecutor(4, "register-read")
        self._writes: queue.PriorityQueue[_Write] = queue.PriorityQueue()
        self._turns = itertools.count()
        self._writer = threading.Thread(target=self._write_all, name="register-write", daemon=True)
        self._writer.start()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view, however many queries it takes."""
        if self.unmigrated:
            raise Unavailable("the database has not answered since the start")
        with self.engine.connect() as db:
            begin_reading(db)
            yield db

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """For commands: a transaction that no other writer, in any process, runs beside."""
        with ExitStack() as after_commit, self._transaction() as db:
            yield db
            after_commit.enter_context(self._cut_if_stalled())

    async def read(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """A long query may take its time, unless the database takes no writes either."""

        def run() -> T:
            with self.reading() as db:
                return query(db, *args, **kwargs)

        answer = asyncio.wrap_future(self._readers.submit(run))
        try:
            while not (await asyncio.wait([answer], timeout=self.write_timeout))[0]:
                if not (self.sqlite or self.takes_writes):
                    raise Unavailable("the database does not answer")
            return answer.result()
        finally:
            answer.cancel()

    async def write(self, work: Callable[[Connection], T], priority: int = SOON) -> T:
        """Returns once it is on disk. `work` may be run twice, so it must touch nothing else.

        It waits its turn for as long as other writes get through, and raises Unavailable once none
        has for `write_timeout`. If it had begun by then, it may still be committed, whole.
        """
        write, asked = _Write(priority, next(self._turns), work), time.monotonic()
        write.done.set_running_or_notify_cancel()
        answer: asyncio.Future[T] = asyncio.wrap_future(write.done)
        self._writes.put(write)
        try:
            while not write.done.done():
                waited = max(time.monotonic() - max(asked, self.committed_at), self.stalled_for())
                if waited >= self.write_timeout:
                    self._give_up(write)
                await asyncio.wait([answer], timeout=self.write_timeout - waited)
            return await answer
        finally:
            answer.cancel()

    async def prove_write(self) -> None:
        """A stalled or read-only database still answers reads. Callers share a probe under way."""
        if self._probe is None or self._probe.done():
            self._probe = asyncio.create_task(self.write(_touch_a_row))
            self._probe.add_done_callback(lambda task: task.cancelled() or task.exception())
        await asyncio.shield(self._probe)

    def stalled_for(self) -> float:
        """The seconds that the transaction under way has taken so far."""
        since = self._writing_since
        return 0 if since is None else time.monotonic() - since

    def migrate(self) -> None:
        """Writes only if there is something to migrate, so it also opens a read-only register."""
        # Alembic is slow to import, and the commands that only read never need it.
        from register import schema_version

        with self._cut_if_stalled(), self.engine.connect() as db:
            if schema_version.is_current(db):
                return
        with self.writing() as db:
            schema_version.migrate(db)

    def close(self) -> None:
        self._writes.put(_Write(LATER + 1, 0, None))
        self._writer.join(None if self.sqlite else self.write_timeout * self.takes_writes)
        # Whatever still waits for the database would keep the process from ending.
        if self._writer.is_alive() or not self.takes_writes:
            self._sockets.cut()
        self._readers.shutdown(cancel_futures=True)
        self.engine.dispose()

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self.engine.begin() as db:
            if not (self.sqlite or self.takes_writes):
                db.execute(_END_SILENT_WRITER, {"seconds": _SILENT_SECONDS})
            if self.sqlite:
                db.exec_driver_sql("BEGIN IMMEDIATE")
            elif db.exec_driver_sql(_TAKE_TURN).scalar() == "on":
                # The next connection may find another host, or the setting lifted.
                db.invalidate()
                raise Unavailable("the database is read-only")
            yield db

    @contextmanager
    def _cut_if_stalled(self) -> Iterator[None]:
        timer = threading.Timer(_CUT_AFTER * self.write_timeout, self._sockets.cut)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _give_up(self, write: _Write) -> None:
        write.given_up, self.takes_writes = True, False
        if self.stalled_for() > _CUT_AFTER * self.write_timeout:
            self._sockets.cut()
        raise Unavailable(f"the database has committed nothing for {self.write_timeout:g} s")

    def _write_all(self) -> None:
        while (first := self._writes.get()).work:
            batch = [first]
            # Waiting writes of one priority share a commit. An urgent write is committed alone, at
            # once.
            while (
                first.priority != FIRST and len(batch) < _MOST_PER_COMMIT and self._writes.qsize()
            ):
                following = self._writes.get()
                if following.priority != first.priority:
                    self._writes.put(following)
                    break
                batch.append(following)
            self._commit(batch)

    def _commit(self, batch: list[_Write]) -> None:
        if all(write.given_up for write in batch):
            return
        self._writing_since = time.monotonic()
        try:
            self._catch_up_on_migrations()
            with self._transaction() as db:
                done = [(w, w.work(db)) for w in batch if w.work and not w.given_up]
        except Exception as error:
            self._writing_since = None
            self.takes_writes = self.takes_writes and not isinstance(error, UNREACHABLE)
            for write in batch:
                if len(batch) == 1 or isinstance(error, UNREACHABLE):
                    write.done.set_exception(error)
                else:
                    self._commit([write])
        else:
            self._writing_since, self.committed_at = None, time.monotonic()
            self.takes_writes = self.takes_writes or bool(done)
            for write, result in done:
                write.done.set_result(result)

    def _catch_up_on_migrations(self) -> None:
        if self.unmigrated:
            try:
                self.migrate()
            except BadInput as error:
                raise Unavailable(str(error)) from None
            self.unmigrated = False


def _touch_a_row(db: Connection) -> None:
    name = "write probe"
    db.execute(leases.delete().where(leases.c.name == name))
    db.execute(leases.insert(), {"name": name, "holder": "", "until": clock.now()})

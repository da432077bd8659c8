"""A private PostgreSQL on loopback.

with Postgres() as postgres, Server(data, database__url=postgres.fresh_url()) as server: ...
"""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.support.waiting import eventually, require
from wayside.temporal.embedded import free_port

PASSWORD = "the-database-password"


def program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(require(debian[-1] if debian else shutil.which(name), "PostgreSQL"))


class Postgres:
    def __init__(self):
        initdb = program("initdb")
        self.port, self._names = free_port(), itertools.count(1)
        # It refuses to run as root, and no other user can enter root's pytest folders.
        self._user = "nobody" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="wayside-postgres-"))
        self.log = self.folder / "log"
        (self.folder / "password").write_text(PASSWORD)
        if self._user:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, self._user)
        flags = "-D data -U wayside --pwfile=password -A scram-sha-256 -E UTF8 --no-locale -N"
        assert self._run(initdb, *flags.split()).wait() == 0, self.log.read_text()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def url(self, name):
        return f"postgresql://wayside:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def fresh_url(self):
        """The URL of a new, empty database."""
        name = f"register{next(self._names)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as db:
            db.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        flags = ("-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "")
        self.process = self._run(program("postgres"), *flags)
        eventually(self._answers, timeout=120, pause=0.1)
        return self

    def stop(self):
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(60)

    def kill(self):
        """kill -9 of all its processes, so that the next start is a crash recovery."""
        processes = self._suspend_main()
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        eventually(lambda: not any(map(is_alive, processes)))

    def execute(self, *statements):
        with psycopg.connect(self.url("postgres"), autocommit=True) as db:
            return [db.execute(statement) for statement in statements][-1]

    @contextmanager
    def down(self):
        self.kill()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        """Its connections stay open, and nothing answers on them."""
        processes = self._suspend_main()
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    @contextmanager
    def stalled(self):
        """Every commit waits for a synchronous standby that is not there."""
        with self.with_setting("synchronous_standby_names", "missing"):
            # This setting applies only once the checkpointer has read it.
            self.execute("CHECKPOINT")
            yield

    def read_only(self):
        return self.with_setting("default_transaction_read_only", "on")

    @contextmanager
    def with_setting(self, name, value):
        self.execute(f"ALTER SYSTEM SET {name} = '{value}'", "SELECT pg_reload_conf()")
        eventually(lambda: self.execute(f"SHOW {name}").fetchone()[0] == value)
        try:
            yield
        finally:
            self.execute(f"ALTER SYSTEM RESET {name}", "SELECT pg_reload_conf()")
            eventually(lambda: self.execute(f"SHOW {name}").fetchone()[0] != value)

    @contextmanager
    def behind_pgbouncer(self, url):
        """Gives that database's URL through a pool of few sessions, in transaction mode."""
        pgbouncer = require(shutil.which("pgbouncer", path="/usr/sbin:/usr/bin"), "PgBouncer")
        port = free_port()
        (self.folder / "users").write_text(f'"wayside" "{PASSWORD}"')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\n"
            "default_pool_size = 3\nserver_round_robin = 1\nserver_login_retry = 1\n"
        )
        process = self._run(pgbouncer, "pgbouncer.ini")
        try:
            eventually(lambda: f"listening on 127.0.0.1:{port}" in self.log.read_text())
            yield url.replace(f":{self.port}/", f":{port}/")
        finally:
            process.kill()
            process.wait()

    def _suspend_main(self):
        """Returns all its processes, once it can start no more."""
        main = psutil.Process(self.process.pid)
        main.suspend()
        eventually(lambda: main.status() == psutil.STATUS_STOPPED)
        return [*main.children(), main]

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(psycopg.OperationalError), psycopg.connect(self.url("postgres")):
            return True

    def _run(self, *command):
        with self.log.open("ab") as log:
            return subprocess.Popen(
                command, cwd=self.folder, user=self._user, stdout=log, stderr=log
            )


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False

"""The embedded Temporal: restarted if it dies, stopped with the server, never left an orphan."""

import json
import logging
import os
import random
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import psutil

from common.errors import BadInput
from wayside.settings import Settings
from wayside.temporal.program import find_or_fetch

log = logging.getLogger(__name__)

MOST_LOG_BYTES = 10_000_000

_QUIET_PORTS = range(12_000, 32_000)

# The tests' and benchmarks' own development servers get these too.
DYNAMIC_CONFIG = (
    # As shipped, it tells its makers' version service about itself.
    "--dynamic-config-value=frontend.enableServerVersionCheck=false",
    # Without this a new task waits for the server's next look at its queue.
    "--dynamic-config-value=history.transferProcessorMaxPollRPS=1000",
    "--dynamic-config-value=history.timerProcessorMaxPollRPS=1000",
    # As shipped, a timer can fire up to a second late.
    '--dynamic-config-value=history.timerProcessorMaxTimeShift="50ms"',
)
_FLAGS = (
    "--headless",
    "--ip=127.0.0.1",
    "--log-level=warn",
    "--sqlite-pragma=journal_mode=WAL",
    "--sqlite-pragma=synchronous=FULL",
    # The worker takes an activity with the answer to its workflow task, which saves a commit.
    "--dynamic-config-value=system.enableActivityEagerExecution=true",
    # Otherwise it reads the search attributes from its database for every request. We add none.
    "--dynamic-config-value=system.forceSearchAttributesCacheRefreshOnRead=false",
    *DYNAMIC_CONFIG,
)


def free_port() -> int:
    """Below the range that the system hands out, so nothing takes it by chance during a restart.

    A closed connection lingers on it for a minute. That keeps every other caller off the port
    until its server listens, which may all the same, since servers set SO_REUSEADDR.
    """
    for port in random.SystemRandom().sample(_QUIET_PORTS, 100):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.listen()
            with socket.create_connection(("127.0.0.1", port)):
                probe.accept()[0].close()
            return port
    raise BadInput("there is no free port on 127.0.0.1")


def running_in(data: Path) -> tuple[psutil.Process, str] | None:
    """The embedded Temporal of a data folder and its address, if it is running."""
    with suppress(OSError, ValueError, KeyError, psutil.Error):
        noted = json.loads((data / "temporal" / "process.json").read_text())
        process = psutil.Process(noted["pid"])
        # The process id may have been reused, or this folder may be a copy of another server's.
        if _database_flag(data) in process.cmdline():
            return process, noted["address"]
    return None


def _database_flag(data: Path) -> str:
    return f"--db-filename={data.resolve() / 'temporal' / 'temporal.db'}"


class EmbeddedTemporal:
    """Only the process that holds the data folder's lock may run one."""

    def __init__(self, settings: Settings) -> None:
        self._data, self._folder = settings.data, settings.data / "temporal"
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self._command = [
            str(find_or_fetch(settings.temporal.binary)),
            *("server", "start-dev", f"--port={port}", _database_flag(settings.data)),
            f"--namespace={settings.temporal.namespace}",
            *_FLAGS,
        ]
        self._killer: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        if orphan := running_in(self._data):
            log.warning("Ending a Temporal that an earlier server left behind")
            with suppress(psutil.Error):
                orphan[0].kill()
                orphan[0].wait(2)
        self._prepare_database()
        path = self._folder / "temporal.log"
        full = path.exists() and path.stat().st_size > MOST_LOG_BYTES
        # With setpriv the kernel ends it when this process dies, even by kill -9.
        die_with_us = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
        hidden = ("TEMPORAL_", "WAYSIDE_")
        own = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
        with path.open("wb" if full else "ab") as output:
            self._process = subprocess.Popen(
                [*die_with_us, *self._command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=own,
                # Ctrl-C must reach the server first, so that its worker stops cleanly.
                start_new_session=True,
            )
        if not die_with_us:
            # The pipe closes when this process ends, however it ends.
            self._killer = subprocess.Popen(
                ["/bin/sh", "-c", 'read _; kill -9 "$0"', str(self._process.pid)],
                stdin=subprocess.PIPE,
                start_new_session=True,
            )
        noted = {"pid": self._process.pid, "address": self.address}
        (self._folder / "process.json").write_text(json.dumps(noted))

    async def restart_if_ended(self) -> None:
        if (status := self._process.poll()) is not None:
            log.error("Temporal ended with %s (see %s); starting it again", status, self._folder)
            self.stop()
            self.start()

    def stop(self) -> None:
        if self._killer:
            self._killer.kill()
            self._killer.communicate()
            self._killer = None
        self._process.terminate()
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:
            # Killing it is safe: it has synced everything that it acknowledged.
            self._process.kill()
            self._process.wait()

    def _prepare_database(self) -> None:
        path = self._folder / "temporal.db"
        if not path.exists():
            return
        # A damaged file is left as it is, for Temporal to report.
        with suppress(sqlite3.Error):
            if _is_half_made(path):
                log.warning("Temporal's first start was cut short, so its database is made again")
                for suffix in ("-wal", "-shm", "-journal", ""):
                    path.with_name(path.name + suffix).unlink(missing_ok=True)
                return
            # Temporal rejoins the peers in its database. A restored copy would join the original.
            with closing(sqlite3.connect(path)) as db, db:
                db.execute("DELETE FROM cluster_membership")


def _is_half_made(path: Path) -> bool:
    """Temporal makes its tables only if the file is absent, and then adds its namespaces.

    A database without a namespace holds no workflow, so nothing is lost with it.
    """
    with closing(sqlite3.connect(path)) as db:
        has_table = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'namespaces'").fetchone()
        return not (has_table and db.execute("SELECT 1 FROM namespaces").fetchone())

"""A real `wayside serve` in a process of its own, driven through its API."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from register.access import accounts
from register.delivery import inbox
from register.intake import analysis
from register.journals import journal
from review import index
from states.core.deadlines import Deadlines
from tests.support import forked
from tests.support.alarms import actor
from tests.support.waiting import eventually
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.temporal.embedded import free_port

ROOT = Path(__file__).parents[2]
PROGRAM = (sys.executable, "-m", "wayside")
# So that no reminder or precaution of an earlier test's alarm comes in the middle of a later test.
UNHURRIED = {
    f"deadlines__{name}": 3600
    for name, field in Deadlines.model_fields.items()
    if field.default <= 300 and name != "escalation_step"
}


def environment(settings):
    """`deadlines__stop=2` stands for WAYSIDE_DEADLINES__STOP=2."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("WAYSIDE_")}
    own = {f"WAYSIDE_{name.upper()}": str(value) for name, value in settings.items()}
    return clean | own | {"PYTHONPATH": str(ROOT)}


class Server:
    program = PROGRAM
    # Only pytest sets this: a benchmark must start the server as users do.
    forks = False

    def __init__(self, data, *flags, **settings):
        self.data, self.flags, self.settings = Path(data), flags, settings
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        self.log = self.data.parent / f"{self.data.name}-{self.port}.log"
        self._tokens = {}
        # No other thread may use a new token before its commit.
        self._making_token = threading.Lock()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()
        self.http.close()

    def start(self, wait=True):
        command = ["serve", "--data", self.data, "--port", str(self.port), *self.flags]
        where = {"env": self.environment(), "cwd": self.data.parent}
        with self.log.open("ab") as log:
            if self.forks and self.program == PROGRAM:
                self.process = forked.Forked(command, **where, stdout=self.log, stderr=self.log)
            else:
                started = [*self.program, *command]
                self.process = subprocess.Popen(started, **where, stdout=log, stderr=log)
        if wait:
            eventually(self.ready, timeout=120)
        return self

    def environment(self):
        # A busy machine is no outage of the database. A test of an outage sets its own limit.
        patient = {"database__write_timeout": 30} if self.forks else {}
        return environment(patient | self.settings)

    def ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def command(self, *arguments, **options):
        """Runs `wayside ARGUMENTS` with this server's settings."""
        env = environment(self.settings | {"data": self.data} | options.pop("env", {}))
        options |= {"env": env, "cwd": self.data.parent}
        if self.forks:
            return forked.run(arguments, **options)
        command = [*PROGRAM, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, **options)

    @contextmanager
    def register(self):
        url = self.settings.get("database__url")
        with open_register(Settings(data=self.data, database={"url": url})) as database:
            yield database

    def token(self, who):
        """Makes the account on first use; see `alarms.actor` for the names."""
        with self._making_token:
            if who not in self._tokens:
                with self.register() as database, database.writing() as db:
                    if not accounts.find(db, who):
                        accounts.add(db, actor(who))
                    self._tokens[who] = accounts.issue_token(db, who)
            return self._tokens[who]

    def wait_for_copy_of_token(self, who):
        """From then on the account can raise alarms while the database is down."""
        copy, token = self.data / "spool" / "senders.json", accounts.digest(self.token(who))
        eventually(lambda: copy.exists() and token in copy.read_text())

    def wait_for_analysis(self):
        """Until the passages so far have given their advisories."""
        self._wait_until(lambda db: analysis.cursor(db).passage == analysis.heads(db).passage)

    def wait_for_workflows(self):
        """Until they have every event so far. An answer does not wait for that."""
        self._wait_until(lambda db: not inbox.waiting(db, 1))

    def wait_for_figures(self):
        """Until the review's queue and reports include the journal so far."""
        self._wait_until(lambda db: index.progress(db) == journal.head(db)[0])

    def _wait_until(self, query):
        with self.register() as database:

            def holds():
                with database.reading() as db:
                    return query(db)

            eventually(holds)

    def call(self, who, method, path, headers=None, **request):
        headers = {"Authorization": f"Bearer {self.token(who)}"} | (headers or {})
        return self.http.request(method, path, headers=headers, **request)

    def send(self, alarm, who="detector"):
        return self.call(who, "POST", "/api/v1/alarms", json=alarm)

    def raise_alarm(self, alarm):
        answer = self.send(alarm)
        assert answer.status_code == 201, answer.text
        return answer.json()["id"]

    def case(self, id):
        answer = self.call("auditor", "GET", f"/api/v1/alarms/{id}")
        assert answer.status_code == 200, answer.text
        return answer.json()

    def attempt(self, id, who, type, key=None, **fields):
        path, headers = f"/api/v1/alarms/{id}/reports", {"Idempotency-Key": key} if key else {}
        return self.call(who, "POST", path, headers, json={"type": type, **fields})

    def report(self, id, who, type, **fields):
        answer = self.attempt(id, who, type, **fields)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def inform_chain(self, id, reporting_point="Szajol"):
        self.report(id, reporting_point, "informed", party="line_dispatcher")
        self.report(id, "line_dispatcher", "informed", party="regional_controller")
        return self.report(id, "regional_controller", "informed", party="undertaking")

    def clear(self, id, place="Szajol", axle=12, crew_told_by=None):
        """All that a release needs."""
        self.report(id, place, "train_stopped", place=place)
        self.report(id, crew_told_by or place, "crew_notified")
        self.report(id, "undertaking", "inspected", axles=[axle], outcome="fit", findings="None")
        return self.report(id, "undertaking", "ready")


class Release(Server):
    """An earlier release, run by its own `wayside` command."""

    def __init__(self, command, data, **settings):
        super().__init__(data, **settings)
        self.program = [command]

    def environment(self):
        return environment(self.settings) | {"PYTHONPATH": ""}

    def token(self, who):
        if who not in self._tokens:
            account = actor(who)
            flags = ["--role", account.role, *(f"--post={post}" for post in account.posts)]
            flags += ["--undertaking", account.undertaking] if account.undertaking else []
            command = [*self.program, "user", "add", f"user{len(self._tokens)}", *flags]
            printed = subprocess.check_output(
                [*command, "--data", self.data], env=self.environment(), text=True
            )
            self._tokens[who] = printed.splitlines()[-1]
        return self._tokens[who]

    def post(self, who, path, **body):
        answer = self.call(who, "POST", path, json=body)
        assert answer.is_success, answer.text
        return answer.json()

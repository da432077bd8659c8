"""The system under test, and what the run sees of it from outside."""

import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from unittest.mock import patch
from urllib.parse import urlsplit

from register.database import WRITE_TIMEOUT
from rulebook.rules.loading import load_sites
from tests.faults import faults, namespaces
from tests.faults.faults import Fault
from tests.faults.mailbox import Mailbox
from tests.model_train import line_map
from tests.support.alarms import actor
from tests.support.broker import Broker
from tests.support.gateway import Gateway
from tests.support.postgres import Postgres
from tests.support.server import Server
from tests.support.temporal import Temporal
from tests.support.waiting import eventually

# Only this undertaking has e-mail, since drawing a data sheet for every alarm would cost the most.
MAILED, MAILBOX = "other_undertaking", "control@another-rail.example"

_ROLES = ("detector", "line_dispatcher", "regional_controller", "undertaking", "auditor", MAILED)
_CONTACTS = f"""
language = "en"
contact = [
  {{ role = "station", name = "*", task_list = true }},
  {{ role = "regional_controller", task_list = true }},
  {{ role = "signalling_dispatcher", task_list = true }},
  {{ role = "consignments_office", task_list = true }},
  {{ role = "line_dispatcher", task_list = true }},
  {{ role = "undertaking", name = "{actor(MAILED).undertaking}", email = "{MAILBOX}" }},
  {{ role = "undertaking", name = "*", task_list = true }},
]
"""


@dataclass
class Stack:
    gateway: Gateway
    mail: Mailbox
    broker: Broker
    apis: list[Server] = field(default_factory=list)
    workers: list[Server] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    tokens: dict[str, str] = field(default_factory=dict)
    # By train number: when the gateway first accepted a stop order (monotonic), and for which case.
    stopped: dict[str, tuple[float, str]] = field(default_factory=dict)
    # When the staff last went round the detectors, because they were told of a lost session.
    detectors_read_at: float = 0

    def note_signal(self, signal):
        """Returns the status to answer with, since a fault may change it meanwhile."""
        status = self.gateway.status
        if signal["action"] == "stop" and status == 200:
            self.stopped.setdefault(signal["train"], (time.monotonic(), signal["alarm"]))
        return status


@contextmanager
def started(folder, plan):
    """Two API and two worker processes on PostgreSQL, or else one embedded server."""
    with ExitStack() as running:
        gateway = running.enter_context(closing(Gateway()))
        mail, broker = running.enter_context(Mailbox(folder)), running.enter_context(Broker(folder))
        stack = Stack(gateway, mail, broker)
        gateway.answer = stack.note_signal
        (folder / "contacts.toml").write_text(_CONTACTS)
        settings = mail.settings | broker.settings
        settings |= {"contacts": folder / "contacts.toml", "signalling__url": gateway.url}
        # Unmerged, so that each escalation can be looked for in the mailbox.
        settings |= {"deadlines__ready": plan.deadline, "delivery__merge_within": 0}
        settings |= {"database__write_timeout": WRITE_TIMEOUT}
        disk = running.enter_context(namespaces.Disk()) if plan.isolated else None
        (_embedded if plan.embedded else _cluster)(stack, folder, settings, running, disk)
        stack.faults += faults.of_channels(gateway, mail, broker)
        if plan.isolated:
            cut = lambda: namespaces.cut([], [broker.port])  # noqa: E731
            stack.faults.append(Fault("broker cut off", "network", cut, namespaces.reconnect))
        stack.tokens = {who: stack.apis[0].token(who) for who in (*_ROLES, *_stations())}
        # A broker keeps nothing for a session that it has not seen.
        eventually(lambda: broker.logged("Sending SUBACK to wayside"))
        yield stack


def _stations():
    routes = (*line_map.FUZESABONY_ROUTES, *line_map.OTHER_ROUTES)
    named = {name for site in load_sites().values() for name in site.stations}
    return sorted(named | {name for route in routes for name in route.stations})


def _server(folder, disk, name, *flags, **settings):
    server = Server((disk.folder if disk else folder) / name, *flags, **settings)
    server.log = folder / f"{name}.log"
    return server


def _cluster(stack, folder, settings, running, disk):
    database_disk = disk and running.enter_context(namespaces.Disk())
    with patch.object(tempfile, "tempdir", str(database_disk.folder) if disk else None):
        postgres = Postgres()
    postgres.log = folder / "postgres.log"
    running.enter_context(postgres)
    temporal = running.enter_context(Temporal(folder / "temporal"))
    links = {"database__url": postgres.fresh_url(), "signalling__url": stack.gateway.url}
    links["temporal__address"] = temporal.address
    for number, part in enumerate(("api", "api", "worker", "worker"), start=1):
        host = namespaces.address_for(number) if disk else "127.0.0.1"
        own = settings | {name: link.replace("127.0.0.1", host) for name, link in links.items()}
        server = _server(folder, disk, f"{part}{number}", "--only", part, **own)
        running.push(server.start(wait=False))
        (stack.apis if part == "api" else stack.workers).append(server)
    for server in (*stack.workers, *stack.apis):
        eventually(server.ready, timeout=180)
    stack.faults += faults.of_cluster(stack.apis, stack.workers, temporal, postgres)
    if disk:
        ports = {"database": postgres.port, "gateway": urlsplit(stack.gateway.url).port}
        ports["temporal"] = temporal.address.rpartition(":")[2]
        stack.faults += faults.of_cluster_machines(ports, postgres, database_disk, disk)


def _embedded(stack, folder, settings, running, disk):
    stack.apis.append(running.enter_context(_server(folder, disk, "data", **settings)))
    stack.faults += faults.of_embedded(stack.apis[0], disk)

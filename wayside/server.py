"""Runs the server: starts its parts, keeps them running and stops them in order."""

import asyncio
import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from functools import partial

import uvicorn
import uvloop
from sse_starlette.sse import AppStatus

from common.errors import BadInput
from register.database import UNREACHABLE
from wayside.jobs.job import Job, every
from wayside.jobs.runner import JobRunner
from wayside.jobs.schedule import jobs_of
from wayside.long_lived import long_lived
from wayside.ops.monitoring.requests import Observed
from wayside.parts import ServerPart
from wayside.services.container import Services
from wayside.services.intake.spool.senders import KnownSenders
from wayside.services.review.checkpoint_signing import sign_last
from wayside.services.review.restore_watch import mark_if_restored
from wayside.settings import Settings
from wayside.storage import open_register, sole_use
from wayside.temporal.embedded import EmbeddedTemporal
from wayside.temporal.encryption import history_key
from wayside.web.api import health
from wayside.web.app import make_app
from wayside.web.connections import KEEP_ALIVE_SECONDS, TimedConnection, raise_file_limit

log = logging.getLogger(__name__)

LONGEST_STOP_SECONDS = 25

# Called with the services and the server's address, once it is ready.
OnReady = Callable[[Services, str], Awaitable[None]]


def serve(
    settings: Settings,
    host: str,
    port: int,
    on_ready: OnReady | None = None,
    only: ServerPart | None = None,
) -> None:
    if only and not settings.temporal.address:
        raise BadInput(f"--only {only} needs a Temporal that all share: set temporal.address")
    raise_file_limit()
    with ExitStack() as stack:
        stack.callback(signal.alarm, 0)
        stack.enter_context(sole_use(settings))
        listener = stack.enter_context(_listen(host, port))
        embedded = None if settings.temporal.address else EmbeddedTemporal(settings)
        if embedded:
            embedded.start()
            stack.callback(embedded.stop)
        # With a copy of the senders' tokens it can spool alarms, and needs no database to start.
        has_served = KnownSenders(settings).has_copy
        database = stack.enter_context(open_register(settings, may_be_down=has_served))
        with suppress(*UNREACHABLE):
            mark_if_restored(settings, database)
        stack.callback(sign_last, settings, database)
        address = embedded.address if embedded else str(settings.temporal.address)
        key = history_key(settings.data) if embedded else None
        services = Services(settings, database, address, key)
        uvloop.run(_run(services, listener, embedded, on_ready, only))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise BadInput(f"cannot listen on {host} port {port}: {error.strerror}") from None


async def _run(
    services: Services,
    listener: socket.socket,
    embedded: EmbeddedTemporal | None,
    on_ready: OnReady | None,
    only: ServerPart | None,
) -> None:
    with long_lived():
        app = make_app(services, [health.router] if only is ServerPart.WORKER else None)
    app.state.has_worker = only is not ServerPart.API
    config = uvicorn.Config(
        Observed(app),
        http=TimedConnection,
        log_config=None,
        access_log=False,
        server_header=False,
        forwarded_allow_ips=services.settings.trusted_proxies,
        timeout_graceful_shutdown=2,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
    )
    http = uvicorn.Server(config)
    # When uvicorn has stopped it raises the signal again. These handlers keep that from ending the
    # process before the other parts have stopped.
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN or stop != signal.SIGHUP:
            asyncio.get_running_loop().add_signal_handler(stop, _stop, http)
    runner, jobs = JobRunner(), jobs_of(services, with_worker=only is not ServerPart.API)
    if embedded:
        jobs.append(Job("embedded_temporal", every(0.5, embedded.restart_if_ended)))
    jobs.append(Job("job_status", partial(runner.publish, services.database)))
    tasks = [asyncio.create_task(runner.run(job), name=job.name) for job in jobs]
    tasks.append(asyncio.create_task(_announce(services, listener, on_ready)))
    try:
        await http.serve([listener])
    finally:
        for task in tasks:
            task.cancel()
        services.spool.close()
        await asyncio.wait(tasks, timeout=3)
        await services.delivery_service.close()


def _stop(http: uvicorn.Server) -> None:
    # The consoles' streams never end by themselves.
    http.should_exit = AppStatus.should_exit = True
    # A worker goes on trying to hand its results to a Temporal that is gone. SIGALRM ends the
    # process then, which is safe: all that was acknowledged is on disk.
    if not signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.alarm(LONGEST_STOP_SECONDS)


async def _announce(services: Services, listener: socket.socket, on_ready: OnReady | None) -> None:
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    await services.temporal.connected.wait()
    log.info("Wayside is at %s, with its data in %s", url, services.settings.data)
    if on_ready:
        try:
            await on_ready(services, url)
        except Exception:
            log.exception("Stopping")
            signal.raise_signal(signal.SIGTERM)

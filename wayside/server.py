"""Runs the server: starts its parts, keeps them running and stops them in order."""

import asyncio
import logging
import signal
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, nullcontext
from functools import partial

import uvicorn
import uvloop
from sse_starlette.sse import AppStatus

from common.errors import BadInput
from register.database import UNREACHABLE
from wayside import memory
from wayside.cpu_affinity import keep_to_one_core
from wayside.jobs import JOBS
from wayside.ops.monitoring.requests import Observed
from wayside.parts import Part
from wayside.services.container import Services
from wayside.services.histories.upgrade import upgrade_and_connect
from wayside.services.intake.spool.senders import KnownSenders
from wayside.services.review.checkpoint_signing import sign_last
from wayside.settings import Settings
from wayside.storage import open_register, sole_use
from wayside.temporal import workers
from wayside.temporal.embedded import EmbeddedTemporal
from wayside.web.api import health
from wayside.web.app import make_app
from workflows.worker import make_worker

log = logging.getLogger(__name__)

LONGEST_STOP_SECONDS = 25
# A proxy must close its idle connections sooner.
KEEP_ALIVE_SECONDS = 75

# Called with the services and the server's address, once it is ready.
OnReady = Callable[[Services, str], Awaitable[None]]


def serve(
    settings: Settings,
    host: str,
    port: int,
    on_ready: OnReady | None = None,
    only: Part | None = None,
) -> None:
    if only and not settings.temporal.address:
        raise BadInput(f"--only {only} needs a Temporal that all share: set temporal.address")
    with ExitStack() as stack:
        stack.callback(signal.alarm, 0)
        stack.enter_context(sole_use(settings))
        listener = stack.enter_context(_listen(host, port))
        embedded = None if settings.temporal.address else EmbeddedTemporal(settings)
        if embedded:
            embedded.start()
            stack.callback(embedded.stop)
        # Not with several processes, which might all choose the same core.
        if embedded and settings.one_core:
            keep_to_one_core()
        # Then it can take alarms into the spool, and need not wait for the database.
        has_served = KnownSenders(settings).has_copy
        database = stack.enter_context(open_register(settings, may_be_down=has_served))
        stack.callback(sign_last, settings, database)
        address = embedded.address if embedded else str(settings.temporal.address)
        services = Services(settings, database, address)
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
    only: Part | None,
) -> None:
    app = make_app(services, [health.router] if only is Part.WORKER else None)
    app.state.has_worker = only is not Part.API
    config = uvicorn.Config(
        Observed(app),
        log_config=None,
        access_log=False,
        server_header=False,
        forwarded_allow_ips=services.settings.trusted_proxies,
        timeout_graceful_shutdown=2,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
    )
    http = uvicorn.Server(config)
    # Left to itself uvicorn raises the signal again, before the other parts have stopped.
    http.capture_signals = nullcontext  # type: ignore[method-assign,assignment]
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN or stop != signal.SIGHUP:
            asyncio.get_running_loop().add_signal_handler(stop, _stop, http)
    jobs: list[Callable[[], Awaitable[None]]] = [partial(job, services) for job in JOBS]
    if only is not Part.API:
        jobs += [partial(_work, services), partial(_beat, services)]
    jobs.append(partial(upgrade_and_connect, services))
    jobs += [embedded.supervise] if embedded else []
    tasks = [asyncio.create_task(_keep_running(job)) for job in jobs]
    tasks.append(asyncio.create_task(_announce(services, listener, on_ready)))
    _tune_interpreter()
    try:
        await http.serve([listener])
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=3)
        await services.delivery_service.close()


def _tune_interpreter() -> None:
    # The writer needs the interpreter back after each statement, and by default waits 5 ms for it.
    sys.setswitchinterval(0.0005)
    memory.tune_collector()


def _stop(http: uvicorn.Server) -> None:
    # The consoles' streams never end by themselves.
    http.should_exit = AppStatus.should_exit = True
    # A worker goes on trying to hand its results to a Temporal that is gone. SIGALRM ends the
    # process then, which is safe: all that was acknowledged is on disk.
    signal.alarm(LONGEST_STOP_SECONDS)


async def _keep_running(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await job()
        except UNREACHABLE as error:
            log.error("A background job cannot reach the register: %s", error.orig)
        except Exception:
            log.exception("A background job failed, and is started again")
        await asyncio.sleep(1)


async def _work(services: Services) -> None:
    await services.temporal.connected.wait()
    queue = services.settings.temporal.task_queue
    worker = make_worker(services.temporal.client, queue, services.activities.all())
    services.working = True
    try:
        await worker.run()
    finally:
        services.working = False


async def _beat(services: Services) -> None:
    def works() -> bool:
        return services.working and services.temporal.healthy

    await workers.beat(services.database, services.settings.temporal, works)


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

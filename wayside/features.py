"""The routes and the background jobs that make up the server."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter

from wayside import mqtt_intake
from wayside.api import (
    alarms,
    detector_cases,
    detectors,
    health,
    lines,
    messages,
    paperwork,
    signalling,
    troubles,
)
from wayside.console import first_admin_code, routes
from wayside.detectors.analyst import analyse
from wayside.monitoring.watchdog import Watchdog
from wayside.review import archive, checkpoints
from wayside.services import Services

Job = Callable[[Services], Awaitable[None]]

ROUTERS: list[APIRouter] = [
    alarms.router,
    lines.router,
    messages.router,
    signalling.router,
    detectors.router,
    *detector_cases.ROUTERS,
    paperwork.router,
    health.router,
    troubles.router,
    *routes.ROUTERS,
]

# Each runs for as long as the server does, and is started again if it fails.
JOBS: list[Job] = [
    lambda services: services.relay.sweep(),
    lambda services: services.relay.stand_in(),
    lambda services: services.lines.announce_edits(),
    archive.keep_up,
    lambda services: checkpoints.keep_signing(services.settings, services.database),
    mqtt_intake.listen,
    first_admin_code.offer,
    lambda services: Watchdog(services).run(),
    analyse,
]

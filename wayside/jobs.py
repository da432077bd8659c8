"""The server's background jobs."""

from collections.abc import Awaitable, Callable

from wayside import memory
from wayside.ops.monitoring.watchdog import Watchdog
from wayside.services.container import Services
from wayside.services.detectors import reading_retention
from wayside.services.detectors.analyst import analyse
from wayside.services.histories import history_archive
from wayside.services.mqtt import mqtt_intake
from wayside.services.review import checkpoint_signing
from wayside.web.console.access import first_admin_code

Job = Callable[[Services], Awaitable[None]]

# Each runs for as long as the server does, and is started again if it fails.
JOBS: list[Job] = [
    lambda services: services.forwarder.run(),
    lambda services: services.delivery_service.keep_signalling(),
    lambda services: services.lines.announce_edits(),
    lambda services: services.spool.run(),
    history_archive.keep_up,
    lambda services: checkpoint_signing.keep_signing(services.settings, services.database),
    lambda services: reading_retention.keep_pruning(services.settings, services.database),
    mqtt_intake.listen,
    first_admin_code.offer,
    lambda services: Watchdog(services).run(),
    analyse,
    lambda services: services.traffic.keep_matching(),
    lambda services: memory.keep_level(services.priority_gate),
]

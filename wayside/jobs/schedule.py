"""The server's background jobs. Each is given the parts that it needs, never the container."""

from functools import partial

from wayside.jobs.job import Job, every, once, while_running
from wayside.ops.monitoring.setup_watch import check_setup
from wayside.ops.monitoring.watchdog import Watchdog
from wayside.services.cases.stranded_news import send_stranded_news
from wayside.services.container import Services
from wayside.services.detectors.analyst import Analyst
from wayside.services.detectors.reading_retention import keep_pruning
from wayside.services.folders.watching import WatchedFolder
from wayside.services.histories.upgrade import upgrade_and_connect
from wayside.services.intake.mqtt import mqtt_intake
from wayside.services.intake.mqtt.listener import Listener
from wayside.services.intake.mqtt.publications import PublicationTaker
from wayside.services.review.checkpoint_signing import keep_signing
from wayside.services.review.upkeep import ReviewUpkeep
from wayside.temporal import workers
from wayside.web.console.access import first_admin_code


def jobs_of(services: Services, with_worker: bool) -> list[Job]:
    settings, database, temporal = services.settings, services.database, services.temporal
    delivery, interval = services.delivery_service, settings.watchdog.interval
    analyst = Analyst(database, services.intake.rules, settings.advisories, services.recorder)
    setup_check = partial(
        check_setup, database, services.rules, delivery.directory, settings.folders
    )
    upgrade = partial(upgrade_and_connect, settings.temporal, database, temporal, services.recorder)
    jobs = [
        Job("temporal_connection", while_running(upgrade), is_well=lambda: temporal.healthy),
        Job("forwarder", services.forwarder.rounds),
        Job("spool_adopting", every(2, services.spool.adopt), time_limit=600),
        Job("spool_filing", every(0.25, services.spool.file_all), time_limit=3600),
        Job("spool_watch", every(2, services.spool.watch)),
        Job("open_cases", every(1, services.spool.known.catch_up)),
        Job("precautions", every(0.5, services.spool.precautions.give)),
        Job("stranded_news", every(1, partial(send_stranded_news, database, temporal, delivery))),
        Job("compositions", services.traffic.keep_matching, time_limit=300),
        Job("rules", every(0.5, services.rules.refresh)),
        Job("desks", every(0.5, services.desks.refresh)),
        Job("line_edits", every(0.5, services.lines.announce_edits)),
        Job("setup_code", once(partial(first_admin_code.offer, database, settings.data))),
        Job("setup_check", every(interval, setup_check)),
        Job("watchdog", Watchdog(database, temporal, settings.watchdog).rounds, interval + 300),
        Job("advisories", analyst.rounds, time_limit=300),
        Job("review", ReviewUpkeep(settings, database, temporal).rounds, time_limit=600),
        Job("signing", partial(keep_signing, settings, database), time_limit=600),
        Job("pruning", partial(keep_pruning, settings, database)),
    ]
    if not database.sqlite:
        jobs.append(Job("running_alarms", every(0.5, services.spool.running.save)))
    if delivery.signals:
        jobs.append(Job("stop_orders", delivery.signals.rounds))
    for name, folder in () if settings.training else settings.folders.items():
        watched = WatchedFolder(name, folder, database, services.sites, services.spool.take)
        jobs.append(Job(f"folder_{name}", every(0.25, watched.look), time_limit=600))
    if mqtt_intake.is_wanted(settings):
        taker = PublicationTaker(settings.mqtt, database, services.spool, services.sites)
        listener = Listener(settings, database, taker)
        jobs.append(Job("mqtt", while_running(listener.run), is_well=listener.is_well))
    if with_worker:
        worker = services.worker
        jobs.append(Job("worker", while_running(worker.run), is_well=worker.is_well))
        beat = partial(workers.beat, database, settings.temporal, worker.is_well)
        jobs.append(Job("worker_beat", beat))
    return jobs

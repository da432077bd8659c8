"""Gauges read from the register at each scrape, so every process reports the same. Counts only."""

import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import get_args

from prometheus_client import REGISTRY, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection, false, func, select

from register import clock
from register.database import UNREACHABLE, Database
from register.health import setup_findings, watchdog_findings
from register.tables.cases import cases, inbox, outbox, tasks
from register.tables.intake import refused_messages
from states.kinds import KINDS
from wayside.services.intake.mqtt import mqtt_intake
from wayside.settings import Settings
from wayside.temporal import workers

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Scrape:
    def __init__(self, gauges: list[Metric]) -> None:
        self._gauges = gauges

    def collect(self) -> Iterable[Metric]:
        return [*self._gauges, *REGISTRY.collect()]


async def exposition(
    settings: Settings, database: Database, adapters: Iterable[str], engine_up: bool
) -> bytes:
    try:
        gauges = await database.read(lambda db: list(_of_register(db, settings, adapters)))
    except UNREACHABLE:
        gauges = []
    free = shutil.disk_usage(settings.data).free
    up = bool(gauges) and database.takes_writes
    gauges += [
        _gauge("database_up", "Whether the register answers and takes writes", up),
        _gauge("engine_up", "Whether Temporal answers this process", engine_up),
        _gauge("disk_free_bytes", "Free space under the data folder", free),
    ]
    return generate_latest(_Scrape(gauges))


def _of_register(db: Connection, settings: Settings, adapters: Iterable[str]) -> Iterator[Metric]:
    now = clock.now()

    def age(moment: datetime | None) -> float:
        return max((now - moment).total_seconds(), 0) if moment else 0

    alive = workers.alive(db, settings.temporal)
    yield _gauge("workers", "Workers that have signed in lately", len(alive))
    by_kind = select(cases.c.kind, func.count()).where(cases.c.closed == false())
    opened = dict(db.execute(by_kind.group_by(cases.c.kind)).tuples().all())
    yield _gauges("open_cases", "Open cases", "kind", dict.fromkeys(KINDS, 0) | opened)
    late = select(func.count(tasks.c.case_id.distinct())).where(tasks.c.due_at < now)
    yield _gauge("overdue_cases", "Cases in which a person is late", db.scalar(late) or 0)
    oldest = db.scalar(select(func.min(inbox.c.created_at)))
    yield _gauge("inbox_oldest_seconds", "The longest wait for a workflow", age(oldest))
    unseen = select(func.count()).where(refused_messages.c.seen_by.is_(None))
    yield _gauge("refused_messages", "Refused messages not looked at", db.scalar(unseen) or 0)
    down = mqtt_intake.is_down(db, settings)
    yield _gauge("mqtt_down", "Whether a broker is set and its alarms do not get through", down)
    unproven = mqtt_intake.is_unproven(db, settings)
    yield _gauge("mqtt_unproven", "Whether nothing has come since subscribing", unproven)

    unsent: Counter[str] = Counter(dict.fromkeys(adapters, 0))
    waits = dict.fromkeys(unsent, 0.0)
    pending = select(outbox.c.channel, func.count(), func.min(outbox.c.created_at))
    pending = pending.where(outbox.c.status == "pending", outbox.c.held_until.is_(None))
    pending = pending.group_by(outbox.c.channel)
    for channel, count, since in db.execute(pending):
        # A channel is an adapter's name and then an address. Addresses stay out of the metrics.
        adapter = channel.partition(" ")[0]
        unsent[adapter] += count
        waits[adapter] = max(waits.get(adapter, 0), age(since))
    yield _gauges("unsent", "Deliveries still being tried", "adapter", unsent)
    yield _gauges("unsent_oldest_seconds", "The longest wait of those", "adapter", waits)

    mistakes = Counter(finding.kind for finding in setup_findings.lasting(db))
    counted = {kind: mistakes[kind] for kind in get_args(setup_findings.Kind)}
    yield _gauges("setup_findings", "Mistakes in the set-up that last", "trouble", counted)

    found = watchdog_findings.since(db, now - timedelta(hours=1))
    none = dict.fromkeys(watchdog_findings.KINDS, 0)
    lasting = none | Counter(finding.kind for finding in found if not finding.ended_at)
    yield _gauges("troubled_cases", "What the watchdog finds now", "trouble", lasting)
    lately = none | Counter(finding.kind for finding in found)
    yield _gauges("troubled_cases_last_hour", "The same, with those put right", "trouble", lately)
    yield _gauge(
        "watchdog_up", "Whether a watchdog makes its rounds", watchdog_findings.watched(db, now)
    )


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"wayside_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"wayside_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

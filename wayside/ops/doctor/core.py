"""The register, Temporal, the workers, the jobs, the clock and the files."""

import shutil
import subprocess
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy import Connection, func, select

from common.errors import BadInput
from common.text import local_time
from register import clock
from register.cases import archived
from register.health import job_status, setup_findings, watchdog_findings
from register.health.job_status import JobStatus
from register.tables.cases import journal
from register.tables.review import checkpoints
from states.core.records import Entry
from wayside.ops.doctor.diagnosis import Diagnosis
from wayside.services.rules.files import RuleFolders
from wayside.settings import Settings
from wayside.temporal import workers
from wayside.temporal.connection import connect_command, describe_namespace

# Our defaults.
LEAST_RETENTION = timedelta(days=30)
MOST_SKEW = timedelta(seconds=2)
SIGNING_GRACE = timedelta(minutes=1)
LEAST_FREE_BYTES = 1_000_000_000


async def of_engine(settings: Settings) -> AsyncIterator[Diagnosis]:
    try:
        async with connect_command(settings) as client:
            kept = (await describe_namespace(client)).config.workflow_execution_retention_ttl
    except BadInput as error:
        yield Diagnosis("engine", "failed", str(error))
        return
    where = settings.temporal.address or "embedded"
    yield Diagnosis("engine", "ok", f"{where}, namespace {settings.temporal.namespace}")
    days = f"closed histories are kept for {kept.ToTimedelta() / timedelta(days=1):g} days"
    if kept.ToTimedelta() < LEAST_RETENTION:
        yield Diagnosis(
            "retention", "warning", f"{days}; raise it to {LEAST_RETENTION.days} or more"
        )
    else:
        yield Diagnosis("retention", "ok", days)


def of_register(db: Connection, settings: Settings) -> Iterator[Diagnosis]:
    yield Diagnosis("database", "ok", db.dialect.name)
    if alive := workers.alive(db, settings.temporal):
        yield Diagnosis("workers", "ok", ", ".join(alive))
    else:
        yield Diagnosis("workers", "failed", "none is working: no reminder or escalation goes out")
    yield _jobs(db)
    yield _cases(db, settings)
    yield _tokens(db)
    yield _signing(db, settings)
    yield _clock(db)
    if files := archived.files(db):
        yield _archives(list(files), settings.archive_folder)


def of_files(settings: Settings) -> Iterator[Diagnosis]:
    try:
        folders = RuleFolders.of(settings)
        rules, faulty = folders.rules(forgiving=True), folders.read(forgiving=True)[1]
        counts = f"detectors: {len(rules.sites)}, branch lines: {len(rules.lines)}"
        faults = " ".join(str(file.text) for file in faulty)
        yield Diagnosis("sites", "failed" if faults else "ok", faults or counts)
    except BadInput as error:
        yield Diagnosis("sites", "failed", str(error))
    if settings.data.is_dir():
        free = shutil.disk_usage(settings.data).free
        detail = f"{free / 1e9:.1f} GB free under {settings.data}"
        yield Diagnosis("disk", "ok" if free >= LEAST_FREE_BYTES else "warning", detail)


def _jobs(db: Connection) -> Diagnosis:
    def last_success(status: JobStatus) -> str:
        if status.succeeded_at is None:
            return "none yet"
        return f"{max((clock.now() - status.succeeded_at).total_seconds(), 0):.0f} s ago"

    if not (statuses := job_status.of_live_processes(db)):
        return Diagnosis("jobs", "warning", "no server process has said that it runs them")
    failing = [
        f"{status.name} in {process} (last success: {last_success(status)})"
        for process, status in statuses
        if status.failures
    ]
    if failing:
        return Diagnosis("jobs", "failed", f"failing: {', '.join(failing)}; see the server's log")
    by_name = {status.name: last_success(status) for _, status in statuses}
    return Diagnosis("jobs", "ok", "last success: " + ", ".join(map(" ".join, by_name.items())))


def _cases(db: Connection, settings: Settings) -> Diagnosis:
    now = clock.now()
    late = watchdog_findings.deadline_before(db, now - timedelta(seconds=settings.watchdog.grace))
    if found := sorted(watchdog_findings.lasting(db) | {(id, "deadline") for id in late}):
        named = ", ".join(f"{id} ({kind})" for id, kind in found[:10])
        return Diagnosis("cases", "failed", f"{len(found)} troubles: {named}")
    if not watchdog_findings.watched(db, now):
        return Diagnosis("cases", "warning", "no watchdog is making its rounds")
    return Diagnosis("cases", "ok", "none is stuck or past an unhandled deadline")


def _tokens(db: Connection) -> Diagnosis:
    refused = [str(f.text) for f in setup_findings.lasting(db) if f.kind == "refused_token"]
    if refused:
        return Diagnosis("tokens", "warning", " ".join(refused))
    return Diagnosis("tokens", "ok", "no sender has been refused lately")


def _signing(db: Connection, settings: Settings) -> Diagnosis:
    signed = db.scalar(select(func.max(checkpoints.c.position))) or 0
    since = _time_of_row(db, signed + 1)
    allowed = timedelta(seconds=settings.review.checkpoint_every) + SIGNING_GRACE
    if since and clock.now() - since > allowed:
        detail = f"no checkpoint covers the journal since {local_time(since)}; see the server's log"
        return Diagnosis("signing", "warning", detail)
    return Diagnosis("signing", "ok", f"the journal is signed up to row {signed}")


def _archives(files: list[str], folder: Path) -> Diagnosis:
    if missing := [name for name in files if not (folder / name).is_file()]:
        detail = f"{len(missing)} of {len(files)} files are not in {folder}, such as {missing[0]}"
        return Diagnosis("archives", "warning", detail)
    return Diagnosis("archives", "ok", f"files in {folder}: {len(files)}")


def _time_of_row(db: Connection, position: int) -> datetime | None:
    """A damaged row is for `wayside audit` to report."""
    body = db.scalar(select(journal.c.body).where(journal.c.position == position))
    with suppress(ValidationError):
        return Entry.model_validate_json(body or "").at.astimezone()
    return None


def _clock(db: Connection) -> Diagnosis:
    newest = _time_of_row(db, db.scalar(select(func.max(journal.c.position))) or 0)
    if newest and (ahead := newest - clock.now()) > MOST_SKEW:
        detail = f"{ahead.total_seconds():.0f} s behind the journal's newest entry"
        return Diagnosis("clock", "failed", detail)
    if db.dialect.name != "sqlite":
        before = clock.now()
        theirs = db.execute(select(func.clock_timestamp())).scalar_one()
        if (skew := max(before - theirs, theirs - clock.now())) > MOST_SKEW:
            return Diagnosis("clock", "failed", f"{skew.total_seconds():.0f} s off the database's")
    match _synchronised():
        case "yes":
            return Diagnosis("clock", "ok", "synchronised")
        case "no":
            return Diagnosis("clock", "warning", "not synchronised: set up NTP")
    return Diagnosis("clock", "ok", "no skew found; timedatectl cannot say whether NTP is on")


def _synchronised() -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        command = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
        return subprocess.run(command, capture_output=True, text=True, timeout=5).stdout.strip()
    return None

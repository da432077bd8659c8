import asyncio
import json
from datetime import timedelta

import typer

from common.errors import BadInput
from register import clock
from wayside.cli.data_folder import settings_of
from wayside.cli.options import AsJson, Data, DryRun

app = typer.Typer()


@app.command()
def prune(data: Data = None, dry_run: DryRun = False, as_json: AsJson = False) -> None:
    """Delete the readings older than `retention.readings_days` now, as a server does hourly."""
    from wayside.services.detectors import reading_retention
    from wayside.storage import open_register

    settings = settings_of(data)
    if not (days := settings.retention.readings_days):
        raise BadInput("retention.readings_days is not set, so every reading is kept")
    before = clock.now() - timedelta(days=days)
    with open_register(settings, create=False) as database:
        count = asyncio.run(reading_retention.prune(database, before, dry_run))
    if as_json:
        print(json.dumps({"dry_run": dry_run, "before": before.isoformat(), "readings": count}))
    else:
        print(f"Readings older than {days} days {'that would be ' * dry_run}deleted: {count}")

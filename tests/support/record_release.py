"""Records what a release stores and offers, for the tests that every later release must pass.

    python -m tests.support.record_release NAME

Run it, and `record_open_cases`, for a release that adds a name or changes a stored format.
NAME is its version. The second release also called itself 1.0.0, so its name has its commit too.
Never replace what an earlier release recorded.
"""

import gzip
import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from temporalio.client import WorkflowHistory

from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.record_kept_files import record_backup, record_verdicts
from tests.support.server import ROOT, Server
from tests.support.surface import surface
from tests.support.temporal import ask_with_key
from tests.support.waiting import eventually
from wayside.drills.medley import medley
from wayside.drills.stage import Staging, run
from wayside.temporal.workflow_runs import history_of

RELEASES = Path(__file__).parents[1] / "data" / "releases"
FIRST, SECOND = RELEASES / "1.0.0", RELEASES / "1.0.0+8514007"
# The `GENERATION` of each one's workflows.
GENERATIONS = {FIRST: 1, SECOND: 2}
DRILLS = ("hot-box", "wheel-impact", "missed-stop", "branch-line", "track-closure", "vandalism")


def play_what_drills_cannot(server, gateway):
    gateway.status = 500
    message = alarm("szajol-hotbox", "yellow", "odd", passage="left-open")
    id = server.raise_alarm(message)
    eventually(lambda: any(duty["name"] == "phone" for duty in server.case(id)["duties"]))
    gateway.status = 200
    eventually(lambda: gateway.signals(id))
    server.clear(id)
    server.report(id, "Szajol", "released")
    server.inform_chain(id)
    eventually(lambda: gateway.signals(id, "hold_ended"))
    server.send(message | {"findings": [{"level": "yellow", "axle": 20}]})

    id = server.raise_alarm(alarm("nagykanizsa-scale", "R1", "even"))
    server.clear(id, "Bajcsa")
    server.report(id, "Bajcsa", "written_order_issued", speed_kmh=60)
    server.report(
        id, "Bajcsa", "written_order_handed_over", received_by="Driver", method="in_person"
    )
    server.report(id, "Bajcsa", "run_authorised")
    # Enough to make it continue as new.
    for _ in range(400):
        server.report(id, "Bajcsa", "acknowledged")
    return id


async def all_histories(client):
    runs = [(run.id, run.run_id) async for run in client.list_workflows()]
    found = [WorkflowHistory(id, (await history_of(client, id, run)).events) for id, run in runs]
    return [each.to_json_dict() | {"id": each.workflow_id} for each in found]


def record(folder, data):
    assert run(medley("A release", DRILLS), Staging(keep=data))
    gateway = Gateway()
    settings = {"training": "false", "signalling__url": gateway.url, "delivery__phone_after": 1}
    with Server(data, **settings) as server:
        id = play_what_drills_cannot(server, gateway)
        eventually(lambda: len(ask_with_key(data, all_histories)) > len(DRILLS) + 3)
        histories = ask_with_key(data, all_histories)
    folder.mkdir(parents=True)
    server.command("evidence", "bundle", id, "--out", folder / "evidence.zip", check=True)
    record_verdicts(folder, server)
    record_backup(folder, data.with_name("backed-up"))
    with closing(sqlite3.connect(data / "register.db")) as db:
        for table in ("accounts", "tokens"):
            db.execute(f"DELETE FROM {table}")
        dump = "\n".join(db.iterdump())
    (folder / "histories.json.gz").write_bytes(gzip.compress(json.dumps(histories).encode()))
    (folder / "register.sql.gz").write_bytes(gzip.compress(dump.encode()))
    (folder / "surface.txt.gz").write_bytes(gzip.compress("\n".join(sorted(surface())).encode()))
    shutil.make_archive(folder / "rules", "zip", _own_files(data.parent / "own"))


def _own_files(folder):
    """What a user who started from the packaged files has."""
    for name in ("sites", "lines"):
        shutil.copytree(ROOT / "rulebook" / name, folder / name)
    shutil.copy(ROOT / "docs" / "examples" / "invented-site.toml", folder / "sites")
    shutil.copy(ROOT / "deploy" / "contacts.example.toml", folder / "contacts.toml")
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(RELEASES / sys.argv[1], Path(scratch) / "data")

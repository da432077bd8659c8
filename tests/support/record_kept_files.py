"""Records a backup with an archive file in it, and the checker's verdicts, for `record_release`."""

import json
import lzma
import sqlite3
from contextlib import closing
from random import Random

from review.checker import judge
from review.findings import verdict_document
from tests.model_train.core_driver import CoreDriver
from tests.model_train.journey import travel
from tests.support.alarms import alarm
from tests.support.archiving import register_in, review
from tests.support.gateway import Gateway
from tests.support.server import Server
from tests.support.temporal import ask
from tests.support.waiting import eventually
from wayside.ops.archiving import move_cases
from wayside.settings import Settings
from wayside.temporal.embedded import running_in

JOURNEYS = 60
PLACE = "Füzesabony"


def _close_two_alarms_of_one_train(server):
    train = {"number": "44100"}
    first = server.raise_alarm(alarm("fuzesabony-hotbox", "yellow", "even", train=train))
    second = server.raise_alarm(alarm("fuzesabony-scale", "R4", "even", train=train))
    journal = server.report(first, PLACE, "train_stopped", place=PLACE)["journal"]
    seq = [entry["seq"] for entry in journal if entry["kind"] == "report"][-1]
    server.report(first, PLACE, "corrected", seq=seq, reason="Another train")
    for id in (first, second):
        server.clear(id, PLACE)
    for id in (first, second):
        server.report(id, PLACE, "released")
        server.inform_chain(id, PLACE)
        if not server.case(id)["closed"]:
            server.report(id, "line_dispatcher", "acknowledged")
    for id in (first, second):
        assert (case := server.case(id))["closed"], [d for d in case["duties"] if not d["done"]]
    return [first, second]


async def _no_run_is_open(client):
    return not (await client.count_workflows("ExecutionStatus = 'Running'")).count


def _queue_is_empty(data):
    with closing(sqlite3.connect(data / "register.db")) as db:
        return not db.execute("SELECT * FROM archive_queue").fetchall()


def record_backup(folder, data):
    with closing(Gateway()) as gateway:
        server = Server(data, signalling__url=gateway.url)
        with server:
            archived = _close_two_alarms_of_one_train(server)
            eventually(lambda: ask(running_in(data)[1], _no_run_is_open))
            eventually(lambda: _queue_is_empty(data), timeout=300)
            review(data)
            with register_in(data) as database:
                at_once = Settings(data=data).model_copy(update={"same_run_within": 0})
                outcome = move_cases(at_once, database, 0, False, print)
            assert sorted(outcome.moved) == sorted(archived), outcome
            server.clear(id := server.raise_alarm(alarm(passage="ready")))
            eventually(lambda: gateway.signals(id))
        with closing(sqlite3.connect(data / "register.db")) as db:
            db.executescript("DELETE FROM tokens; DELETE FROM accounts; VACUUM")
    (data / "spool" / "senders.json").unlink()
    server.command("backup", folder / "backup.zip", "--without-key", check=True)
    (folder / "backup.json").write_text(json.dumps({"archived": archived, "ready": id}) + "\n")
    (folder / "backup.pem").write_text(server.command("evidence", "key", check=True).stdout)


def record_verdicts(folder, server):
    """Of the server's register, and of the model train's first journeys."""
    rules, journeys = [], []
    for seed in range(JOURNEYS):
        driver = CoreDriver()
        ids, alarms = travel(driver, Random(seed)).alarms, {}
        for id in ids:
            record = driver._record(id, [driver._record(other) for other in ids if other != id])
            if record.rules not in rules:
                rules.append(record.rules)
            alarms[id] = {
                "rules": rules.index(record.rules),
                "journal": [
                    e.model_dump(mode="json", exclude_defaults=True) for e in record.entries
                ],
                "rows": [record.rows[entry.seq] for entry in record.entries],
                "verdicts": [verdict_document(id, verdict) for verdict in judge(record)],
            }
        journeys.append({"now": driver.now().isoformat(), "alarms": alarms})
    register = json.loads(server.command("audit", "--json").stdout)
    closed = json.loads(server.command("audit", "--json", *_closed_cases(server.data)).stdout)
    assert register["intact"]
    said = {"register": closed["verdicts"], "rules": rules, "journeys": journeys}
    (folder / "verdicts.json.xz").write_bytes(lzma.compress(json.dumps(said).encode()))


def _closed_cases(data):
    with closing(sqlite3.connect(data / "register.db")) as db:
        return [f"--case={id}" for (id,) in db.execute("SELECT id FROM cases WHERE closed")]

"""A real server, a real Temporal, and `wayside audit` as a reviewer runs it."""

import json

import pytest

from register.journals import journal
from register.tables.review import archive_queue
from review import index
from states.core.deadlines import Deadlines
from tests.support.alarms import alarm
from tests.support.postgres import Postgres
from tests.support.server import Server
from tests.support.waiting import eventually


def audit(server, *flags):
    done = server.command("audit", "--json", *flags)
    assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stderr
    return json.loads(done.stdout) | {"exit": done.returncode}


def archived(server):
    with server.register() as database, database.reading() as db:
        return (
            index.progress(db) == journal.head(db)[0]
            and not db.execute(archive_queue.select()).first()
        )


def handle_properly(server):
    id = server.raise_alarm(alarm())
    server.inform_chain(id)
    server.clear(id)
    assert server.report(id, "Szajol", "released")["state"] == "closed"
    return id


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.long)])
def database(request):
    if request.param == "sqlite":
        yield {}
    else:
        with Postgres() as postgres:
            yield {"database__url": postgres.fresh_url()}


def test_review_works_with_the_server_running_killed_and_stopped(tmp_path, database):
    calm = {f"deadlines__{name}": 86_400 for name in Deadlines.model_fields}
    with Server(tmp_path / "data", review__archive_open_every=1, **calm, **database) as server:
        proper = handle_properly(server)
        eventually(lambda: archived(server), 120)
        found = audit(server)
        assert (found["exit"], found["not_archived"]) == (0, [])
        # A report on a closed case starts a second run.
        server.report(proper, "Szajol", "departed")
        runaway = server.raise_alarm(alarm())
        server.report(runaway, "Szajol", "departed")
        eventually(lambda: archived(server), 120)

        handle_properly(server)
        server.kill()
        found = audit(server, "--replay")
        assert (found["intact"], found["exit"]) == (True, 1)
        assert found["replayed"] >= 3 and found["replay_failures"] == []
        [violation] = found["violations"]
        assert violation["alarm"] == runaway
        assert (violation["rule"], violation["clause"]) == ("release_before_departure", "003 §5.3")

        server.start()
        eventually(lambda: archived(server), 120)
    found = audit(server)
    assert (found["intact"], found["unsigned_rows"], found["not_archived"]) == (True, 0, [])

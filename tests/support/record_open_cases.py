"""Records what an installed release stores for open cases of every kind and in every state.

    python -m tests.support.record_open_cases NAME PATH_OF_ITS_WAYSIDE_COMMAND

It uses only that release's commands and API, once on SQLite and once on PostgreSQL.
Never replace what an earlier release recorded.
"""

import json
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg

from tests.support import taf
from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.postgres import Postgres, program
from tests.support.record_release import RELEASES
from tests.support.server import Release
from tests.support.waiting import eventually
from wayside.temporal.embedded import running_in

LINE_REPORTS = "/api/v1/lines/zalaszentgrot/reports"
_WITHOUT_ACCOUNTS = ("DELETE FROM tokens", "DELETE FROM accounts")


def check_in(train):
    driver = {"driver": "Driver A", "depot": "Zalaegerszeg", "phone": "+36 30 000 0001"}
    return {"type": "checked_in", "train": train, "place": "Zalabér-Batyk", **driver}


def open_alarms(server, gateway):
    ids = {}

    def begin(name, *arguments, stands=None, **fields):
        ids[name] = id = server.raise_alarm(alarm(*arguments, passage=name, **fields))
        if stands:
            server.report(id, stands, "train_stopped", place=stands)
        return id

    begin("stopping")
    begin("unidentified", direction=None, train={"number": None})
    begin("waived", "fuzesabony-scale", "R1", "even", train={"freight": False})
    id = begin("missed", "fuzesabony-hotbox", "yellow", "even")
    server.report(id, "Füzesabony", "stop_missed", place="Füzesabony")
    id = begin("ladder_exhausted")
    for rung in server.case(id)["plan"]["directions"]["odd"]["ladder"]:
        server.report(id, "Szajol", "stop_missed", place=rung["places"][0])
    server.inform_chain(begin("standing", stands="Szajol"))
    id = begin("inspected", stands="Szajol")
    server.report(id, "Szajol", "crew_notified")
    server.report(id, "undertaking", "inspected", axles=[12], outcome="fit")
    server.clear(begin("ready"))
    for name in ("released", "closed"):
        server.clear(id := begin(name))
        server.report(id, "Szajol", "released")
    server.inform_chain(id)
    server.report(begin("escaped", stands="Szajol"), "Szajol", "departed")
    for name in ("dismissal_proposed", "dismissed"):
        server.report(id := begin(name), "Szajol", "dismissal_proposed", kind="test", reason="Test")
    server.report(id, "line_dispatcher", "dismissal_confirmed")

    train = {"number": "44008"}
    place = "Füzesabony"
    server.clear(begin("pair_cleared", "fuzesabony-hotbox", "yellow", "even", train=train), place)
    begin("pair_held", "fuzesabony-scale", "R4", "even", train=train, stands=place)

    for name in ("written_order", "moving_to_point"):
        server.clear(id := begin(name, "nagykanizsa-scale", "R1", "even"), "Bajcsa")
        server.report(id, "Bajcsa", "written_order_issued", speed_kmh=60)
    server.report(id, "Bajcsa", "written_order_handed_over", received_by="A", method="in_person")
    server.report(id, "Bajcsa", "run_authorised")
    for name in ("crew_inspected", "moving_on_crews_word"):
        id = begin(name, "fuzesabony-hotbox", "red", "even", stands=place)
        server.report(id, place, "crew_notified")
        verdict = {"outcome": "may_move", "findings": "Warm", "to": place, "speed_kmh": 10}
        server.report(id, place, "crew_inspected", **verdict)
    server.report(id, place, "move_authorised")

    eventually(lambda: gateway.signals(id, "hold_ended"))
    open_joined_and_corrected(server, begin)
    server.clear(begin("ready_with_news"))
    gateway.answer = lambda signal: 500 if signal["train"] in ("44998", "44999") else None
    id = begin("undelivered", train={"number": "44999"})
    eventually(lambda: any(duty["name"] == "phone" for duty in server.case(id)["duties"]))
    return ids


def open_joined_and_corrected(server, begin):
    place = "Füzesabony"
    for name, number in (("joined", "44020"), ("parted", "44030")):
        first = begin(name, "fuzesabony-hotbox", "yellow", "even", train={"number": number})
        suffixed = {"number": f"{number}-1"}
        second = begin(f"{name}_other", "fuzesabony-scale", "R4", "even", train=suffixed)
        server.report(second, place, f"run_{name}", alarm=first)
        server.report(first, place, "train_stopped", place=place)

    journal = server.case(id := begin("corrected", stands="Szajol"))["journal"]
    [seq] = [entry["seq"] for entry in journal if entry["kind"] == "report"]
    server.report(id, "Szajol", "corrected", seq=seq, reason="Another train")
    server.clear(id := begin("ready_withdrawn"))
    server.report(id, "undertaking", "ready_withdrawn", reason="Smoke")
    id = begin("renumbered", train={"number": "44041"}, stands="Szajol")
    server.report(id, "Szajol", "train_renumbered", train="44043")

    def compose(number):
        sent = server.call("traffic_system", "POST", "/api/v1/taf", content=taf.composition(number))
        assert sent.is_success, sent.text

    compose("44051")
    begin("composed_before", train={"number": "44051"}, stands="Szajol")
    begin("composed_after", train={"number": "44053"}, stands="Szajol")
    compose("44053")
    # No alarm has this one yet.
    compose("44055")


def fill_spool(server, gateway, ids):
    """While the register takes no writes. The gateway refuses train 44998."""

    def spool(message):
        answer = server.send(message)
        assert (answer.status_code, answer.json().get("spooled")) == (202, True), answer.text
        return answer.json()["id"]

    worse = {"findings": [{"level": "red", "axle": 20}]}
    new = alarm("fuzesabony-hotbox", "yellow", "even", passage="spooled")
    stored = server.case(ids["ready_with_news"])["alarm"]
    spooled = {"new": spool(new)}
    spool(new | worse)
    spool({name: stored[name] for name in ("detector", "passage", "detected_at", "train")} | worse)
    spooled["undelivered"] = spool(alarm("szob-scale", "R4", "even", train={"number": "44998"}))
    eventually(lambda: len(gateway.signals(spooled["new"])) == 2)
    eventually(lambda: any(s["alarm"] == spooled["undelivered"] for s in gateway.attempts))
    # Long enough for the spool to note what has arrived.
    time.sleep(2)
    return spooled


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path, 30, isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        yield


def open_other_kinds(server):
    start = datetime.now(UTC) + timedelta(hours=10)
    closure = {"start": start.isoformat(), "end": (start + timedelta(hours=8)).isoformat()}
    outage = server.post("Szob", "/api/v1/detectors/szob-scale/outages", closures=[closure])
    outage = outage["outages"][0]["id"]
    server.post("Szob", f"/api/v1/outages/{outage}/reports", type="removed", worker="Technician")
    fault = server.post("Szob", "/api/v1/detectors/szob-scale/faults", description="Rattles.")
    server.post("Zalaszentiván", LINE_REPORTS, **check_in("29101"))
    line = server.post("Zalaszentiván", LINE_REPORTS, type="authorised", train="29101")

    def advisories():
        return server.call("auditor", "GET", "/api/v1/advisories").json()["cases"]

    advisory = eventually(advisories)[0]["id"]
    return {"outage": outage, "fault": fault["id"], "line": line["id"], "advisory": advisory}


def record(command, archive, folder, postgres):
    url = postgres and postgres.fresh_url()
    settings = {"database__url": url} if url else {}
    settings |= {"delivery__phone_after": 2, "advisories__silent__after_hours": 0.001}
    settings |= {"database__write_timeout": 3}
    with closing(Gateway()) as gateway:
        server = Release(command, folder / "data", signalling__url=gateway.url, **settings)
        with server:
            ids = open_alarms(server, gateway) | open_other_kinds(server)
            shown = {
                name: server.call("auditor", "GET", f"/api/v1/alarms/{ids[name]}") for name in ids
            }
            # An alarm that is on disk, but that Temporal never heard of.
            running_in(server.data)[0].suspend()
            ids["never_started"] = id = server.raise_alarm(alarm(passage="never_started"))
            eventually(lambda: gateway.signals(id))
            with postgres.read_only() if url else locked(server.data / "register.db"):
                spooled = fill_spool(server, gateway, ids)
                server.kill()
    states = {name: answer.json()["state"] for name, answer in shown.items() if answer.is_success}
    facts = {"ids": ids, "states": states, "received": [s["key"] for s in gateway.received]}
    (folder / "cases.json").write_text(json.dumps(facts | {"spooled": spooled}, indent=1))
    _tidy(server.data / "temporal" / "temporal.db")
    if url:
        with psycopg.connect(url) as db:
            db.execute(";".join(_WITHOUT_ACCOUNTS))
        dump = [program("pg_dump"), "--no-owner", "-f", folder / "register.sql", url]
        subprocess.run(dump, check=True)
    else:
        _tidy(server.data / "register.db", *_WITHOUT_ACCOUNTS)
    with tarfile.open(archive, "x:xz", preset=9) as packed:
        register = "register.sql" if url else "data/register.db"
        for name in ("cases.json", "data/temporal/temporal.db", register):
            packed.add(folder / name, name)
        for path in (*server.data.glob("spool/*/*.json"), *server.data.glob("temporal/*-key")):
            packed.add(path, path.relative_to(folder))


def _tidy(path, *statements):
    """Also takes in the write-ahead log, so that the one file is whole."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        for statement in (*statements, "VACUUM"):
            db.execute(statement)


if __name__ == "__main__":
    with Postgres() as postgres:
        for database, server in (("sqlite", None), ("postgresql", postgres)):
            with tempfile.TemporaryDirectory() as scratch:
                archive = RELEASES / sys.argv[1] / f"open-cases-{database}.tar.xz"
                record(sys.argv[2], archive, Path(scratch), server)

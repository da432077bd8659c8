"""Open cases that each earlier release really wrote, with its Temporal, under today's server.

The first start is killed half way. On SQLite one process with the embedded Temporal finishes the
upgrade; on PostgreSQL an API and a worker start side by side on a Temporal of their own.

The recordings grow older, so a recorded deadline may lie ahead or long behind. Both must pass.
"""

import json
import signal
import subprocess
import sys
import tarfile
from contextlib import ExitStack, closing
from datetime import datetime
from types import SimpleNamespace

import pytest
from sqlalchemy import select
from temporalio.client import WorkflowHistory

from register import clock, leases
from register.cases import upgrades
from register.journals import journal
from register.read_only import read_only
from register.tables.cases import cases, outbox
from review import notes
from states.kinds import KINDS
from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.postgres import Postgres, program
from tests.support.record_open_cases import LINE_REPORTS, check_in
from tests.support.record_release import FIRST, GENERATIONS, SECOND
from tests.support.replaying import replays_to_the_same_journal
from tests.support.server import Server
from tests.support.taf import WAGONS
from tests.support.temporal import Temporal, ask_with_key
from tests.support.waiting import eventually
from wayside.settings import Settings
from wayside.temporal.workflow_runs import history_of
from workflows.generation import GENERATION, is_earlier
from workflows.kinds import WORKFLOWS

# `wayside`, which dies just after it has ended its tenth run.
DIES_HALF_WAY = """
import itertools, os, signal
from wayside.cli.main import main
from wayside.temporal import workflow_runs

end, count = workflow_runs.end, itertools.count(1)

async def end_and_die(*arguments):
    await end(*arguments)
    if next(count) == 10:
        os.kill(os.getpid(), signal.SIGKILL)

workflow_runs.end = end_and_die
main()
"""
PLACE = "Füzesabony"
CHANGED_BY_THE_SPOOL = "ready_with_news"
SITES = [
    (release, database) for release in (SECOND, FIRST) for database in ("sqlite", "postgresql")
]


def unpack(release, database, folder):
    with tarfile.open(release / f"open-cases-{database}.tar.xz") as packed:
        for member in packed:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(packed.extractfile(member).read())
    return json.loads((folder / "cases.json").read_text())


def stored(url):
    """Without today's models, which could hide what an upgrade lost."""
    with read_only(url) as db:
        rows = db.execute(select(cases.c.id, cases.c.kind, cases.c.state, cases.c.closed)).all()
        sent = db.execute(select(outbox.c.key, outbox.c.case_id, outbox.c.status)).all()
        return SimpleNamespace(
            rows={row.id: row for row in rows},
            states={row.id: json.loads(row.state) for row in rows},
            journals={row.id: journal.entries_of(db, row.id) for row in rows},
            outbox={row.key: row for row in sent},
        )


def open_duties(state):
    return {d["tag"]: d for d in state.get("duties", {}).values() if "ended_at" not in d}


def kill_the_first_start_half_way(data, url, settings):
    doomed = Server(data, **settings)
    doomed.program = (sys.executable, "-c", DIES_HALF_WAY)
    try:
        assert doomed.start(wait=False).process.wait(120) == -signal.SIGKILL, doomed.log.read_text()
    finally:
        doomed.kill()
        doomed.http.close()
    with read_only(url) as db:
        assert upgrades.finished_generation(db) < GENERATION


def name_of(site):
    return f"{site[0].name}-{site[1]}"


@pytest.fixture(scope="module", params=SITES, ids=name_of)
def site(request, tmp_path_factory):
    (release, database), folder = request.param, tmp_path_factory.mktemp("upgrade")
    facts, data, url = unpack(release, database, folder), folder / "data", None
    facts = {
        "spooled": {},
        "release": release,
        "new_runs": GENERATIONS[release] < GENERATION,
    } | facts
    with ExitStack() as stack:
        gateway = stack.enter_context(closing(Gateway()))
        # The recorded deadlines are overdue. On a busy machine the watchdog would rightly say so.
        settings, parts = {"signalling__url": gateway.url, "watchdog__interval": 600}, [()]
        if database == "postgresql":
            url = stack.enter_context(Postgres()).fresh_url()
            load = [program("psql"), "-qv", "ON_ERROR_STOP=1", "-f", folder / "register.sql", url]
            subprocess.run(load, check=True, capture_output=True)
            settings |= stack.enter_context(Temporal(data)).settings | {"database__url": url}
            parts = [("--only", "api"), ("--only", "worker")]
        url = Settings(data=data, database={"url": url}).database_url
        before = stored(url)
        if facts["new_runs"]:
            kill_the_first_start_half_way(data, url, settings)

        servers = [Server(data, *flags, **settings).start(wait=False) for flags in parts]
        for server in servers:
            stack.push(server)
        for server in servers:
            eventually(server.ready, timeout=120)
        site = SimpleNamespace(server=servers[0], gateway=gateway, before=before, url=url, **facts)
        site.ask = lambda question: ask_with_key(data, question)
        site.open = [id for id, row in before.rows.items() if not row.closed]
        eventually(lambda: all(is_todays(run_of(site, id)) for id in site.open))
        eventually(lambda: not list(data.glob("spool/*/*.json")))
        site.shown = {name: site.server.case(site.ids[name]) for name in site.states}
        yield site


def run_of(site, id):
    async def describe(client):
        async for run in client.list_workflows(f"WorkflowId = '{id}'"):
            return await client.get_workflow_handle(run.id).describe()
        return None

    return site.ask(describe)


def is_todays(run):
    return run and not is_earlier(run.raw_description.workflow_execution_info.memo)


second_release = pytest.mark.parametrize("site", SITES[:2], indirect=True, ids=name_of)


def test_each_open_case_has_a_run_of_its_kind_and_the_old_run_is_archived_to_its_end(site):
    assert {site.before.rows[id].kind for id in site.open} == set(KINDS)
    with read_only(site.url) as db:
        for id in site.open:
            run = run_of(site, id)
            assert run.workflow_type == WORKFLOWS[site.before.rows[id].kind].__name__
            archived = notes.archived(journal.entries_of(db, notes.PREFIX + id))
            earlier = [note.data["ended"] for key, note in archived.items() if key != run.run_id]
            replaced = site.new_runs and id != site.ids["never_started"]
            assert earlier == ([True] if replaced else [])


def test_states_journals_and_holds_carry_over(site):
    after = stored(site.url)
    for name, id in site.ids.items():
        old = site.before.journals[id]
        assert after.journals[id][: len(old)] == old
        if name != CHANGED_BY_THE_SPOOL:
            assert site.shown.get(name, {}).get("state") == site.states.get(name)
            assert after.states[id].get("holds") == site.before.states[id].get("holds")
        assert [e.kind for e in after.journals[id]].count("upgraded") <= 1
        assert "watchdog" not in [entry.kind for entry in after.journals[id][len(old) :]]


def test_deadlines_carry_over_and_fire(site):
    checked = 0
    for id in set(site.open) - {site.ids.get(CHANGED_BY_THE_SPOOL)}:
        for tag, old in open_duties(site.before.states[id]).items():
            # One ends with its delivery. The other lapses while another alarm holds the train.
            if old["name"] == "phone" or (id, old["name"]) == (site.ids["pair_cleared"], "release"):
                continue

            def kept(id=id, tag=tag, old=old):
                due = datetime.fromisoformat(old["next_at"])
                with read_only(site.url) as db:
                    state = json.loads(db.scalar(select(cases.c.state).where(cases.c.id == id)))
                    chased = [e.data for e in journal.entries_of(db, id) if "fell_due" in e.data]
                duty = open_duties(state)[tag]
                assert duty["due_at"] == old["due_at"]
                if due > clock.now():
                    return duty["next_at"] == old["next_at"]
                return due in [
                    datetime.fromisoformat(d["fell_due"]) for d in chased if d["tag"] == tag
                ]

            checked += eventually(kept)
    assert checked > 40


def test_only_what_had_not_arrived_is_sent_and_under_its_old_key(site):
    unsent = {key for key, row in site.before.outbox.items() if row.status == "pending"}
    id = site.ids["undelivered"]
    [order] = eventually(lambda: site.gateway.signals(id))
    assert order["key"] in {key.partition("/")[0] for key in unsent} - set(site.received)
    # The release was killed before it could note that the last order had arrived.
    from_spool = {site.ids.get(CHANGED_BY_THE_SPOOL), *site.spooled.values()}
    sent = {signal["key"] for signal in site.gateway.attempts if signal["alarm"] not in from_spool}
    assert sent <= {key.partition("/")[0] for key in unsent}
    eventually(
        lambda: all(d["done"] for d in site.server.case(id)["duties"] if d["name"] == "phone")
    )


@second_release
def test_the_spool_is_filed_and_only_its_unsent_order_goes_out(site):
    server, new, unsent = site.server, site.spooled["new"], site.spooled["undelivered"]
    assert set(server.case(new)["plan"]["levels"]) == {"yellow", "red"}
    eventually(lambda: site.gateway.signals(unsent))
    assert len({signal["key"] for signal in site.gateway.signals(unsent)}) == 1
    # Its stop is long overdue, so a precaution may follow. The station's orders had arrived.
    again = [s for s in site.gateway.signals(new) if s["places"] == [PLACE]]
    assert again == [] and ([PLACE], "any_signal") in [
        (order["places"], order["at"]) for order in server.case(new)["stop_orders"]
    ]
    id = site.ids[CHANGED_BY_THE_SPOOL]
    assert "red" in server.case(id)["plan"]["levels"]
    assert server.attempt(id, "Szajol", "released").status_code == 409


@second_release
def test_joined_alarms_still_hold_each_other_and_parted_ones_do_not(site):
    server, ids = site.server, site.ids
    for name in ("joined", "parted"):
        server.clear(ids[name], PLACE)
    assert server.report(ids["parted"], PLACE, "released")["released"]
    assert server.attempt(ids["joined"], PLACE, "released").status_code == 409
    server.clear(ids["joined_other"], PLACE)
    assert server.report(ids["joined"], PLACE, "released")["released"]


@second_release
def test_what_was_corrected_or_withdrawn_stays_so(site):
    server, ids = site.server, site.ids
    assert server.case(ids["renumbered"])["alarm"]["train"]["number"] == "44043"
    for name in ("corrected", "ready_withdrawn"):
        assert server.attempt(ids[name], "Szajol", "released").status_code == 409
    server.clear(ids["corrected"])
    server.report(ids["ready_withdrawn"], "undertaking", "ready")
    for name in ("corrected", "ready_withdrawn"):
        assert server.report(ids[name], "Szajol", "released")["released"]


@second_release
def test_a_composition_still_names_the_wagon_and_its_goods(site):
    for name in ("composed_before", "composed_after"):
        [wagon] = site.server.case(site.ids[name])["vehicles"]
        assert wagon["vehicle"] == WAGONS[1] and wagon["dangerous_goods"][0]["un_number"] == "1203"


def test_two_alarms_on_one_train_still_hold_each_other(site):
    server, cleared, held = site.server, site.ids["pair_cleared"], site.ids["pair_held"]
    assert server.attempt(cleared, PLACE, "released").status_code == 409
    server.clear(held, PLACE)
    assert server.report(cleared, PLACE, "released")["released"]
    assert server.report(held, PLACE, "released")["released"]


def test_a_limited_move_ends_where_it_was_to_and_releases_nothing(site):
    server = site.server
    for name in ("moving_on_crews_word", "moving_to_point"):
        [hold] = site.before.states[site.ids[name]]["holds"].values()
        [place] = hold["signal"]["places"]
        case = server.report(site.ids[name], place, "train_stopped", place=place)
        assert not case["released"] and case["state"] != "moving"
    id = site.ids["moving_on_crews_word"]
    assert server.attempt(id, PLACE, "released").status_code == 409
    assert server.report(site.ids["crew_inspected"], PLACE, "move_authorised")["state"] == "moving"
    id = site.ids["written_order"]
    assert server.attempt(id, "Bajcsa", "run_authorised").status_code == 409
    server.report(id, "Bajcsa", "written_order_handed_over", received_by="A", method="in_person")
    assert server.report(id, "Bajcsa", "run_authorised")["state"] == "moving"


def test_alarms_go_on_to_their_release_and_a_closed_one_can_be_reopened(site):
    server, ids = site.server, site.ids
    closed = site.before.states[ids["closed"]]["alarm"]
    worse = {name: closed[name] for name in ("detector", "passage", "detected_at", "train")}
    assert server.send(worse | {"findings": [{"level": "red", "axle": 20}]}).status_code == 200
    assert eventually(lambda: not server.case(ids["closed"])["closed"])
    assert eventually(lambda: site.gateway.signals(ids["closed"]))
    server.report(ids["closed"], "Szajol", "acknowledged")

    assert server.attempt(ids["inspected"], "Szajol", "released").status_code == 409
    server.report(ids["inspected"], "undertaking", "ready")
    for name in ("stopping", "never_started"):
        server.clear(ids[name])
    for name in ("stopping", "never_started", "inspected", "ready"):
        assert server.report(ids[name], "Szajol", "released")["released"]
    assert server.inform_chain(ids["released"])["closed"]


def test_the_other_kinds_go_on(site):
    def status(who, path, **report):
        return site.server.call(who, "POST", path, json=report).status_code

    assert status("Zalaszentiván", LINE_REPORTS, **check_in("29103")) == 200
    assert status("Zalaszentiván", LINE_REPORTS, type="authorised", train="29103") == 409
    outage, fault = f"/api/v1/outages/{site.ids['outage']}", f"/api/v1/faults/{site.ids['fault']}"
    assert status("Szob", f"{outage}/reports", type="refitted", worker="Technician") == 200
    assert status("Szob", f"{fault}/reports", type="fault_reported", taken_by="Dispatcher") == 200


def test_the_audit_replays_todays_runs_and_counts_the_old_ones_apart(site):
    async def replayed(client):
        history = await history_of(client, id := site.ids["released"], None)
        return await replays_to_the_same_journal(WorkflowHistory(id, history.events))

    assert site.ask(replayed)
    found = json.loads(site.server.command("audit", "--json", "--replay").stdout)
    assert found["intact"] and found["replay_failures"] == []
    assert found["earlier_runs"] >= (len(site.open) - 1 if site.new_runs else 0)
    # A deadline that passed after the recording is missed because of the day that the test runs on.
    recorded = max(entry.at for entries in site.before.journals.values() for entry in entries)
    blamed = {
        violation["alarm"]
        for violation in found["violations"]
        if not violation["due_at"] or datetime.fromisoformat(violation["due_at"]) <= recorded
    }
    breached = {name for name, id in site.ids.items() if id in blamed}
    assert breached <= {"escaped", "ladder_exhausted", "closed"} and "escaped" in breached


def test_it_waits_for_an_earlier_releases_worker_and_orders_stops_meanwhile(tmp_path):
    unpack(FIRST, "sqlite", tmp_path)
    name, worker = "worker/default/wayside/7@elsewhere", "7@elsewhere"
    with closing(Gateway()) as gateway, ExitStack() as stack:
        server = Server(tmp_path / "data", signalling__url=gateway.url)
        with server.register() as database, database.writing() as db:
            leases.take(db, name, worker, 3600)
        stack.push(server.start(wait=False))
        eventually(lambda: worker in server.log.read_text())
        id = server.raise_alarm(alarm())
        eventually(lambda: gateway.signals(id))
        assert not server.ready()
        with server.register() as database, database.writing() as db:
            leases.take(db, name, worker, 0)
        eventually(server.ready)

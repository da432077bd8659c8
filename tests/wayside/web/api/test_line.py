"""The line on a real server."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from rulebook.rules.line import PACKAGED_LINES
from tests.support.line import CALLER, CONTROLLER, JUNCTION, PATH, TERMINUS, WORKER, LineClient
from tests.support.server import Server
from tests.support.temporal import ask
from tests.support.waiting import eventually
from wayside.temporal.embedded import running_in


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path / "data") as running:
        yield running


def now(minutes=0):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def stored_cases(server):
    with server.register() as database, database.reading() as db:
        return db.scalars(text("SELECT kind FROM cases")).all()


def together(calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return [future.result() for future in [pool.submit(call) for call in calls]]


def test_the_answers_of_the_api_and_racing_authorities(server):
    line, call = LineClient(server), {"place": JUNCTION, **CALLER}
    assert (line.get()["state"], line.get()["journal"]) == ("free", [])
    for who in ("Szajol", "line_dispatcher", "undertaking", "detector", "auditor"):
        assert line.attempt("checked_in", who, train="101", **call).status_code == 403
    assert line.attempt("checked_in", train="101").status_code == 422
    assert server.call(CONTROLLER, "POST", f"{PATH}/reports", json=[]).status_code == 422
    assert server.call(CONTROLLER, "GET", "/api/v1/lines/other").status_code == 404
    assert server.call("undertaking", "GET", PATH).status_code == 403
    assert stored_cases(server) == []

    numbers = [str(number) for number in range(101, 117, 2)]
    together([lambda n=n: line.check_in(n) for n in numbers])
    assert stored_cases(server) == ["line"]
    assert "has not checked in" in line.cannot("authorised", train="999")
    for _ in range(3):
        answers = together([lambda n=n: line.attempt("authorised", train=n) for n in numbers])
        assert sorted(answer.status_code for answer in answers) == [200] + [409] * 7
        [winner] = line.get()["held_by"]
        line.do("authority_withdrawn", train=winner, reason="Again.", driver_confirmed=True)

    for _ in range(2):
        assert line.do("authorised", key="once", train="101")["held_by"] == ["101"]
    assert line.attempt("authorised", key="once", train="103").status_code == 422
    assert line.attempt("authorised", "Szajol", train="103").status_code == 403
    assert server.call("auditor", "GET", "/api/v1/alarms").json()["alarms"] == []
    assert server.call("auditor", "GET", f"/api/v1/alarms/{line.get()['id']}").status_code == 404


def test_a_full_day_with_a_crash_and_edited_rules_in_the_middle(server):
    line = LineClient(server)
    line.do("maintenance_permitted", place=TERMINUS, ends_at=now(90), **WORKER)
    line.do("order_written", train="102", text="Stop before the crossing at 38+11.")
    line.do("order_handed_over", who="Ukk", place="Ukk", reported_by="Ukk's controller")
    line.check_in("101", length_m=180, axle_load_t=20)
    line.do("authorised", train="101", aspect="calling_on")
    line.do("spoken_authority", train="101", signal="exit_signal", aspect="calling_on")
    line.do("worker_warned", train="101")
    line.do("departed", key="left", train="101")
    line.check_in("103")

    server.kill()
    (server.data / "lines").mkdir()
    packaged = (PACKAGED_LINES / "zalaszentgrot.toml").read_bytes()
    (server.data / "lines" / "own.toml").write_bytes(packaged.replace(b"= 250", b"= 150"))
    server.settings["deadlines__line_run"] = 1
    server.start()

    assert "Train 101 holds the line" in line.cannot("authorised", train="103")
    assert line.do("departed", key="left", train="101")["held_by"] == ["101"]
    eventually(lambda: any(e["kind"] == "reminder" for e in line.get()["journal"]))
    assert line.do("arrived", train="101", at=now())["edit_waiting"]
    line.do("work_ended", reported_by="the points worker")
    line.do("shunting_permitted", place=TERMINUS, leader="the shunter", ends_at=now(30))
    line.do("fault_reported", kind="barrier", place=TERMINUS, text="Sr1 stays down.")
    line.do("fault_passed_on", to="the dispatcher on duty")
    line.do("shunting_ended", tracks="Track I.", securing="Locked scotch blocks.")
    line.do("fault_cleared", how="Repaired.")
    line.do("turned", train="101", new_train="102")
    line.check_in("102", TERMINUS)
    line.do("ready", train="102", method="electronic")
    line.do("authorised", train="102", proof_required=True, witness="the line dispatcher")
    line.do("departed", train="102")
    line.do("stop_ordered", train="102")
    line.do("train_stopped", train="102")
    line.do("order_dictated", train="102", text="At most 20 km/h to the entry signal.")
    line.do("read_back", correct=True)
    line.do("departed", train="102")
    assert not line.do("arrived", train="102", known_from="display")["edit_waiting"]
    assert "over the line's 150 m" in line.cannot("authorised", train="103", length_m=180)
    line.do("closure_consented", who="line_dispatcher", place="open line", area="10+00 to 20+00")
    line.do("closure_permitted", leader="the foreman", ends_at=now(120))
    line.do("closure_started")
    assert "closure" in line.cannot("authorised", train="103")
    evening = line.do("work_ended", reported_by="the foreman")

    assert evening["state"] == "free" and all(duty["done"] for duty in evening["duties"])
    numbered = [entry["seq"] for entry in line.whole_journal() if entry["seq"]]
    assert numbered == list(range(1, len(numbered) + 1))
    audit = json.loads(server.command("audit", "--json").stdout)
    assert audit["intact"]
    # The arrival was late by the shortened deadline; 180 m was within the morning's limit.
    assert {violation["clause"] for violation in audit["violations"]} <= {"our deadline"}


@pytest.mark.long
def test_the_workflow_continues_as_new_and_the_line_stays_held(server):
    line = LineClient(server)
    line.check_in("103")
    line.check_in("101")
    id = line.do("authorised", key="first", train="101")["id"]

    async def continued(client):
        history = client.get_workflow_handle(id).fetch_history_events(page_size=1)
        started = (await anext(history)).workflow_execution_started_event_attributes
        return bool(started.continued_execution_run_id)

    # Notes that arrive together share events, so how many it takes depends on the timing.
    for _ in range(200):
        together([lambda: line.do("note", text="A long note. " * 150)] * 5)
        if ask(running_in(server.data)[1], continued):
            break
    else:
        pytest.fail("the workflow did not continue as new")
    assert "Train 101 holds the line" in line.cannot("authorised", train="103")
    page = line.do("authorised", key="first", train="101")
    assert len(page["journal"]) <= 100
    assert len(line.whole_journal()) == page["journal"][-1]["seq"]

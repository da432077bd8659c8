"""`wayside import` beside a running server."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import func, select

from register.cases import cases
from register.tables.cases import books, inbox, outbox, tasks
from tests.support.alarms import alarm
from tests.support.gateway import Gateway
from tests.support.offline_command import run_in
from tests.support.server import ROOT, Server
from tests.support.waiting import eventually

SAMPLE = ROOT / "docs/examples/past-alarms.csv"


@pytest.fixture(scope="module")
def gateway():
    with closing(Gateway()) as gateway:
        yield gateway


@pytest.fixture(scope="module")
def server(tmp_path_factory, gateway):
    with Server(tmp_path_factory.mktemp("import") / "data", signalling__url=gateway.url) as server:
        yield server


def take_in(server, *alarms):
    done = server.command("import", "-", "--json", input="\n".join(map(json.dumps, alarms)))
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_history_is_stored_once_and_sets_nothing_going(tmp_path):
    dry = run_in(tmp_path, "import", SAMPLE, "--dry-run")
    assert "nothing stored: 3 to import" in dry.stdout
    assert not list(tmp_path.iterdir())
    assert "3 imported" in run_in(tmp_path, "import", SAMPLE).stdout
    assert "readings: 0), 3 already known" in run_in(tmp_path, "import", SAMPLE).stdout
    with Server(tmp_path / "wayside-data").register() as database, database.reading() as db:
        for table in (books, inbox, outbox, tasks):
            assert db.scalar(select(func.count()).select_from(table)) == 0


def test_errors_name_their_rows_and_the_rest_goes_in(tmp_path):
    (tmp_path / "a.csv").write_bytes(SAMPLE.read_bytes().replace(b",red,", b",[bold]\x1b[2J,"))
    done = run_in(tmp_path, "import", "a.csv")
    assert done.returncode == 1
    assert "a.csv, row 3: level" in done.stderr and "row 2: held back" in done.stderr
    assert "\x1b" not in done.stderr
    assert "2 imported" in done.stdout and "1 refused" in done.stdout
    assert "1 imported" in run_in(tmp_path, "import", SAMPLE).stdout


def test_it_says_which_columns_it_read_since_an_unknown_heading_is_no_error(tmp_path):
    (tmp_path / "a.csv").write_text("Időpont;Zug;Szint\n2026-03-02 10:15;45219;sárga\n", "utf-8")
    done = run_in(tmp_path, "import", "a.csv", "--detector", "szajol-hotbox", "--dry-run")
    assert "a.csv: columns read: 'Időpont' = detected_at, 'Szint' = level" in done.stderr
    assert "a.csv: columns ignored: 'Zug'" in done.stderr
    chosen = ("--detector", "szajol-hotbox", "--column", "train=Zug", "--dry-run", "--json")
    done = run_in(tmp_path, "import", "a.csv", *chosen)
    assert json.loads(done.stdout)["alarm"]["train"] == {"number": "45219"}


def test_a_corrected_file_adds_to_what_was_imported(tmp_path):
    table = "Időpont;Vonat;Szint;Tengely\n2026-03-02 10:15;45219;sárga;12\n"
    fuller = table + "2026-03-02 10:15;45219;piros;14\n"
    command = ("import", "-", "--detector", "szajol-hotbox", "--json")
    first, second, third = (
        json.loads(run_in(tmp_path, *command, stdin=text.encode()).stdout)
        for text in (table, fuller, fuller)
    )
    assert (second["status"], second["case"]) == ("imported", first["case"])
    assert (third["status"], third["warnings"]) == ("known", [])
    with Server(tmp_path / "wayside-data").register() as database, database.reading() as db:
        assert cases.load(db, first["case"]).case.summary().level == "red"
    audit = json.loads(run_in(tmp_path, "audit", "--json").stdout)
    assert audit["intact"] and not audit["violations"]


def test_a_terminal_shows_a_progress_bar(tmp_path):
    done = run_in(tmp_path, "import", SAMPLE, "--dry-run", TTY_COMPATIBLE="1", TERM="xterm")
    assert "Checking" in done.stderr and "100%" in done.stderr


def test_an_imported_alarm_can_be_found_and_read_but_not_reopened(server, gateway):
    assert server.command("import", SAMPLE).returncode == 0
    asked = {"train": "45219", "until": "2026-03-03T00:00:00"}
    [found] = server.call("auditor", "GET", "/api/v1/alarms", params=asked).json()["alarms"]
    id = found["id"]
    for type, fields in [("train_identified", {"train": "1"}), ("departed", {})]:
        assert server.attempt(id, "Szajol", type, **fields).status_code == 409
    case = server.call("Szajol", "GET", f"/api/v1/alarms/{id}").json()
    assert (case["state"], case["duties"], case["actions"]) == ("closed", [], [])
    assert [entry["kind"] for entry in case["journal"]] == ["imported"]
    assert server.call("auditor", "GET", f"/api/v1/alarms/{id}/sheet.pdf").status_code == 200
    assert not gateway.signals(id)


def test_an_import_leaves_a_live_alarm_as_it_is(server):
    sent = alarm()
    id = server.raise_alarm(sent)
    worse = sent | {"findings": [{"level": "red", "axle": 1}]}
    for row in (worse, worse | {"passage": None}):
        [result] = take_in(server, row)
        assert (result["status"], result["case"]) == ("known", id)
        assert "not added" in result["warnings"][0]
    case = server.case(id)
    assert (case["state"], case["plan"]["levels"]) == ("stopping", ["yellow"])


def test_history_shows_on_its_wagons_page(server):
    findings = [{"level": "yellow", "axle": 12, "vehicle": "318066500012"}]
    earlier = (datetime.now(UTC) - timedelta(days=2)).isoformat()
    [past] = take_in(server, alarm(findings=findings, detected_at=earlier))
    path = "/api/v1/wagons/318066500012"
    [seen] = eventually(lambda: server.call("auditor", "GET", path).json().get("passages"))
    assert (seen["alarm"], seen["imported"]) == (past["case"], True)
    audit = json.loads(server.command("audit", "--json").stdout)
    assert audit["intact"] and past["case"] not in [v["alarm"] for v in audit["violations"]]


def test_a_live_alarm_that_comes_after_its_import_still_stops_the_train(server, gateway):
    sent = alarm()
    [result] = take_in(server, sent)
    assert "NO STOP" in result["warnings"][0]
    id = server.raise_alarm(sent)
    assert id != result["case"]
    eventually(lambda: gateway.signals(id))
    assert server.send(sent).json()["id"] == id
    assert take_in(server, sent)[0]["case"] == id

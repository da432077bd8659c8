"""The review's pages and routes, on a real server."""

import html
import io
import re
import shutil
import zipfile
from datetime import datetime, timedelta

import pytest
from pypdf import PdfReader

from register import clock
from tests.support.alarms import alarm
from tests.support.archiving import register_in, review
from tests.support.browser import (  # noqa: F401
    Client,
    accessibility_faults,
    browser,
    consoles,
    fits_the_screen,
)
from tests.support.played_register import PlayedRegister
from tests.support.reviewer import run, run_json
from tests.support.server import Server
from tests.support.story import START
from tests.support.waiting import eventually

MARCH = "first_day=2026-03-01&last_day=2026-03-31"
API = "/api/v1/period{}?from=2026-03-01&to=2026-03-31"
SLEPT = "A100"


def play_a_sleeping_station(r):
    """The train stops at the precaution. That is entered late, after a mistaken report."""
    id = r.open("fuzesabony-hotbox", speed_kmh=80, id=SLEPT)
    r.report(id, "Füzesabony", "acknowledged", after=12)
    r.report(id, "Füzesabony", "informed", party="line_dispatcher", after=40)
    r.report(id, "line_dispatcher", "informed", party="regional_controller", after=100)
    r.report(id, "regional_controller", "informed", party="undertaking", after=100)
    r.wait(450)
    stood = (r.now - timedelta(seconds=90)).isoformat()
    r.report(id, "Nagyút", "train_stopped", place="Nagyút", occurred_at=stood)
    r.report(id, "Nagyút", "crew_notified", after=30)
    r.report(
        id,
        "Nagyút",
        "corrected",
        seq=r.case(id).state.facts[-1].seq,
        reason="Wrong train",
        after=40,
    )
    r.report(id, "Nagyút", "crew_notified", after=40)
    r.clear(id)
    r.report(id, "Nagyút", "released", after=60)


@pytest.fixture(scope="module")
def server(played_march, tmp_path_factory):
    """Its closed cases are in an archive file, but for the sleeping station's."""
    data = shutil.copytree(played_march, tmp_path_factory.mktemp("pages") / "data")
    review(data)
    assert run("archive", "move", "--older-than", 1, "--data", data).exit_code == 0
    with register_in(data) as database:
        play_a_sleeping_station(PlayedRegister(database, START + timedelta(days=1)))
    started = clock.now()
    with Server(data, deadlines__acknowledge=0.2) as server:
        # The open case's overdue duties change the month's figures once its workflow runs.
        eventually(lambda: datetime.fromisoformat(server.case("A4")["journal"][-1]["at"]) > started)
        server.wait_for_workflows(), server.wait_for_analysis(), server.wait_for_figures()
        yield server


@pytest.fixture(scope="module")
def auditor(server):
    return Client(server, "auditor")


@pytest.fixture(scope="module")
def live(server, auditor):
    """An alarm that a workflow took to its end, with a reminder on the way."""
    id = server.raise_alarm(alarm())
    eventually(lambda: any(entry["kind"] == "reminder" for entry in server.case(id)["journal"]))
    server.inform_chain(id)
    server.clear(id)
    server.report(id, "Szajol", "released")
    eventually(lambda: "The workflow ended" in auditor.get(f"/review/{id}/history").text, pause=0.5)
    return id


def words(answer):
    assert answer.status_code == 200, answer.text
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", answer.text)).split())


def seq_of(case, type):
    return next(entry["seq"] for entry in case["journal"] if entry["data"].get("type") == type)


def test_the_api_and_the_command_give_the_same_times(server):
    printed = run_json(
        "period", "--from", "2026-03-01", "--to", "2026-03-31", "--data", server.data
    )
    assert server.call("auditor", "GET", API.format("")).json()["rows"] == printed["rows"] != []
    for path in ("", "/report", "/report.zip", "/log"):
        assert server.call("Szajol", "GET", API.format(path) + "&format=csv").status_code == 403
    long = server.call("auditor", "GET", "/api/v1/period?from=2020-01-01&to=2026-01-01")
    assert long.status_code == 422 and "at most 366 days" in long.text


def test_each_figure_leads_to_as_many_cases_as_it_counts(auditor):
    for page in ("times", "times?per=time_of_day&", "process"):
        shown = auditor.get(f"/reports/{page}{'' if '?' in page else '?'}{MARCH}").text
        links = re.findall(r'href="(/reports/behind[^"]+)">(?:▲[^<]*: )?(\d+)</a>', shown)
        assert len(links) > 10
        for link, count in links[::3]:
            listed = re.findall(r'href="/review/(\w+)"', auditor.get(html.unescape(link)).text)
            # A duty or a step can come twice in one case.
            assert 0 < len(listed) <= int(count) <= 2 * len(listed), link
    late = auditor.get(f"/reports/behind?{MARCH}&duty=acknowledge&group=Szajol&late=true")
    assert re.findall(r'href="/review/(\w+)"', late.text) == ["A3"]


def test_exports_have_words_beside_ids(server):
    hungarian = Client(server, "auditor", "hu")
    for name, words_and_id in (
        ("period", r'"Szajol[^"]+","szajol-hotbox"'),
        ("cases", r'"Szajol[^"]+",.*"szajol-hotbox","yellow"'),
        ("times", r'"forgalmi vonalirányító",.*"line_dispatcher","inform_regional_controller"'),
        ("log", r'"Riasztás","opened"'),
    ):
        assert re.search(words_and_id, hungarian.get(f"/reports/{name}.csv?{MARCH}").text), name


def test_an_auditor_signs_the_period_off_in_the_console(server, consoles, tmp_path):  # noqa: F811
    page = consoles.open("auditor", f"/reports/signed?{MARCH}")
    page.fill("#conclusion", "A4 goes to the safety office.")
    page.click("text=Sign the report off")
    page.wait_for_selector("text=Signed off by auditor")
    got = server.call("regional_controller", "GET", API.format("/report.zip") + "&signed_off=true")
    (path := tmp_path / "march.zip").write_bytes(got.content)
    assert run_json("evidence", "verify", path)["signed_off_by"] == "auditor"


def test_a_sign_off_through_the_api(server):
    path = "/api/v1/period/{}?from=2026-03-03&to=2026-03-03"
    report = server.call("auditor", "GET", path.format("report")).json()
    seen = {"sha256": report["sha256"], "until": report["data"]["until"], "conclusion": "Seen"}
    answers = [
        server.call("auditor", "POST", path.format("sign-offs"), json=body).status_code
        for body in (seen | {"sha256": "0"}, seen, seen)
    ]
    assert answers == [409, 201, 409]


def test_an_archived_alarm_as_it_stood(server):
    def then(id, type, who="auditor"):
        seq = seq_of(server.case("A5" if id == "A6" else id), type)
        return server.call(who, "GET", f"/api/v1/alarms/{id}?as_of={seq}")

    stood = then("A1", "crew_notified", "undertaking").json()
    assert (stood["state"], stood["stands_at"], stood["actions"]) == ("standing", "Szajol", [])
    owed = {duty["name"]: duty["overdue"] for duty in stood["duties"] if not duty["done"]}
    assert owed["inspect"] is False and "ready" not in str([e["data"] for e in stood["journal"]])
    assert any("A6" in reason for reason in then("A5", "ready").json()["missing"])
    assert then("A1", "ready", "other_undertaking").status_code == 404
    beyond = server.call("auditor", "GET", "/api/v1/alarms/A1?as_of=999")
    assert beyond.status_code == 422 and "entries 1 to" in beyond.text


def test_who_knew_what(server, auditor):
    path, case = f"/review/{SLEPT}/moment", server.case(SLEPT)
    silent = words(
        auditor.get(path, params={"at": "2026-03-03 10:25:30", "post": "station:nagyut"})
    )
    for said in ("To be stopped", "entered only afterwards", "not answered by then"):
        assert said in silent
    assert "As a precaution, stop the train" in silent.partition("Nagyút: told by then")[2]
    mistaken = words(auditor.get(path, params={"seq": seq_of(case, "crew_notified")}))
    assert "withdrawn afterwards" in mistaken and "entered only afterwards" not in mistaken
    corrected = words(auditor.get(path, params={"seq": seq_of(case, "corrected")}))
    assert "withdrawn afterwards" not in corrected
    assert "opened only at" in auditor.get(path, params={"at": "2026-03-01 10:00"}).text
    assert Client(server, "Szajol").get(path).status_code == 403


def test_the_pictures_are_on_the_page_and_in_the_evidence(auditor):
    page = auditor.get(f"/review/{SLEPT}")
    assert "<title>Estimate: at Kál-Kápolna" in page.text and "As a precaution" in words(page)
    with zipfile.ZipFile(io.BytesIO(auditor.get(f"/review/{SLEPT}/evidence.zip").content)) as files:
        pages = PdfReader(io.BytesIO(files.read("report.pdf"))).pages
    printed = "".join(page.extract_text() for page in pages)
    assert all(said in printed for said in ("estimate, not a sighting", "A lane for each post"))


@pytest.mark.parametrize(("language", "phone"), [("en", False), ("hu", True)])
def test_the_pages_fit_and_are_accessible(consoles, live, language, phone):  # noqa: F811
    page = consoles.open("auditor", None, language, phone)
    paths = [f"/reports/{name}?{MARCH}" for name in ("times", "process", "signed")]
    paths += [f"/review/{SLEPT}", f"/review/{SLEPT}/moment?seq=30", f"/review/{live}/history"]
    for path in paths:
        assert page.goto(path).ok and fits_the_screen(page), path
        assert phone or not accessibility_faults(page), path


# This one comes last: it edits the journal.
def test_the_history_beside_the_journal_and_a_difference(server, auditor, live):
    shown = words(auditor.get(f"/review/{live}/history"))
    assert re.search(r"update The train stands \S+ #\d+ The train stands", shown)
    assert re.search(r"The timer fired \S+ Acknowledge the alarm", shown)
    assert "The history and the journal agree." in shown and "≠" not in shown
    with server.register() as database, database.writing() as db:
        edited = f"replace(body, 'is released', 'is let go') WHERE case_id = '{live}'"
        db.exec_driver_sql(f"UPDATE journal SET body = {edited}")
    assert re.search(
        r"≠ Entry \d+ is not as in Temporal's history",
        words(auditor.get(f"/review/{live}/history")),
    )

import html
import io
import re
import shutil
import zipfile
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from common.text import local_time
from register import clock
from states.core.parties import Actor
from tests.support.alarms import alarm
from tests.support.browser import (  # noqa: F401
    Client,
    accessibility_faults,
    browser,
    consoles,
    fits_the_screen,
)
from tests.support.reviewer import run_json
from tests.support.server import Server
from tests.support.waiting import eventually
from wayside.refusals import Refusal
from wayside.services.review import sign_off
from wayside.settings import Settings
from wayside.storage import open_register

KAL = "Kál-Kápolna"


@pytest.fixture(scope="module")
def server(pristine, tmp_path_factory):
    data = shutil.copytree(pristine[0], tmp_path_factory.mktemp("review") / "data")
    with Server(data, deadlines__line_dispatcher=0.1) as server:
        yield server


@pytest.fixture(scope="module")
def auditor(server):
    return Client(server, "auditor")


@pytest.fixture(scope="module")
def runaway(server, auditor):
    id = server.raise_alarm(alarm(train={"undertaking": "<b>Bold</b> Rail"}))
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "Szajol", "departed")
    eventually(lambda: id in auditor.get("/review?finding=breach").text, pause=0.5)
    return id


@pytest.fixture(scope="module")
def on_paper(server, auditor):
    """Two alarms of one train. Its handling is entered afterwards, with one mistake."""

    def ago(minutes):
        return (clock.now() - timedelta(minutes=minutes)).isoformat(timespec="seconds")

    about = {"train": {"number": "47371"}, "detected_at": ago(50)}
    hot = server.raise_alarm(alarm("fuzesabony-hotbox", **about))
    scale = server.raise_alarm(alarm("fuzesabony-scale", "R5", **about))
    journal = server.report(hot, KAL, "stop_missed", place=KAL)["journal"]
    [mistake] = [entry["seq"] for entry in journal if entry["data"].get("type") == "stop_missed"]
    server.report(hot, KAL, "corrected", seq=mistake, reason="Wrong button")
    server.report(hot, KAL, "train_stopped", place=KAL, occurred_at=ago(47))
    server.report(hot, KAL, "departed", place=KAL, occurred_at=ago(5))
    for id in (hot, scale):
        server.report(id, KAL, "crew_notified", occurred_at=ago(46))
        fit = {"axles": [12], "outcome": "fit"}
        server.report(id, "undertaking", "inspected", **fit, occurred_at=ago(20))
        server.report(id, "undertaking", "ready", occurred_at=ago(10))
    queue = "/review?finding=amended"
    eventually(lambda: auditor.get(queue).text.count("late or corrected: 9") == 2, pause=0.5)
    return hot, scale


def seen_in(page):
    return re.search(r'name="seen" value="(\d+)"', page)[1]


def test_a_reviewer_finds_a_breach_comments_and_signs_off(server, consoles, runaway, ids):  # noqa: F811
    page = consoles.open("auditor", "/review")
    page.get_by_label("Verdict").select_option("breach")
    page.get_by_role("button", name="Apply the filters").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody")).to_contain_text("<b>Bold</b> Rail")
    page.get_by_role("link", name=runaway).click()
    expect(page.locator("[data-rule=release_before_departure]")).to_contain_text("instruction §5.3")
    expect(page.locator("#deadlines .bar.late").first).to_be_visible()
    expect(page.locator("#signing")).to_contain_text("The case is still open.")
    page.get_by_label("Your comment").fill("<i>Ask</i> the station")
    page.get_by_role("button", name="Add the comment").click()
    expect(page.locator("#comments")).to_contain_text("<i>Ask</i> the station")
    assert "<i>" not in str(server.case(runaway))

    page.goto(f"/review/{ids[0]}")
    page.get_by_role("button", name="Sign the review off").click()
    expect(page.locator("#signing")).to_contain_text("Signed off by auditor")
    page.goto("/review?status=signed_off")
    expect(page.locator("tbody")).to_contain_text(ids[0])
    assert run_json("audit", "--data", server.data)["intact"]


def test_late_entries_and_corrections_are_shown_with_both_times(
    server,
    auditor,
    consoles,  # noqa: F811
    on_paper,
    tmp_path,
):
    hot, scale = on_paper
    audit = run_json("audit", "--data", server.data, "--case", hot)
    assert (audit["violations"], audit["tampering"]) == ([], [])
    correction, stop, *_ = audit["amendments"]
    assert "cannot be stopped" in correction["withdraws"]["text"]
    assert audit["amendments"][-1]["in_alarm"] == scale and audit["amendments"][-1]["undoes"]
    times = [local_time(datetime.fromisoformat(stop[n])) for n in ("occurred_at", "entered_at")]

    page = consoles.open("auditor", f"/review/{hot}")
    expect(page.locator("#summary")).to_contain_text("Without them there would be a breach")
    row = page.locator("#amendments tr", has_text="The train stands")
    assert all(time in row.inner_text() for time in times)
    expect(page.locator("#train s")).to_contain_text("cannot be stopped")
    # Wayside may also have linked an advisory to it by now.
    by_people = page.locator(f"#train tr[data-alarm={scale}]").filter(has_not_text="wayside")
    expect(by_people).to_have_count(4)
    expect(page.locator("#deadlines")).to_contain_text(scale)

    (bundle := tmp_path / "evidence.zip").write_bytes(
        auditor.get(f"/review/{hot}/evidence.zip").content
    )
    pdf = PdfReader(io.BytesIO(zipfile.ZipFile(bundle).read("report.pdf")))
    text = " ".join(" ".join(page.extract_text() for page in pdf.pages).split())
    assert all(
        words in text for words in (*times, "Wrong button", "The verdict would otherwise be")
    )
    assert run_json("evidence", "verify", bundle)["amendments"] == audit["amendments"]


@pytest.mark.parametrize(
    ("who", "pages"), [("auditor", "review"), ("regional_controller", "cases")]
)
def test_a_figure_of_a_period_report_opens_its_cases(server, runaway, who, pages):
    client = Client(server, who)
    report = client.get("/reports?first_day=2020-01-01&by=undertaking").text
    link = html.unescape(re.search(r'href="(/reports/cases\?[^"]*figure=with_breach)"', report)[1])
    assert re.findall(rf'nowrap"><a href="/{pages}/(A[^"]+)"', client.get(link).text) == [runaway]
    assert Client(server, "Szajol").get(link).status_code == 403


def test_a_sign_off_covers_only_what_the_reviewer_saw(server, auditor, ids):
    path = f"/review/{ids[3]}"
    seen = seen_in(auditor.get(path).text)
    assert auditor.submit(f"{path}/sign-off", seen=seen).status_code == 303
    assert auditor.submit(f"{path}/sign-off", seen=seen).status_code == 409
    server.report(ids[3], "Szajol", "note", text="For the file")
    assert "Signed off by" in auditor.get(path).text
    server.report(ids[3], "Szajol", "departed")
    page = auditor.get(path).text
    assert "Signed off by" not in page
    assert re.search(r"no longer stands, because entry \d+ changed the handling: .*left", page)
    assert "has changed" in auditor.submit(f"{path}/sign-off", seen=seen).text


def test_whoever_acted_in_a_case_cannot_sign_it_off(data, ids):
    promoted = Actor(name="SZAJOL", role="auditor")
    with open_register(Settings(data=data)) as database, database.writing() as db:
        found = sign_off.examined(db, ids[0], data / "archives", clock.now())
        with pytest.raises(Refusal, match="You acted in this case"):
            sign_off.sign_off(db, found, promoted, "", "", clock.now())
        with pytest.raises(Refusal, match="You acted in this case"):
            sign_off.comment(db, ids[0], promoted, "All was well", clock.now())


def test_an_open_cases_bundle_has_its_history_so_far(auditor, runaway, tmp_path):
    content = auditor.get(f"/review/{runaway}/evidence.zip").content
    assert any(name.endswith(".binpb") for name in zipfile.ZipFile(io.BytesIO(content)).namelist())
    (tmp_path / "evidence.zip").write_bytes(content)
    found = run_json("evidence", "verify", tmp_path / "evidence.zip")
    assert (found["exit"], len(found["violations"])) == (0, 2)


def test_wrong_roles_and_bad_input_are_refused(server, auditor, ids):
    station, path = Client(server, "Szajol"), f"/review/{ids[1]}"
    for page in ("/review", path, f"{path}/evidence.zip", "/reports", "/reports/cases.csv"):
        assert (station.get(page).status_code, auditor.get(page).status_code) == (403, 200)
    for form in ("comments", "sign-off"):
        assert station.submit(f"{path}/{form}", text="Fine").status_code == 403
    for page in (
        "/review?status=x",
        "/reports?by=x",
        "/reports?first_day=x",
        "/reports/period.pdf",
    ):
        assert auditor.get(page).status_code == 422
    assert auditor.get("/review/%00").status_code == 404
    assert auditor.submit(f"{path}/comments", text="\x1b[2J").status_code == 422
    assert auditor.get("/reports/period.xlsx?by=month").content.startswith(b"PK")


@pytest.mark.parametrize("phone", [False, True])
def test_every_page_is_accessible_and_fits(consoles, on_paper, phone):  # noqa: F811
    page = consoles.open("auditor", "/review", language="hu", phone=phone)
    for path in (
        "/review",
        f"/review/{on_paper[0]}",
        "/reports/cases?figure=alarms",
        "/reports?first_day=2020-01-01",
    ):
        page.goto(path)
        assert (accessibility_faults(page), fits_the_screen(page)) == ([], True), path
    expect(page.locator(".plot")).to_have_count(6)

from datetime import datetime

import pytest

from common.text import LOCAL_ZONE
from tests.support.alarms import alarm
from tests.support.pdfs import words_of
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import keep_clear_of_midnight


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    keep_clear_of_midnight()
    with Server(
        tmp_path_factory.mktemp("paperwork") / "data", training=True, **UNHURRIED
    ) as server:
        yield server


@pytest.fixture(scope="module")
def id(server):
    return server.raise_alarm(alarm(train={"number": "45219"}))


def get(server, path, who="auditor", **request):
    return server.call(who, "GET", f"/api/v1/{path}", **request)


def test_the_sheet_is_hungarian_unless_english_is_asked_for(server, id):
    path, english = f"alarms/{id}/sheet.pdf", {"Accept-Language": "en-GB,en;q=0.9"}
    answer = get(server, path)
    assert answer.headers["content-type"] == "application/pdf"
    assert answer.headers["content-disposition"] == f'inline; filename="{id}-sheet.pdf"'
    assert "Riasztási adatlap" in words_of(answer.content)
    assert "GYAKORLAT" in words_of(answer.content)
    assert "Alarm data sheet" in words_of(get(server, path, headers=english).content)
    assert "adatlap" in words_of(get(server, f"{path}?lang=hu", headers=english).content)
    assert get(server, f"{path}?lang=de").json()["detail"] == "lang: should be one of 'hu', 'en'"


def test_the_sheet_is_for_those_who_may_read_the_case(server, id):
    path = f"alarms/{id}/sheet.pdf"
    assert get(server, path, "undertaking").status_code == 200
    assert get(server, path, "other_undertaking").status_code == 404
    assert server.http.get(f"/api/v1/{path}").status_code == 401
    assert get(server, "alarms/A0/sheet.pdf").status_code == 404


def test_a_written_order_can_be_printed_once_it_is_issued(server):
    id = server.raise_alarm(alarm("fuzesabony-scale", "R1"))
    path = f"alarms/{id}/written-order.pdf?lang=en"
    assert get(server, path).json()["detail"] == "No written order has been issued for this alarm."
    server.report(id, "Kál-Kápolna", "train_stopped", place="Kál-Kápolna")
    for speed in (60, 50):
        server.report(id, "Kál-Kápolna", "written_order_issued", speed_kmh=speed)
    assert "Line speed 50 km/h" in words_of(get(server, path).content)
    assert "SUPERSEDED by order 2" in words_of(get(server, f"{path}&number=1").content)
    assert get(server, f"{path}&number=3").status_code == 404
    assert get(server, path, "other_undertaking").status_code == 404


def test_the_logbook_has_the_stop_order_and_the_reports(server, id):
    case = server.report(id, "Szajol", "note", text="Őrzés szükséges")
    day = datetime.fromisoformat(case["journal"][0]["at"]).astimezone(LOCAL_ZONE).date()
    book = get(server, f"stations/szajol/logbook?day={day}", "Szajol").json()
    assert book["station"] == "Szajol"
    assert [(line["number"], line["case"], line["train"]) for line in book["lines"]] == [
        (number, id, "45219") for number in (1, 2, 3)
    ]
    assert book["lines"][1]["text"].startswith("Stop the train at Szajol station.")
    printed = get(server, f"stations/Szajol/logbook.pdf?day={day}", "Szajol")
    assert "Megjegyzés: Őrzés szükséges" in words_of(printed.content)
    faults = get(server, "stations/Szajol/fault-book.pdf", "Szajol")
    assert "Ezen a napon nincs bejegyzés." in words_of(faults.content)


@pytest.mark.parametrize(
    ("who", "status"),
    [
        ("Szajol", 200),
        ("line_dispatcher", 200),
        ("regional_controller", 200),
        ("auditor", 200),
        ("Szob", 403),
        ("undertaking", 403),
        ("detector", 403),
        ("admin", 403),
    ],
)
def test_who_may_read_a_station_s_books(server, who, status):
    for book in ("logbook", "fault-book.pdf"):
        assert get(server, f"stations/Szajol/{book}", who).status_code == status


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("Szajjol/logbook", 404, "There are no books of Szajjol."),
        ("%00/logbook.pdf", 404, "There are no books of"),
        ("Szajol/diary", 422, "book: should be one of 'logbook', 'fault-book'"),
        ("Szajol/logbook?day=2026-02-30", 422, "day: should be a date such as"),
        ("Szajol/logbook?day=9999-12-31", 422, "the year must be from 1900 to 2999"),
        ("Szajol/logbook?after=99999999999999999999", 422, "after: should be less than"),
    ],
)
def test_a_mistyped_request_names_its_cause(server, path, status, cause):
    answer = get(server, f"stations/{path}")
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


def test_a_post_that_no_site_names_has_books_before_their_first_line(server):
    server.token("Ukk")
    book = get(server, "stations/ukk/logbook").json()
    assert (book["station"], book["lines"]) == ("Ukk", [])

"""The pages with queries of their own, and corrections by their forms, on PostgreSQL."""

import html
import re

import pytest

from review.reports.periods import GROUPINGS
from review.reports.selection import FINDINGS, STATUSES
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.line import CONTROLLER, TERMINUS, LineClient
from tests.support.postgres import Postgres
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import eventually
from tests.wayside.web.console.conftest import CONTACTS
from tests.wayside.web.console.test_handover import accept, hand_over, staff


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("postgresql") / "data"
    data.mkdir()
    (data / "contacts.toml").write_text(CONTACTS)
    with (
        Postgres() as postgres,
        Server(data, database__url=postgres.fresh_url(), **UNHURRIED) as running,
    ):
        yield running


@pytest.fixture(scope="module")
def alarms(server):
    """One released and one that is still to be stopped, of an undertaking that is not known."""
    done = server.raise_alarm(alarm())
    server.inform_chain(done)
    server.clear(done)
    server.report(done, "Szajol", "released")
    both = [done, server.raise_alarm(alarm(level="red", train={"undertaking": None}))]
    auditor = Client(server, "auditor")
    eventually(lambda: listed(auditor, "/review?kind=alarm") == both)
    eventually(lambda: listed(auditor, "/review?kind=alarm&status=waiting") == [done])
    return both


def listed(client, path):
    page = client.get(path)
    assert page.status_code == 200, path
    return list(dict.fromkeys(re.findall(r'href="/review/([\w-]+)"', page.text)))


def test_the_review_queue_under_each_filter(server, alarms):
    auditor, queue = Client(server, "auditor"), "/review?kind=alarm&"
    assert listed(auditor, f"{queue}after={alarms[0]}") == alarms[1:]
    assert listed(auditor, f"{queue}level=red&subject=szajol-hotbox") == alarms[1:]
    assert listed(auditor, f"{queue}undertaking=example cargo") == alarms[:1]
    for name, values in (("status", STATUSES), ("finding", FINDINGS)):
        found = {id for value in values for id in listed(auditor, f"{queue}{name}={value}")}
        assert found == set(alarms)
    assert auditor.get(f"/review/{alarms[0]}").status_code == 200


@pytest.mark.parametrize("by", GROUPINGS)
def test_each_count_of_a_period_report_opens_as_many_cases(server, alarms, by):
    auditor = Client(server, "auditor")
    links = re.findall(
        r'href="(/reports/cases\?.*?)".*?>(.*?)<', auditor.get(f"/reports?by={by}").text
    )
    found = [(listed(auditor, html.unescape(path)), figure) for path, figure in links]
    counts = [(len(ids), int(figure)) for ids, figure in found if figure.isdecimal()]
    assert (2, 2) in counts and all(cases == figure for cases, figure in counts)


def test_the_set_up_page_and_its_changes(server, alarms):
    admin = Client(server, "admin")
    server.raise_alarm(alarm("szob-scale", "R3", "even", train={"undertaking": "Exampel Cargo"}))
    admin.submit("/accounts", name="Vác desk", role="station", posts="Vác", password="x" * 12)
    admin.submit("/accounts/edit", name="Vác desk", role="station", posts="Verőce")
    page = admin.get("/accounts").text
    assert "The account Vác desk was changed" in page and "Exampel Cargo" in page
    assert "was changed" not in admin.get("/accounts?before=1").text


def test_a_handover(server, alarms):
    day, night = (Client(server, staff(server, name, "Szajol")) for name in ("day", "night"))
    id = hand_over(day, "Track 3 is occupied.")
    assert "Track 3" in night.get("/handover").text and accept(night, id).status_code == 303
    assert alarms[1] in night.get(f"/handover/{id}").text
    assert "night took over" in night.get("/books?station=Szajol").text


def undo(client, path, **typed):
    """Sends the page's first form that withdraws a report, and returns the page afterwards."""
    pattern = r'action="([^"]*)"[^>]*data-type="corrected".*?</form>'
    form = re.search(pattern, client.get(path).text, re.DOTALL)
    asked = set(re.findall(r'<input [^>]*name="(\w+)"', form[0]))
    assert set(typed) == asked & {"witness", "recipient_knows"}
    values = dict(re.findall(r'<input [^>]*name="(\w+)"[^>]*value="([^"]*)"', form[0]))
    for _ in range(2):
        assert client.post(form[1], data=values | typed).status_code == 303
    return client.get(path).text


def test_a_report_on_the_line_is_undone_once_however_often_the_form_is_sent(server):
    line, controller = LineClient(server), Client(server, CONTROLLER)
    line.check_in("102", TERMINUS)
    line.do("authorised", train="102")
    page = undo(controller, "/lines/zalaszentgrot", witness="Kiss", recipient_knows="yes")
    assert re.findall(r"<del .*?>(.*?)</del>", page) == [
        "Train 102 has authority to Zalabér-Batyk."
    ]
    assert [train["status"] for train in line.get()["trains"]] == ["stabled"]


def test_a_repair_that_closed_its_case_is_undone(server):
    path, fault = "/api/v1/detectors/szajol-hotbox/faults", {"description": "Cable cut"}
    id = server.call("Szajol", "POST", path, json=fault).json()["id"]
    repair = {"type": "repaired", "reported_by": "n", "work": "w"}
    assert server.call("Szajol", "POST", f"/api/v1/faults/{id}/reports", json=repair).json()[
        "closed"
    ]
    szajol = Client(server, "Szajol")
    undo(szajol, f"/cases/{id}")
    assert id in szajol.get("/").text
    assert server.command("audit").returncode == 0

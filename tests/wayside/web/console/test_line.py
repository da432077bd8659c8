"""The controller's page, in real Chromium."""

from datetime import datetime

import pytest
from playwright.sync_api import expect
from starlette.datastructures import ImmutableMultiDict

from common.language import renderer
from common.text import LOCAL_ZONE
from states.line.case import LineCase
from tests.support import typed_times
from tests.support.alarms import actor
from tests.support.browser import (  # noqa: F401
    Client,
    accessibility_faults,
    browser,
    consoles,
    fits_the_screen,
)
from tests.support.line import CALLER, CONTROLLER, JUNCTION, TERMINUS, WORKER, LineClient, LineStory
from tests.support.server import UNHURRIED, Server
from tests.wayside.web.console.acting import press
from wayside.refusals import Refusal
from wayside.web.console.cases.line_forms import LineForms
from wayside.web.console.cases.times_of_day import with_whole_times
from wayside.web.console.frame.forms import parse


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("line") / "data", **UNHURRIED) as running:
        yield running


def send(page, type, within="#next", **typed):
    form = page.locator(f"{within} form[data-type={type}]").first
    expect(form).to_be_attached()
    for fold in form.locator("xpath=ancestor::details[not(@open)]").element_handles():
        fold.query_selector("summary").click()
    for name, value in typed.items():
        form.locator(f"[name={name}]").fill(value)
    press(form)
    return form


def clock(hours=0):
    return typed_times.typed(typed_times.ago(hours=-hours))


def test_a_controller_runs_a_train_out_and_back(server, consoles, tmp_path):  # noqa: F811
    page = consoles.open(CONTROLLER, "/lines")
    phone = consoles.open(CONTROLLER, "/lines", language="hu", phone=True)
    holder = page.locator("#holder")
    expect(holder).to_have_text("Line free")

    send(page, "maintenance_permitted", "main", place=TERMINUS, ends_at=clock(2), **WORKER)
    expect(page.locator("#permits")).to_contain_text("points 2 to 8")
    send(page, "checked_in", train="101", place=JUNCTION, **CALLER | {"driver": "<b>driver</b>"})
    expect(page.locator("#trains")).to_contain_text("<b>driver</b>")
    send(page, "authorised")
    expect(holder).to_have_text("Held by a train: 101")
    send(page, "worker_warned")
    expect(page.locator("#next")).not_to_contain_text("Warn them")
    send(page, "departed")
    expect(phone.locator("#holder")).to_have_text("Vonat foglalja: 101")
    expect(phone.locator(".open_line .loco")).to_contain_text("101")

    LineClient(server).check_in("103")
    expect(page.locator("#trains")).to_contain_text("Train 101 holds the line")
    refused = send(page, "authorised", "#train-2")
    expect(refused.locator(".refusal")).to_contain_text("only one train at a time")
    for name, screen in (("desk", page), ("phone", phone)):
        screen.screenshot(path=tmp_path / f"{name}.png", full_page=True)
        assert fits_the_screen(screen) and not accessibility_faults(screen)

    send(page, "work_ended", reported_by="the points worker")
    expect(page.locator("#permits")).to_contain_text("No permit is open.")
    send(phone, "arrived", at=clock())
    expect(page.locator(".terminus .loco")).to_contain_text("101")
    assert "101: Turn under a new number" in Client(server, CONTROLLER).get("/").text
    send(page, "turned", new_train="102")
    expect(holder).to_have_text("Held by a train: 102")
    send(page, "checked_in", place=TERMINUS, **CALLER)
    send(page, "authorised")
    send(page, "departed")
    send(page, "arrived", at=clock())
    expect(holder).to_have_text("Line free")
    expect(page.locator("#next")).to_contain_text("Train 103 has checked in")

    book = server.call(CONTROLLER, "GET", f"/api/v1/stations/{CONTROLLER}/logbook").json()
    assert {line["train"] for line in book["lines"]} >= {"102"}

    id = LineClient(server).do("departed", train="105")["id"]
    dispatcher = consoles.open("line_dispatcher")
    expect(dispatcher.locator(f"#case-{id}")).to_contain_text("105 left too early")
    dispatcher.screenshot(path=tmp_path / "board.png", full_page=True)
    dispatcher.goto(f"/cases/{id}")
    expect(dispatcher.locator("#holder")).to_have_text("Held by a train: 105")
    expect(dispatcher.locator("form[data-type=authorised]")).to_have_count(0)


@pytest.mark.parametrize(
    ("type", "field", "typed", "meant"),
    [
        ("arrived", "at", "23:58", "2026-03-01 23:58"),
        ("arrived", "at", "0.04", "2026-03-02 00:04"),
        ("arrived", "at", "0020", "2026-03-02 00:20"),
        ("closure_permitted", "starts_at", "14:00", "2026-03-02 14:00"),
        ("permit_extended", "ends_at", "24:00", "2026-03-03 00:00"),
        ("permit_extended", "ends_at", "16:00", "2026-03-02 16:00"),
        ("permit_extended", "ends_at", "23:50", "2026-03-01 23:50"),
        ("permit_extended", "ends_at", "2026-03-05 10:00", "2026-03-05 10:00"),
    ],
)
def test_a_time_of_day_just_after_midnight(type, field, typed, meant):
    now, form = datetime(2026, 3, 2, 0, 5, tzinfo=LOCAL_ZONE), ImmutableMultiDict({field: typed})
    assert with_whole_times(LineCase.reports[type], form, now)[field] == meant


def test_a_mistyped_time_of_day_is_told_the_form_that_its_label_asks_for():
    form = ImmutableMultiDict({"at": "25:61"})
    with pytest.raises(Refusal) as refusal:
        with_whole_times(LineCase.reports["arrived"], form, datetime.now(LOCAL_ZONE))
    assert "14:05" in str(refusal.value.reasons[0])


@pytest.mark.parametrize(
    ("type", "typed"),
    [("ready", {"method": "phone"}), ("arrived", {"known_from": "driver"})],
)
def test_a_form_is_never_answered_with_the_api_s_names(type, typed):
    with pytest.raises(Refusal) as refusal:
        parse(LineCase.reports[type], ImmutableMultiDict(typed | {"train": "101"}))
    said = " ".join(renderer(language)(refusal.value.reasons[0]) for language in ("en", "hu"))
    assert "train_data" not in said and "(at)" not in said


def test_the_first_step_is_one_that_can_be_taken():
    def steps():
        return LineForms(line.case, actor(CONTROLLER)).next_actions().steps

    line = LineStory().send("101").arrive("101").check_in("102", TERMINUS)
    turn = steps()[0]
    assert (turn.action.type, turn.obstacles) == ("turned", [])
    assert [f.value for f in turn.action.fields] == ["101", "102"]
    line.do("turned", train="101", new_train="102").shunt()
    assert [step.action.type for step in steps()] == ["shunting_ended", "authorised"]


def test_a_train_on_the_open_line_is_asked_which_way_it_goes():
    def in_view(line):
        form = LineForms(line.case, actor(CONTROLLER)).form("authorised", train="101")
        return [field.name for field in form.fields if not (field.folded or field.hidden)]

    line = LineStory().check_in("101")
    assert in_view(line) == ["aspect"]
    assert in_view(line.send("101").do("train_failed", train="101", reason="r")) == ["towards"]
    assert in_view(line.do("departed", train="103")) == ["witness", "towards"]


def test_every_report_has_a_form():
    forms = LineForms(LineStory().case, actor(CONTROLLER))
    public = [type for type, report in LineCase.reports.items() if not report.internal]
    assert [form.type for form in forms.blank(*public)] == public

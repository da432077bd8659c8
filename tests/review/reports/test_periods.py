import csv
import io
import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from urllib.parse import parse_qsl

import pytest
from freezegun import freeze_time
from openpyxl import load_workbook
from starlette.datastructures import ImmutableMultiDict

from common.language import renderer
from register import clock
from register.cases import cases
from register.cases.transaction import Transaction
from register.tables.review import reviews
from review import index
from review.reports import exports, spreadsheets
from review.reports.figures import TIMES
from review.reports.periods import GROUPINGS, narrowed, period
from review.reports.selection import FIGURES, Selection, newest, period_days, queued
from states.alarm.case import AlarmCase
from tests.support import story as stories
from tests.support.story import AlarmStory
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.web.console.frame.filters import parse
from wayside.web.console.review.review_filters import QueueFilters, query_of


@pytest.fixture
def db(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as db:
        yield db


def keep(db, story):
    id = cases.new_id(db, "A", story.now)
    case = AlarmCase(story.case.state.model_copy(update={"id": id}), story.case.rules)
    case.entries = story.journal
    Transaction(db).add(case, "detector")
    index.store_batch(db, index.next_batch(db), story.now, 900)


@pytest.fixture
def alarms_at(db, monkeypatch):
    def raise_all(*moments):
        for moment in moments:
            monkeypatch.setattr(stories, "START", datetime.fromisoformat(moment))
            keep(db, AlarmStory())

    return raise_all


def counts(db, by, **selection):
    return {group.name: group.alarms for group in period(db, Selection(**selection), by).groups}


def test_the_day_of_25_hours(db, alarms_at):
    alarms_at(
        "2026-10-24T21:59:59Z", "2026-10-24T22:00Z", "2026-10-25T22:59:59Z", "2026-10-25T23:00Z"
    )
    assert counts(db, "day") == {"2026-10-24": 1, "2026-10-25": 2, "2026-10-26": 1}
    day = date(2026, 10, 25)
    assert counts(db, "day", first_day=day, last_day=day) == {"2026-10-25": 2}


def test_the_day_of_23_hours_and_the_end_of_its_month(db, alarms_at):
    alarms_at("2026-03-28T23:00Z", "2026-03-29T21:59:59Z", "2026-03-29T22:00Z", "2026-03-31T22:00Z")
    day = date(2026, 3, 29)
    assert counts(db, "day", first_day=day, last_day=day) == {"2026-03-29": 2}
    assert counts(db, "month") == {"2026-03": 3, "2026-04": 1}


def test_this_month_begins_at_budapests_midnight():
    with freeze_time("2026-03-31T21:59:59Z"):
        assert period_days(None, None, clock.now()) == (date(2026, 3, 1), date(2026, 3, 31))
    with freeze_time("2026-03-31T22:00:00Z"):
        assert period_days(None, None, clock.now()) == (date(2026, 4, 1), date(2026, 4, 1))


def test_the_figures_of_a_period(db):
    for seconds, outcome in ((10, "fit"), (20, "fit"), (90, "vehicle_detached")):
        story = AlarmStory().wait(seconds).report("Szajol", "stop_missed", place="Szajol")
        story.wait(100).stop("Tiszatenyő").wait(5).inform_chain().wait(1000)
        story.report("undertaking", "inspected", axles=[12], outcome=outcome)
        keep(db, story.report("undertaking", "ready").report("Tiszatenyő", "released"))
    keep(db, AlarmStory(train={"undertaking": "EXAMPLE CARGO"}))
    test = AlarmStory().report("Szajol", "dismissal_proposed", kind="test", reason="Maintenance")
    keep(db, test.report("line_dispatcher", "dismissal_confirmed"))

    found = period(db, Selection(), "undertaking")
    [group] = found.groups
    assert [group.median(name) for name in group.seconds] == [20, 120, 125, 1125]
    assert group.ninetieth("to_stop") == 190
    assert (group.alarms, group.missed_stops, group.nothing_found_percent) == (4, 3, 66.7)
    assert (group.with_late, group.with_breach, found.tests) == (2, 0, 1)


def test_a_miss_that_two_have_reported_counts_once(db):
    story = AlarmStory().report("Szajol", "stop_missed", place="Szajol", at="station")
    story.report("Szajol", "stop_missed", place="SZAJOL")
    keep(db, story.report("Tiszatenyő", "stop_missed", place="Tiszatenyő"))
    assert period(db, Selection(), "day").total.missed_stops == 2


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "x;=1+1", "#N/A"])
def test_text_never_becomes_a_formula(db, name):
    keep(db, AlarmStory(train={"undertaking": name}))
    names, cases = {"subject": {}, "level": {}}, newest(db, Selection(), 9)
    summary = list(
        exports.period_rows(period(db, Selection(), "undertaking"), "undertaking", names)
    )
    for rows, column in ((summary, 0), (list(exports.case_rows(cases, names)), 5)):
        book = load_workbook(io.BytesIO(spreadsheets.as_xlsx(rows, renderer("hu"))))
        cell = book.active[2][column]
        assert (cell.value, cell.data_type) == (name, "s")
        text = spreadsheets.as_csv(rows, renderer("hu")).decode("utf-8-sig")
        assert list(csv.reader(io.StringIO(text)))[1][column].replace("'", "") == name
        pieces = text.replace(";", ",").replace('"', "").splitlines()[1].split(",")
        assert not any(piece.startswith(("=", "+", "-", "@")) for piece in pieces)


def test_a_csv_for_hungarian_excel_has_semicolons_and_decimal_commas():
    content = spreadsheets.as_hungarian_csv([['=A1;"b"', 12.5, 3, None, "1.5"]], renderer("hu"))
    assert content.decode() == '\ufeff"\'=A1;""b""";12,5;3;;"1.5"\r\n'


def add_rows(db, *rows):
    usual = {"kind": "alarm", "subject": "szob-scale", "level": "R1", "closed": True}
    usual |= {"breaches": 0, "late": 0, "amendments": 0, "signed_off": False, "missed_stops": 0}
    for number, row in enumerate(rows):
        opened = datetime(2026, 2, 27, 23, 30, tzinfo=UTC) + timedelta(hours=7 * number)
        db.execute(
            reviews.insert(), {"case_id": f"A{number:02}", "opened_at": opened} | usual | row
        )


@pytest.mark.parametrize("size", [1, 2, 3, 25])
def test_the_queue_puts_what_waits_first_on_pages_of_any_size(db, size):
    signed, still_open, breach = {"signed_off": True}, {"closed": False}, {"breaches": 1}
    add_rows(db, signed, {}, still_open | breach, breach, still_open, {}, signed | breach, breach)
    seen = []
    while page := queued(db, Selection(), size, seen[-1] if seen else None):
        seen += [row.case_id for row in page]
    assert seen == ["A03", "A07", "A01", "A05", "A02", "A04", "A06", "A00"]


@pytest.mark.parametrize("by", GROUPINGS)
def test_each_figure_opens_exactly_the_alarms_that_it_counts(db, by):
    dice = random.Random(by)
    choices = {
        "kind": ["alarm", "alarm", "alarm", "line"],
        "subject": ["szob-scale", "szajol-hotbox"],
        "level": ["R1", "red"],
        "undertaking_key": [None, "examplecargo", "anotherrail"],
        "result": [None, "test", "found", "nothing_found"],
        **{name: [0, 1] for name in ("breaches", "late", "missed_stops")},
        **{name: [None, 0, 5000] for name in TIMES},
    }
    add_rows(db, *({n: dice.choice(some) for n, some in choices.items()} for _ in range(60)))
    chosen = Selection(date(2026, 2, 28), date(2026, 3, 10))
    report = period(db, chosen, by)
    assert len(report.groups) > 1 and report.tests
    assert len(queued(db, replace(chosen, figure="tests"), 99)) == report.tests
    for group in (*report.groups, report.total):
        part = chosen if group is report.total else narrowed(chosen, by, group)
        for figure in set(FIGURES) - {"tests"}:
            count = len(group.seconds[figure]) if figure in TIMES else getattr(group, figure)
            link = ImmutableMultiDict(parse_qsl(query_of(replace(part, figure=figure))))
            assert len(queued(db, parse(QueueFilters, link).selection(), 99)) == count, figure

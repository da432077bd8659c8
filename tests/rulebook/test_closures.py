from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadInput
from common.text import LOCAL_ZONE
from rulebook.rules.closures import (
    Closure,
    closure_table,
    closures_of,
    removal_rule,
    removal_windows,
)
from tests.support.alarm_messages import SITES, seeded
from tests.support.workbooks import workbook

HOUR = timedelta(hours=1)
BEFORE_CLOCK_CHANGE = datetime(2026, 10, 20, tzinfo=UTC)
RULES = {
    "szajol-hotbox": (12, 25),
    "fuzesabony-hotbox": (12, 25),
    "fuzesabony-scale": (12, 25),
    "szob-scale": (24, 50),
}


def read_closures(content):
    return closures_of(closure_table(content))


def windows(*rows, detector="szajol-hotbox"):
    closures = read_closures("\n".join(["start,end", *rows]).encode())
    found = removal_windows(closures, removal_rule(SITES[detector]))
    return [
        (
            window.remove_from.astimezone(LOCAL_ZONE).isoformat(),
            window.refit_by.astimezone(LOCAL_ZONE).isoformat(),
        )
        for window in found
    ]


@pytest.mark.parametrize("detector", RULES)
def test_a_gap_of_exactly_the_limit_needs_a_refit_and_a_second_less_does_not(detector):
    margin, gap = (hours * HOUR for hours in RULES[detector])
    first = Closure(BEFORE_CLOCK_CHANGE, BEFORE_CLOCK_CHANGE + HOUR)
    for pause, count in [(gap, 2), (gap - timedelta(seconds=1), 1)]:
        second = Closure(first.end + pause, first.end + pause + HOUR)
        found = removal_windows([second, first], removal_rule(SITES[detector]))
        assert len(found) == count
        assert found[0].remove_from == first.start - margin
        assert found[-1].refit_by == second.end + margin


def test_a_closure_inside_another_does_not_shorten_it():
    assert windows(
        "2026-05-02 08:00,2026-05-02 09:00",
        "2026-05-10 20:00,2026-05-10 22:00",
        "2026-05-01 08:00,2026-05-10 08:00",
    ) == [("2026-04-30T20:00:00+02:00", "2026-05-11T10:00:00+02:00")]


def test_hours_are_elapsed_hours_across_a_clock_change():
    assert windows("2026-03-29 08:00,2026-03-29 09:00")[0][0] == "2026-03-28T19:00:00+01:00"
    assert windows("2026-10-24 20:00,2026-10-24 22:00")[0][1] == "2026-10-25T09:00:00+01:00"
    # 25 hours on the wall clock are 24 in spring, and 24 are 25 in autumn.
    assert len(windows("2026-03-28 8:00,2026-03-28 9:00", "2026-03-29 10:00,2026-03-29 11:00")) == 1
    assert len(windows("2026-10-24 8:00,2026-10-24 9:00", "2026-10-25 9:00,2026-10-25 11:00")) == 2


def test_a_site_with_no_rule_says_so():
    with pytest.raises(BadInput, match="nagykanizsa-scale has no rule"):
        removal_rule(SITES["nagykanizsa-scale"])


def test_every_bad_row_is_named():
    with pytest.raises(BadInput) as refusal:
        windows("2026-05-02 09:00,2026-05-02 08:00", "2026-05-02 09:00,", "2026-10-25 02:30,x")
    first, second, third = str(refusal.value).splitlines()
    assert first == "row 2: the end is not after the start"
    assert second == "row 3, end: is empty"
    assert third.startswith("row 4, start") and "occurs twice" in third


@pytest.mark.parametrize(
    "table",
    [
        "Dátum;Kezdete;Vége\n2026.03.02;22:00;04:30",
        "Dátum;Nap;-tól;-ig\n2026. 03. 02.;hétfő;22 óra;4.30",
        "Kezdés időpontja;Befejezés időpontja\n2026.03.02 22:00;2026.03.03 04:30",
        "Kezdő dátum;Kezdés ideje;Záró dátum;Befejezés ideje\n2026.03.02;22:00;2026.03.03;4:30",
        "start date,end date\n2026-03-02 22:00,2026-03-03 04:30",
        "start,end\n2026-03-02 22:00,04:30",
        "start,end\n02/03/2026 22:00,03/03/2026 04:30\n12/03/2026 22:00,13/03/2026 04:30",
    ],
)
def test_a_night_closure_as_offices_write_it(table):
    first = read_closures(table.encode())[0]
    assert first.start.isoformat() == "2026-03-02T22:00:00+01:00"
    assert first.end.isoformat() == "2026-03-03T04:30:00+01:00"


def test_date_and_time_cells_of_a_workbook():
    rows = [["Dátum", "Kezdete", "Vége"], [date(2026, 3, 2), time(8), timedelta(hours=24)]]
    [closure] = read_closures(workbook(sheet=rows))
    assert closure.end - closure.start == 16 * HOUR


@seeded
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(1, 40)), max_size=8))
def test_windows_match_a_count_of_the_closed_hours(spans):
    def at(hour):
        return BEFORE_CLOCK_CHANGE + hour * HOUR

    closed = sorted({hour for start, length in spans for hour in range(start, start + length)})
    breaks = [(last, first) for last, first in pairwise(closed) if first - (last + 1) >= 25]
    firsts, lasts = closed[:1] + [b[1] for b in breaks], [b[0] for b in breaks] + closed[-1:]
    closures = [
        Closure(at(start).astimezone(LOCAL_ZONE), at(start + length).astimezone(LOCAL_ZONE))
        for start, length in spans
    ]
    found = removal_windows(closures, removal_rule(SITES["szajol-hotbox"]))
    assert [window.remove_from for window in found] == [at(hour - 12) for hour in firsts]
    assert [window.refit_by for window in found] == [at(hour + 1 + 12) for hour in lasts]

import json
import re
from pathlib import Path

import pytest

from common.errors import BadInput
from common.language import renderer
from documents.drawing import Label
from register.tables.review import reviews
from review import index
from review.archives.reading import ArchiveFolder
from review.process.map import process_map
from review.process.paths import process
from review.process.reviewed import ReviewedCases
from review.reports.selection import Selection
from review.words import DUTIES
from tests.support.archiving import register_in, review
from tests.support.played_register import PlayedRegister
from tests.support.reviewer import edit, run, run_json
from tests.support.story import START, sites

MARCH = ("--from", "2026-03-01", "--to", "2026-03-31")


def rows(data, by="post"):
    found = run_json("period", *MARCH, "--by", by, "--data", data)
    return {(row.pop(by), row.pop("duty")): row for row in found["rows"]}


def read(data, **selection):
    with register_in(data) as database, database.reading() as db:
        return list(ReviewedCases(db, Selection(**selection), data / "archives"))


def test_the_times_of_each_duty_by_post(march):
    found = rows(march)
    # 10, 20 and 40 s, and twice at once. The test alarm is left out.
    times = {"count": 5, "late": 1, "not_done": 0, "median_s": 10, "p90_s": 40}
    assert found["Szajol", "acknowledge"] == times
    missed = {"count": 1, "late": 0, "not_done": 1, "median_s": None, "p90_s": None}
    assert found["Kál-Kápolna", "stop_train"] == missed
    assert ("Kál-Kápolna", "notify_crew") not in found
    assert found["line_dispatcher", "inform_regional_controller"]["count"] == 5
    assert found["Example Cargo", "inspect"]["count"] == 5
    assert "Kovács" not in json.dumps([*found], ensure_ascii=False)


def test_by_undertaking_and_by_time_of_day(march):
    assert rows(march, "undertaking")["Another Rail", "acknowledge"]["count"] == 1
    assert rows(march, "time_of_day")["06:00-12:00", "acknowledge"]["count"] == 6


def test_a_stations_duty_counts_in_its_territory(tmp_path, monkeypatch):
    site = sites()["szajol-hotbox"]
    east = site.network.place("Szajol").model_copy(update={"territory": "East"})
    network = site.network.model_dump() | {"places": site.network.places | {"Szajol": east}}
    changed = site.model_copy(update={"network": type(site.network)(**network)})
    monkeypatch.setitem(sites(), site.id, changed)
    with register_in(tmp_path) as database:
        r = PlayedRegister(database)
        r.report(r.open(), "Szajol", "acknowledged", after=7)
    assert rows(tmp_path, "territory")["East", "acknowledge"]["median_s"] == 7


def test_the_figures_do_not_wait_for_the_review_index(march):
    before = rows(march)
    edit(march, "DELETE FROM reviews; DELETE FROM review_progress")
    assert rows(march) == before


def test_a_report_since_the_index_last_ran_is_counted(march):
    with register_in(march) as database:
        PlayedRegister(database).report("A4", "Füzesabony", "informed", party="line_dispatcher")
    assert rows(march)["Füzesabony", "inform_line_dispatcher"]["count"] == 1


def test_cases_that_an_earlier_release_archived_are_read_back(march):
    before = rows(march)
    review(march)
    assert run("archive", "move", "--older-than", 1, "--data", march).exit_code == 0
    edit(march, "UPDATE reviews SET course = NULL; DELETE FROM review_progress")
    (march / "archives").rename(march / "away")
    lacking = run_json("period", *MARCH, "--data", march)
    assert lacking["exit"] == 1 and "A1" in lacking["left_out"]
    (march / "away").rename(march / "archives")
    assert rows(march) == before
    with register_in(march) as database, database.writing() as db:
        while batch := index.next_batch(db, ArchiveFolder(march / "archives").if_readable):
            index.store_batch(db, batch, START, 900)
        assert not db.execute(reviews.select().where(reviews.c.course.is_(None))).all()
    (march / "archives").rename(march / "away")
    assert rows(march) == before


def test_the_map_and_the_variants(march):
    cases = read(march)
    found = process(cases)
    assert (found.alarms, found.still_open, found.steps["train_stopped"]) == (6, 1, 6)
    assert [*found.steps][:2] == ["opened", "stop_ordered"] and [*found.steps][-1] == "closed"
    waits = {(edge.source, edge.target): edge for edge in found.edges}
    assert waits["stop_ordered", "acknowledged"].p90_s == 40
    assert [(v.count, v.with_breach) for v in found.variants] == [(5, 0)]
    words = [
        s.words
        for s in process_map(found.steps, found.edges, renderer("hu")).shapes
        if isinstance(s, Label)
    ]
    assert {"Riasztás", "5× · 1,0 s"} <= set(words)


def test_a_variant_with_a_breach_is_marked(march):
    cases = read(march)
    for case in cases:
        case.closed = True
    assert [(v.count, v.with_breach) for v in process(cases).variants] == [(5, 0), (1, 1)]


def test_every_duty_of_an_alarm_has_words():
    root = Path(index.__file__).parents[1] / "states"
    source = "".join(
        path.read_text() for path in root.glob("*/**/*.py") if "line" not in path.parts
    )
    names = set(re.findall(r'(?:DutyKind|RequiredDuty)\(\s*"(\w+)"', source))
    assert len(names) > 25 and names - set(DUTIES) == set()


@pytest.mark.parametrize(
    ("days", "complaint"),
    [
        (("--from", "2026-03-02", "--to", "2026-03-01"), "is before"),
        (("--from", "Tuesday"), "--from: "),
        (("--to", "9999-12-31"), "--to: "),
    ],
)
def test_faulty_days_are_named(march, days, complaint):
    with pytest.raises(BadInput, match=complaint):
        run("period", *days, "--data", march)

"""The files are read by r4pm, which shares no code with Wayside."""

import csv
import json
from collections import Counter

import pytest
import r4pm
from r4pm import bindings

from common.errors import BadInput
from tests.support.archiving import register_in
from tests.support.played_register import PlayedRegister
from tests.support.reviewer import run

USUAL = [
    *("Alarm raised", "Stop ordered", "Alarm acknowledged", "The train stands"),
    *("The crew was told", "Line dispatcher informed", "Regional controller informed"),
    *("Undertaking informed", "Inspected", "Reported ready", "Released", "Closed"),
]


def export(data, format, *flags):
    out = data.parent / f"log.{'json' if format == 'ocel' else format}"
    assert run("export", "--format", format, "--out", out, "--data", data, *flags).exit_code == 0
    return out


def reread(path, kind, suffix):
    """As the independent reader understood it."""
    item = r4pm.import_item(kind, str(path))
    r4pm.export_item(item, str(again := path.with_name(f"again.{suffix}")))
    return item, again


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_xes_has_a_trace_for_each_alarm_with_its_steps(march):
    log, again = reread(export(march, "xes"), "EventLog", "xes")
    projection = bindings.log_to_activity_projection(log)
    assert bindings.get_num_cases(projection) == 7
    [usual] = bindings.get_top_n_variants(projection, 1)
    assert (usual["activities"], usual["count"]) == (USUAL, 5)
    for words in ('value="A6"', 'value="Szajol hot', 'value="szajol-hotbox"', "2026-03-02T"):
        assert words in again.read_text()


def test_in_ocel_a_train_with_two_alarms_is_one_train_and_stops_once(march):
    _, again = reread(export(march, "ocel"), "OCEL", "json")
    log = json.loads(again.read_text())
    kinds = Counter(each["type"] for each in log["objects"])
    assert kinds == {"alarm": 7, "train": 6, "wagon": 1, "detector": 2}
    ids = [each["id"] for each in (*log["objects"], *log["events"])]
    assert len(ids) == len(set(ids))
    related = [(e["type"], {r["objectId"] for r in e["relationships"]}) for e in log["events"]]
    assert {id for _, objects in related for id in objects} == {o["id"] for o in log["objects"]}
    shared = [step for step, objects in related if objects == {"A5", "A6", "run-A5"}]
    assert shared == ["Alarm acknowledged", "The train stands", "Released"]
    assert sum(step == "The train stands" and "run-A5" in o for step, o in related) == 1


def test_csv_has_the_readers_words_beside_the_ids_and_names_no_person(march):
    path = export(march, "csv", "--language", "hu")
    rows = rows_of(path)
    stop = next(r for r in rows if (r["case_id"], r["step_id"]) == ("A6", "train_stopped"))
    assert (stop["step"], stop["post"], stop["place"]) == ("A vonat megállt", "Szajol", "Szajol")
    assert stop["detector_id"] == "szajol-hotbox" != stop["detector"]
    assert (stop["result_id"], stop["result"]) == ("nothing_found", "hibát nem találtak")
    assert "Kovács" not in path.read_text()
    # The withdrawn report is no step.
    assert "crew_notified" not in [row["step_id"] for row in rows if row["case_id"] == "A4"]


def test_a_late_entry_stands_where_it_happened_and_a_users_text_stays_text(tmp_path):
    name = '=1+1 <b>"&\uffff'
    with register_in(data := tmp_path / "data") as database:
        r = PlayedRegister(database)
        id, stood = r.open(train={"undertaking": name}), "2026-03-02T10:15:05.000+01:00"
        r.report(id, "Szajol", "acknowledged", after=10)
        r.report(id, "Szajol", "train_stopped", place="Szajol", occurred_at=stood, after=10)
    *_, stop, acknowledged = rows_of(export(data, "csv"))
    assert (stop["time"], stop["entered_at"][11:19]) == (stood, "10:15:20")
    assert (acknowledged["step_id"], stop["undertaking"][:5]) == ("acknowledged", "'=1+1")
    assert "=1+1 &lt;b&gt;" in reread(export(data, "xes"), "EventLog", "xes")[1].read_text()


@pytest.mark.parametrize(("format", "kind"), [("xes", "EventLog"), ("ocel", "OCEL")])
def test_a_period_without_alarms_gives_an_empty_log(march, format, kind):
    path = export(march, format, "--from", "2026-04-01")
    assert r4pm.import_item(kind, str(path)) and "A1" not in path.read_text()


def test_the_register_is_never_replaced_by_an_export(march):
    with pytest.raises(BadInput, match="never replaced"):
        run("export", "--format", "csv", "--out", march / "register.db", "--data", march)

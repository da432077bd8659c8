"""From the bytes of an export to alarms."""

import io
import json
from datetime import UTC, datetime, time
from decimal import Decimal

import openpyxl
import pytest

from common.errors import BadInput
from tests.support.server import ROOT
from tests.support.story import sites
from tests.support.workbooks import workbook
from wayside.services.importing.passages import Faulty, grouped, passage_of
from wayside.services.importing.rows import read_export

NOW = datetime(2026, 12, 1, tzinfo=UTC)
SAMPLE = (ROOT / "docs/examples/past-alarms.csv").read_bytes()
HUNGARIAN = """Riasztások 2026;;;
;;;
Berendezés;Áthaladás;Időpont;Irány;Vonatszám;Tehervonat;Vasútvállalat;Szint;Tengely;Kocsiszám;Oldal;Hőmérséklet (°C)
szajol-hotbox;2026-000101;2026. 03. 02. 10:15;páratlan;45219;igen;Example Cargo;sárga;12;247442204662;bal;92,5
szajol-hotbox;2026-000101;2026. 03. 02. 10:15;páratlan;45219;igen;Example Cargo;Vörös;14;247442204662;jobb;121,5
;;;
Füzesabony-scale;2026-000412;2026. 03. 14. 22:40;páros;45218;IGAZ;Példa Fővasút;r1;37;247442204662;;
szob-scale;2026-000077;2026. 07. 21. 4:05;páratlan;2113;nem;Example Rail;R2;3;;;
"""  # noqa: E501


def read(content, detector="szajol-hotbox"):
    """The alarms, and the faults by row."""
    alarms, faults = [], {}
    content = content.encode() if isinstance(content, str) else content
    for group in grouped(read_export(content).lines, detector):
        try:
            alarms.append(passage_of(group, sites(), NOW).alarm)
        except Faulty as faulty:
            faults |= faulty.faults
    return alarms, faults


def test_the_rows_of_one_passage_make_one_alarm():
    (first, second, third), faults = read(SAMPLE)
    assert not faults
    found = [(f.level, f.axle, f.side, f.temperature_c) for f in first.findings]
    assert found == [("yellow", 12, "left", 92.5), ("red", 14, "right", 121.5)]
    assert second.train.undertaking == "Példa Fővasút"
    assert (third.detected_at.isoformat(), third.train.freight) == (
        "2026-07-21T04:05:00+02:00",
        False,
    )


def test_a_file_from_hungarian_excel_reads_like_the_clean_one():
    assert read(HUNGARIAN.replace("\n", "\r\n").encode("cp1250")) == read(SAMPLE)


def test_headings_and_abbreviations_as_a_station_writes_them():
    table = "Időpont;Vonat száma;Irány;Tengely száma;Oldal;Szint;Hőfok (°C)\n"
    table += "2026. 03. 02. 10:15;45219;ptl.;12.;B;sárga;92,5\n"
    table += "2026. 03. 03. 10:15;45218;ps;3;J;vörös;121\n"
    alarms, faults = read(table)
    found = [
        (a.train.number, a.direction, f.axle, f.side, f.temperature_c)
        for a in alarms
        for f in a.findings
    ]
    assert found == [("45219", "odd", 12, "left", 92.5), ("45218", "even", 3, "right", 121)], faults


def test_json_lines_read_like_the_table():
    alarms, _ = read(SAMPLE)
    lines = "\r\n".join(alarm.model_dump_json(exclude_defaults=True) for alarm in alarms)
    assert read(lines.encode("utf-8-sig")) == (alarms, {})


@pytest.mark.parametrize("number", ["45219.0", "45 219", "45\xa0219,00", "45.219"])
def test_a_train_number_formatted_as_an_amount_is_still_that_train(number):
    [alarm], _ = read(f"time;train;level\n2026-03-02 10:15;{number};red")
    assert alarm.train.number == "45219"


def test_after_a_stray_byte_in_utf8_each_row_is_read_or_named():
    alarms, faults = read(SAMPLE.replace(b"Example Rail", b"Rail\xe9"))
    assert alarms and len(alarms) + len(faults) == len(read(SAMPLE)[0])


def test_an_operators_workbook_needs_neither_detector_nor_passage():
    day = datetime.fromisoformat("2026-03-02")
    rows = [["Napló"], ["Dátum", "Idő", "Vonat", "Szint", "Tengely"]]
    rows += [[day, time(10, 15, 58), 45219.0, "sárga", 12.0], [day, time(11, 0), 45221, "red", 1]]
    rows += [[day, time(10, 16, 3), 45219, "red", 40], [day, time(23, 0), 45219, "red", 2]]
    alarms, faults = read(workbook(Munka1=rows))
    assert [[finding.axle for finding in alarm.findings] for alarm in alarms] == [
        [12, 40],
        [1],
        [2],
    ]
    assert (alarms[0].passage, faults) == ("import-20260302T091558Z-45219", {})


def test_measured_loads_are_graded_with_the_axles_counted_through_the_train():
    rows = ["passage;time;first axle;axle loads"]
    rows += ["1;2026-03-02 10:15;1;20,0 20,0", "1;2026-03-02 10:15;;20 27,5"]
    [alarm], _ = read("\n".join(rows), "szob-scale")
    # The second vehicle's mean load names its first axle; its heavy axle names itself.
    assert {finding.axle for finding in alarm.findings} == {3, 4}


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("2;2026. 10. 25. 02:30;1;red;1;", "occurs twice"),
        ("2;2026. 03. 29. 02:30;1;red;1;", "does not exist"),
        ("2;03/04/2026 10:00;1;red;1;", "ambiguous"),
        ("2;2027-01-01 10:00;1;red;1;", "in the future"),
        ("2;;1;red;1;", "detected_at: is missing"),
        ("2;2026-03-02 11:00;1;;1;", "level: is missing"),
        ("2;2026-03-02 11:00;1;blue;1;", "not blue"),
        ("2;2026-03-02 11:00;1;red;1,5;", "axle"),
        ("2;2026-03-02 11:00;1;red;0;", "axle"),
        ("2;2026-03-02 11:00;1;red;1;2,47442E+11", "format the column as text"),
    ],
)
def test_a_faulty_row_is_named_and_the_others_are_read(row, fault):
    alarms, faults = read(
        f"passage;time;train;level;axle;wagon\n1;2026-03-02 10:15;1;red;1;\n{row}"
    )
    assert [alarm.passage for alarm in alarms] == ["1"]
    assert list(faults) == [3] and fault in faults[3]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("1;2026-03-02 10:15;1;blue", "not blue"),
        ("1;2026-03-02 10:15;3;red", "train: another row"),
        ("1;2026-04-02 10:15;1;red", "detected_at: another row"),
    ],
)
def test_no_passage_goes_in_by_halves(row, fault):
    alarms, faults = read(f"passage;time;train;level\n1;2026-03-02 10:15;1;red\n{row}")
    assert not alarms and fault in faults[3]


def test_json_lines_name_an_ambiguous_time_and_a_broken_line():
    twice = {"passage": "1", "detected_at": "2026-10-25T02:30:00", "findings": [{"level": "red"}]}
    settled = twice | {"passage": "2", "detected_at": "2026-10-25T02:30:00+01:00"}
    alarms, faults = read("\n".join([json.dumps(twice), '{"passage": ', json.dumps(settled), "7"]))
    assert [alarm.passage for alarm in alarms] == ["2"]
    assert "occurs twice" in faults[1] and "not JSON" in faults[2] and "object" in faults[4]


def test_a_table_without_the_needed_columns_says_which():
    with pytest.raises(BadInput, match="no column for level"):
        read("time,train\n2026-03-02 10:15,1")


@pytest.mark.parametrize(("value", "shown"), [(0.35, "0%"), (35, '0"%"'), ("35 %", "General")])
def test_a_percentage_is_read_as_excel_shows_it(value, shown):
    rows = [["time", "axle loads", "side_asymmetry_pct"], ["2026-03-02 10:15", "20 t 20,5t", value]]
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(loads=rows))), io.BytesIO()
    book.active["C2"].number_format = shown
    book.save(content)
    [alarm], _ = read(content.getvalue(), "szob-scale")
    assert [finding.level for finding in alarm.findings] == ["R4"]
    assert alarm.measurements[0].axle_loads_t == [20, 20.5]


def test_only_a_columns_own_unit_is_dropped():
    table = "time;level;temperature\n2026-03-02 10:15;red;92,5 °C\n2026-03-02 11:15;red;200 °F"
    [alarm], faults = read(table)
    assert alarm.findings[0].temperature_c == 92.5 and "not a number" in faults[3]


WHEN = "2026. 03. 02. 10:15"


def loads(heading, cell):
    alarms, faults = read(f"Időpont;{heading}\n{WHEN};{cell}", "szob-scale")
    return faults.get(2) or alarms[0].measurements[0].axle_loads_t


@pytest.mark.parametrize("cell", ["18 050", "18\xa0050", "18 100", "18 050 19 200"])
def test_a_thousands_space_does_not_split_a_load(cell):
    assert "for kilograms put (kg) in the heading" in loads("Tengelyterhelés", cell)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Tengelyterhelés (kg)", "18 050 9 200"),
        ("Tengelyterhelés kg", "18050/9200"),
        ("Tengelyterhelés", "18 050 kg / 9 200 kg"),
        ("Tengelyterhelés [t]", "18,05 9,2"),
    ],
)
def test_loads_in_kilograms(heading, cell):
    assert loads(heading, cell) == [Decimal("18.05"), Decimal("9.2")]


def test_a_space_that_may_be_either_is_refused():
    assert "ambiguous; write 1250 or 1/250" in loads("wheel_index", "1 250")
    assert "too light" in loads("Tengelyterhelés (kg)", "18.050")


def test_the_count_of_axles_gives_way_to_the_faulty_axle():
    [alarm], _ = read(f"Időpont;Tengelyszám;Hibás tengely;Szint\n{WHEN};96;12;vörös")
    assert alarm.findings[0].axle == 12
    with pytest.raises(BadInput, match="may both mean axle"):
        read(f"Időpont;Tengelyszám;Melegedő tengely;Szint\n{WHEN};96;12;vörös")


def test_a_dash_in_a_list_is_a_dead_sensor_and_keeps_its_place():
    [alarm], _ = read(f"Időpont;Első tengely;Tengelyterhelés\n{WHEN};5;- 27,5", "szob-scale")
    assert 6 in {finding.axle for finding in alarm.findings}


def test_history_takes_no_guess_at_a_level():
    findings = [{"level": "yellow"}, {"level": "lila"}]
    message = {"passage": "1", "detected_at": "2026-03-02T10:15:00", "findings": findings}
    assert read(json.dumps(message)) == (
        [],
        {1: "level: szajol-hotbox gives yellow, red, not lila"},
    )


def test_everyday_headings():
    [alarm], _ = read(
        "Dátum;Vonat sz.;Vasúttársaság;Szint;Tengely sorsz.;Kocsi száma;Hőmérséklet °C\n"
        f"{WHEN};45219;Cargo;vörös;12;247442204662;121,5"
    )
    [found] = alarm.findings
    assert (alarm.train.number, alarm.train.undertaking) == ("45219", "Cargo")
    assert (found.axle, found.vehicle, found.temperature_c) == (12, "247442204662", 121.5)


@pytest.mark.parametrize("none", ["-", "–", "---", "nincs", "n.a.", "#HIÁNYZIK"])
def test_a_dash_is_no_value(none):
    heading = "Időpont;Szint;Vonat;Irány;Tengely;Kocsiszám;Rk engedély;Hőfok;Tehervonat"
    dashed = read(f"{heading}\n{WHEN};R1" + f";{none}" * 7, "szob-scale")
    assert dashed == read(f"{heading}\n{WHEN};R1", "szob-scale") and dashed[0]


def test_a_dash_for_the_level_is_a_passage_without_alarm_but_an_unknown_level_is_not():
    [alarm], faults = read(f"Időpont;Vonat;Szint\n{WHEN};1;-\n{WHEN};3;?")
    assert alarm.findings == [] and faults == {3: "level: is missing"}


def test_merged_cells_make_one_passage_in_a_workbook_and_in_its_csv():
    rows = [["Időpont", "Vonatszám", "Szint", "Tengely"], [WHEN, "45219", "sárga", "12"]]
    rows += [["", "", "vörös", "14"], ["", "", "", ""], ["2026-03-03 10:15", "2", "sárga", "1"]]
    book, merged = openpyxl.load_workbook(io.BytesIO(workbook(a=rows))), io.BytesIO()
    for cells in ("A2:A4", "B2:B4", "C3:C4", "D3:D4"):
        book.active.merge_cells(cells)
    book.save(merged)
    saved = "\n".join(map(";".join, rows))
    for content in (merged.getvalue(), saved, saved.replace(";;v", "-||-;u.a.;v")):
        alarms, faults = read(content)
        assert [[f.axle for f in alarm.findings] for alarm in alarms] == [[12, 14], [1]], faults

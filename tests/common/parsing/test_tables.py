import io
import re
import zipfile
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadInput, reasons
from common.language import renderer
from common.parsing import workbooks
from common.parsing.files import read_toml
from common.parsing.headings import ColumnSpec
from common.parsing.table_source import MAX_LINES
from common.parsing.tables import MAX_TABLE_BYTES, Choices, read_table
from common.parsing.workbooks import MAX_UNPACKED_BYTES
from tests.support.alarm_messages import seeded
from tests.support.workbooks import workbook

COLUMNS = {
    "time": ColumnSpec(["időpont"], is_date=True),
    "load": ColumnSpec(["tengelyterhelés"], units=["t"]),
    "place": ColumnSpec(["állomás"]),
}
AT = datetime.fromisoformat("2026-03-02T10:15+01:00")
HUNGARIAN = (
    "Mérések, március\r\n\r\n;IDŐPONT;Tengelyterheles (t);;Állomás\r\n;;;;\r\n"
    ";2026. 03. 02. 10:15;22,125;;Verőce\r\n"
)


def read(content, choices=None):
    rows = read_table(
        content.encode() if isinstance(content, str) else content, COLUMNS, ["time"], choices
    )
    return [(row.number, row.time("time"), row.decimal("load"), row.text("place")) for row in rows]


def rewritten(content, member, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if member in name else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1250", "cp852", "mac_latin2", "iso-8859-2", "utf-16", "utf-16-le"],
)
def test_a_file_from_hungarian_excel_reads_like_a_clean_one(encoding):
    assert read(HUNGARIAN.encode(encoding)) == [(5, AT, Decimal("22.125"), "Verőce")]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("time,load,place\n2026-03-02 10:15,22.5,Vác", 2),
        ('time, load, place\r2026-03-02 10:15, "22,5", Vác \r\x1a', 2),
        ("place\tload\ttime\tother\nVác\t22,5\t2026-03-02 10:15\tx\n", 2),
        ("time;load;place\n2026-03-02 10:15;22,5;Vác\nÖsszesen:;22,5;\n", 2),
        ("sep=|\ntime|load|place\n2026-03-02 10:15|22,5|Vác\n", 3),
        ('time;load;place;note\n;;;"two\nlines"\n2026-03-02 10:15;22,5;="Vác"\n', 4),
        ("time;load;place\ntime;load;place\n2026-03-02 10:15;22,5;Vác\n", 3),
    ],
)
def test_layouts_keep_their_real_row_numbers(text, number):
    assert read(text) == [(number, AT, Decimal("22.5"), "Vác")]


def test_a_short_row_has_empty_cells():
    assert read("time,load,place\n2026-03-02 10:15") == [(2, AT, None, None)]


def test_a_workbook_with_a_cover_sheet_a_title_and_date_cells():
    almost = datetime.fromisoformat("2026-03-02T10:14:59.998")
    rows = [["Mérések"], [], [None, "Időpont", "load", "place"], [None, almost, 22.1, 45218.0]]
    content = workbook(cover=[["Hello"]], data=rows, hidden=rows)
    assert read(content) == [(4, AT, Decimal("22.1"), "45218")]


def test_a_date_cell_without_a_time_is_not_taken_for_midnight():
    midnight = AT.replace(hour=0, minute=0)
    assert read(workbook(data=[["time"], [midnight.replace(tzinfo=None)]]))[0][1] == midnight
    with pytest.raises(BadInput, match="not a date with a time of day"):
        read(workbook(data=[["time"], [AT.date()]]))


def test_a_sheet_that_understates_its_size_is_read_whole():
    content = workbook(data=[["time"], ["2026-03-02 10:15"], ["2026-03-02 10:15"]])
    assert len(read(rewritten(content, "sheet1", lambda x: x.replace(b"A1:A3", b"A1:A1")))) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no row of headings was found; it must name time"),
        ("when;load\n1;2", "row 1: no column for time; the headings are 'when', 'load'"),
        ("time (UTC);load\n2026-03-02 10:15;2", "no column for time"),
        ("time;Időpont\n", "both mean time"),
        ("time,load\n2026-03-02 10:15,22,5", "row 2: more cells than headings"),
        ('time,load\n2026-03-02 10:15,"22,125"', "row 2, load: '22,125': ambiguous"),
        ('time,place\n2026-03-02 10:15,"Vác\n2026-03-03 10:15,Szob', "row 2: a quotation mark"),
        ("time\n\n\x1b[2J", r"row 3, time: '\\x1b\[2J'"),
        ("time\n" + "x" * 200_000, "row 2: a cell is too long"),
        ("time\n" + ";" * 2_000_000, "row 2: longer than 1000000 characters"),
        ("time;load (kN)\n", "the unit of the column 'load \\(kN\\)' is not one of t"),
        (b"%PDF\0\0", "neither CSV nor XLSX"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (rewritten(workbook(a=[["time"]] * 9), "sheet1", lambda xml: xml[:-200]), "damaged"),
        (workbook(march=[["time"]], april=[["time"]]), "'march' and 'april' each hold"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(content, cause):
    with pytest.raises(BadInput, match=cause) as refusal:
        read(content)
    [reason] = reasons(refusal.value)
    assert not re.search(r"\b(row|the|not)\b", renderer("hu")(reason))


def test_an_oversized_file_is_refused():
    with pytest.raises(BadInput, match="larger than 50 MB"):
        read(bytes(MAX_TABLE_BYTES + 1))


def test_a_zip_bomb_is_refused_unopened():
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(MAX_UNPACKED_BYTES // 1_000_000 + 1):
            member.write(bytes(1_000_000))
    with pytest.raises(BadInput, match="unpacks to over"):
        read(packed.getvalue())


def test_a_row_number_beyond_excels_is_refused():
    content = workbook(data=[["time"], ["2026-03-02 10:15"]])
    with pytest.raises(BadInput, match="more than 1048576 rows"):
        read(rewritten(content, "sheet1", lambda x: x.replace(b'r="2"', b'r="2000000000"')))


def test_a_table_past_the_limit_of_rows_is_refused_before_any_row_is_read():
    at_limit = b"time\r\n" + b"x\r\n" * (MAX_LINES - 1)
    assert next(iter(read_table(at_limit, COLUMNS, ["time"]))).number == 2
    with pytest.raises(BadInput, match="more than 1048576 rows"):
        read_table(at_limit + b"x", COLUMNS, ["time"])


@pytest.mark.parametrize(
    ("filling", "limit"),
    [
        (b"<row/>" * workbooks.MAX_ROWS, "200000 rows"),
        ((b"<row>" + b"<c/>" * 10_000 + b"</row>") * 301, "3000000 cells"),
        (b"<row>" + b"<c/>" * 1_400_000 + b"</row>", "1000000 XML tags"),
        (b'<mergeCell ref="A1:A2"/>' * 200_001, "200000 merged ranges"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_workbook_past_a_limit_is_refused_before_it_is_opened(filling, limit, monkeypatch):
    def fill(xml):
        return xml.replace(b"</sheetData>", filling + b"</sheetData>")

    content = rewritten(workbook(data=[["time"]]), "sheet1", fill)
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(BadInput, match=limit):
        read(content)


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a = " + "{b = " * 40, "a" + ".a" * 200_000 + " = 1"]
)
def test_deep_toml_is_refused_by_its_limit(tmp_path, text):
    (file := tmp_path / "a.toml").write_text(text)
    with pytest.raises(BadInput, match="nested deeper than 32 levels"):
        read_toml(file)


def test_brackets_and_dots_in_toml_text_are_no_nesting(tmp_path):
    noise = "[{." * 40 + "." * 40
    (file := tmp_path / "a.toml").write_text(f'# {noise}\na = "\\"{noise}"\nb = """\n"{noise}"""')
    assert read_toml(file) == {"a": f'"{noise}', "b": f'"{noise}'}


def test_windows_punctuation_is_not_taken_for_dos_letters():
    table = "time;load;place\n2026-03-02 10:15;1\xa0234,5;„Košice” – Cargo"
    assert read(table.encode("cp1250")) == [(2, AT, Decimal("1234.5"), "„Košice” – Cargo")]


@pytest.mark.parametrize(("other", "month"), [("14/03/2026", 3), ("03/14/2026", 2)])
def test_one_date_settles_the_order_of_its_column(other, month):
    assert read(f"time\n02/03/2026 10:15\n{other} 10:15")[0][1].month == month


def test_dates_that_contradict_each_other_settle_nothing_until_the_user_chooses():
    table = "time\n02/03/2026 10:15\n14/03/2026 10:15\n03/14/2026 10:15"
    with pytest.raises(BadInput, match=r"row 2.*ambiguous"):
        read(table)
    assert read(table, Choices(date_order="day"))[0][1] == AT


def test_the_user_can_choose_a_column_or_leave_one_out():
    table = "Mikor;time;load\n2026-03-02 10:15;x;y"
    assert read(table, Choices({"time": "mikor", "load": ""})) == [(2, AT, None, None)]
    with pytest.raises(BadInput, match="no column for place"):
        read(table, Choices({"place": "Hol"}))
    with pytest.raises(BadInput, match="'when' is no field"):
        read(table, Choices({"when": "Mikor"}))


@seeded
@given(st.lists(st.sampled_from([*';,\t"\n\r =', "time", "sep=", "2026-03-02 10:15"]), max_size=12))
def test_any_text_is_read_or_refused(parts):
    with suppress(BadInput):
        assert all(number > 1 and at == AT for number, at, *_ in read("".join(parts)))

from random import Random

import pytest

from common.parsing.encodings import decode

PLACES = ("Füzesabony", "Érd", "Ács", "Győr", "Rákos", "Kál-Kápolna", "MEZŐTÚR", "Balatonfűzfő")
CODE_PAGES = ("cp1250", "iso8859-2", "cp852", "mac_latin2")
UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")


@pytest.mark.parametrize("encoding", CODE_PAGES + UNICODE)
def test_a_table_of_one_row_is_enough(encoding):
    table = "Időpont;Vonatszám;Szint;Célállomás\n2026.03.02 10:15;45219;vörös;{}\n"
    texts = [table.format(place) for place in PLACES]
    assert [decode(text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_a_few_names_under_english_headings_are_enough(encoding):
    text = "name;role\n" + "".join(f"{place};station\n" for place in PLACES[:4])
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("text", ["1\xa0234,5", "„x” – y", "95 °C", "Košice;Hidasnémeti"])
def test_marks_and_foreign_letters_from_windows_become_no_accents(text):
    table = f"Megjegyzés;Állomás\n{text};Győr\n"
    assert decode(table.encode("cp1250")) == table


@pytest.mark.parametrize("encoding", ["cp1250", "iso8859-2"])
def test_one_name_under_english_headings_is_enough(encoding):
    texts = [f"time;train;level;destination\n2026-03-02 10:15;45219;red;{p}\n" for p in PLACES]
    assert [decode(text.encode(encoding)) for text in texts] == texts


def test_utf16_stays_whole_where_its_bytes_look_like_ascii():
    for length in range(8):
        text = "Megjegyzés;Állomás\n" + "…" * length + "x;Üllő\n"
        assert decode(text.encode("utf-16")) == decode(text.encode("utf-16-be")) == text


@pytest.mark.parametrize("encoding", ["utf-8", *CODE_PAGES])
def test_the_first_accent_may_be_on_the_last_line(encoding):
    text = "2026-03-02 10:15;45219;red;Szolnok\n" * 10_000 + "Mezőkövesd\n"
    assert decode(text.encode(encoding)) == text


def test_utf8_and_ascii_are_never_misread():
    pieces = [*"aZ09 ;,\n\t\x07\x1a\x1b+-~{}őűÁß€–中", "+ADw-", "\x1b$B", "GIF89a", "%PDF-"]
    pieces += ["# coding: cp852\n", '<meta charset="utf-16">', '<?xml encoding="cp1250"?>']
    chance = Random(1)
    for _ in range(2000):
        text = "".join(chance.choices(pieces, k=chance.randrange(8)))
        assert decode(text.encode()) == text

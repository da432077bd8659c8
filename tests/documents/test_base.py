import subprocess
import sys
import unicodedata

from hypothesis import given, settings
from hypothesis import strategies as st

from common.text import msg
from documents.base import Document
from documents.canvas import Style, measure, wrap
from tests.support.pdfs import pages_of, words_of
from tests.support.server import ROOT

PANGRAM = "Árvíztűrő tükörfúrógép, ŐRSÉG ÉS ŰRLAP"
COLUMNS = [(msg("Time"), 1), (msg("Entry"), 4)]


def document(language="en", **options):
    return Document(msg("Logbook"), "A1", language, **options)


def printed(text):
    page = document()
    page.paragraph(text)
    return words_of(page.finish())


def test_hungarian_letters_are_intact_however_they_were_typed():
    assert PANGRAM in printed(PANGRAM)
    assert PANGRAM in printed(unicodedata.normalize("NFD", PANGRAM))


def test_what_the_font_lacks_is_marked_and_the_rest_is_kept():
    assert "a\ufffdb \ufffd\ufffd c\ufffdd\ufffde" in printed("a🚂b 列車 c\0d\u202ee")


def test_markup_stays_text():
    typed = r"{nb} **bold** __it__ <b>x</b> (a) \) Tj [link](x)"
    assert typed in printed(typed)


def test_a_row_taller_than_a_page_loses_nothing():
    page = document()
    page.table(
        COLUMNS, [["first", "\n".join(f"line-{n}." for n in range(200))], ["last", "Q" * 3000]]
    )
    pages = pages_of(page.finish())
    words = " ".join(pages)
    assert all(f"line-{n}." in words for n in range(200))
    assert words.count("Q") == 3000
    assert len(pages) > 3
    for number, text in enumerate(pages, start=1):
        assert "Time Entry" in text
        assert f"Page {number} of {len(pages)}" in text


def test_training_is_marked_on_every_page_and_only_in_training():
    def pages(**options):
        page = document("hu", **options)
        page.table(COLUMNS, [["x", "y"]] * 60)
        return pages_of(page.finish())

    assert ["GYAKORLAT: nem valós" in text for text in pages(training=True)] == [True, True]
    assert not any("GYAKORLAT" in text for text in pages())


def test_any_text_is_broken_into_lines_that_fit():
    style = Style()

    @settings(derandomize=True, deadline=None)
    @given(st.text(max_size=200), st.integers(15, 180))
    def check(text, width):
        lines = wrap(text, width, style)
        assert all(measure(line, style) <= width + 0.001 for line in lines)
        letters = "".join(unicodedata.normalize("NFC", text).split())
        assert len("".join(lines).replace(" ", "")) == len(letters)

    check()


def test_a_speed_is_not_parted_from_its_unit():
    assert wrap("at most 20 km/h", 20, Style()) == ["at most", "20 km/h"]


def test_the_server_starts_without_loading_reportlab():
    code = "import sys, wayside.server; sys.exit('reportlab' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_a_signature_never_stands_alone_on_a_page():
    for rows in range(36, 42):
        page = document()
        page.table(COLUMNS, [["x", "row"]] * rows)
        page.signatures(msg("Signature of the driver"))
        assert "row Signature of the driver" in pages_of(page.finish())[-1]

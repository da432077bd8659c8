import pytest

from common.errors import BadInput
from common.parsing.encodings import decode
from common.parsing.json_input import parse_json_with_conflicts

NAMES = ("Füzesabony", "Érd", "Ács", "Győr", "Kovács", "Kál-Kápolna", "MEZŐTÚR", "FŰZFŐ", "Önnek")


@pytest.mark.parametrize("encoding", ["cp1250", "iso8859-2", "cp852", "mac_latin2", "utf-8"])
@pytest.mark.parametrize("frame", ["{}", '{{"place": "{}"}}', "name;role\n{};station\n"])
def test_one_hungarian_word_is_enough(encoding, frame):
    texts = [frame.format(name) for name in NAMES]
    assert [decode(text.encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize(
    "text",
    ["1\xa0234,5", "Szolnok\xa0;x", "O’Brien", "„x”", "2. §", "95 °C", "Košice;Hidasnémeti"],
)
def test_marks_and_foreign_letters_from_windows_become_no_accents(text):
    assert decode(text.encode("cp1250")) == text


def test_a_file_that_reads_two_ways_is_refused_but_a_message_is_not():
    with pytest.raises(BadInput, match="save it as UTF-8"):
        decode("word\njelölje\n".encode("mac_latin2"))
    message = '{"undertaking": "ZSSK Košice"}'.encode("cp1250")
    assert parse_json_with_conflicts(message) == {"undertaking": "ZSSK Košice"}

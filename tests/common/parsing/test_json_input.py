import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import BadInput
from common.parsing.json_input import MAX_BROKEN_ENTRIES, MAX_DEPTH, json_entries, parse_json
from tests.support.alarm_messages import seeded


def entries(text):
    return [(e.line, "fault" if e.fault else e.value) for e in json_entries(text.encode())]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250"]
)
def test_any_usual_encoding_reads_alike(encoding):
    assert parse_json('{"via":\r\n"Verőce"}'.encode(encoding)) == {"via": "Verőce"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" ", "empty"),
        (b'{"a": [1', "cut short"),
        (b'{\n"a": x}', "line 2, column 6"),
        (b"{} {}", "Extra data"),
        (b"\x81\x83\x88", "not JSON"),
        (b'{"findings": [{"level": "red"}], "findings": []}', "'findings' is given twice"),
        (b'[{"traction": 1, "traction": true}]', "given twice"),
        (b"[" * (MAX_DEPTH + 1) + b"]" * (MAX_DEPTH + 1), "nested deeper"),
        (b'{"a":' * 100_000, "nested deeper"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_its_cause(content, cause):
    with pytest.raises(BadInput, match=cause):
        parse_json(content)


def test_what_is_just_inside_the_rules_is_read():
    assert parse_json(b'{"a": 1, "a": 1}') == {"a": 1}
    assert parse_json(b"[" * MAX_DEPTH + b"]" * MAX_DEPTH)


@pytest.mark.parametrize(
    "number", ["9" * 5000, "1e999", "1e" + "9" * 30, "22.00000000000000000001"], ids=len
)
def test_a_number_that_would_lose_digits_stays_text(number):
    assert parse_json(number.encode()) == number


def test_ordinary_numbers_stay_numbers():
    assert parse_json(b"[22.10, 5, 2e1]") == [22.1, 5, 20.0]
    assert math.isnan(parse_json(b"NaN"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", []),
        ('{"a": 1}\n\n\ufeff{"a": 2}\n', [(1, {"a": 1}), (3, {"a": 2})]),
        ('[\n {"a": 1},\n {\n  "a": 2\n }\n]', [(2, {"a": 1}), (3, {"a": 2})]),
        ('{"a": [\n{"a": 2}\nnoise\n{}', [(1, "fault"), (2, {"a": 2}), (3, "fault"), (4, {})]),
        ('[\n {\n  "a": ?,\n  "b": {}\n },\n {"a": 2}\n]', [(2, "fault"), (6, {"a": 2})]),
        ('[{"a": 1, "a": 2}, {}]', [(1, "fault"), (1, {})]),
        ("[\n{},\n", [(2, {}), (2, "fault")]),
    ],
)
def test_entries_keep_their_lines_and_a_broken_one_costs_only_itself(text, expected):
    assert entries(text) == expected


def test_a_file_of_noise_is_given_up():
    assert len(entries("noise\n" * 50_000)) == MAX_BROKEN_ENTRIES + 1


@seeded
@given(st.text('[]{}",:\n 1e.-\\uN', max_size=30).map(str.encode) | st.binary(max_size=30))
def test_any_bytes_are_read_as_json_would_or_refused(content):
    try:
        assert all(entry.line >= 1 for entry in json_entries(content))
        value = parse_json(content)
    except BadInput:
        return
    assert json.loads(json.dumps(value)) == value

import json

import msgspec
import pytest

from review.checker.entries import StoredEntry, part_of_text, stored_entry
from states.core.records import Entry
from tests.support.story import AlarmStory

JOURNAL = AlarmStory().stop("Szajol").clear().report("Szajol", "released").journal


def test_it_has_the_fields_of_an_entry():
    stored = {field.encode_name for field in msgspec.structs.fields(StoredEntry)}
    assert stored == set(Entry.model_fields)


def test_it_reads_what_an_entry_wrote():
    for entry in JOURNAL:
        stored = stored_entry(entry.model_dump_json(exclude_defaults=True))
        assert {name: getattr(stored, name) for name, _ in entry} == dict(entry)


@pytest.mark.parametrize(
    "damage",
    [
        {"text": "words"},
        {"text": {"en": "{a}", "args": {"a": {"hu": "no English"}}}},
        {"actor": {"name": "x", "role": "king"}},
        {"at": "2026-03-02T09:15:00"},
        {"at": "9999-12-31T00:00:00Z"},
        {"unknown": 1},
    ],
)
def test_a_damaged_row_is_no_entry(damage):
    assert stored_entry(json.dumps(JOURNAL[0].model_dump(mode="json") | damage)) is None


def test_the_parts_of_its_sentence_are_those_of_the_entry():
    parts = [(entry, name) for entry in JOURNAL for name in (*entry.text.args, "none")]
    assert any(part_of_text(*part) for part in parts)
    for entry, name in parts:
        for indent in (None, 2):
            stored = stored_entry(entry.model_dump_json(indent=indent))
            assert part_of_text(stored, name) == part_of_text(entry, name)

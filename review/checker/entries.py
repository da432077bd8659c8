"""A journal row as the checker reads it.

Most of the time that parsing an `Entry` takes goes into its sentence, and the checker needs few
of those. `StoredEntry` checks the whole row too, but builds a sentence only when it is asked for.
"""

from datetime import MAXYEAR, MINYEAR, datetime
from functools import lru_cache
from typing import Any, Union

from msgspec import Raw, Struct, field, json

from common.text import Text
from states.core.parties import SYSTEM, Actor
from states.core.records import Entry

# The same accounts and parts of sentences come up in case after case.
_actor = lru_cache(maxsize=1024)(Actor.model_validate_json)
_text = lru_cache(maxsize=1024)(Text.model_validate_json)

_Item = Union[str, int, "_StoredText"]


class _StoredText(Struct, forbid_unknown_fields=True):
    en: str
    hu: str | None = None
    args: dict[str, _Item | list[_Item]] = {}


class _Parts(Struct):
    args: dict[str, Raw] = {}


class StoredEntry(Struct, forbid_unknown_fields=True):
    """It has the fields of `Entry`."""

    at: datetime
    kind: str
    stored_text: Raw = field(name="text")
    stored_actor: Raw = field(name="actor", default=Raw())
    seq: int | None = None
    clause: str | None = None
    data: dict[str, Any] = {}
    event_id: str | None = None
    logbook: list[str] = []
    fault_book: list[str] = []

    @property
    def text(self) -> Text:
        return _text(bytes(self.stored_text))

    @property
    def actor(self) -> Actor:
        return _actor(bytes(self.stored_actor)) if self.stored_actor else SYSTEM


AnyEntry = Entry | StoredEntry

_decode = json.Decoder(StoredEntry).decode
_check_text = json.Decoder(_StoredText).decode
_parts = json.Decoder(_Parts).decode


def stored_entry(body: str) -> StoredEntry | None:
    """None if the row is no entry."""
    try:
        entry = _decode(body)
        _check_text(entry.stored_text)
        sound = entry.actor and entry.at.tzinfo and MINYEAR < entry.at.year < MAXYEAR
    except (ValueError, TypeError, RecursionError):
        return None
    return entry if sound else None


def part_of_text(entry: AnyEntry, name: str) -> Text | None:
    """One argument of its sentence, if that is a sentence itself."""
    if isinstance(entry, Entry):
        return part if isinstance(part := entry.text.args.get(name), Text) else None
    spelt = bytes(_parts(entry.stored_text).args.get(name, b""))
    return _text(spelt) if spelt.startswith(b"{") else None

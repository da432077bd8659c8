"""What the checker is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

import msgspec

from review.checker.entries import AnyEntry
from rulebook.rules.site import Site

# Thousands of cases share a few snapshots of a site's rules.
parsed_site = lru_cache(maxsize=64)(Site.model_validate_json)


@dataclass(eq=False)
class Record:
    id: str
    kind: str
    # The snapshot as stored. Cases with the same rules share one object.
    rules: dict[str, Any]
    entries: Sequence[AnyEntry]
    # The time of judging. A duty that is due later is pending.
    now: datetime
    # The other alarms that are, or may be, of the same train.
    others: Sequence["Record"] = ()
    # Each entry's row in the whole journal, by its number. That orders the entries of two cases.
    rows: Mapping[int | None, int] = field(default_factory=dict)

    @property
    def imported(self) -> bool:
        """Past history from another system, which is kept but not judged."""
        return bool(self.entries) and self.entries[0].kind == "imported"

    @cached_property
    def site_json(self) -> bytes:
        """The key under which what follows from the site is cached."""
        return msgspec.json.encode(self.rules["site"])

    @cached_property
    def site(self) -> Site:
        return parsed_site(self.site_json)

    @cached_property
    def upgrade(self) -> AnyEntry | None:
        """The entry at which an alarm's journal of format 1 goes over to format 2."""
        return next((entry for entry in self.entries if entry.kind == "upgraded"), None)

    def format_of(self, entry: AnyEntry) -> int:
        """The format in which this entry of an alarm's journal was written."""
        upgraded = self.upgrade and (entry.seq or 0) >= (self.upgrade.seq or 0)
        return _format(self.upgrade if self.upgrade and upgraded else self.entries[0])

    def format_at(self, at: datetime) -> int:
        return _format(self.upgrade if self.upgrade and at >= self.upgrade.at else self.entries[0])

    def reports(self, *types: str) -> list[AnyEntry]:
        """The accepted reports of these types, or all. Their fields are in `data`."""
        return [e for e in self._reports if e.data["type"] in types] if types else self._reports

    @cached_property
    def _reports(self) -> list[AnyEntry]:
        return [entry for entry in self.entries if entry.kind == "report"]


def _format(opening_or_upgrade: AnyEntry) -> int:
    return int(opening_or_upgrade.data.get("format", 1))

"""For how much of a period each detector was out of the track, out of service or silent."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from review.checker.corrections import without_withdrawn
from review.checker.record import Record

Span = tuple[datetime, datetime]

CAUSES = {"outage": "removed", "fault": "out_of_service", "advisory": "silent"}


def spans_of(record: Record, end: datetime) -> Iterator[Span]:
    """When this outage, fault or advisory kept its detector from working. One may last to `end`."""
    since = None
    for at, down in _changes(without_withdrawn(record)[0]):
        if down:
            since = since or at
        elif since:
            yield since, at
            since = None
    if since:
        yield since, max(since, end)


def _changes(record: Record) -> Iterator[tuple[datetime, bool]]:
    for entry in record.entries:
        data = entry.data
        name = data.get("type") if entry.kind == "report" else entry.kind
        if name in ("removed", "refitted"):
            at = datetime.fromisoformat(data["at"]) if data.get("at") else entry.at
            yield at, name == "removed"
        elif name == "opened":
            yield entry.at, bool(data.get("out_of_service") or data.get("check") == "silent")
        elif name == "service_changed":
            yield entry.at, data["out_of_service"]
        elif name in ("repaired", "resolved"):
            yield entry.at, False


def seconds_within(spans: Iterable[Span], start: datetime, end: datetime) -> int:
    """Time that several spans cover counts once."""
    total, reached = 0.0, start
    for since, until in sorted(spans):
        total += max((min(until, end) - max(since, reached)).total_seconds(), 0)
        reached = max(reached, until)
    return round(total)

"""OCEL 2.0 as JSON. The objects are alarms, trains, wagons and detectors.

A train is one object however many alarms it has, and a report that counts in several of them is
one event. What has been met so far is kept in a temporary database on disk.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from typing import Any, BinaryIO

from pydantic_core import from_json, to_json

from review.log.traces import ATTRIBUTES, Trace

_OBJECT_TYPES = {
    "alarm": ATTRIBUTES,
    "train": {"number": "string"},
    "wagon": {"number": "string"},
    "detector": {"name": "string"},
}
_EVENT_ATTRIBUTES = {
    **dict.fromkeys(("step_id", "post", "post_id", "place"), "string"),
    "entered_at": "time",
}
_SCRATCH = """
PRAGMA journal_mode = OFF;
CREATE TABLE objects (id TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE events (id TEXT, body BLOB);
"""

Json = dict[str, Any]


def write_ocel(traces: Iterable[Trace], out: BinaryIO, language: str) -> None:
    event_types: dict[str, None] = {}
    # With an empty name SQLite makes a file of its own, and deletes it afterwards.
    with closing(sqlite3.connect("")) as scratch:
        scratch.executescript(_SCRATCH)

        def objects() -> Iterator[bytes]:
            for trace in traces:
                event_types.update(dict.fromkeys(event.step for event in trace.events))
                scratch.executemany("INSERT INTO events VALUES (?, ?)", _events(trace))
                for found in _objects(trace):
                    added = scratch.execute(
                        "INSERT OR IGNORE INTO objects VALUES (?)", [found["id"]]
                    )
                    if added.rowcount:
                        yield to_json(found)

        _array(out, b'{"objectTypes"', _types(_OBJECT_TYPES))
        _array(out, b',"objects"', objects())
        _array(out, b',"eventTypes"', _types(dict.fromkeys(event_types, _EVENT_ATTRIBUTES)))
        _array(out, b',"events"', _merged(scratch))
    out.write(b"}\n")


def _array(out: BinaryIO, key: bytes, items: Iterable[bytes]) -> None:
    out.write(key + b":[")
    for number, item in enumerate(items):
        out.write((b",\n" if number else b"\n") + item)
    out.write(b"]")


def _types(types: Mapping[str, Mapping[str, str]]) -> Iterator[bytes]:
    for name, attributes in types.items():
        listed = [{"name": attribute, "type": kind} for attribute, kind in attributes.items()]
        yield to_json({"name": name, "attributes": listed})


def _related(trace: Trace) -> list[Json]:
    """The alarm's train, its detector and its wagons."""
    ids = [("train", trace.run), ("detector", trace.detector_id)]
    ids += [("wagon", f"wagon-{number}") for number in trace.wagons]
    return [{"objectId": id, "qualifier": kind} for kind, id in ids]


def _objects(trace: Trace) -> Iterator[Json]:
    def made(kind: str, id: str, values: Mapping[str, Any], related: list[Json]) -> Json:
        known = ((name, value) for name, value in values.items() if value is not None)
        attributes = [{"name": n, "time": trace.opened_at, "value": v} for n, v in known]
        return {"id": id, "type": kind, "attributes": attributes, "relationships": related}

    yield made("alarm", trace.id, trace.attributes, _related(trace))
    yield made("train", trace.run, {"number": trace.train}, [])
    yield made("detector", trace.detector_id, {"name": trace.detector}, [])
    for number in trace.wagons:
        yield made("wagon", f"wagon-{number}", {"number": number}, [])


def _events(trace: Trace) -> Iterator[tuple[str, bytes]]:
    alarm, related = {"objectId": trace.id, "qualifier": "alarm"}, _related(trace)
    for event in trace.events:
        values = ((name, getattr(event, name)) for name in _EVENT_ATTRIBUTES)
        body = {
            "id": event.id,
            "type": event.step,
            "time": event.time,
            "attributes": [{"name": name, "value": value} for name, value in values if value],
            # Only the raising of the alarm is about its detector and its wagons.
            "relationships": [alarm, *(related if event.step_id == "opened" else related[:1])],
        }
        yield event.id, to_json(body)


def _merged(scratch: sqlite3.Connection) -> Iterator[bytes]:
    """Alarm by alarm and step by step, which orders the events that have the same time."""
    scratch.execute("CREATE INDEX by_id ON events (id)")
    query = """
        SELECT first.id, copy.body FROM events first CROSS JOIN events copy ON copy.id = first.id
        WHERE first.rowid = (SELECT min(rowid) FROM events WHERE id = first.id)
        ORDER BY first.rowid
    """
    for _, rows in groupby(scratch.execute(query), itemgetter(0)):
        first, *copies = (body for _, body in rows)
        if copies:
            event = from_json(first)
            event["relationships"] += [from_json(copy)["relationships"][0] for copy in copies]
            first = to_json(event)
        yield first

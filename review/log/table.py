"""The event log as CSV, with one row for each step of each alarm."""

from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from common.language import renderer
from review.log.traces import ATTRIBUTES, Trace
from review.reports.spreadsheets import Cell, write_csv

# Programs read these, so they are the same in every language.
_COLUMNS = (
    *("case_id", "event_id", "time", "entered_at", "step", "step_id", "post", "post_id", "place"),
    *("run", "train", "wagons", "detector", "detector_id", *ATTRIBUTES),
)


def write_table(traces: Iterable[Trace], out: BinaryIO, language: str) -> None:
    write_csv(_rows(traces), renderer(language), out)


def _rows(traces: Iterable[Trace]) -> Iterator[Sequence[Cell]]:
    yield _COLUMNS
    for trace in traces:
        values = (str(v).lower() if isinstance(v, bool) else v for v in trace.attributes.values())
        train = trace.run, trace.train, " ".join(trace.wagons)
        alarm = (*train, trace.detector, trace.detector_id, *values)
        for e in trace.events:
            step = e.time, e.entered_at, e.step, e.step_id, e.post, e.post_id, e.place
            yield (trace.id, e.id, *step, *alarm)

"""The alarms' steps as an event log for process mining: XES, OCEL 2.0 and CSV.

Each writer takes the alarms one at a time and keeps none, so memory stays flat.
"""

from collections.abc import Callable, Iterable
from typing import BinaryIO, Literal, NamedTuple

from review.log.ocel import write_ocel
from review.log.table import write_table
from review.log.traces import Trace
from review.log.xes import write_xes

FormatName = Literal["xes", "ocel", "csv"]


class Format(NamedTuple):
    write: Callable[[Iterable[Trace], BinaryIO, str], None]
    suffix: str
    media_type: str


FORMATS: dict[FormatName, Format] = {
    "xes": Format(write_xes, "xes", "application/xml"),
    "ocel": Format(write_ocel, "json", "application/json"),
    "csv": Format(write_table, "csv", "text/csv; charset=utf-8"),
}

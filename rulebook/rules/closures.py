"""When a detector may be out of the track for closures."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from common.errors import BadInput, located, reasons
from common.parsing.headings import ColumnSpec
from common.parsing.tables import Choices, Row, Table, read_table
from common.parsing.times import clock_time
from common.text import msg
from rulebook.rules.site import Removal, Site

MAX_FAULTS = 20

# No clock changes on it, so any time of day exists once.
_ORDINARY_DAY = date(2001, 1, 1)
_START = ("kezdet", "kezdete", "kezdés", "kezdő", "vágányzár kezdete", "kezdési")
_END = ("vég", "vége", "befejezés", "befejező", "vágányzár vége", "befejezési", "záró")


def _followed(stems: Iterable[str], *words: str) -> list[str]:
    return [f"{stem} {word}" for stem in stems for word in words]


FIELDS = {
    "start": ColumnSpec(
        [
            *("from", "begin", "starts", "start time", "closure start", "eleje", "mettől", "tól"),
            *_followed(_START, "", "időpont", "idő"),
        ],
        is_date=True,
    ),
    "end": ColumnSpec(
        [
            *("to", "until", "finish", "ends", "end time", "closure end", "meddig", "ig"),
            *_followed(_END, "", "időpont", "idő"),
        ],
        is_date=True,
    ),
    "date": ColumnSpec(
        ["dátum", "vágányzár napja", "vágányzár dátuma"], ["day", "nap"], is_date=True
    ),
    "start_date": ColumnSpec(
        ["from date", *_followed(_START, "dátum", "nap", "napja")], is_date=True
    ),
    "end_date": ColumnSpec(["to date", *_followed(_END, "dátum", "nap", "napja")], is_date=True),
}
_REQUIRED = [("start", "start_date"), ("end", "end_date")]


@dataclass(frozen=True)
class Closure:
    """Both times carry an offset."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class Window:
    """One spell out of the track, and the closures it serves."""

    remove_from: datetime
    refit_by: datetime
    closures: tuple[Closure, ...]


def removal_rule(site: Site) -> Removal:
    if site.removal is None:
        text = msg("{site} has no rule on removal for track closures, so no windows")
        raise BadInput(text.fill(site=site.id))
    return site.removal


def removal_windows(closures: Iterable[Closure], rule: Removal) -> list[Window]:
    """Closures that overlap, touch or are less than the gap apart share a window."""
    gap = timedelta(hours=rule.gap_hours)
    groups: list[list[Closure]] = []
    ends: list[datetime] = []
    # In UTC, because Python subtracts two times of one zone by the wall clock.
    for closure in sorted(closures, key=lambda c: (c.start.astimezone(UTC), c.end.astimezone(UTC))):
        start, end = closure.start.astimezone(UTC), closure.end.astimezone(UTC)
        if ends and (start <= ends[-1] or start - ends[-1] < gap):
            groups[-1].append(closure)
            ends[-1] = max(ends[-1], end)
        else:
            groups.append([closure])
            ends.append(end)
    return [
        Window(
            remove_from=_later(group[0].start, -rule.before_hours),
            refit_by=_later(end, rule.refit_hours),
            closures=tuple(group),
        )
        for group, end in zip(groups, ends, strict=True)
    ]


def _later(at: datetime, hours: int) -> datetime:
    """In UTC: a case stores it, and must replay alike under another time zone setting."""
    return at.astimezone(UTC) + timedelta(hours=hours)


def closure_table(content: bytes, choices: Choices | None = None) -> Table:
    return read_table(content, FIELDS, _REQUIRED, choices)


def closures_of(table: Table) -> list[Closure]:
    """One bad row refuses the table, since leaving it out would give wrong windows."""
    closures, faults = [], []
    for row in table:
        try:
            closures.append(_closure(row))
        except BadInput as error:
            faults += reasons(error)
            if len(faults) >= MAX_FAULTS:
                faults.append(msg("later rows were not checked"))
                break
    if faults:
        raise BadInput(*faults)
    return closures


def _closure(row: Row) -> Closure:
    start = _moment(row, "start", lambda: row.day("start_date") or row.day("date"))
    end = _moment(row, "end", lambda: row.day("end_date") or _day_of_end(row, start))
    if end <= start:
        raise BadInput(msg("row {row}: the end is not after the start", row=row.number))
    return Closure(start, end)


def _moment(row: Row, name: str, day: Callable[[], date | None]) -> datetime:
    at = row.time(name, day() if clock_time(row.cells.get(name)) else None)
    if at := at or row.time(f"{name}_date"):
        return at
    raise located(row.place(name), BadInput(msg("is empty")))


def _day_of_end(row: Row, start: datetime) -> date:
    """A closure from 22:00 to 04:00 ends the next morning."""
    end = row.time("end", on=_ORDINARY_DAY)
    overnight = end and end.date() == _ORDINARY_DAY and end.time() < start.time()
    return start.date() + timedelta(days=1 if overnight else 0)

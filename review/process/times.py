"""How long each duty took, by post, territory, undertaking or time of day. Never by person."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta

from common.names import fold
from common.text import LOCAL_ZONE, Text, msg, verbatim
from review.course import Timing
from review.process.reviewed import Reviewed
from review.reports.spread import Spread
from review.words import DUTIES, post_title

_HOURS_IN_A_BAND = 6


def _time_of_day(case: Reviewed, timing: Timing) -> str:
    hour = (case.opened_at + timedelta(milliseconds=timing.opened)).astimezone(LOCAL_ZONE).hour
    first = hour - hour % _HOURS_IN_A_BAND
    return f"{first:02}:00-{first + _HOURS_IN_A_BAND:02}:00"


GROUPINGS: dict[str, tuple[Text, Callable[[Reviewed, Timing], str | None]]] = {
    "post": (msg("Post"), lambda case, timing: timing.post),
    "territory": (msg("Territory"), lambda case, timing: timing.territory),
    "undertaking": (msg("Undertaking"), lambda case, timing: case.undertaking),
    "time_of_day": (msg("Time of day"), _time_of_day),
}


COLUMNS = (
    *(msg("Duty"), msg("Count"), msg("Late"), msg("Not done")),
    *(msg("Median"), msg("90th percentile")),
)
EXPLANATION = msg(
    "A duty's time runs from its opening until it was confirmed. The times are of the duties that "
    "were done. One that became needless before its deadline is not counted."
)


@dataclass
class DutyTimes(Spread):
    """The times are of the duties that were done."""

    by: str
    # None where it is not known.
    group: str | None
    duty: str
    count: int = 0
    late: int = 0

    @property
    def not_done(self) -> int:
        return self.count - len(self.seconds)

    @property
    def group_title(self) -> Text:
        if self.group is None:
            return msg("not known")
        return post_title(self.group) if self.by == "post" else verbatim(self.group)

    def document(self) -> dict[str, str | float | None]:
        counts = {"count": self.count, "late": self.late, "not_done": self.not_done}
        times = {"median_s": self.median, "p90_s": self.p90}
        return {self.by: self.group, "duty": self.duty, **counts, **times}


def duty_times(cases: Iterable[Reviewed], by: str) -> list[DutyTimes]:
    """By group, and within one in the order of the procedure."""
    rows: dict[tuple[str, str], DutyTimes] = {}
    for case in cases:
        for timing, group in _grouped(case, by):
            key = fold(group or ""), timing.duty
            row = rows.get(key) or rows.setdefault(key, DutyTimes(by, group, timing.duty))
            row.count += 1
            row.late += timing.late
            if timing.took is not None:
                row.seconds.append(timing.took / 1000)
    place = {name: number for number, name in enumerate(DUTIES)}
    order = sorted(
        rows, key=lambda key: (not key[0], key[0], place.get(key[1], len(place)), key[1])
    )
    return [rows[key] for key in order]


def in_row(case: Reviewed, by: str, group: str | None, duty: str) -> Iterator[Timing]:
    """The case's duties that count in this row."""
    for timing, its in _grouped(case, by):
        if timing.duty == duty and fold(its or "") == fold(group or ""):
            yield timing


def _grouped(case: Reviewed, by: str) -> Iterator[tuple[Timing, str | None]]:
    group_of = GROUPINGS[by][1]
    return ((timing, group_of(case, timing)) for timing in case.ran.duties)

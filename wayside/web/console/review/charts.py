"""The geometry of the review's plots, in percent of their width. The templates draw the SVG."""

from dataclasses import dataclass
from datetime import datetime

from common.text import Text, decimal, joined, msg, verbatim
from review.checker.verdicts import Verdict
from review.reports.periods import TIME_TITLES, Group, Period
from review.reports.spread import duration


@dataclass
class DutyBar:
    alarm: str
    verdict: Verdict
    start: float
    end: float
    # None where the deadline lies beyond the right edge.
    due: float | None
    took: Text
    allowed: Text


@dataclass
class DutyChart:
    start: datetime
    end: datetime
    bars: list[DutyBar]


@dataclass
class Bar:
    group: Group
    length: float
    words: Text | str
    # A paler bar behind it.
    reach: float = 0


@dataclass
class BarChart:
    figure: str
    title: Text
    legend: Text
    bars: list[Bar]


def duty_timeline(verdicts: dict[str, list[Verdict]], now: datetime) -> DutyChart | None:
    """The duties of a train's alarms, given by alarm, on one axis.

    It spans what happened. A deadline hours later would squeeze all of that into a line.
    """
    timed = [
        (v.since, v.due_at, v, id)
        for id, some in verdicts.items()
        for v in some
        if v.since and v.due_at and v.outcome != "not_needed"
    ]
    if not timed:
        return None
    start = min(since for since, *_ in timed)
    end = max(verdict.done_at or now for _, _, verdict, _ in timed)
    span = max((end - start).total_seconds(), 0.001)

    def x(at: datetime) -> float:
        return round(0.5 + 99 * max((at - start).total_seconds(), 0) / span, 2)

    bars = [
        DutyBar(
            id,
            verdict,
            x(since),
            x(verdict.done_at or now),
            x(due) if due <= end else None,
            duration(max(((verdict.done_at or now) - since).total_seconds(), 0)),
            duration(max((due - since).total_seconds(), 0)),
        )
        for since, due, verdict, id in sorted(timed, key=lambda each: each[:2])
    ]
    return DutyChart(start, end, bars)


def period_plots(period: Period) -> list[BarChart]:
    groups, plots = period.groups, []
    for name, title in TIME_TITLES.items():
        times = [(group, group.median(name), group.ninetieth(name)) for group in groups]
        longest = max((far or 0 for _, _, far in times), default=0)
        bars = [
            Bar(
                group,
                _share(middle, longest),
                joined([duration(middle), duration(far)], " / ") if far is not None else "–",
                _share(far, longest),
            )
            for group, middle, far in times
        ]
        legend = msg("median / 90th percentile, from the alarm's arrival")
        plots.append(BarChart(name, title, legend, bars))
    most = max((group.missed_stops for group in groups), default=0)
    missed = [Bar(g, _share(g.missed_stops, most), str(g.missed_stops)) for g in groups]
    empty = [
        Bar(g, rate, joined([decimal(rate), verbatim(f"% ({g.nothing_found}/{g.settled})")], " "))
        if (rate := g.nothing_found_percent) is not None
        else Bar(g, 0, "–")
        for g in groups
    ]
    of_missed = msg("places at which the train could not be stopped")
    of_empty = msg("of the alarms inspected or dismissed as false")
    return [
        *plots,
        BarChart("missed_stops", msg("Missed stops"), of_missed, missed),
        BarChart("nothing_found", msg("Nothing found"), of_empty, empty),
    ]


def _share(value: float | None, whole: float) -> float:
    return round(100 * value / whole, 2) if value and whole else 0

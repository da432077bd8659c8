"""The rows of a period's report and of a list of cases, for export."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from common.text import Text, msg
from review.reports.periods import GROUPINGS, TIME_TITLES, Period
from review.reports.spreadsheets import Cell

# The reader's words for each `subject` and each `level`.
Names = Mapping[str, Mapping[str, Text]]

RESULTS = {
    "found": msg("defect found"),
    "nothing_found": msg("nothing found"),
    "test": msg("test alarm"),
}


def period_rows(period: Period, by: str, names: Names) -> Iterator[Sequence[Cell]]:
    words = names.get("subject" if by == "detector" else by)
    measures = (msg("{time}: cases"), msg("{time}: median (s)"), msg("{time}: 90th percentile (s)"))
    yield [
        GROUPINGS[by][0],
        *([id_of(GROUPINGS[by][0])] if words is not None else []),
        *(msg("Alarms"), msg("With a breach"), msg("With a missed deadline"), msg("Missed stops")),
        *(msg("Inspected or false"), msg("Nothing found"), msg("Nothing found (%)")),
        *(measure.fill(time=title) for title in TIME_TITLES.values() for measure in measures),
    ]
    for group in (*period.groups, period.total):
        times = [(len(group.seconds[n]), group.median(n), group.ninetieth(n)) for n in TIME_TITLES]
        name = (words or {}).get(group.name or "", group.name) or msg("not known")
        yield [
            msg("Total") if group is period.total else name,
            *([group.name] if words is not None else []),
            *(group.alarms, group.with_breach, group.with_late, group.missed_stops),
            *(group.settled, group.nothing_found, group.nothing_found_percent),
            *(figure for three in times for figure in three),
        ]


def id_of(title: Text) -> Text:
    return msg("{column}: id", column=title)


def case_rows(rows: Iterable[Any], names: Names) -> Iterator[Sequence[Cell]]:
    yield [
        *(msg("Case"), msg("Opened"), msg("Detector or line"), msg("Level"), msg("Train number")),
        *(msg("Undertaking"), msg("Closed"), msg("Signed off"), msg("Breaches")),
        *(msg("Missed deadlines"), msg("Missed stops"), msg("Result")),
        *(msg("{time} (s)", time=title) for title in TIME_TITLES.values()),
        msg("Late entries and corrections"),
        *(id_of(msg("Detector or line")), id_of(msg("Level"))),
    ]
    for row in rows:
        times = (getattr(row, name) for name in TIME_TITLES)
        yield [
            *(row.case_id, row.opened_at, names["subject"].get(row.subject, row.subject)),
            *(names["level"].get(row.level, row.level), row.train, row.undertaking),
            *(msg("yes") if flag else msg("no") for flag in (row.closed, row.signed_off)),
            *(row.breaches, row.late, row.missed_stops, RESULTS.get(row.result)),
            *(None if milliseconds is None else milliseconds / 1000 for milliseconds in times),
            *(row.amendments, row.subject, row.level),
        ]

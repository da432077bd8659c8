"""A period report's tables. The console, the PDF and the CSV files all show these."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from common.text import Text, decimal, joined, moment, msg, verbatim
from review.period.data import Item, PeriodData
from review.process import times
from review.reports.spread import duration
from review.words import step_title
from rulebook.instructions.citations import cited

Cell = Text | str | int | datetime | None


class PeriodTable(NamedTuple):
    name: str
    title: Text
    # Each with its share of the width.
    columns: list[tuple[Text, float]]
    rows: list[list[Cell]]
    note: Text | None = None
    # The column that has a case's id.
    case_column: int | None = None


LISTS = {
    "breaches": msg("Breaches of the instruction"),
    "missed_deadlines": msg("Missed deadlines"),
    "missed_stops": msg("Missed stops"),
    "precautions": msg("Precautions"),
    "unreviewed": msg("Cases not signed off"),
    "rule_changes": msg("Changes of the rules"),
    "restores": msg("Restores of the register"),
}
SCOPE = msg(
    "A case belongs to the period in which it opened. Imported alarms are not counted. "
    "Test alarms left out: {count}."
)
_OF_NO_CASE = ("rule_changes", "restores")


def totals(data: PeriodData) -> dict[str, tuple[Text, int]]:
    listed = {n: (t, sum(item.count for item in getattr(data, n))) for n, t in LISTS.items()}
    return {"alarms": (msg("Alarms"), data.alarms), **listed}


def cautions(data: PeriodData) -> Iterator[Text]:
    if not data.ended:
        yield msg("The period had not ended. It is covered up to {time}.", time=moment(data.until))
    if data.left_out:
        yield left_out(data.left_out)


def left_out(ids: list[str]) -> Text:
    return msg(
        "Cases left out, because an archive file is missing or a record is damaged: {count}. "
        "The first is {id}.",
        count=len(ids),
        id=ids[0],
    )


def tables(data: PeriodData, language: str) -> Iterator[PeriodTable]:
    for name, title in LISTS.items():
        yield _list(name, title, getattr(data, name), language)
    yield _availability(data, language)
    yield _duties(data, language)
    yield _variants(data)


def _list(name: str, title: Text, items: list[Item], language: str) -> PeriodTable:
    if name in _OF_NO_CASE:
        rows: list[list[Cell]] = [[item.at, item.text.in_language(language)] for item in items]
        return PeriodTable(name, title, [(msg("Time"), 33), (msg("Entry"), 145)], rows)
    columns: list[tuple[Text, float]] = [(msg("Time"), 33), (msg("Case"), 30), (msg("Entry"), 90)]
    rows = [[item.at, item.case, item.text.in_language(language)] for item in items]
    if name == "breaches":
        columns.append((msg("Clause"), 30))
        rows = [[*row, cited(item.clause or "")] for row, item in zip(rows, items, strict=True)]
    return PeriodTable(name, title, columns, rows, case_column=1)


def _availability(data: PeriodData, language: str) -> PeriodTable:
    columns: list[tuple[Text, float]] = [(msg("Detector"), 56), (msg("Alarms"), 20)]
    columns += [(msg("Out of the track"), 24), (msg("Out of service"), 24), (msg("Silent"), 28)]
    rows: list[list[Cell]] = [
        [
            *(row.detector.in_language(language), row.alarms),
            *(duration(row.removed_s or None), duration(row.out_of_service_s or None)),
            duration(row.silent_s or None) if row.watched or row.silent_s else msg("not watched"),
            None
            if row.available_percent is None
            else joined([decimal(row.available_percent), verbatim("%")], " "),
        ]
        for row in data.availability
    ]
    note = msg(
        "Silent is from an advisory of silence to its answer. For a detector that is not watched, "
        "only the faults and removals that people reported are known."
    )
    title = msg("Availability of the detectors")
    return PeriodTable("availability", title, [*columns, (msg("Available"), 28)], rows, note)


def _duties(data: PeriodData, language: str) -> PeriodTable:
    rows: list[list[Cell]] = [
        [
            *(row.post.in_language(language), row.duty.in_language(language)),
            *(row.count, row.late, row.not_done, duration(row.median_s), duration(row.p90_s)),
        ]
        for row in data.duties
    ]
    columns = zip((msg("Post"), *times.COLUMNS), (36, 48, 14, 15, 21, 22, 22), strict=True)
    return PeriodTable("duties", msg("Times of the duties"), list(columns), rows, times.EXPLANATION)


def _variants(data: PeriodData) -> PeriodTable:
    titles = msg("Steps"), msg("Alarms"), msg("With a breach"), msg("Median")
    rows: list[list[Cell]] = [
        [joined(map(step_title, v.steps), " › "), v.count, v.with_breach, duration(v.median_s)]
        for v in data.variants
    ]
    return PeriodTable(
        "variants", msg("Variants"), list(zip(titles, (108, 20, 28, 22), strict=True)), rows
    )

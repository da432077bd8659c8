"""Where a period's time went: the duties' times, the process map, and the cases behind each."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import dropwhile, islice, pairwise
from typing import Any, TypeVar
from urllib.parse import urlencode

from fastapi import Response
from sqlalchemy import Connection

from common.fields import Name
from common.text import Text, joined, msg, verbatim
from review.period.tables import left_out
from review.process import map as maps
from review.process import paths, times
from review.process.reviewed import Reviewed, ReviewedCases
from review.reports import exports, spreadsheets
from review.reports.spread import duration
from review.words import duty_title, post_title, step_title
from wayside.web import periods
from wayside.web.console.frame.filters import PAGE_SIZE, filtered_page, one_page, parse
from wayside.web.console.frame.request_context import UserContext
from wayside.web.console.frame.routing import console_router
from wayside.web.console.review.period_reports import Format, export
from wayside.web.console.review.review_filters import CaseFilters, Reviewer, TimeFilters
from wayside.web.console.review.reviewing import empty_case_list

MOST_VARIANTS = 30

F = TypeVar("F", bound=CaseFilters)

router = console_router("/reports")


class BehindFilters(TimeFilters):
    """Chooses the cases behind one figure."""

    duty: Name | None = None
    group: Name | None = None
    late: bool = False
    not_done: bool = False
    step: Name | None = None
    then: Name | None = None
    variant: Name | None = None
    breach: bool = False
    after: Name | None = None

    def holds_for(self, case: Reviewed) -> bool:
        if self.duty:
            timings = times.in_row(case, self.per, self.group, self.duty)
            return any(
                (timing.late or not self.late) and (timing.took is None or not self.not_done)
                for timing in timings
            )
        steps = paths.steps_of(case)
        if self.variant:
            same = case.closed and paths.variant_id(steps) == self.variant
            return bool(same and (case.breaches or not self.breach))
        return (self.step, self.then) in [*pairwise(steps)] if self.then else self.step in steps

    def title(self) -> Text:
        if self.duty:
            group = post_title(self.group) if self.group else msg("not known")
            only = [msg("Late")] * self.late + [msg("Not done")] * self.not_done
            parts = [duty_title(self.duty), group, *only]
        elif self.variant:
            parts = [msg("Variants"), verbatim(self.variant), *[msg("With a breach")] * self.breach]
        else:
            return joined([step_title(name) for name in (self.step, self.then) if name], " › ")
        return joined(parts, ", ")


@router.get("/times")
async def times_page(ctx: Reviewer) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: TimeFilters) -> dict[str, Any]:
        rows = times.duty_times(cases, wanted.per)
        longest: dict[str, float] = {}
        for row in rows:
            longest[row.duty] = max(longest.get(row.duty, 0), row.p90 or 0)
        return {"rows": rows, "grouping": times.GROUPINGS[wanted.per][0], "longest": longest}

    shown = {"columns": times.COLUMNS, "explanation": times.EXPLANATION}
    return await _page(ctx, "period_times.html", TimeFilters, figures, **shown)


@router.get("/times.{format}")
async def export_times(format: Format, ctx: Reviewer) -> Response:
    wanted = parse(TimeFilters, ctx.request.query_params)
    rows = await ctx.read(lambda db: times.duty_times(_cases(db, ctx, wanted), wanted.per))
    name = f"wayside-times-{wanted.per}-{wanted.first_day}-{wanted.last_day}"
    return await export(ctx, _time_rows(rows, wanted.per), name, format)


def _time_rows(rows: list[times.DutyTimes], by: str) -> spreadsheets.Rows:
    group, (duty, *counts, median, p90) = times.GROUPINGS[by][0], times.COLUMNS
    seconds = [msg("{time} (s)", time=title) for title in (median, p90)]
    yield [group, duty, *counts, *seconds, exports.id_of(group), exports.id_of(duty)]
    for row in rows:
        figures = row.count, row.late, row.not_done, row.median, row.p90
        yield [row.group_title, duty_title(row.duty), *figures, row.group, row.duty]


@router.get("/process")
async def process_page(ctx: Reviewer) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: CaseFilters) -> dict[str, Any]:
        found = paths.process(cases)
        return {"process": found, "drawing": maps.process_map(found.steps, found.edges, ctx.render)}

    shown = {"most": MOST_VARIANTS, "explanation": maps.EXPLANATION}
    return await _page(ctx, "period_process.html", CaseFilters, figures, **shown)


@router.get("/behind")
async def cases_behind(ctx: Reviewer) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: BehindFilters) -> dict[str, Any]:
        if wanted.after:
            cases = islice(dropwhile(lambda case: case.case_id != wanted.after, cases), 1, None)
        rows = list(islice(filter(wanted.holds_for, cases), PAGE_SIZE + 1))
        return one_page(rows, lambda row: row.case_id) | {"figure": wanted.title()}

    shown = empty_case_list(ctx) | {"exports": False}
    return await _page(ctx, "period_cases.html", BehindFilters, figures, **shown)


def _cases(db: Connection, ctx: UserContext, wanted: CaseFilters) -> ReviewedCases:
    first, last = periods.period_of(wanted.first_day, wanted.last_day)
    chosen = replace(wanted.selection(), first_day=first, last_day=last)
    return periods.reports(ctx).reading(db, chosen)


async def _page(
    ctx: UserContext,
    template: str,
    model: type[F],
    figures: Callable[[Iterable[Reviewed], F], dict[str, Any]],
    **shown: Any,
) -> Response:
    """`figures` runs in a thread of the register's, and gives the template's values."""

    def read(db: Connection, wanted: F) -> dict[str, Any]:
        def behind(**figure: object) -> str:
            query = {name: value for name, value in (dict(wanted) | figure).items() if value}
            return f"/reports/behind?{urlencode(query)}"

        found = figures(cases := _cases(db, ctx, wanted), wanted) | {"behind": behind}
        return found | {"left_out": cases.unreadable and left_out(cases.unreadable)}

    shown |= {"duration": duration, "duty_title": duty_title, "step_title": step_title}
    return await filtered_page(ctx, template, model, lambda wanted: ctx.read(read, wanted), **shown)

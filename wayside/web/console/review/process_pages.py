"""Where a period's time went: the duties' times, the process map, and the cases behind each."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import dropwhile, islice, pairwise
from typing import Any
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection

from common.fields import Name
from common.text import Text, joined, label, msg, verbatim
from register import clock
from review.period.tables import left_out
from review.process import map as maps
from review.process import paths, times
from review.process.reviewed import Reviewed
from review.reports import exports
from review.reports.selection import Selection, period_days
from review.reports.spread import duration
from review.words import duty_title, post_title, step_title
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.review.period_reports import ROLES, refuse_if_long
from wayside.web import periods
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router
from wayside.web.console.review import review_filters
from wayside.web.console.review.period_reports import Format, export
from wayside.web.console.review.review_filters import Filters, TimeFilters
from wayside.web.console.review.reviewing import PAGE_SIZE

MOST_VARIANTS = 30

router = console_router("/reports")


class Behind(TimeFilters):
    """Which figure's cases are wanted. These come only by a link."""

    duty: Name | None = Field(None, title=label("Duty"))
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
            timings = times.in_row(case, self.per or "post", self.group, self.duty)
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
async def times_page(ctx: SignedIn) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: TimeFilters) -> dict[str, Any]:
        rows = times.duty_times(cases, by := wanted.per or "post")
        longest: dict[str, float] = {}
        for row in rows:
            longest[row.duty] = max(longest.get(row.duty, 0), row.p90 or 0)
        return {"rows": rows, "grouping": times.GROUPINGS[by][0], "longest": longest}

    shown = {"columns": times.COLUMNS, "explanation": times.EXPLANATION}
    return await _page(ctx, "period_times.html", TimeFilters, figures, **shown)


@router.get("/times.{format}")
async def export_times(format: Format, ctx: SignedIn) -> Response:
    access.require(ctx.actor, *ROLES)
    wanted = review_filters.parse(TimeFilters, ctx.request.query_params)
    chosen, by = _selection(wanted), wanted.per or "post"
    reports, read = periods.reports(ctx), ctx.services.database.read
    rows = await read(lambda db: times.duty_times(reports.reading(db, chosen), by))
    name = f"wayside-times-{by}-{chosen.first_day}-{chosen.last_day}"
    return await export(ctx, _time_rows(rows, by), name, format)


def _time_rows(rows: list[times.DutyTimes], by: str) -> exports.Rows:
    group, (duty, *counts, median, p90) = times.GROUPINGS[by][0], times.COLUMNS
    seconds = [msg("{time} (s)", time=title) for title in (median, p90)]
    yield [group, duty, *counts, *seconds, exports.id_of(group), exports.id_of(duty)]
    for row in rows:
        figures = row.count, row.late, row.not_done, row.median, row.p90
        yield [row.group_title, duty_title(row.duty), *figures, row.group, row.duty]


@router.get("/process")
async def process_page(ctx: SignedIn) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: Filters) -> dict[str, Any]:
        found = paths.process(cases)
        return {"process": found, "drawing": maps.process_map(found.steps, found.edges, ctx.render)}

    shown = {"most": MOST_VARIANTS, "explanation": maps.EXPLANATION}
    return await _page(ctx, "period_process.html", Filters, figures, **shown)


@router.get("/behind")
async def cases_behind(ctx: SignedIn) -> Response:
    def figures(cases: Iterable[Reviewed], wanted: Behind) -> dict[str, Any]:
        if wanted.after:
            cases = islice(dropwhile(lambda case: case.case_id != wanted.after, cases), 1, None)
        rows = list(islice(filter(wanted.holds_for, cases), PAGE_SIZE + 1))
        last = rows[PAGE_SIZE - 1].case_id if len(rows) > PAGE_SIZE else None
        return {"rows": rows[:PAGE_SIZE], "last": last, "figure": wanted.title(), "wanted": wanted}

    shown: dict[str, Any] = {"rows": [], "last": None, "figure": None, "wanted": None}
    shown |= {"names": review_filters.names(ctx), "kinds": review_filters.KIND_TITLES, "lines": {}}
    shown |= {"paged": "after" in ctx.request.query_params, "exports": False}
    return await _page(ctx, "period_cases.html", Behind, figures, **shown)


def _selection(wanted: Filters) -> Selection:
    first, last = period_days(wanted.first_day, wanted.last_day, clock.now())
    refuse_if_long(first, last)
    return replace(wanted.selection(), first_day=first, last_day=last)


async def _page(
    ctx: UserContext,
    template: str,
    model: type[review_filters.F],
    figures: Callable[[Iterable[Reviewed], review_filters.F], dict[str, Any]],
    **shown: Any,
) -> Response:
    """`figures` runs in a thread of the register's, and gives the template's values."""
    access.require(ctx.actor, *ROLES)
    asked, reasons = ctx.request.query_params, []
    values = {name: value for name, value in asked.items() if value and name != "after"}
    values |= {"per": values.get("per", "post")} if model is TimeFilters else {}

    def read(db: Connection) -> dict[str, Any]:
        reading = periods.reports(ctx).reading(db, chosen)
        found = figures(reading, wanted)
        return found | {"left_out": reading.unreadable and left_out(reading.unreadable)}

    try:
        chosen = _selection(wanted := review_filters.parse(model, asked))
        values |= {"first_day": str(chosen.first_day), "last_day": str(chosen.last_day)}
        shown |= await ctx.services.database.read(read)
    except Refusal as refusal:
        reasons = refusal.reasons

    def behind(**figure: object) -> str:
        return f"/reports/behind?{urlencode(values | {n: v for n, v in figure.items() if v})}"

    words = {"duration": duration, "duty_title": duty_title, "step_title": step_title}
    return await ctx.page(
        template,
        422 if reasons else 200,
        fields=review_filters.fields(model, ctx, values),
        reasons=reasons,
        query=urlencode(values),
        behind=behind,
        **words,
        **shown,
    )

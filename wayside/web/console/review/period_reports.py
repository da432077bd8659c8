"""Period reports with their plots, and the exports."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import Response

from common.text import msg
from documents import off_loop
from review.reports import exports, periods, selection, spreadsheets
from wayside.refusals import Refusal
from wayside.web.console.frame.filters import filtered_page, names_in, parse
from wayside.web.console.frame.request_context import UserContext
from wayside.web.console.frame.routing import console_router
from wayside.web.console.review import charts
from wayside.web.console.review.review_filters import (
    PeriodFilters,
    QueueFilters,
    Reviewer,
    query_of,
)
from wayside.web.console.review.reviewing import case_list
from wayside.web.periods import download

MOST_GROUPS, MOST_CASES = 400, 50_000

Format = Literal["csv", "xlsx"]

router = console_router("/reports")


@router.get("")
async def report_page(ctx: Reviewer) -> Response:
    async def results(wanted: PeriodFilters) -> dict[str, Any]:
        chosen, by = wanted.selection(), wanted.by
        period = await ctx.read(periods.period, chosen, by)
        if len(period.groups) > MOST_GROUPS:
            text = msg("That is over {most} groups. Choose a shorter period.", most=MOST_GROUPS)
            raise Refusal(422, text)

        def cases_of(figure: str, group: periods.Group) -> str:
            part = chosen if group is period.total else periods.narrowed(chosen, by, group)
            return f"/reports/cases?{query_of(replace(part, figure=figure))}"

        return {
            "period": period,
            "cases_of": cases_of,
            "titles": QueueFilters.choices["figure"],
            "names": names_in(ctx.services.rules.current).get(by, {}),
            "grouping": PeriodFilters.choices["by"][by],
            "plots": charts.period_plots(period),
        }

    return await filtered_page(ctx, "period_report.html", PeriodFilters, results)


@router.get("/cases")
async def cases_of_a_figure(ctx: Reviewer) -> Response:
    return await case_list(ctx, "period_cases.html")


@router.get("/period.{format}")
async def export_period(format: Format, ctx: Reviewer) -> Response:
    wanted = parse(PeriodFilters, ctx.request.query_params)
    period = await ctx.read(periods.period, wanted.selection(), wanted.by)
    name = f"wayside-{wanted.by}-{wanted.first_day}-{wanted.last_day}"
    rows = exports.period_rows(period, wanted.by, names_in(ctx.services.rules.current))
    return await export(ctx, rows, name, format)


@router.get("/cases.{format}")
async def export_cases(format: Format, ctx: Reviewer) -> Response:
    chosen = parse(QueueFilters, ctx.request.query_params).selection()
    rows = await ctx.read(selection.newest, chosen, MOST_CASES + 1)
    if len(rows) > MOST_CASES:
        text = msg("That is over {most} cases. Choose a shorter period.", most=MOST_CASES)
        raise Refusal(422, text)
    names = names_in(ctx.services.rules.current)
    names["subject"] |= {id: rules.line.name for id, rules in ctx.services.lines.rules.items()}
    return await export(ctx, exports.case_rows(rows, names), "wayside-cases", format)


async def export(ctx: UserContext, rows: spreadsheets.Rows, name: str, format: Format) -> Response:
    for_excel = format == "csv" and ctx.request.query_params.get("excel") == "hu"
    write = spreadsheets.as_hungarian_csv if for_excel else spreadsheets.WRITERS[format]
    content = await off_loop(write, rows, ctx.render)
    return download(content, f"{name}.{format}", spreadsheets.MEDIA_TYPES[format])

"""Period reports with their plots, and the exports."""

from dataclasses import replace
from typing import Literal
from urllib.parse import urlencode

from fastapi import Response

from common.text import msg
from documents import off_loop
from register import clock
from review.reports import exports, periods, selection
from review.reports.selection import Selection
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.review.period_reports import ROLES
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router
from wayside.web.console.review import charts, review_filters
from wayside.web.console.review.review_filters import PeriodFilters, QueueFilters
from wayside.web.console.review.reviewing import case_list
from wayside.web.periods import download

MOST_GROUPS, MOST_CASES = 400, 50_000

Format = Literal["csv", "xlsx"]

router = console_router("/reports")


@router.get("")
async def report_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *ROLES)
    values, period, reasons = dict(ctx.request.query_params), None, []
    try:
        chosen, by = _wanted(ctx)
        values |= {"first_day": str(chosen.first_day), "last_day": str(chosen.last_day), "by": by}
        period = await ctx.services.database.read(periods.period, chosen, by)
        if len(period.groups) > MOST_GROUPS:
            text = msg("That is over {most} groups. Choose a shorter period.", most=MOST_GROUPS)
            raise Refusal(422, text)
    except Refusal as refusal:
        period, reasons = None, refusal.reasons
    names = review_filters.names(ctx)

    def cases_of(figure: str, group: periods.Group) -> str:
        part = chosen if period and group is period.total else periods.narrowed(chosen, by, group)
        return f"/reports/cases?{review_filters.query_of(replace(part, figure=figure))}"

    return await ctx.page(
        "period_report.html",
        422 if reasons else 200,
        fields=review_filters.fields(PeriodFilters, ctx, values),
        reasons=reasons,
        period=period,
        cases_of=cases_of,
        titles={name: title for name, (title, _) in selection.FIGURES.items()},
        names={"detector": names["subject"], "level": names["level"]}.get(values.get("by", ""), {}),
        grouping=periods.GROUPINGS[values["by"]][0] if period else None,
        plots=charts.period_plots(period) if period else [],
        query=urlencode({name: value for name, value in values.items() if value}),
    )


@router.get("/cases")
async def cases_of_a_figure(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *ROLES)
    return await case_list(ctx, "period_cases.html")


@router.get("/period.{format}")
async def export_period(format: Format, ctx: SignedIn) -> Response:
    access.require(ctx.actor, *ROLES)
    chosen, by = _wanted(ctx)
    period = await ctx.services.database.read(periods.period, chosen, by)
    name = f"wayside-{by}-{chosen.first_day}-{chosen.last_day}"
    rows = exports.period_rows(period, by, review_filters.names(ctx))
    return await export(ctx, rows, name, format)


@router.get("/cases.{format}")
async def export_cases(format: Format, ctx: SignedIn) -> Response:
    access.require(ctx.actor, *ROLES)
    chosen = review_filters.parse(QueueFilters, ctx.request.query_params).selection()
    rows = await ctx.services.database.read(selection.newest, chosen, MOST_CASES + 1)
    if len(rows) > MOST_CASES:
        text = msg("That is over {most} cases. Choose a shorter period.", most=MOST_CASES)
        raise Refusal(422, text)
    names = review_filters.names(ctx)
    names["subject"] |= {id: rules.line.name for id, rules in ctx.services.lines.rules.items()}
    return await export(ctx, exports.case_rows(rows, names), "wayside-cases", format)


def _wanted(ctx: UserContext) -> tuple[Selection, str]:
    wanted = review_filters.parse(PeriodFilters, ctx.request.query_params)
    first, last = selection.period_days(wanted.first_day, wanted.last_day, clock.now())
    return replace(wanted.selection(), first_day=first, last_day=last), wanted.by or "detector"


async def export(ctx: UserContext, rows: exports.Rows, name: str, format: Format) -> Response:
    for_excel = format == "csv" and ctx.request.query_params.get("excel") == "hu"
    write = exports.as_hungarian_csv if for_excel else exports.WRITERS[format]
    content = await off_loop(write, rows, ctx.render)
    return download(content, f"{name}.{format}", exports.MEDIA_TYPES[format])

"""The period report in the console: reading it, signing it off, and its downloads."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field

from common.fields import LocalTime, Model
from common.text import label
from review.log import FormatName
from review.period import sign_offs, tables
from wayside.web import periods
from wayside.web.console.frame import forms
from wayside.web.console.frame.filters import Filters, filtered_page, parse
from wayside.web.console.frame.request_context import Auditor, UserContext
from wayside.web.console.frame.routing import console_router, redirect
from wayside.web.console.review.review_filters import Reviewer

MOST_ROWS = 100

router = console_router("/reports")


class ReportRead(Model):
    until: LocalTime = Field(title=label("Time"))


def _days(ctx: UserContext) -> periods.Days:
    wanted = parse(Filters, ctx.request.query_params)
    return periods.period_of(wanted.first_day, wanted.last_day)


@router.get("/signed")
async def report_page(ctx: Reviewer) -> Response:
    async def results(wanted: Filters) -> dict[str, Any]:
        return {
            "report": await periods.current_report(ctx, _days(ctx)),
            "sign_offs": (await ctx.read(sign_offs.every))[:MOST_ROWS],
            # The other tabs' filters do not apply to this report, so its links leave them out.
            "query": urlencode(dict(wanted)),
        }

    shown: dict[str, Any] = {"tables": tables, "most": MOST_ROWS}
    return await filtered_page(ctx, "period_signed.html", Filters, results, **shown)


@router.get("/signed.zip")
async def report_file(ctx: Reviewer, sha256: str | None = None) -> Response:
    days = _days(ctx)
    if sha256:
        report = await ctx.read(periods.reports(ctx).signed_off, *days, sha256)
    else:
        report = await periods.current_report(ctx, days)
    return await periods.report_file(ctx, report, ctx.actor, ctx.language)


@router.post("/signed")
async def sign_report_off(ctx: Auditor) -> Response:
    days, seen = _days(ctx), forms.parse(ReportRead, ctx.form)
    digest, words = ctx.form.get("sha256", ""), ctx.form.get("text", "")
    await periods.sign_off(ctx, ctx.actor, days, seen.until, digest, words)
    return redirect(f"/reports/signed?first_day={days[0]}&last_day={days[1]}")


@router.get("/log.{format}")
async def event_log(format: FormatName, ctx: Reviewer) -> Response:
    return await ctx.read(periods.event_log, ctx, _days(ctx), format)

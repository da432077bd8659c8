"""The period report in the console: reading it, signing it off, and its downloads."""

from datetime import date
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field

from common.fields import LocalTime, Model
from common.text import label
from review.log import FormatName
from review.period import sign_offs, tables
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.review import period_reports
from wayside.web import periods
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect
from wayside.web.console.review import review_filters
from wayside.web.console.review.review_filters import Days

MOST_ROWS = 100

router = console_router("/reports")


class Seen(Model):
    until: LocalTime = Field(title=label("Time"))


def _days(ctx: UserContext) -> tuple[date, date]:
    access.require(ctx.actor, *period_reports.ROLES)
    wanted = forms.parse(Days, ctx.request.query_params)
    return periods.period_of(wanted.first_day, wanted.last_day)


def _values(days: tuple[date, date]) -> dict[str, str]:
    return {"first_day": str(days[0]), "last_day": str(days[1])}


@router.get("/signed")
async def report_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *period_reports.ROLES)
    values, report, reasons = dict(ctx.request.query_params), None, []
    read = ctx.services.database.read
    try:
        values = _values(days := _days(ctx))
        report = await periods.current_report(ctx, days)
    except Refusal as refusal:
        reasons = refusal.reasons
    return await ctx.page(
        "period_signed.html",
        422 if reasons else 200,
        fields=review_filters.fields(Days, ctx, values),
        reasons=reasons,
        query=urlencode(values),
        report=report,
        tables=tables,
        most=MOST_ROWS,
        sign_offs=(await read(sign_offs.every))[:MOST_ROWS],
    )


@router.get("/signed.zip")
async def report_file(ctx: SignedIn, sha256: str | None = None) -> Response:
    days = _days(ctx)
    if sha256:
        report = await ctx.read(periods.reports(ctx).signed_off, *days, sha256)
    else:
        report = await periods.current_report(ctx, days)
    return await periods.report_file(ctx, report, ctx.actor, ctx.language)


@router.post("/signed")
async def sign_report_off(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    days, seen = _days(ctx), forms.parse(Seen, ctx.form)
    digest, words = ctx.form.get("sha256", ""), ctx.form.get("text", "")
    await periods.sign_off(ctx, ctx.actor, days, seen.until, digest, words)
    return redirect(f"/reports/signed?{urlencode(_values(days))}")


@router.get("/log.{format}")
async def event_log(format: FormatName, ctx: SignedIn) -> Response:
    return await ctx.read(periods.event_log, ctx, _days(ctx), format)

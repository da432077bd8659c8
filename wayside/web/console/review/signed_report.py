"""The period report in the console: reading it, signing it off, and its downloads."""

from datetime import date
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field

from common.fields import LocalTime, Model
from common.text import label
from register import clock
from register.database import LATER
from review.log import FormatName
from review.period import sign_offs, tables
from review.reports.selection import period_days
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.review import period_reports
from wayside.web.api import downloads
from wayside.web.api.periods import reports_of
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
    days = period_days(wanted.first_day, wanted.last_day, clock.now())
    period_reports.refuse_if_long(*days)
    return days


def _values(days: tuple[date, date]) -> dict[str, str]:
    return {"first_day": str(days[0]), "last_day": str(days[1])}


@router.get("/signed")
async def report_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *period_reports.ROLES)
    values, report, reasons = dict(ctx.request.query_params), None, []
    read = ctx.services.database.read
    try:
        values = _values(days := _days(ctx))
        report = await read(reports_of(ctx.request).current, *days, clock.now())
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
    days, reports, read = _days(ctx), reports_of(ctx.request), ctx.services.database.read
    if sha256:
        report = await read(reports.signed_off, *days, sha256)
    else:
        report = await read(reports.current, *days, clock.now())
    return await downloads.report_file(reports, report, ctx.actor, ctx.language)


@router.post("/signed")
async def sign_report_off(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    days, database, now = _days(ctx), ctx.services.database, clock.now()
    seen = forms.parse(Seen, ctx.form)
    digest, words = ctx.form.get("sha256", ""), ctx.form.get("text", "")
    data = await database.read(reports_of(ctx.request).as_seen, *days, seen.until, digest, now)
    await database.write(lambda db: period_reports.sign_off(db, data, ctx.actor, words, now), LATER)
    return redirect(f"/reports/signed?{urlencode(_values(days))}")


@router.get("/log.{format}")
async def event_log(format: FormatName, ctx: SignedIn) -> Response:
    asked = reports_of(ctx.request), _days(ctx), format, ctx.language
    return await ctx.services.database.read(downloads.event_log, *asked)

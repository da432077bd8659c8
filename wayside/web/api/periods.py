"""A period's duty times, its report and its event log."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model
from review.log import FormatName
from review.period.data import PeriodData
from review.reports.selection import Selection
from wayside.auth import access
from wayside.services.review import period_reports
from wayside.web import periods
from wayside.web.api.paperwork import PaperLanguage
from wayside.web.api.problems import documented
from wayside.web.api.requests import ApiContext, in_role
from wayside.web.api.schema import file_answer

router = APIRouter(
    prefix="/api/v1/period", tags=["review"], responses=documented(401, 403, 422, 503)
)

_DAYS: dict[str, Any] = {"ge": date(1900, 1, 1), "le": date(2999, 12, 31)}
_LOG_TYPES = ("application/xml", "application/json", "text/csv")


class PeriodDocument(BaseModel):
    sha256: str
    signed_off_by: str | None
    data: PeriodData


class SignOff(Model):
    sha256: str = Field(max_length=64, description="Of the report that was read")
    until: LocalTime = Field(description="That report's `data.until`")
    conclusion: str = Field("", max_length=2000)


Reviewer = Annotated[ApiContext, in_role(*period_reports.ROLES)]


async def _days(
    _: Reviewer,
    first: Annotated[date | None, Query(alias="from", **_DAYS)] = None,
    last: Annotated[date | None, Query(alias="to", description="Included", **_DAYS)] = None,
) -> periods.Days:
    return periods.period_of(first, last)


AskedDays = Annotated[periods.Days, Depends(_days)]


@router.get("")
async def duty_times(
    ctx: Reviewer,
    days: AskedDays,
    by: Literal["post", "territory", "undertaking", "time_of_day"] = "post",
) -> dict[str, Any]:
    """As `wayside period --json` prints them. Without days it is this month."""
    reports = periods.reports(ctx)
    return await ctx.read(
        lambda db: period_reports.times_document(reports.reading(db, Selection(*days)), *days, by)
    )


@router.get("/report")
async def period_report(ctx: Reviewer, days: AskedDays) -> PeriodDocument:
    data, signed = await periods.current_report(ctx, days)
    return PeriodDocument(sha256=data.sha256, signed_off_by=signed and signed.actor.name, data=data)


@router.get(
    "/report.zip",
    response_class=Response,
    responses=file_answer("application/zip") | documented(404),
)
async def signed_report(
    ctx: Reviewer,
    days: AskedDays,
    language: PaperLanguage,
    signed_off: Annotated[bool, Query(description="As it was last signed off")] = False,
) -> Response:
    if signed_off:
        report = await ctx.read(periods.reports(ctx).signed_off, *days, None)
    else:
        report = await periods.current_report(ctx, days)
    return await periods.report_file(ctx, report, ctx.actor, language)


@router.post("/sign-offs", status_code=201, responses=documented(400, 409))
async def sign_period_off(ctx: Reviewer, days: AskedDays, given: SignOff) -> PeriodDocument:
    access.require(ctx.actor, "auditor")
    data = await periods.sign_off(ctx, ctx.actor, days, given.until, given.sha256, given.conclusion)
    return PeriodDocument(sha256=data.sha256, signed_off_by=ctx.actor.name, data=data)


@router.get(
    "/log",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _LOG_TYPES}}, **documented(409)},
)
async def event_log(ctx: Reviewer, days: AskedDays, format: FormatName) -> Response:
    """As `wayside export` writes it."""
    return await ctx.read(periods.event_log, ctx, days, format)

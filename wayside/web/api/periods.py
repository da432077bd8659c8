"""A period's duty times, its report and its event log."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model
from common.language import preferred
from register import clock
from register.database import LATER
from review.log import FormatName
from review.period.data import PeriodData
from review.reports.selection import Selection, period_days
from wayside.auth import access
from wayside.services.review import period_reports
from wayside.services.review.period_reports import PeriodReports
from wayside.web.api import downloads
from wayside.web.api.paperwork import PaperLanguage
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, services_of

router = APIRouter(
    prefix="/api/v1/period", tags=["review"], responses=documented(401, 403, 422, 503)
)

_DAYS: dict[str, Any] = {"ge": date(1900, 1, 1), "le": date(2999, 12, 31)}
_FILE = {"schema": {"type": "string", "format": "binary"}}


class PeriodDocument(BaseModel):
    sha256: str
    signed_off_by: str | None
    data: PeriodData


class SignOff(Model):
    sha256: str = Field(max_length=64, description="Of the report that was read")
    until: LocalTime = Field(description="That report's `data.until`")
    conclusion: str = Field("", max_length=2000)


def reports_of(request: Request) -> PeriodReports:
    services = services_of(request)
    return PeriodReports(services.settings, services.sites)


async def _days(
    caller: Caller,
    first: Annotated[date | None, Query(alias="from", **_DAYS)] = None,
    last: Annotated[date | None, Query(alias="to", description="Included", **_DAYS)] = None,
) -> tuple[date, date]:
    access.require(caller, *period_reports.ROLES)
    days = period_days(first, last, clock.now())
    period_reports.refuse_if_long(*days)
    return days


Days = Annotated[tuple[date, date], Depends(_days)]


@router.get("")
async def duty_times(
    request: Request,
    days: Days,
    by: Literal["post", "territory", "undertaking", "time_of_day"] = "post",
) -> dict[str, Any]:
    """As `wayside period --json` prints them. Without days it is this month."""
    reports = reports_of(request)
    return await services_of(request).database.read(
        lambda db: period_reports.times_document(reports.reading(db, Selection(*days)), *days, by)
    )


@router.get("/report")
async def period_report(request: Request, days: Days) -> PeriodDocument:
    read = services_of(request).database.read
    data, signed = await read(reports_of(request).current, *days, clock.now())
    return PeriodDocument(sha256=data.sha256, signed_off_by=signed and signed.actor.name, data=data)


@router.get(
    "/report.zip",
    response_class=Response,
    responses={200: {"content": {"application/zip": _FILE}}, **documented(404)},
)
async def signed_report(
    request: Request,
    caller: Caller,
    days: Days,
    language: PaperLanguage,
    signed_off: Annotated[bool, Query(description="As it was last signed off")] = False,
) -> Response:
    reports, read = reports_of(request), services_of(request).database.read
    if signed_off:
        report = await read(reports.signed_off, *days)
    else:
        report = await read(reports.current, *days, clock.now())
    return await downloads.report_file(reports, report, caller, language)


@router.post("/sign-offs", status_code=201, responses=documented(400, 409))
async def sign_period_off(
    request: Request, caller: Caller, days: Days, given: SignOff
) -> PeriodDocument:
    access.require(caller, "auditor")
    database, now = services_of(request).database, clock.now()
    data = await database.read(reports_of(request).as_seen, *days, given.until, given.sha256, now)
    words = given.conclusion
    await database.write(lambda db: period_reports.sign_off(db, data, caller, words, now), LATER)
    return PeriodDocument(sha256=data.sha256, signed_off_by=caller.name, data=data)


@router.get(
    "/log",
    response_class=Response,
    responses={
        200: {
            "content": {kind: {} for kind in ("application/xml", "application/json", "text/csv")}
        },
        **documented(409),
    },
)
async def event_log(request: Request, days: Days, format: FormatName) -> Response:
    """As `wayside export` writes it."""
    language = preferred(request.headers.get("accept-language"))
    read = services_of(request).database.read
    return await read(downloads.event_log, reports_of(request), days, format, language)

"""What the console and the API both do with a period: sign its report off, and give its files."""

import tempfile
from collections.abc import Iterator
from datetime import date, datetime
from typing import IO
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from documents import off_loop
from register import clock
from review.log import FORMATS, FormatName
from review.log.traces import traces
from review.period.data import PeriodData
from review.period.tables import left_out
from review.reports.selection import Selection, period_days
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.review import period_reports
from wayside.services.review.period_reports import PeriodReport, PeriodReports
from wayside.web.context import Context

Days = tuple[date, date]


def period_of(first: date | None, last: date | None) -> Days:
    """Without days it is this month."""
    days = period_days(first, last, clock.now())
    period_reports.refuse_if_long(*days)
    return days


def reports(ctx: Context) -> PeriodReports:
    return PeriodReports(ctx.services.settings, ctx.services.sites)


async def current_report(ctx: Context, days: Days) -> PeriodReport:
    return await ctx.read(reports(ctx).current, *days, clock.now())


async def sign_off(
    ctx: Context, by: Actor, days: Days, until: datetime, digest: str, conclusion: str
) -> PeriodData:
    """`until` and `digest` are those of the report that the auditor read."""
    now = clock.now()
    data = await ctx.read(reports(ctx).as_seen, *days, until, digest, now)
    await ctx.write_later(period_reports.sign_off, data, by, conclusion, now)
    return data


async def report_file(ctx: Context, report: PeriodReport, by: Actor, language: str) -> Response:
    content = await off_loop(reports(ctx).zip_file, report, by.name, clock.now(), language)
    return download(content, report.file_name, "application/zip")


def download(content: bytes, name: str, media_type: str) -> Response:
    return Response(content, 200, _attachment(name), media_type)


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{quote(name, safe="")}"'}


def event_log(db: Connection, ctx: Context, days: Days, name: FormatName) -> Response:
    """Through a temporary file, so that a slow client holds no connection to the register."""
    format, file = FORMATS[name], tempfile.TemporaryFile()  # noqa: SIM115
    try:
        alarms = reports(ctx).reading(db, Selection(*days, kind="alarm"), with_tests=True)
        format.write(traces(alarms, ctx.language), file, ctx.language)
        if alarms.unreadable:
            raise Refusal(409, left_out(alarms.unreadable))
    except BaseException:
        file.close()
        raise
    headers = _attachment(f"wayside-log-{days[0]}-{days[1]}.{format.suffix}")
    headers["Content-Length"] = str(file.tell())
    return StreamingResponse(_chunks(file), 200, headers, format.media_type)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(1 << 18):
            yield chunk

"""The files that the console and the API both give: the event log and the signed period report."""

import tempfile
from collections.abc import Iterator
from datetime import date
from typing import IO
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from documents import off_loop
from register import clock
from review.log import FORMATS, FormatName
from review.log.traces import traces
from review.period.tables import left_out
from review.reports.selection import Selection
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.review.period_reports import PeriodReport, PeriodReports


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{quote(name, safe="")}"'}


async def report_file(
    reports: PeriodReports, report: PeriodReport, by: Actor, language: str
) -> Response:
    content = await off_loop(reports.zip_file, report, by.name, clock.now(), language)
    return Response(content, 200, attachment(report.file_name), "application/zip")


def event_log(
    db: Connection, reports: PeriodReports, days: tuple[date, date], name: FormatName, language: str
) -> Response:
    """Through a temporary file, so that a slow client holds no connection to the register."""
    format, file = FORMATS[name], tempfile.TemporaryFile()  # noqa: SIM115
    try:
        alarms = reports.reading(db, Selection(*days, kind="alarm"), with_tests=True)
        format.write(traces(alarms, language), file, language)
        if alarms.unreadable:
            raise Refusal(409, left_out(alarms.unreadable))
    except BaseException:
        file.close()
        raise
    headers = attachment(f"wayside-log-{days[0]}-{days[1]}.{format.suffix}")
    headers["Content-Length"] = str(file.tell())
    return StreamingResponse(_chunks(file), 200, headers, format.media_type)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(1 << 18):
            yield chunk

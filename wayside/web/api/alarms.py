"""Raising alarms, reading them and reporting on them."""

import asyncio
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from activities.contacts import Directory
from common.fields import LocalTime, Model, Name
from register.access import accounts
from register.cases import search
from register.database import UNREACHABLE
from rulebook.findings.alarm import Alarm
from rulebook.findings.grading import not_judged
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from wayside.auth import access
from wayside.services.intake.intake import MAX_ALARM_BYTES
from wayside.services.intake.spool.service import Spooled
from wayside.web.api.documents import AlarmDocument, CaseHeading, alarm_document, answer, heading
from wayside.web.api.problems import documented
from wayside.web.api.requests import (
    Bearer,
    Caller,
    IdempotencyKey,
    caller_of,
    read_body,
    read_report,
    render_for,
    services_of,
    signed,
)
from wayside.web.api.schema import body_of, reports_of

router = APIRouter(prefix="/api/v1/alarms", tags=["alarms"], responses=documented(401, 422, 503))

_AsOf = Annotated[
    int | None,
    Query(ge=1, le=2**31, description="As it stood after the event that wrote this entry"),
]


class Reading(BaseModel):
    detector: str
    passage: str
    # False if there were measurements that the site could not judge.
    graded: bool
    warnings: list[str]


class SpooledAlarm(Reading):
    """The database takes no writes. The message is on local disk, and its stop is ordered."""

    spooled: Literal[True]
    # The case's, once it is filed. Null for a passage without a finding.
    id: str | None


class AlarmSearch(Model):
    closed: bool | None = None
    detector: Name | None = None
    level: Name | None = None
    train: Name | None = None
    wagon: Name | None = None
    since: LocalTime | None = None
    until: LocalTime | None = None
    after: Name | None = Field(None, description="`next` of the page before")
    limit: int = Field(50, ge=1, le=200)


class AlarmPage(BaseModel):
    alarms: list[CaseHeading]
    next: str | None


async def _sender(request: Request, bearer: Bearer) -> Actor:
    """By the local copy of the credentials, if the register does not answer at once."""
    services = services_of(request)
    if not (bearer and (known := services.spool.senders.find(bearer.credentials))):
        return await caller_of(request, bearer)
    try:
        async with asyncio.timeout(0.5 if services.database.takes_writes else 0.1):
            account = await services.database.read(accounts.by_token, bearer.credentials)
    except (TimeoutError, *UNREACHABLE):
        return known
    return account or await caller_of(request, bearer)


# Not the usual redirect: a detector would take it for an answer, and the alarm would be lost.
@router.post("/", include_in_schema=False)
@router.post(
    "",
    status_code=201,
    response_model=AlarmDocument,
    responses={
        200: {"model": AlarmDocument, "description": "A repeat: the same case"},
        202: {"model": SpooledAlarm | Reading, "description": "No finding, or spooled"},
        **documented(403, 409, 413),
    },
    openapi_extra=body_of(Alarm),
)
async def raise_alarm(request: Request, caller: Annotated[Actor, Depends(_sender)]) -> Response:
    taken = await services_of(request).spool.take(await read_body(request, MAX_ALARM_BYTES), caller)
    render, alarm = render_for(request), taken.passage.alarm
    if isinstance(taken, Spooled) or taken.case is None:
        warnings = [render(warning) for warning in taken.passage.warnings]
        graded = not not_judged(alarm, services_of(request).sites[alarm.detector])
        kept = alarm.model_dump(include={"detector", "passage"})
        kept |= {"graded": graded, "warnings": warnings}
        if isinstance(taken, Spooled):
            return answer(SpooledAlarm(**kept, spooled=True, id=taken.case_id), 202)
        return answer(Reading(**kept), 202)
    document = alarm_document(taken.case, taken.journal, caller, render, _contacts(request))
    status = 201 if taken.outcome == "opened" else 200
    return answer(document, status, Location=f"{router.prefix}/{document.id}")


@router.get("")
async def list_alarms(
    request: Request, caller: Caller, asked: Annotated[AlarmSearch, Query()]
) -> AlarmPage:
    """Newest first."""
    criteria = search.Criteria(
        subject=asked.detector, **asked.model_dump(exclude={"detector", "limit"})
    )
    database, render = services_of(request).database, render_for(request)
    found = await database.read(search.newest, access.narrowed(criteria, caller), asked.limit + 1)
    page = [CaseHeading(**heading(case, render)) for case in found[: asked.limit]]
    return AlarmPage(alarms=page, next=page[-1].id if len(found) > asked.limit else None)


@router.get("/{id}", response_model=AlarmDocument, responses=documented(403, 404, 410))
async def show_alarm(id: str, request: Request, caller: Caller, as_of: _AsOf = None) -> Response:
    if as_of:
        then = await services_of(request).cases.view_as_of(id, caller, as_of)
        document = alarm_document(then.case, then.journal, caller, render_for(request), None)
        return answer(_as_it_was(document, then.case.now))
    view = await services_of(request).cases.view(id, caller, AlarmCase.kind)
    return answer(
        alarm_document(view.case, view.journal, caller, render_for(request), _contacts(request))
    )


@router.post(
    "/{id}/reports",
    response_model=AlarmDocument,
    responses=documented(403, 404, 409, 413, 429),
    openapi_extra=reports_of(AlarmCase),
)
async def report_on_alarm(
    id: str, request: Request, caller: Caller, key: IdempotencyKey = None
) -> Response:
    by, body = signed(request, caller, await read_report(request))
    view = await services_of(request).cases.report_and_view(id, by, body, key, caller)
    return answer(
        alarm_document(view.case, view.journal, caller, render_for(request), _contacts(request))
    )


def _as_it_was(document: AlarmDocument, at: datetime) -> AlarmDocument:
    """Nothing can be reported in the past, and a duty is overdue only if it was so then."""
    for duty in document.duties:
        duty.overdue = not duty.done and (duty.due_at <= at or duty.status != "pending")
    return document.model_copy(update={"actions": []})


def _contacts(request: Request) -> Directory | None:
    return services_of(request).delivery_service.directory

"""Raising alarms, reading them and reporting on them."""

from datetime import datetime
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from common.fields import Name
from rulebook.findings.alarm import Alarm
from rulebook.findings.grading import not_judged
from states.alarm.case import AlarmCase
from wayside.auth import access
from wayside.services.intake.intake import MAX_ALARM_BYTES
from wayside.services.intake.spool.service import Spooled
from wayside.web.api.case_search import CaseSearch
from wayside.web.api.documents import AlarmDocument, CaseHeading, alarm_document, answer, heading
from wayside.web.api.problems import documented
from wayside.web.api.requests import IdempotencyKey, Presumed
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


class AlarmSearch(CaseSearch):
    level: Name | None = None
    train: Name | None = None
    wagon: Name | None = None


class AlarmPage(BaseModel):
    alarms: list[CaseHeading]
    next: str | None


# With a slash too. A detector would take a redirect for an answer, and the alarm would be lost.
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
async def raise_alarm(ctx: Presumed) -> Response:
    body, spool = await ctx.body(MAX_ALARM_BYTES), ctx.services.spool
    taken = await ctx.confirmed(lambda sender, confirm: spool.take(body, sender, confirm=confirm))
    alarm = taken.passage.alarm
    if isinstance(taken, Spooled) or taken.case is None:
        warnings = [ctx.render(warning) for warning in taken.passage.warnings]
        graded = not not_judged(alarm, ctx.services.sites[alarm.detector])
        kept = alarm.model_dump(include={"detector", "passage"})
        kept |= {"graded": graded, "warnings": warnings}
        if isinstance(taken, Spooled):
            return answer(SpooledAlarm(**kept, spooled=True, id=taken.case_id), 202)
        return answer(Reading(**kept), 202)
    document = alarm_document(taken.case, taken.journal, ctx.actor, ctx.render, ctx.contacts)
    status = 201 if taken.outcome == "opened" else 200
    return answer(document, status, Location=f"{router.prefix}/{document.id}")


@router.get("")
async def list_alarms(ctx: Presumed, asked: Annotated[AlarmSearch, Query()]) -> AlarmPage:
    """Newest first."""
    criteria = asked.criteria(AlarmCase.kind)
    found, next = await ctx.read_as(lambda db, me: asked.page(db, access.narrowed(criteria, me)))
    return AlarmPage(alarms=[CaseHeading(**heading(case, ctx.render)) for case in found], next=next)


@router.get("/{id}", response_model=AlarmDocument, responses=documented(403, 404, 410))
async def show_alarm(id: str, ctx: Presumed, as_of: _AsOf = None) -> Response:
    cases = ctx.services.cases
    if as_of:
        then = await ctx.confirmed(lambda me, confirm: cases.view_as_of(id, me, as_of, confirm))
        document = alarm_document(then.case, then.journal, ctx.actor, ctx.render, None)
        return answer(_as_it_was(document, then.case.now))
    view = await ctx.confirmed(
        lambda me, confirm: cases.view(id, me, AlarmCase.kind, None, confirm)
    )
    return answer(alarm_document(view.case, view.journal, ctx.actor, ctx.render, ctx.contacts))


@router.post(
    "/{id}/reports",
    response_model=AlarmDocument,
    responses=documented(403, 404, 409, 413, 429),
    openapi_extra=reports_of(AlarmCase),
)
async def report_on_alarm(id: str, ctx: Presumed, key: IdempotencyKey = None) -> Response:
    by, body = await ctx.report()
    report = partial(ctx.services.cases.report_and_view, id, body=body, key=key)
    view = await ctx.confirmed(lambda me, confirm: report(by if ctx.link else me, confirm=confirm))
    return answer(alarm_document(view.case, view.journal, ctx.actor, ctx.render, ctx.contacts))


def _as_it_was(document: AlarmDocument, at: datetime) -> AlarmDocument:
    """Nothing can be reported in the past, and a duty is overdue only if it was so then."""
    for duty in document.duties:
        duty.overdue = not duty.done and (duty.due_at <= at or duty.status != "pending")
    return document.model_copy(update={"actions": []})

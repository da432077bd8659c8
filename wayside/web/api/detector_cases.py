"""Listing, reading and reporting on outages, faults and advisories."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from common.language import Render
from common.text import LOCAL_ZONE
from states.core.case import AnyCase
from states.core.parties import Actor
from states.detector.advisory import AdvisoryCase
from states.detector.fault import FaultCase
from states.detector.outage import OutageCase
from wayside.auth.access import READERS
from wayside.services.cases.case_service import View
from wayside.web.api.case_search import CaseSearch
from wayside.web.api.documents import CaseDocument, CaseHeading, answer, case_fields, heading
from wayside.web.api.problems import documented
from wayside.web.api.requests import ApiContext, Caller, IdempotencyKey, Presumed
from wayside.web.api.schema import reports_of


class ClosureDocument(BaseModel):
    number: int
    start: datetime
    end: datetime


class OutageDocument(CaseDocument):
    detector: str
    closures: list[ClosureDocument]
    remove_from: datetime | None
    refit_by: datetime | None
    removed_at: datetime | None
    refitted_at: datetime | None
    removed_too_early: bool


class FaultDocument(CaseDocument):
    detector: str
    kind: str
    description: str
    out_of_service: bool


class AdvisoryDocument(CaseDocument):
    detector: str
    check: str
    text: str
    train: str | None
    wagon: str | None
    alarms: list[str]


class DetectorCaseHeading(CaseHeading):
    kind: str
    detector: str


class DetectorCasePage(BaseModel):
    cases: list[DetectorCaseHeading]
    next: str | None


def case_heading(case: AnyCase, render: Render) -> DetectorCaseHeading:
    return DetectorCaseHeading(**heading(case, render), kind=case.kind, detector=case.rules.site.id)


def _own_fields(case: AnyCase, render: Render) -> dict[str, Any]:
    if isinstance(case, OutageCase):
        state, window = case.state, case.window()
        return {
            "closures": [{"number": n, **span.model_dump()} for n, span in state.closures.items()],
            "remove_from": window and window.remove_from.astimezone(LOCAL_ZONE),
            "refit_by": window and window.refit_by.astimezone(LOCAL_ZONE),
            "removed_at": state.removed_at,
            "refitted_at": state.refitted_at,
            "removed_too_early": bool(state.early),
        }
    if isinstance(case, FaultCase):
        return case.state.fault.model_dump() | {"out_of_service": case.out_of_service}
    assert isinstance(case, AdvisoryCase)
    return case.state.advice.model_dump() | {"text": render(case.state.advice.text)}


_DOCUMENTS = {"outage": OutageDocument, "fault": FaultDocument, "advisory": AdvisoryDocument}


async def document(ctx: ApiContext, id: str, kind: str) -> Any:
    return _document(ctx, await ctx.services.cases.view(id, ctx.actor, kind))


def _document(ctx: ApiContext, view: View) -> Any:
    fields = case_fields(view.case, view.journal, ctx.actor, ctx.render)
    own = _own_fields(view.case, ctx.render)
    return _DOCUMENTS[view.case.kind](**fields | own, detector=view.case.rules.site.id)


def _routes(kind: type[AnyCase], plural: str) -> APIRouter:
    router = APIRouter(
        prefix=f"/api/v1/{plural}", tags=[plural], responses=documented(401, 422, 503)
    )
    model = _DOCUMENTS[kind.kind]

    @router.get("", name=f"list_{plural}", responses=documented(403, 404))
    async def newest(ctx: Presumed, asked: Annotated[CaseSearch, Query()]) -> DetectorCasePage:
        """Newest first."""

        def page(db: Connection, _: Actor) -> tuple[list[AnyCase], str | None]:
            criteria, site_of = asked.criteria(kind.kind), ctx.services.maintenance.site_of
            criteria.subject = asked.detector and site_of(asked.detector).id
            return asked.page(db, criteria)

        found, next = await ctx.read_as(page, *READERS)
        return DetectorCasePage(cases=[case_heading(case, ctx.render) for case in found], next=next)

    @router.get(
        "/{id}", name=f"show_{kind.kind}", response_model=model, responses=documented(404, 410)
    )
    async def show(id: str, ctx: Presumed) -> Response:
        view = await ctx.confirmed(
            lambda me, confirm: ctx.services.cases.view(id, me, kind.kind, None, confirm)
        )
        return answer(_document(ctx, view))

    @router.post(
        "/{id}/reports",
        name=f"report_on_{kind.kind}",
        response_model=model,
        responses=documented(403, 404, 409, 413, 429),
        openapi_extra=reports_of(kind),
    )
    async def report(id: str, ctx: Caller, key: IdempotencyKey = None) -> Response:
        by, body = await ctx.report()
        await ctx.services.cases.report(id, by, body, key, kind.kind)
        return answer(await document(ctx, id, kind.kind))

    return router


ROUTERS = [
    _routes(OutageCase, "outages"),
    _routes(FaultCase, "faults"),
    _routes(AdvisoryCase, "advisories"),
]

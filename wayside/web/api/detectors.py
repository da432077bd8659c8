"""Each detector's state and readings, opening its outages and faults, and a wagon's history."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model, Name
from common.parsing.files import validated
from common.text import msg
from register import clock
from register.database import LATER
from register.intake import analysis, readings
from rulebook.findings.alarm import Alarm
from rulebook.intake.parse_alarm import is_wagon_number
from rulebook.rules.site import Removal, Site
from states.detector.fault import Fault, FaultCase
from states.detector.outage import OutageCase
from states.detector.outage_facts import Span
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.detectors import maintenance, wagons
from wayside.services.detectors.condition import condition
from wayside.web.api.detector_cases import (
    DetectorCaseHeading,
    FaultDocument,
    OutageDocument,
    case_heading,
    document,
)
from wayside.web.api.documents import answer
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, read_report, render_for, services_of
from wayside.web.api.schema import body_of

router = APIRouter(prefix="/api/v1", tags=["detectors"], responses=documented(401, 403, 422, 503))

Limit = Annotated[int, Query(ge=1, le=200)]


class DetectorDocument(BaseModel):
    id: str
    name: str
    state: str
    out_of_service: bool
    last_heard: datetime | None
    reporting_points: list[str]
    removal: Removal | None = Field(description="Null where the instruction has no rule")
    cases: list[DetectorCaseHeading] = Field(description="Open outages, faults and advisories")


class DetectorList(BaseModel):
    detectors: list[DetectorDocument]


class KeptPassage(BaseModel):
    received_at: datetime
    alarm: str | None
    message: Alarm


class PassageList(BaseModel):
    passages: list[KeptPassage]


class Closures(Model):
    closures: list[Span] = Field(min_length=1, max_length=maintenance.MAX_CLOSURES)


class PlannedOutages(BaseModel):
    outages: list[OutageDocument]
    past: list[Span] = Field(description="Closures whose window was over, which got no outage")


class WagonHistory(BaseModel):
    wagon: str
    valid_number: bool
    passages: list[wagons.WagonPassage]
    advisories: list[DetectorCaseHeading]


async def _described(request: Request, site: Site) -> DetectorDocument:
    services, render = services_of(request), render_for(request)
    rule = services.settings.advisories.silent
    found = await services.database.read(condition, site, rule, clock.now())
    return DetectorDocument(
        id=site.id,
        name=render(site.name),
        state=found.state,
        out_of_service=found.out_of_service,
        last_heard=found.last_heard,
        reporting_points=site.reporting_points(),
        removal=site.removal,
        cases=[case_heading(case, render) for case in found.cases],
    )


@router.get("/detectors")
async def list_detectors(request: Request, caller: Caller) -> DetectorList:
    access.require(caller, *access.READERS)
    sites = services_of(request).sites.values()
    return DetectorList(detectors=[await _described(request, site) for site in sites])


@router.get("/detectors/{detector}", responses=documented(404))
async def show_detector(detector: str, request: Request, caller: Caller) -> DetectorDocument:
    access.require(caller, *access.READERS)
    return await _described(request, services_of(request).maintenance.site_of(detector))


@router.post(
    "/detectors/{detector}/heartbeat",
    status_code=204,
    response_class=Response,
    responses=documented(404),
)
async def take_heartbeat(detector: str, request: Request, caller: Caller) -> None:
    """The detector works, and has nothing to say. From the first on, it is watched for silence."""
    access.require(caller, "detector")
    services = services_of(request)
    site = services.maintenance.site_of(detector)
    if not caller.speaks_for(site.id):
        raise Refusal(403, msg("This token is not for the detector {id}.", id=site.id))
    await services.database.write(
        lambda db: analysis.note_heartbeat(db, site.id, clock.now()), LATER
    )


@router.get("/detectors/{detector}/passages", responses=documented(404))
async def list_passages(
    detector: str, request: Request, caller: Caller, limit: Limit = 20
) -> PassageList:
    """The latest, with or without an alarm, and with all their measurements."""
    access.require(caller, *access.READERS)
    services = services_of(request)
    site = services.maintenance.site_of(detector)
    found = await services.database.read(readings.of_detector, site.id, limit)
    kept = [KeptPassage(received_at=r.received_at, alarm=r.case_id, message=r.alarm) for r in found]
    return PassageList(passages=kept)


@router.post(
    "/detectors/{detector}/outages",
    status_code=201,
    response_model=PlannedOutages,
    responses={
        200: {"model": PlannedOutages, "description": "No new outage was needed"},
        **documented(404, 409, 413),
    },
    openapi_extra=body_of(Closures),
)
async def plan_outages(detector: str, request: Request, caller: Caller) -> Response:
    """One outage for each window. A closure that is already known changes nothing."""
    services = services_of(request)
    site = services.maintenance.site_of(detector)
    spans = validated(Closures, await read_report(request), "request").closures
    planned = await services.maintenance.plan_outages(site, spans, caller)
    outages = [await document(request, id, caller, OutageCase.kind) for id in planned.ids]
    past = [Span(start=c.start, end=c.end) for window in planned.past for c in window.closures]
    return answer(PlannedOutages(outages=outages, past=past), 201 if planned.opened else 200)


@router.post(
    "/detectors/{detector}/faults",
    status_code=201,
    response_model=FaultDocument,
    responses={
        200: {"model": FaultDocument, "description": "The same fault is already open"},
        **documented(404, 413),
    },
    openapi_extra=body_of(Fault),
)
async def report_fault(detector: str, request: Request, caller: Caller) -> Response:
    services = services_of(request)
    site = services.maintenance.site_of(detector)
    fault = validated(Fault, await read_report(request), "request")
    id, new = await services.maintenance.open_fault(site, fault, caller)
    shown = await document(request, id, caller, FaultCase.kind)
    return answer(shown, 201 if new else 200, Location=f"/api/v1/faults/{id}")


@router.get("/wagons/{number}", responses=documented(404))
async def show_wagon(
    number: Name,
    request: Request,
    caller: Caller,
    limit: Limit = 50,
    until: LocalTime | None = None,
) -> WagonHistory:
    """Newest first. An undertaking sees the wagon only in its own trains."""
    access.require(caller, *access.READERS, "undertaking")
    database, render = services_of(request).database, render_for(request)
    passages, advisories = await database.read(wagons.history, number, caller, limit, until)
    return WagonHistory(
        wagon=number,
        valid_number=is_wagon_number(number),
        passages=passages,
        advisories=[case_heading(case, render) for case in advisories],
    )

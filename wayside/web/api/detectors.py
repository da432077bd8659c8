"""Each detector's state and readings, opening its outages and faults, and a wagon's history."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from common.fields import LocalTime, Model, Name
from common.text import msg
from register import clock
from register.intake import analysis, readings
from rulebook.findings.alarm import Alarm
from rulebook.intake.parse_alarm import is_wagon_number
from rulebook.rules.site import Removal
from states.core.parties import Actor
from states.detector.fault import Fault, FaultCase
from states.detector.outage import OutageCase
from states.detector.outage_facts import Span
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.detectors import maintenance, wagons
from wayside.services.detectors.condition import Condition, conditions
from wayside.web.api.detector_cases import (
    DetectorCaseHeading,
    FaultDocument,
    OutageDocument,
    case_heading,
    document,
)
from wayside.web.api.documents import answer
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, Presumed, PresumedContext, Reader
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


async def _described(ctx: PresumedContext, only: str | None = None) -> list[DetectorDocument]:
    services = ctx.services

    def read(db: Connection, _: Actor) -> list[Condition]:
        sites = [services.maintenance.site_of(only)] if only else services.sites.values()
        return conditions(db, sites, services.settings.advisories.silent, clock.now())

    return [
        DetectorDocument(
            id=found.site.id,
            name=ctx.render(found.site.name),
            state=found.state,
            out_of_service=found.out_of_service,
            last_heard=found.last_heard,
            reporting_points=found.site.reporting_points(),
            removal=found.site.removal,
            cases=[case_heading(case, ctx.render) for case in found.cases],
        )
        for found in await ctx.read_as(read, *access.READERS)
    ]


@router.get("/detectors")
async def list_detectors(ctx: Presumed) -> DetectorList:
    return DetectorList(detectors=await _described(ctx))


@router.get("/detectors/{detector}", responses=documented(404))
async def show_detector(detector: str, ctx: Presumed) -> DetectorDocument:
    return (await _described(ctx, detector))[0]


@router.post(
    "/detectors/{detector}/heartbeat",
    status_code=204,
    response_class=Response,
    responses=documented(404),
)
async def take_heartbeat(detector: str, ctx: Caller) -> None:
    """The detector works, and has nothing to say. From the first on, it is watched for silence."""
    access.require(ctx.actor, "detector")
    site = ctx.services.maintenance.site_of(detector)
    if not ctx.actor.speaks_for(site.id):
        raise Refusal(403, msg("This token is not for the detector {id}.", id=site.id))
    await ctx.write_later(lambda db: analysis.note_heartbeat(db, site.id, clock.now()))


@router.get("/detectors/{detector}/passages", responses=documented(404))
async def list_passages(detector: str, ctx: Reader, limit: Limit = 20) -> PassageList:
    """The latest, with or without an alarm, and with all their measurements."""
    site = ctx.services.maintenance.site_of(detector)
    found = await ctx.read(readings.of_detector, site.id, limit)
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
async def plan_outages(detector: str, ctx: Caller) -> Response:
    """One outage for each window. A closure that is already known changes nothing."""
    site = ctx.services.maintenance.site_of(detector)
    spans = (await ctx.parse(Closures)).closures
    planned = await ctx.services.maintenance.plan_outages(site, spans, ctx.actor)
    outages = [await document(ctx, id, OutageCase.kind) for id in planned.ids]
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
async def report_fault(detector: str, ctx: Caller) -> Response:
    site = ctx.services.maintenance.site_of(detector)
    fault = await ctx.parse(Fault)
    id, new = await ctx.services.maintenance.open_fault(site, fault, ctx.actor)
    shown = await document(ctx, id, FaultCase.kind)
    return answer(shown, 201 if new else 200, Location=f"/api/v1/faults/{id}")


@router.get("/wagons/{number}", responses=documented(404))
async def show_wagon(
    number: Name, ctx: Presumed, limit: Limit = 50, until: LocalTime | None = None
) -> WagonHistory:
    """Newest first. An undertaking sees the wagon only in its own trains."""
    passages, advisories = await ctx.read_as(
        lambda db, me: wagons.history(db, number, me, limit, until), *access.READERS, "undertaking"
    )
    return WagonHistory(
        wagon=number,
        valid_number=is_wagon_number(number),
        passages=passages,
        advisories=[case_heading(case, ctx.render) for case in advisories],
    )

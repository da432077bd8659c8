"""The dispatchers' territories, and taking one over for a time."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model
from common.names import same
from common.parsing.files import validated
from register.access.covers import Cover
from states.core.parties import DESK_ROLES
from wayside.auth import access
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, read_report, services_of
from wayside.web.api.schema import body_of

router = APIRouter(
    prefix="/api/v1/territories", tags=["territories"], responses=documented(401, 403, 503)
)


class TerritoryDocument(BaseModel):
    name: str
    covers: list[Cover]
    unworked_by: list[str] = Field(description="The roles in which it falls to all")


class TerritoryList(BaseModel):
    territories: list[TerritoryDocument]


class Until(Model):
    until: LocalTime | None = Field(None, description="Unset means in 12 hours")


@router.get("")
async def list_territories(request: Request, caller: Caller) -> TerritoryList:
    access.require(caller, *access.READERS, "admin")
    services = services_of(request)
    manning = services.desks.now
    covers = [cover for role in DESK_ROLES for cover in manning.lasting(role)]
    return TerritoryList(
        territories=[
            TerritoryDocument(
                name=name,
                covers=[cover for cover in covers if same(cover.territory, name)],
                unworked_by=[party.role for party in manning.unworked if same(party.name, name)],
            )
            for name in services.rules.current.territories
        ]
    )


@router.put(
    "/{territory}/cover", responses=documented(404, 409, 413, 422), openapi_extra=body_of(Until)
)
async def cover_territory(territory: str, request: Request, caller: Caller) -> Cover:
    """The caller's desk works it too, and gets its messages."""
    access.require(caller, *DESK_ROLES)
    asked = validated(Until, await read_report(request), "request")
    return await services_of(request).desks.cover(caller, territory, asked.until)


@router.delete(
    "/{territory}/cover", status_code=204, response_class=Response, responses=documented(404)
)
async def end_cover(territory: str, request: Request, caller: Caller) -> None:
    await services_of(request).desks.end_cover(caller, territory)

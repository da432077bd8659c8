"""The dispatchers' territories, and taking one over for a time."""

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model
from common.names import same
from register.access.covers import Cover
from states.core.parties import DESK_ROLES
from wayside.auth import access
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, ReaderOrAdmin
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
async def list_territories(ctx: ReaderOrAdmin) -> TerritoryList:
    manning = ctx.services.desks.now
    covers = [cover for role in DESK_ROLES for cover in manning.lasting(role)]
    territories = [
        TerritoryDocument(
            name=name,
            covers=[cover for cover in covers if same(cover.territory, name)],
            unworked_by=[party.role for party in manning.unworked if same(party.name, name)],
        )
        for name in ctx.services.rules.current.territories
    ]
    return TerritoryList(territories=territories)


@router.put(
    "/{territory}/cover", responses=documented(404, 409, 413, 422), openapi_extra=body_of(Until)
)
async def cover_territory(territory: str, ctx: Caller) -> Cover:
    """The caller's desk works it too, and gets its messages."""
    access.require(ctx.actor, *DESK_ROLES)
    asked = await ctx.parse(Until)
    return await ctx.services.desks.cover(ctx.actor, territory, asked.until)


@router.delete(
    "/{territory}/cover", status_code=204, response_class=Response, responses=documented(404)
)
async def end_cover(territory: str, ctx: Caller) -> None:
    await ctx.services.desks.end_cover(ctx.actor, territory)

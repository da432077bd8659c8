"""An alarm's photos, and the links by which people answer it."""

import secrets
from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from activities.answer_links import ANSWER_PATH
from common.fields import Model, Name
from documents import photos
from register.people import links
from states.alarm.case import AlarmCase
from wayside.services.people.links import require_staff
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller
from wayside.web.api.schema import body_in, body_of, file_answer

_PHOTO = file_answer(*photos.EXTENSIONS)

router = APIRouter(prefix="/api/v1", tags=["answers"], responses=documented(401, 422, 503))


class Attachment(BaseModel):
    id: str
    sha256: str
    media_type: str
    bytes: int


class LinkDocument(BaseModel):
    id: str
    role: str
    name: str | None
    person: str | None
    address: str = Field(description="Where it was sent. Empty for an inspector's")
    expires_at: datetime
    ended: str | None = Field(description="Why it no longer works")


class InspectorLinkWanted(Model):
    inspector: Name


class InspectorLink(BaseModel):
    id: str
    answer_link: str
    expires_at: datetime


@router.post(
    "/alarms/{id}/attachments",
    status_code=201,
    response_model=Attachment,
    responses=documented(403, 404, 409, 413, 429),
    openapi_extra=body_in(_PHOTO[200]["content"]),
)
async def add_photo(id: str, ctx: Caller) -> object:
    await ctx.services.photos.require_may_add(id, ctx.actor)
    if ctx.link:
        ctx.services.links.count_write(ctx.link)
    return await ctx.services.photos.add(id, ctx.actor, await ctx.body(photos.MOST_BYTES))


@router.get(
    "/alarms/{id}/attachments/{photo}",
    response_class=Response,
    responses=_PHOTO | documented(404, 410),
)
async def get_photo(id: str, photo: str, ctx: Caller) -> Response:
    return await ctx.services.photos.response(id, ctx.actor, photo)


@router.get("/alarms/{id}/links", responses=documented(403, 404, 410))
async def list_links(id: str, ctx: Caller) -> list[LinkDocument]:
    require_staff(ctx.actor)
    view = await ctx.services.cases.view(id, ctx.actor, AlarmCase.kind)
    return [
        LinkDocument(
            id=each.link.id, **vars(each.link), ended=each.ended and ctx.render(each.ended)
        )
        for each in await ctx.services.links.of_case(view.case)
    ]


@router.post(
    "/alarms/{id}/links",
    status_code=201,
    responses=documented(403, 404, 409, 410, 413),
    openapi_extra=body_of(InspectorLinkWanted),
)
async def make_inspector_link(id: str, ctx: Caller) -> InspectorLink:
    token = links.derived_token(secrets.token_bytes(32))
    await ctx.services.cases.view(id, ctx.actor, AlarmCase.kind)
    name = (await ctx.parse(InspectorLinkWanted, "link")).inspector
    link = await ctx.services.links.for_inspector(id, ctx.actor, ctx.link, name, token)
    address = ctx.public_url(f"{ANSWER_PATH}/{token}")
    return InspectorLink(id=link.id, answer_link=address, expires_at=link.expires_at)


@router.delete(
    "/alarms/{id}/links/{link}",
    status_code=204,
    response_class=Response,
    responses=documented(403, 404, 410),
)
async def revoke_link(id: str, link: str, ctx: Caller) -> None:
    await ctx.services.cases.view(id, ctx.actor, AlarmCase.kind)
    await ctx.services.links.revoke(id, link, ctx.actor)

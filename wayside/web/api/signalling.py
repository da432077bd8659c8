"""What the signalling gateway reports back: a train stands, has passed, or has left."""

from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Header, Request
from pydantic import BaseModel, Field

from common.fields import Model, Name
from common.names import may_be_same_train
from common.text import msg
from register.delivery import holds
from rulebook.rules.site import Signal
from states.alarm.case import AlarmCase
from states.alarm.state import Spot
from states.core.parties import Actor
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.web.api.problems import documented
from wayside.web.api.requests import ApiContext, Bearer, authenticated, bears
from wayside.web.api.schema import body_of
from wayside.web.context import Context

GATEWAY = Actor(name="signalling gateway", role="system")

router = APIRouter(prefix="/api/v1/signalling", tags=["signalling"])


class GatewayReport(Model):
    alarm: Name
    # Only these: the role `system` could also make the server's own reports.
    type: Literal["train_stopped", "stop_missed", "departed"]
    place: Name
    at: Signal | Spot | None = Field(
        None, description="The signal that it passed, or where it stands"
    )
    train: Name | None = Field(None, description="Refused if the alarm is about another train")


class GatewayReceipt(BaseModel):
    alarm: str
    state: str


class HoldList(BaseModel):
    holds: list[dict[str, Any]] = Field(
        description="Each with `key`, and the fields it was sent with"
    )


async def _gateway(request: Request, bearer: Bearer) -> ApiContext:
    ctx = ApiContext(request, GATEWAY)
    if not bears(bearer, ctx.services.settings.signalling.report_token):
        raise Refusal(401, msg("Send signalling.report_token as Authorization: Bearer TOKEN."))
    return ctx


@router.get("/holds", responses=documented(401, 403, 503))
async def list_holds(request: Request, bearer: Bearer) -> HoldList:
    """Every restriction that should stand. For staff, and for `signalling.report_token`."""
    ctx = Context(request)
    if not bears(bearer, ctx.services.settings.signalling.report_token):
        access.require((await authenticated(request, bearer)).actor, *access.STAFF)
    # The spool first: an order that is filed meanwhile is then in the register.
    spooled = ctx.services.spool.restrictions()
    filed = await ctx.read(holds.everywhere)
    by_key = {each.key: each.signal for each in (*spooled, *filed)}
    return HoldList(holds=[{"key": key, **signal} for key, signal in by_key.items()])


@router.post(
    "/reports",
    responses=documented(401, 404, 409, 413, 422, 429, 503),
    openapi_extra=body_of(GatewayReport),
)
async def report_from_signalling(
    ctx: Annotated[ApiContext, Depends(_gateway)],
    key: Annotated[str, Header(alias="Idempotency-Key", min_length=1, max_length=200)],
) -> GatewayReceipt:
    """The key is required: a departure that is repeated would count as a second one."""
    said = await ctx.parse(GatewayReport, "report")
    cases = ctx.services.cases
    known = (await cases.view(said.alarm, GATEWAY, AlarmCase.kind)).case.summary().train
    if said.train and known and not may_be_same_train(said.train, known):
        raise Refusal(409, msg("This alarm is about train {train}.", train=known))
    fits = get_args({"stop_missed": Signal, "train_stopped": Spot}.get(said.type))
    body = said.model_dump(include={"type", "place", *["at"] * (said.at in fits)})
    await cases.report(said.alarm, GATEWAY, body, key)
    view = await cases.view(said.alarm, GATEWAY)
    return GatewayReceipt(alarm=said.alarm, state=view.case.stage())

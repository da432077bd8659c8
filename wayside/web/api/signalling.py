"""What the signalling gateway reports back: a train stands, has passed, or has left."""

import hmac
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Header, Request
from pydantic import BaseModel, Field

from common.fields import Model, Name
from common.names import may_be_same_train
from common.parsing.files import validated
from common.text import msg
from register.delivery import holds
from rulebook.rules.site import Signal
from states.alarm.case import AlarmCase
from states.alarm.state import Spot
from states.core.parties import Actor
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.web.api.problems import documented
from wayside.web.api.requests import Bearer, caller_of, read_report, services_of
from wayside.web.api.schema import body_of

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


def _has_the_token(request: Request, bearer: Bearer) -> bool:
    token = services_of(request).settings.signalling.report_token
    given = bearer.credentials.encode() if bearer else b""
    return bool(token and hmac.compare_digest(given, token.get_secret_value().encode()))


async def _is_gateway(request: Request, bearer: Bearer) -> None:
    if not _has_the_token(request, bearer):
        raise Refusal(401, msg("Send signalling.report_token as Authorization: Bearer TOKEN."))


@router.get("/holds", responses=documented(401, 403, 503))
async def list_holds(request: Request, bearer: Bearer) -> HoldList:
    """Every restriction that should stand. For staff, and for `signalling.report_token`."""
    if not _has_the_token(request, bearer):
        access.require(await caller_of(request, bearer), *access.STAFF)
    services = services_of(request)
    # The spool first: an order that is filed meanwhile is then in the register.
    spooled = services.spool.restrictions()
    filed = await services.database.read(holds.everywhere)
    by_key = {each.key: each.signal for each in (*spooled, *filed)}
    return HoldList(holds=[{"key": key, **signal} for key, signal in by_key.items()])


@router.post(
    "/reports",
    dependencies=[Depends(_is_gateway)],
    responses=documented(401, 404, 409, 413, 422, 429, 503),
    openapi_extra=body_of(GatewayReport),
)
async def report_from_signalling(
    request: Request,
    key: Annotated[str, Header(alias="Idempotency-Key", min_length=1, max_length=200)],
) -> GatewayReceipt:
    """The key is required: a departure that is repeated would count as a second one."""
    said = validated(GatewayReport, await read_report(request), "report")
    cases = services_of(request).cases
    known = (await cases.view(said.alarm, GATEWAY, AlarmCase.kind)).case.summary().train
    if said.train and known and not may_be_same_train(said.train, known):
        raise Refusal(409, msg("This alarm is about train {train}.", train=known))
    fits = get_args({"stop_missed": Signal, "train_stopped": Spot}.get(said.type))
    body = said.model_dump(include={"type", "place", *["at"] * (said.at in fits)})
    await cases.report(said.alarm, GATEWAY, body, key)
    view = await cases.view(said.alarm, GATEWAY)
    return GatewayReceipt(alarm=said.alarm, state=view.case.stage())

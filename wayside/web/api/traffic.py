"""Compositions as JSON, and TAF TSI messages as XML."""

import asyncio
from collections.abc import Callable

from fastapi import APIRouter
from pydantic import BaseModel, Field, ValidationError

from common.errors import BadInput
from common.parsing.json_input import parse_json
from common.parsing.validation_messages import validation_message
from common.parsing.xml_input import MAX_XML_BYTES
from common.text import msg
from rulebook.composition.model import Composition
from rulebook.composition.taf import TafMessage, parse_taf
from wayside.web.api.problems import documented
from wayside.web.api.requests import ApiContext, Caller
from wayside.web.api.schema import body_in, body_of

router = APIRouter(
    prefix="/api/v1", tags=["traffic"], responses=documented(401, 403, 413, 422, 429, 503)
)

_XML_BODY = body_in({"application/xml": {"schema": {"type": "string"}}})


class Receipt(BaseModel):
    train: str
    alarms: list[str] = Field(description="The open alarms that it had news for")
    warnings: list[str]


@router.post("/compositions", openapi_extra=body_of(Composition))
async def send_composition(ctx: Caller) -> Receipt:
    """It may come before or after the train's alarm."""
    return await _take(ctx, _composition)


@router.post("/taf", openapi_extra=_XML_BODY)
async def send_taf_message(ctx: Caller) -> Receipt:
    """A Train Composition, Train Running Information or Train Ready message."""
    return await _take(ctx, parse_taf)


async def _take(ctx: ApiContext, parse: Callable[[bytes], TafMessage]) -> Receipt:
    ctx.services.traffic.admit(ctx.actor)
    body = await ctx.body(MAX_XML_BYTES, msg("A message may have at most {most} bytes."))
    # In a thread, so that a long one holds up no alarm.
    message = await asyncio.to_thread(parse, body)
    taken = await ctx.services.traffic.take(message, ctx.actor)
    warnings = [ctx.render(warning) for warning in taken.warnings]
    return Receipt(train=message.train, alarms=taken.alarms, warnings=warnings)


def _composition(body: bytes) -> Composition:
    try:
        return Composition.model_validate(parse_json(body))
    except ValidationError as error:
        raise BadInput(*map(validation_message, error.errors()[:20])) from None

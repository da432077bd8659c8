"""Compositions as JSON, and TAF TSI messages as XML."""

import asyncio
from collections.abc import Callable

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, ValidationError

from common.errors import BadInput
from common.parsing.json_input import parse_json
from common.parsing.validation_messages import validation_message
from common.parsing.xml_input import MAX_XML_BYTES
from common.text import msg
from rulebook.composition.model import Composition
from rulebook.composition.taf import TafMessage, parse_taf
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, read_body, render_for, services_of
from wayside.web.api.schema import body_of

router = APIRouter(
    prefix="/api/v1", tags=["traffic"], responses=documented(401, 403, 413, 422, 429, 503)
)

_XML_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/xml": {"schema": {"type": "string"}}},
    }
}


class Receipt(BaseModel):
    train: str
    alarms: list[str] = Field(description="The open alarms that it had news for")
    warnings: list[str]


@router.post("/compositions", openapi_extra=body_of(Composition))
async def send_composition(request: Request, caller: Caller) -> Receipt:
    """It may come before or after the train's alarm."""
    return await _take(request, caller, _composition)


@router.post("/taf", openapi_extra=_XML_BODY)
async def send_taf_message(request: Request, caller: Caller) -> Receipt:
    """A Train Composition, Train Running Information or Train Ready message."""
    return await _take(request, caller, parse_taf)


async def _take(request: Request, caller: Actor, parse: Callable[[bytes], TafMessage]) -> Receipt:
    traffic, render = services_of(request).traffic, render_for(request)
    traffic.admit(caller)
    body = await read_body(request, MAX_XML_BYTES)
    if len(body) > MAX_XML_BYTES:
        raise Refusal(413, msg("A message may have at most {most} bytes.", most=MAX_XML_BYTES))
    # In a thread, so that a long one holds up no alarm.
    message = await asyncio.to_thread(parse, body)
    taken = await traffic.take(message, caller)
    warnings = [render(warning) for warning in taken.warnings]
    return Receipt(train=message.train, alarms=taken.alarms, warnings=warnings)


def _composition(body: bytes) -> Composition:
    try:
        return Composition.model_validate(parse_json(body))
    except ValidationError as error:
        raise BadInput(*map(validation_message, error.errors()[:20])) from None

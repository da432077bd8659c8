"""Replies that come by SMS or keypad."""

from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPBasic, HTTPBasicCredentials
from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from common.parsing.files import validated
from common.parsing.json_input import parse_json
from common.text import msg
from wayside.refusals import Refusal
from wayside.web.api.problems import documented
from wayside.web.api.requests import Bearer
from wayside.web.api.schema import body_of
from wayside.web.context import Context, is_token

MAX_REPLY_BYTES = 16_000

router = APIRouter(prefix="/api/v1", tags=["answers"], responses=documented(401, 422, 503))


class Reply(BaseModel):
    """Gateways add fields of their own."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    sender: str = Field(validation_alias=AliasChoices("from", "From"), min_length=1, max_length=60)
    text: str = Field(validation_alias=AliasChoices("text", "Body", "Digits"))


class ReplyReceipt(BaseModel):
    acknowledged: list[str] = Field(description="The cases. None if the code or number is wrong")


async def _is_gateway(
    request: Request,
    bearer: Bearer,
    basic: Annotated[HTTPBasicCredentials | None, Depends(HTTPBasic(auto_error=False))],
) -> None:
    """Many gateways can send a login in their URL, but no header."""
    given = bearer.credentials if bearer else basic.password if basic else ""
    if not is_token(given, Context(request).services.settings.replies.token):
        raise Refusal(401, msg("Send replies.token as Authorization: Bearer TOKEN."))


@router.post(
    "/replies",
    dependencies=[Depends(_is_gateway)],
    responses=documented(413, 429),
    openapi_extra=body_of(Reply),
)
async def take_reply(request: Request) -> ReplyReceipt:
    """The body may also be a form, or the plain text that Kannel's `post-url` sends."""
    ctx = Context(request)
    body = await ctx.body(MAX_REPLY_BYTES, msg("A reply may have at most {most} bytes."))
    fields: object
    if sender := request.headers.get("x-kannel-from"):
        wide = request.headers.get("x-kannel-coding") == "2"
        fields = {"from": sender, "text": body.decode("utf-16-be" if wide else "utf-8", "replace")}
    elif body.lstrip().startswith(b"{") or "json" in request.headers.get("content-type", ""):
        fields = parse_json(body)
    else:
        fields = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
    reply = validated(Reply, fields, "reply")
    cases = await ctx.services.replies.take(reply.sender, reply.text)
    return ReplyReceipt(acknowledged=cases)

"""What every route needs from its request."""

from typing import Annotated

from fastapi import Depends, Header, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from common.language import Render, preferred, renderer
from common.parsing.json_input import parse_json
from common.text import msg
from register.access import accounts
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.cases.case_service import MAX_REPORT_BYTES
from wayside.services.container import Services

_MACHINE_ROUTES = ("/api/v1/alarms", "/api/v1/compositions", "/api/v1/taf")

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def services_of(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


def render_for(request: Request) -> Render:
    return renderer(preferred(request.headers.get("accept-language")))


async def caller_of(request: Request, bearer: Bearer) -> Actor:
    services, token = services_of(request), bearer.credentials if bearer else ""
    if token and (actor := await services.database.read_inline(accounts.by_token, token)):
        return actor
    to_machine_route = request.method == "POST" and request.url.path.rstrip("/") in _MACHINE_ROUTES
    address = request.client.host if request.client else "?"
    await services.refused_tokens.note(token, address, to_machine_route)
    if bearer is None:
        raise Refusal(401, msg("Send an API token as Authorization: Bearer TOKEN."))
    raise Refusal(401, msg("The token is unknown or revoked, or its account is disabled."))


async def read_body(request: Request, most: int) -> bytes:
    """Stops reading just past the limit."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            break
    return bytes(body)


async def read_report(request: Request) -> object:
    body = await read_body(request, MAX_REPORT_BYTES)
    if len(body) > MAX_REPORT_BYTES:
        raise Refusal(413, msg("A report may have at most {most} bytes.", most=MAX_REPORT_BYTES))
    return parse_json(body)


Caller = Annotated[Actor, Depends(caller_of)]
IdempotencyKey = Annotated[str | None, Header(alias="Idempotency-Key", max_length=200)]

"""What every route needs from its request."""

from typing import Annotated

from fastapi import Depends, Header, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from common.language import Render, preferred, renderer
from common.parsing.json_input import parse_json
from common.text import msg
from register.access import accounts
from register.people.links import TOKEN_LENGTH, Link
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
    if token and (actor := await services.database.read(accounts.by_token, token)):
        return services.desks.now.at_work(actor)
    if len(token) == TOKEN_LENGTH and "id" in request.path_params:
        return await _by_link(request, token)
    to_machine_route = request.method == "POST" and request.url.path.rstrip("/") in _MACHINE_ROUTES
    address = request.client.host if request.client else "?"
    await services.refused_tokens.note(token, address, to_machine_route)
    if bearer is None:
        raise Refusal(401, msg("Send an API token as Authorization: Bearer TOKEN."))
    raise Refusal(401, msg("The token is unknown or revoked, or its account is disabled."))


async def _by_link(request: Request, token: str) -> Actor:
    service = services_of(request).links
    try:
        link = await service.find(token)
    except Refusal as ended:
        raise Refusal(401, *ended.reasons) from None
    if request.path_params.get("id") != link.case_id:
        raise Refusal(401, msg("A link works only on its own case."))
    request.state.link = link
    return service.actor(link)


def link_of(request: Request) -> Link | None:
    """The link that the caller used in place of an account's token."""
    return getattr(request.state, "link", None)


def signed(request: Request, caller: Actor, report: object) -> tuple[Actor, object]:
    """By a link, `reported_by` is its user's own name, and any report may have it."""
    if not ((link := link_of(request)) and isinstance(report, dict)):
        return caller, report
    service, fields = services_of(request).links, dict(report)
    service.count_write(link, fields.get("type"))
    return service.actor(link, fields.pop("reported_by", None)), fields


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

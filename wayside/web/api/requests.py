"""Who calls the API, by an account's token or a link's, and the JSON that they send."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Header, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, SecretStr
from sqlalchemy import Connection

from common.parsing.files import validated
from common.parsing.json_input import parse_json
from common.text import msg
from register.access import accounts
from register.database import UNREACHABLE
from register.people.links import TOKEN_LENGTH, Link
from states.core.parties import Actor
from wayside.auth import access
from wayside.auth.presumed_account import AccountChanged, Confirm, already_confirmed, confirming
from wayside.refusals import Refusal
from wayside.services.cases.case_service import MAX_REPORT_BYTES
from wayside.web.context import Context, is_token

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

_MACHINE_ROUTES = ("/api/v1/alarms", "/api/v1/compositions", "/api/v1/taf")
_TOO_LARGE = msg("A report may have at most {most} bytes.")

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
IdempotencyKey = Annotated[str | None, Header(alias="Idempotency-Key", max_length=200)]


@dataclass
class ApiContext(Context):
    actor: Actor
    # The link that the caller used in place of an account's token.
    link: Link | None = None

    async def json(self) -> object:
        return parse_json(await self.body(MAX_REPORT_BYTES, _TOO_LARGE))

    async def parse(self, model: type[M], name: str = "request") -> M:
        return validated(model, await self.json(), name)

    async def report(self) -> tuple[Actor, object]:
        """The body, and who makes it. The user of a link names themselves in `reported_by`."""
        report = await self.json()
        if not (self.link and isinstance(report, dict)):
            return self.actor, report
        self.services.links.count_write(self.link, report.get("type"))
        return self.services.links.actor(self.link, report.pop("reported_by", None)), report


async def authenticated(request: Request, bearer: Bearer) -> ApiContext:
    ctx, token = Context(request), bearer.credentials if bearer else ""
    if token and (actor := await ctx.read(accounts.by_token, token)):
        return ApiContext(request, ctx.services.desks.now.at_work(actor))
    if len(token) == TOKEN_LENGTH and "id" in request.path_params:
        return await _by_link(ctx, token)
    to_machine_route = request.method == "POST" and request.url.path.rstrip("/") in _MACHINE_ROUTES
    await ctx.services.refused_tokens.note(token, ctx.client_address, to_machine_route)
    if bearer is None:
        raise Refusal(401, msg("Send an API token as Authorization: Bearer TOKEN."))
    raise Refusal(401, msg("The token is unknown or revoked, or its account is disabled."))


@dataclass
class PresumedContext(ApiContext):
    """Its account is from the spool's copy of the tokens. Use `confirmed` or `read_as`."""

    bearer: Bearer = None
    confirm: Confirm = already_confirmed

    async def confirmed(self, work: Callable[[Actor, Confirm], Awaitable[T]]) -> T:
        try:
            return await work(self.actor, self.confirm)
        except AccountChanged:
            self.actor = (await authenticated(self.request, self.bearer)).actor
            return await work(self.actor, already_confirmed)

    async def read_as(self, query: Callable[[Connection, Actor], T], *roles: str) -> T:
        """The query runs once the token, and any of the `roles`, are confirmed in its own read."""

        def run(db: Connection, actor: Actor, confirm: Confirm) -> T:
            confirm(db)
            if roles:
                access.require(actor, *roles)
            return query(db, actor)

        return await self.confirmed(lambda actor, confirm: self.read(run, actor, confirm))


async def presumed(request: Request, bearer: Bearer) -> PresumedContext:
    """While the register does not answer, the copy alone lets an alarm into the spool."""
    ctx, token = Context(request), bearer.credentials if bearer else ""
    known = ctx.services.spool.senders.find(token)
    if known and not ctx.services.database.takes_writes:
        with suppress(TimeoutError, *UNREACHABLE):
            async with asyncio.timeout(0.1):
                known = await ctx.read(accounts.by_token, token)
    if not known:
        checked = await authenticated(request, bearer)
        return PresumedContext(request, checked.actor, checked.link)
    actor = ctx.services.desks.now.at_work(known)
    return PresumedContext(request, actor, None, bearer, confirming(token, known))


async def _by_link(ctx: Context, token: str) -> ApiContext:
    try:
        link = await ctx.services.links.find(token)
    except Refusal as ended:
        raise Refusal(401, *ended.reasons) from None
    if ctx.request.path_params["id"] != link.case_id:
        raise Refusal(401, msg("A link works only on its own case."))
    return ApiContext(ctx.request, ctx.services.links.actor(link), link)


def bears(bearer: Bearer, token: SecretStr | None) -> bool:
    """Whether the request has this token from the settings."""
    return is_token(bearer.credentials if bearer else "", token)


def in_role(*roles: str) -> Any:
    async def check(request: Request, bearer: Bearer) -> ApiContext:
        ctx = await authenticated(request, bearer)
        access.require(ctx.actor, *roles)
        return ctx

    return Depends(check)


Caller = Annotated[ApiContext, Depends(authenticated)]
Reader = Annotated[ApiContext, in_role(*access.READERS)]
ReaderOrAdmin = Annotated[ApiContext, in_role(*access.READERS, "admin")]
Presumed = Annotated[PresumedContext, Depends(presumed)]

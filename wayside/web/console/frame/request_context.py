"""What a page needs from its request: who is asking, in which language, and what they sent."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from common.language import LANGUAGES
from common.text import msg
from register import clock
from register.access import sessions
from register.access.accounts import digest
from register.database import UNREACHABLE
from states.core.parties import Actor
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.web.console.feed.change_feed import ChangeFeed, change_feed_of
from wayside.web.console.frame import navigation, rendering
from wayside.web.console.frame.forms import Form
from wayside.web.context import Context

MAX_FORM_BYTES = 100_000
MAX_FORM_FIELDS = 600
# By path. It carries whole rule files.
_LARGE_FORMS = {"/rules": 10_000_000}
TOO_LARGE = msg("The form is too large.")
OUT_OF_DATE = msg("This form is out of date. Load the page again.")
LANGUAGE_COOKIE = "wayside_language"
# How long an alarm by hand waits for the register to confirm a session that was valid just now.
_SESSION_SECONDS = 1.0

# Whose a session is, and when it ends.
_Found = tuple[Actor, datetime] | None


class SignedOut(Refusal):
    def __init__(self) -> None:
        super().__init__(401, msg("You are signed out. Sign in again."))


@dataclass
class RequestContext(Context):
    """Anyone at all. `secret` is the cookie that the CSRF token is made from."""

    secret: str
    form: Form = field(default_factory=Form, kw_only=True)

    @property
    def feed(self) -> ChangeFeed:
        return change_feed_of(self.services)

    @property
    def language(self) -> str:
        chosen = self.request.cookies.get(LANGUAGE_COOKIE)
        if chosen in LANGUAGES:
            return chosen
        return self.preferred_language(self.services.settings.console.language)

    @property
    def csrf(self) -> str:
        return digest(f"csrf/{self.secret}")

    async def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        """Rendered in a thread, so that a long page never holds up a stop order."""
        context = self._frame() | context
        html = await asyncio.to_thread(rendering.render, self.language, template, **context)
        return HTMLResponse(html, status)

    def _frame(self) -> dict[str, Any]:
        url = self.request.url
        here = f"{url.path}?{url.query}" if url.query else url.path
        return {
            "ctx": self,
            "actor": None,
            "menu": [],
            "watch": [],
            "now": clock.now(),
            "here": here if self.request.method == "GET" else "",
            "training": self.services.settings.training,
        }

    async def read_form(self) -> None:
        if self.request.method in ("GET", "HEAD"):
            return
        most = _LARGE_FORMS.get(self.request.url.path, MAX_FORM_BYTES)
        body = await self.body(most, TOO_LARGE)
        if body.count(b"&") >= MAX_FORM_FIELDS:
            raise Refusal(413, TOO_LARGE)
        self.form = Form(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        foreign = self.request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        sent = self.form.get("csrf", "").encode()
        if foreign or not secrets.compare_digest(sent, self.csrf.encode()):
            raise Refusal(403, OUT_OF_DATE)

    def set_cookie(self, response: Response, name: str, value: str, seconds: float) -> None:
        public = self.services.settings.public_url
        secure = "https" in (self.request.url.scheme, public and public.scheme)
        response.set_cookie(name, value, int(seconds), httponly=True, secure=secure, samesite="lax")


@dataclass
class UserContext(RequestContext):
    """Someone who is signed in."""

    actor: Actor
    expires_at: datetime
    # The journal's last position before anything was read for this page.
    position: int
    # As it is stored. `actor` also has the territories that it works for others just now.
    account: Actor = field(init=False)

    def __post_init__(self) -> None:
        self.account, self.actor = self.actor, self.services.desks.now.at_work(self.actor)

    def _frame(self) -> dict[str, Any]:
        return super()._frame() | {
            "actor": self.actor,
            "menu": navigation.useful_menu(self.actor, self.services.sites.values()),
            "status": self.feed.status(self.actor) | {"position": self.position},
        }


def cookie_name(request: Request, purpose: str) -> str:
    # Browsers share cookies among ports, and a drill may run beside the real server.
    return f"wayside_{purpose}_{request.url.port or 0}"


async def _guest(request: Request) -> RequestContext:
    secret = request.cookies.get(cookie_name(request, "guest")) or secrets.token_urlsafe(32)
    guest = RequestContext(request, secret)
    await guest.read_form()
    return guest


async def _signed_in(request: Request) -> UserContext:
    claim = _session_claim(request)
    try:
        ctx = await _by_the_register(claim, claim.feed.catch_up)
    except UNREACHABLE:
        # So that the error page has the menu, and tells of spooled alarms.
        request.state.ctx = _remembered(claim)
        raise
    return await _with_form(ctx)


async def _signed_in_lately(request: Request) -> UserContext:
    """For what must work while the register does not answer."""
    claim = _session_claim(request)
    if not (ctx := _remembered(claim)):
        return await _signed_in(request)
    with suppress(TimeoutError, *UNREACHABLE):
        async with asyncio.timeout(_SESSION_SECONDS):
            # First by itself, or an ended session would pass whenever the boards are slow.
            ctx = await _by_the_register(claim, claim.read)
            await claim.feed.catch_up(lambda db: None)
            ctx.position = claim.feed.position
    return await _with_form(ctx)


def _session_claim(request: Request) -> RequestContext:
    """With the session's cookie as its secret, not yet checked."""
    return RequestContext(request, request.cookies.get(cookie_name(request, "session"), ""))


def _remembered(claim: RequestContext) -> UserContext | None:
    found = claim.feed.listeners.recent.find(digest(claim.secret))
    return found and UserContext(claim.request, claim.secret, *found, claim.feed.position)


async def _by_the_register(
    claim: RequestContext, read: Callable[[Callable[[Connection], _Found]], Awaitable[_Found]]
) -> UserContext:
    token, recent = claim.secret, claim.feed.listeners.recent
    if not (token and (found := await read(lambda db: sessions.find(db, token)))):
        recent.confirm(valid=[], ended=[digest(token)])
        raise SignedOut
    recent.add(digest(token), *found)
    return UserContext(claim.request, token, *found, claim.feed.position)


async def _with_form(ctx: UserContext) -> UserContext:
    ctx.request.state.ctx = ctx
    await ctx.read_form()
    return ctx


def in_role(*roles: str) -> Any:
    async def check(request: Request) -> UserContext:
        ctx = await _signed_in(request)
        access.require(ctx.actor, *roles)
        return ctx

    return Depends(check)


Anyone = Annotated[RequestContext, Depends(_guest)]
SignedIn = Annotated[UserContext, Depends(_signed_in)]
SignedInLately = Annotated[UserContext, Depends(_signed_in_lately)]
Staff = Annotated[UserContext, in_role(*access.STAFF)]
Reader = Annotated[UserContext, in_role(*access.READERS)]
Auditor = Annotated[UserContext, in_role("auditor")]
Admin = Annotated[UserContext, in_role("admin")]

"""Signing in through the railway's OpenID Connect provider."""

import logging
import secrets
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from fastapi import Response
from fastapi.responses import RedirectResponse

from common.text import msg
from wayside.auth import sso_accounts
from wayside.auth.rate_limit import RateLimit
from wayside.auth.sso_sign_in import SECONDS_TO_SIGN_IN, ProviderFault, SignInAttempt
from wayside.refusals import Refusal
from wayside.web.console.access.signing_in import begin_session, sign_in_form
from wayside.web.console.frame.request_context import Anyone, RequestContext, cookie_name
from wayside.web.console.frame.routing import console_router

if TYPE_CHECKING:
    from wayside.auth.openid import Provider

log = logging.getLogger(__name__)

CALLBACK = "/sign-in/sso/callback"

# Anyone can make the server call the provider, so each address gets only so many turns.
_turns = RateLimit(120, 60)

router = console_router()


@router.get("/sign-in/sso")
async def begin(guest: Anyone, back: str = "/") -> Response:
    """A link and not a form, since the pages' security policy keeps forms on this server."""
    secret = SignInAttempt.new_secret()
    try:
        url = await _provider(guest).sign_in_url(_attempt(guest, secret))
    except (Refusal, ProviderFault) as error:
        return await _refused(guest, error, back)
    response, request = RedirectResponse(url, 303), guest.request
    kept = f"{secret}.{quote(back[:1000], safe='')}"
    guest.set_cookie(response, cookie_name(request, "sso"), kept, SECONDS_TO_SIGN_IN)
    return response


@router.get(CALLBACK)
async def finish(guest: Anyone, state: str = "", code: str = "", error: str = "") -> Response:
    cookie = cookie_name(guest.request, "sso")
    secret, _, back = guest.request.cookies.get(cookie, "").partition(".")
    attempt, back = _attempt(guest, secret), unquote(back)
    try:
        provider = _provider(guest)
        if not (secret and secrets.compare_digest(state.encode(), attempt.state.encode())):
            raise Refusal(403, msg("This sign-in is out of date, or began in another browser."))
        if error or not code:
            log.warning("Single sign-on was refused by the provider: %.80r", error)
            raise Refusal(403, msg("The provider did not sign you in."))
        claims, settings = await provider.claims(attempt, code), guest.services.settings.sso
        write = guest.write
        if not (actor := await write(lambda db: sso_accounts.admit(db, settings, claims))):
            raise Refusal(403, msg("None of your groups has a role here. Tell the administrator."))
        response = await begin_session(guest, actor.name, back)
    except (Refusal, ProviderFault) as fault:
        response = await _refused(guest, fault, back)
    response.delete_cookie(cookie)
    return response


def _provider(guest: RequestContext) -> "Provider":
    if not (provider := guest.services.sso):
        raise Refusal(404, msg("Single sign-on is not set up here."))
    if not _turns.allows(guest.client_address):
        raise Refusal(429, msg("Too many attempts. Wait a minute."))
    return provider


def _attempt(guest: RequestContext, secret: str) -> SignInAttempt:
    return SignInAttempt(secret, guest.public_url(CALLBACK))


async def _refused(guest: RequestContext, error: Refusal | ProviderFault, back: str) -> Response:
    if isinstance(error, ProviderFault):
        log.warning("Single sign-on failed: %s", error)
        text = msg("Single sign-on is not working. Sign in with an account name and password.")
        error = Refusal(502, text)
    return await sign_in_form(guest, error.status, back=back, name="", reasons=error.reasons)

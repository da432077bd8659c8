"""Signing in and out, and changing one's own password."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from fastapi import Response
from sqlalchemy import Connection

from common.fields import printable
from common.text import msg
from register.access import accounts, sessions
from wayside.auth import account_changes, passwords
from wayside.refusals import Refusal
from wayside.web.console.access import first_admin_code
from wayside.web.console.frame import navigation
from wayside.web.console.frame.request_context import Anyone, RequestContext, SignedIn, cookie_name
from wayside.web.console.frame.routing import console_router, redirect

# However many people sign in at once, hashing takes one core.
_hashing = ThreadPoolExecutor(1, "passwords")

router = console_router()


@router.get("/sign-in")
async def sign_in_page(guest: Anyone, back: str = "/") -> Response:
    return await sign_in_form(guest, 200, back=back, name="", reasons=[])


@router.post("/sign-in")
async def sign_in(guest: Anyone) -> Response:
    name, back = printable(guest.form.get("name", "")[:120]), guest.form.get("back", "/")
    try:
        await check_password(guest, name, guest.form.get("password", ""))
        return await begin_session(guest, name, back)
    except Refusal as no:
        return await sign_in_form(guest, no.status, back=back, name=name, reasons=no.reasons)


@router.post("/sign-out")
async def sign_out(ctx: SignedIn) -> Response:
    await ctx.write(sessions.end, ctx.secret)
    response = redirect("/sign-in")
    response.delete_cookie(cookie_name(ctx.request, "session"))
    return response


@router.get("/password")
async def password_page(ctx: SignedIn, changed: bool = False) -> Response:
    return await ctx.page("password.html", changed=changed)


@router.post("/password")
async def change_password(ctx: SignedIn) -> Response:
    name = ctx.actor.name
    await check_password(ctx, name, ctx.form.get("current", ""))
    hashed = await new_password(ctx)
    await ctx.write(account_changes.set_password, ctx.actor, name, hashed)
    return await begin_session(ctx, name, "/password?changed=true")


async def guest_page(
    guest: RequestContext, template: str, status: int, /, **context: object
) -> Response:
    """A page with a form for someone who has no session to tie its CSRF token to."""
    response = await guest.page(template, status, **context)
    name = cookie_name(guest.request, "guest")
    guest.set_cookie(response, name, guest.secret, timedelta(days=30).total_seconds())
    return response


async def throttle(guest: RequestContext, name: str) -> None:
    if not await guest.write_later(sessions.admit_attempt, name, guest.client_address):
        raise Refusal(429, msg("Too many attempts. Wait five minutes."))


async def check_password(guest: RequestContext, name: str, password: str) -> None:
    await throttle(guest, name)
    stored = await guest.read(sessions.password_hash, name)
    if not await asyncio.wrap_future(_hashing.submit(passwords.matches, stored, password)):
        raise Refusal(403, msg("The name or the password is wrong, or the account is disabled."))


async def new_password(guest: RequestContext) -> str:
    """The hash of the form's new password."""
    password = guest.form.get("password", "")
    if not passwords.acceptable(password):
        text = msg("A password needs {least} to {most} characters.")
        raise Refusal(422, text.fill(least=passwords.SHORTEST, most=passwords.LONGEST))
    if password != guest.form.get("again", password):
        raise Refusal(422, msg("The two passwords differ."))
    return await asyncio.wrap_future(_hashing.submit(passwords.hashed, password))


async def begin_session(guest: RequestContext, name: str, back: str) -> Response:
    life = timedelta(hours=guest.services.settings.console.session_hours)
    cookie = cookie_name(guest.request, "session")

    def begin(db: Connection) -> str:
        if not navigation.menu_for(accounts.find(db, name)):
            raise Refusal(403, msg("This account is for the API only."))
        sessions.forget_attempts(db, name, guest.client_address)
        sessions.end(db, guest.request.cookies.get(cookie, ""))
        return sessions.begin(db, name, life)

    token, response = await guest.write(begin), redirect(back)
    guest.set_cookie(response, cookie, token, life.total_seconds())
    return response


async def sign_in_form(guest: RequestContext, status: int, /, **context: object) -> Response:
    sso = bool(guest.services.settings.sso.issuer)
    no_admin = await guest.read(first_admin_code.no_admin)
    return await guest_page(guest, "sign_in.html", status, no_admin=no_admin, sso=sso, **context)

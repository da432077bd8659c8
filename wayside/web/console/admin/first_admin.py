"""The page that makes the first administrator, for whoever has the setup code."""

from fastapi import Response
from sqlalchemy import Connection

from common.text import msg
from states.core.parties import SYSTEM, Actor
from wayside.refusals import Refusal
from wayside.web.console.access import first_admin_code
from wayside.web.console.access.signing_in import begin_session, guest_page, new_password, throttle
from wayside.web.console.admin.account_forms import Named, add_with_password
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Anyone, RequestContext
from wayside.web.console.frame.routing import console_router, redirect

router = console_router()


@router.get("/setup")
async def setup_page(guest: Anyone) -> Response:
    if not await guest.read(first_admin_code.no_admin):
        return redirect("/sign-in")
    return await guest_page(guest, "setup.html", 200, typed={}, reasons=[])


@router.post("/setup")
async def make_first_admin(guest: Anyone) -> Response:
    try:
        return await begin_session(guest, await _make_first_admin(guest), "/accounts")
    except Refusal as no:
        typed = {name: guest.form.get(name, "") for name in ("code", "name")}
        return await guest_page(guest, "setup.html", no.status, typed=typed, reasons=no.reasons)


async def _make_first_admin(guest: RequestContext) -> str:
    if not first_admin_code.is_right(guest.services.settings.data, guest.form.get("code", "")):
        await throttle(guest, SYSTEM.name)
        raise Refusal(403, msg("That is not the setup code."))
    actor = Actor(name=forms.parse(Named, guest.form).name, role="admin")
    hashed = await new_password(guest)

    def add(db: Connection) -> None:
        if not first_admin_code.no_admin(db):
            raise Refusal(409, msg("There is already an administrator."))
        add_with_password(db, actor, actor, hashed)

    await guest.write(add)
    first_admin_code.path_of(guest.services.settings.data).unlink(missing_ok=True)
    return actor.name

"""Accounts and their tokens, and the making of the first admin."""

from secrets import token_hex

from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection

from common.fields import Model, Name
from common.names import find, same
from common.text import label, msg
from register.access import accounts
from register.access.accounts import digest
from register.journals import journal, setup_log
from states.core.parties import DESK_ROLES, SYSTEM, Actor, Role
from wayside.auth import access, account_changes
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.web.console.access import first_admin_code
from wayside.web.console.access.signing_in import begin_session, guest_page, new_password, throttle
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Anyone, RequestContext, SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

router = console_router()


class Named(Model):
    name: Name = Field(title=label("Account name"))


class NewAccount(Named):
    role: Role = Field(title=label("Role"))
    posts: list[Name] = Field([], max_length=100, title=label("Posts, with commas between"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))
    territories: list[Name] = Field([], max_length=100, title=label("Territories, if not all"))
    detectors: list[Name] = Field([], max_length=100, title=label("Detectors, if not all"))


@router.post("/accounts")
async def add_account(ctx: SignedIn) -> Response:
    actor = _typed_account(ctx)
    hashed = await new_password(ctx) if ctx.form.get("password") else None
    await ctx.services.database.write(lambda db: _add(db, ctx.actor, actor, hashed))
    return redirect("/accounts")


@router.post("/accounts/edit")
async def edit_account(ctx: SignedIn) -> Response:
    name, actor = await _chosen(ctx), _typed_account(ctx)
    if same(name, ctx.actor.name):
        raise Refusal(409, msg("You cannot change your own role."))
    await ctx.services.database.write(lambda db: account_changes.change(db, ctx.actor, actor))
    return redirect("/accounts")


@router.post("/accounts/token")
async def issue_token(ctx: SignedIn) -> Response:
    name, key = await _chosen(ctx), digest(ctx.form.get("key") or token_hex())

    def issue(db: Connection) -> str:
        # Reloading the page that shows the token sends the form again.
        if journal.has_event(db, setup_log.ID, key):
            raise Refusal(409, msg("This token was issued already, and is not shown again."))
        return account_changes.issue_token(db, ctx.actor, name, key)

    return await ctx.page("token.html", name=name, token=await ctx.services.database.write(issue))


@router.post("/accounts/revoke")
async def revoke_tokens(ctx: SignedIn) -> Response:
    name = await _chosen(ctx)
    await ctx.services.database.write(lambda db: account_changes.revoke_tokens(db, ctx.actor, name))
    return redirect("/accounts")


@router.post("/accounts/disable")
async def disable(ctx: SignedIn) -> Response:
    name = await _chosen(ctx)
    if same(name, ctx.actor.name):
        raise Refusal(409, msg("You cannot disable your own account."))
    await ctx.services.database.write(
        lambda db: account_changes.set_disabled(db, ctx.actor, name, True)
    )
    return redirect("/accounts")


@router.post("/accounts/enable")
async def enable(ctx: SignedIn) -> Response:
    name = await _chosen(ctx)
    await ctx.services.database.write(
        lambda db: account_changes.set_disabled(db, ctx.actor, name, False)
    )
    return redirect("/accounts")


@router.post("/accounts/password")
async def set_password(ctx: SignedIn) -> Response:
    name, hashed = await _chosen(ctx), await new_password(ctx)
    await ctx.services.database.write(
        lambda db: account_changes.set_password(db, ctx.actor, name, hashed)
    )
    return redirect("/accounts")


@router.get("/setup")
async def setup_page(guest: Anyone) -> Response:
    if not await guest.services.database.read(first_admin_code.no_admin):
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
        _add(db, actor, actor, hashed)

    await guest.services.database.write(add)
    first_admin_code.path_of(guest.services.settings.data).unlink(missing_ok=True)
    return actor.name


def _add(db: Connection, by: Actor, actor: Actor, hashed: str | None) -> None:
    if any(same(actor.name, own.name) for own in accounts.OWN_NAMES) or accounts.find(
        db, actor.name
    ):
        raise Refusal(409, msg("The account name {name} is taken.", name=actor.name))
    account_changes.add(db, by, actor)
    if hashed:
        account_changes.set_password(db, by, actor.name, hashed)


async def _chosen(ctx: UserContext) -> str:
    access.require(ctx.actor, "admin")
    name = forms.parse(Named, ctx.form).name
    if not await ctx.services.database.read(accounts.find, name):
        raise Refusal(404, msg("There is no account named {name}.", name=name))
    return name


def _typed_account(ctx: UserContext) -> Actor:
    access.require(ctx.actor, "admin")
    typed = forms.parse(NewAccount, ctx.form)
    if (typed.role == "station") != bool(typed.posts):
        raise Refusal(422, msg("A traffic controller needs a post, and no other role has one."))
    if (typed.role == "undertaking") != bool(typed.undertaking):
        raise Refusal(422, msg("An undertaking needs its name, and no other role has one."))
    if typed.territories and typed.role not in DESK_ROLES:
        raise Refusal(422, msg("Only a line dispatcher or regional controller has territories."))
    if typed.detectors and typed.role != "detector":
        raise Refusal(422, msg("Only a detector's account can be bound to detectors."))
    posts = [find(post, stations_of(ctx.services)) or post for post in typed.posts]
    return Actor(**typed.model_dump() | {"posts": posts})


def stations_of(services: Services) -> list[str]:
    names = [name for site in services.sites.values() for name in site.stations]
    names += [name for each in services.lines.rules.values() for name in each.line.staffed_stations]
    return sorted(set(names))

"""The administrator edits the accounts and their tokens."""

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
from states.core.parties import DESK_ROLES, Actor, Role
from wayside.auth import account_changes
from wayside.refusals import Refusal
from wayside.web.console.access.signing_in import new_password
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Admin, UserContext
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
async def add_account(ctx: Admin) -> Response:
    actor = _typed_account(ctx)
    hashed = await new_password(ctx) if ctx.form.get("password") else None
    await ctx.write(add_with_password, ctx.actor, actor, hashed)
    return redirect("/accounts")


@router.post("/accounts/edit")
async def edit_account(ctx: Admin) -> Response:
    name, actor = await _chosen(ctx), _typed_account(ctx)
    if same(name, ctx.actor.name):
        raise Refusal(409, msg("You cannot change your own role."))
    await ctx.write(account_changes.change, ctx.actor, actor)
    return redirect("/accounts")


@router.post("/accounts/token")
async def issue_token(ctx: Admin) -> Response:
    name, key = await _chosen(ctx), digest(ctx.form.get("key") or token_hex())

    def issue(db: Connection) -> str:
        # Reloading the page that shows the token sends the form again.
        if journal.has_event(db, setup_log.ID, key):
            raise Refusal(409, msg("This token was issued already, and is not shown again."))
        return account_changes.issue_token(db, ctx.actor, name, key)

    return await ctx.page("token.html", name=name, token=await ctx.write(issue))


@router.post("/accounts/revoke")
async def revoke_tokens(ctx: Admin) -> Response:
    await ctx.write(account_changes.revoke_tokens, ctx.actor, await _chosen(ctx))
    return redirect("/accounts")


@router.post("/accounts/disable")
async def disable(ctx: Admin) -> Response:
    name = await _chosen(ctx)
    if same(name, ctx.actor.name):
        raise Refusal(409, msg("You cannot disable your own account."))
    await ctx.write(account_changes.set_disabled, ctx.actor, name, True)
    return redirect("/accounts")


@router.post("/accounts/enable")
async def enable(ctx: Admin) -> Response:
    await ctx.write(account_changes.set_disabled, ctx.actor, await _chosen(ctx), False)
    return redirect("/accounts")


@router.post("/accounts/password")
async def set_password(ctx: Admin) -> Response:
    name, hashed = await _chosen(ctx), await new_password(ctx)
    await ctx.write(account_changes.set_password, ctx.actor, name, hashed)
    return redirect("/accounts")


def add_with_password(db: Connection, by: Actor, actor: Actor, hashed: str | None) -> None:
    reserved = find(actor.name, (own.name for own in accounts.OWN_NAMES))
    if reserved or accounts.find(db, actor.name):
        raise Refusal(409, msg("The account name {name} is taken.", name=actor.name))
    account_changes.add(db, by, actor)
    if hashed:
        account_changes.set_password(db, by, actor.name, hashed)


async def _chosen(ctx: UserContext) -> str:
    name = forms.parse(Named, ctx.form).name
    if not await ctx.read(accounts.find, name):
        raise Refusal(404, msg("There is no account named {name}.", name=name))
    return name


def _typed_account(ctx: UserContext) -> Actor:
    typed = forms.parse(NewAccount, ctx.form)
    if (typed.role == "station") != bool(typed.posts):
        raise Refusal(422, msg("A traffic controller needs a post, and no other role has one."))
    if (typed.role == "undertaking") != bool(typed.undertaking):
        raise Refusal(422, msg("An undertaking needs its name, and no other role has one."))
    if typed.territories and typed.role not in DESK_ROLES:
        raise Refusal(422, msg("Only a line dispatcher or regional controller has territories."))
    if typed.detectors and typed.role != "detector":
        raise Refusal(422, msg("Only a detector's account can be bound to detectors."))
    posts = [find(post, ctx.services.rules.current.stations) or post for post in typed.posts]
    return Actor(**typed.model_dump() | {"posts": posts})

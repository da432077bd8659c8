"""The rules in force, and proposing, approving and withdrawing a change."""

from base64 import b64decode
from typing import Annotated

from fastapi import Response

from common.errors import BadInput, located
from common.fields import printable
from common.parsing.encodings import decode
from common.parsing.times import parse_time
from common.text import msg
from register import rule_changes
from rulebook.authoring.differences import title_of
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.rules.changes import APPROVERS, found
from wayside.web.console.frame.request_context import SignedIn, UserContext, in_role
from wayside.web.console.frame.routing import console_router, redirect

CHANGES_SHOWN = 50
STATUSES = {
    "proposed": (msg("Waits for approval"), "warn"),
    "scheduled": (msg("Approved for later"), "good"),
    "effective": (msg("Approved and applied"), ""),
    "unapproved": (msg("From the files, unapproved"), "warn"),
    "withdrawn": (msg("Change withdrawn"), ""),
}

ReaderOrAdmin = Annotated[UserContext, in_role(*access.READERS, "admin")]

router = console_router("/rules")


@router.get("")
async def rules_page(ctx: ReaderOrAdmin, edit: str = "") -> Response:
    rules = ctx.services.rules.current
    return await ctx.page(
        "rules.html",
        rules=rules,
        edited=edit if edit in rules.texts else None,
        changes=await ctx.read(rule_changes.newest, CHANGES_SHOWN),
        statuses=STATUSES,
        title_of=title_of,
    )


@router.get("/{id}")
async def change_page(id: str, ctx: ReaderOrAdmin) -> Response:
    change = await ctx.read(found, id)
    decides = ctx.actor.role in APPROVERS
    return await ctx.page("rule_change.html", change=change, statuses=STATUSES, decides=decides)


@router.post("")
async def propose(ctx: SignedIn) -> Response:
    """Chosen files come as NAME:BASE64, since their encoding is not known."""
    form, files = ctx.form, {}
    for chosen in form.getlist("file"):
        name, _, content = chosen.rpartition(":")
        try:
            files[name] = decode(b64decode(content))
        except ValueError as error:
            raise located(printable(name), BadInput(str(error))) from None
    remove = form.getlist("remove")
    if (item := form.get("item")) and not remove:
        files[f"{item}.toml"] = form.get("text", "").replace("\r\n", "\n")
    if not (files or remove):
        raise Refusal(422, msg("Choose at least one file."))
    start = parse_time(form["from"]) if form.get("from") else None
    note = printable(form.get("note", "")[:2000])
    change = await ctx.services.rule_changes.propose(ctx.actor, files, remove, start, note)
    return redirect(f"/rules/{change.id}")


@router.post("/{id}/approve")
async def approve(id: str, ctx: SignedIn) -> Response:
    return redirect(f"/rules/{(await ctx.services.rule_changes.approve(ctx.actor, id)).id}")


@router.post("/{id}/withdraw")
async def withdraw(id: str, ctx: SignedIn) -> Response:
    return redirect(f"/rules/{(await ctx.services.rule_changes.withdraw(ctx.actor, id)).id}")


@router.post("/{id}/undo")
async def undo(id: str, ctx: SignedIn) -> Response:
    return redirect(f"/rules/{(await ctx.services.rule_changes.undo(ctx.actor, id)).id}")

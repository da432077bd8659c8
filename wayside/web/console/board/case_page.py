"""The page of a case of any kind, with its photos and links."""

from dataclasses import replace
from typing import Any

from fastapi import Response
from sqlalchemy import Connection

from register.delivery.outbox import TASK_LIST
from register.people import attachments
from states.core.common_reports import Note
from states.core.records import Entry
from wayside.services.cases.case_service import View
from wayside.web.console.board.card_content import card_context, load_cases
from wayside.web.console.cases import corrections
from wayside.web.console.cases.actions import Actions, in_order_of_doing, late_entries
from wayside.web.console.frame.rendering import case_path
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

# The timeline shows the latest entries and no bookkeeping, unless all are asked for.
ENTRIES_SHOWN = 60
# Entries that only repeat the duties, which the page shows as they are now.
BOOKKEEPING = ("duty", "duty_done", "duty_lapsed")
# For a case in an archive file, which takes no report.
_NO_FORMS: dict[str, Any] = {
    "actions": Actions(None, [], [], [], None),
    "undo": None,
    "undos": {},
    "late": [],
}

router = console_router("/cases")


@router.get("/{id}")
async def case_page(id: str, ctx: SignedIn, whole: bool = False) -> Response:
    view = await ctx.services.cases.view(id, ctx.actor)
    if (own := case_path(view.case)) != f"/cases/{id}":
        return redirect(own)
    item = ctx.feed.item_of(id, ctx.actor)
    ids = [other for other, _ in item.cases if other != id] if item else []
    newest = view.journal[::-1]
    moved = next((entry.text for entry in newest if entry.kind == "moved"), None)
    shown = await ctx.read(_card_and_forms, ctx, view, ids)
    return await ctx.page(
        "case.html",
        **shown | (_NO_FORMS if moved else {}),
        priority=item.priority if item else 3,
        duties=in_order_of_doing(view.case),
        notes=[e for e in newest if e.kind == "report" and e.data["type"] == Note.type],
        timeline=newest if whole else list(filter(is_event, newest))[:ENTRIES_SHOWN],
        entries=len(newest),
        moved=moved,
        photos=attachments.entries_in(view.journal),
        links=await ctx.services.links.revocable(view.case, ctx.actor),
        watch=[id, *([item.run] if item else [])],
    )


@router.get("/{id}/photos/{photo}")
async def show_photo(id: str, photo: str, ctx: SignedIn) -> Response:
    return await ctx.services.photos.response(id, ctx.actor, photo)


@router.post("/{id}/links/{link}/revoke")
async def revoke_link(id: str, link: str, ctx: SignedIn) -> Response:
    await ctx.services.cases.view(id, ctx.actor)
    await ctx.services.links.revoke(id, link, ctx.actor)
    return redirect(ctx.form.get("back") or f"/cases/{id}")


def _card_and_forms(db: Connection, ctx: UserContext, view: View, ids: list[str]) -> dict[str, Any]:
    """`ids` are the train's other alarms."""
    context = card_context(db, ctx, [view.case, *load_cases(db, ctx, ids)])
    if not (train := context["train"]):
        return context | {
            "late": [],
            "undos": corrections.latest_undo(view.case, ctx.actor, ctx.render),
            "withdrawn": corrections.withdrawn_in(view.journal),
        }
    return context | {
        "late": [replace(form, train=train.name) for form in late_entries(train.lead, ctx.actor)],
        "undos": corrections.undo_by_entry(train, ctx.actor, ctx.render),
        "withdrawn": corrections.withdrawn_entries(train.lead),
    }


def is_event(entry: Entry) -> bool:
    listing = entry.kind == "delivery" and entry.data.get("channel") == TASK_LIST
    return not (listing or entry.kind in BOOKKEEPING)

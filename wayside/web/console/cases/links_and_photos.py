"""A case's photos under the session's cookie, and revoking its links."""

from fastapi import Response

from wayside.web.console.frame.request_context import SignedIn
from wayside.web.console.frame.routing import console_router, redirect

router = console_router("/cases")


@router.get("/{id}/photos/{photo}")
async def show_photo(id: str, photo: str, ctx: SignedIn) -> Response:
    return await ctx.services.photos.response(id, ctx.actor, photo)


@router.post("/{id}/links/{link}/revoke")
async def revoke_link(id: str, link: str, ctx: SignedIn) -> Response:
    await ctx.services.cases.view(id, ctx.actor)
    await ctx.services.links.revoke(id, link, ctx.actor)
    return redirect(ctx.form.get("back") or f"/cases/{id}")

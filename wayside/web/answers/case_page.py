"""The page of a message's link. Opening it changes nothing, since mail scanners open links too."""

import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

from fastapi import Response
from pydantic import Field
from starlette.datastructures import UploadFile

from activities.answer_links import ANSWER_PATH
from common.errors import BadInput
from common.fields import Model, Name
from common.text import label, msg
from documents import photos
from register import clock
from register.people import links
from register.people.links import Link
from states.alarm.reports.clearing import OUTCOMES, Inspected, ReadyWithdrawn
from wayside.refusals import Refusal
from wayside.services.people.photos import TOO_LARGE as PHOTO_TOO_LARGE
from wayside.web.answers.case_view import shown_to
from wayside.web.answers.frame import ByLink, LinkContext, link_router
from wayside.web.api.problems import as_refusal
from wayside.web.console.frame import forms
from wayside.web.console.frame.forms import Form
from wayside.web.console.frame.request_context import MAX_FORM_BYTES, TOO_LARGE

MINUTES = (0, 15, 30, 45, 60, 90, 120, 180, 240, 360)
PHOTOS_AT_ONCE = 5
_OUTCOME_OF = {
    "speed_kmh": "restricted",
    "destination": "restricted",
    "vehicle": "vehicle_detached",
}
_NAME_COOKIE = "wayside_name"

router = link_router(ANSWER_PATH)


class _Arrival(Model):
    minutes: int = Field(ge=0, le=max(MINUTES), title=label("The inspector arrives"))


class _Inspector(Model):
    inspector: Name = Field(title=label("The inspector's name"))


@router.api_route("/{token}", methods=["GET", "HEAD"])
async def show(ctx: ByLink) -> Response:
    return await _page(ctx, await ctx.services.links.find(ctx.secret))


@router.post("/{token}")
async def answer(ctx: ByLink) -> Response:
    """It needs no CSRF token: whoever could forge the form would have the link."""
    services = ctx.services
    link = await services.links.find(ctx.secret)
    form = Form(parse_qsl((await ctx.body(MAX_FORM_BYTES, TOO_LARGE)).decode(errors="replace")))
    type, _, place = form.get("do", "").partition(":")
    name = form.get("name", "").strip()
    actor = services.links.actor(link, name)
    try:
        services.links.count_write(link, type)
        if type == "inspector_link":
            inspector = forms.parse(_Inspector, form).inspector
            # The token follows from the form, so reloading this answer makes no second link.
            made = links.derived_token(ctx.secret.encode(), form.get("key") or _key(), inspector)
            await services.links.for_inspector(link.case_id, actor, link, inspector, made)
            return await _page(ctx, link, new_link=ctx.public_url(f"{ANSWER_PATH}/{made}"))
        if type in ("inspected", "ready") and not name:
            raise Refusal(422, msg("Give your name. It goes on the data sheet."))
        # A second press on a poor signal is the same report.
        key = form.get("key") and f"{form['key'][:50]}/{form.get('do')}"
        await services.cases.report(link.case_id, actor, _report(type, place, form), key)
    except Refusal as refusal:
        return await _page(ctx, link, refusal, form)
    response = ctx.back_to(ANSWER_PATH, "report")
    response.set_cookie(
        _NAME_COOKIE, quote(name[:120]), path=f"{ANSWER_PATH}/", httponly=True, samesite="lax"
    )
    return response


@router.post("/{token}/photos")
async def add_photos(ctx: ByLink) -> Response:
    services = ctx.services
    link = await services.links.find(ctx.secret)
    actor = services.links.actor(link, _name_given(ctx))
    try:
        services.links.count_write(link)
        await services.photos.require_may_add(link.case_id, actor)
        size = ctx.request.headers.get("content-length", "")
        if not size.isdecimal() or int(size) > PHOTOS_AT_ONCE * photos.MOST_BYTES + MAX_FORM_BYTES:
            text = msg("Send at most {most} photos at a time.", most=PHOTOS_AT_ONCE)
            raise Refusal(413, PHOTO_TOO_LARGE, text)
        async with ctx.request.form(max_files=photos.MOST_PER_CASE, max_fields=5) as form:
            files = [f for f in form.getlist("photo") if isinstance(f, UploadFile) and f.size]
            if not files:
                raise Refusal(422, msg("Choose a photo first."))
            for file in files:
                await services.photos.add(link.case_id, actor, await file.read())
    except (Refusal, BadInput) as error:
        return await _page(ctx, link, as_refusal(error))
    return ctx.back_to(ANSWER_PATH, "photos")


def _report(type: str, place: str, form: Form) -> dict[str, Any]:
    """A report of the train's place counts even from an old page. The others say what was seen."""
    if place:
        return {"type": type, "place": place}
    body: dict[str, Any] = {"type": type}
    if type == "inspector_expected":
        at = clock.now() + timedelta(minutes=forms.parse(_Arrival, form).minutes)
        return body | {"arrives_at": at.replace(second=0, microsecond=0).isoformat()}
    if type == "ready_withdrawn":
        return body | {"reason": forms.parse(ReadyWithdrawn, form).reason}
    if type == "inspected":
        # The page hides another outcome's fields, but the browser still sends what is in them.
        outcome = form.get("outcome")
        form = Form({k: v for k, v in form.items() if _OUTCOME_OF.get(k, outcome) == outcome})
        forms.parse(Inspected, form)
        body |= forms.values_of(Inspected, form)
    return body | ({"based_on": form["seen"]} if "seen" in form else {})


def _key() -> str:
    return secrets.token_hex(8)


def _name_given(ctx: LinkContext) -> str:
    return unquote(ctx.request.cookies.get(_NAME_COOKIE, ""))


async def _page(
    ctx: LinkContext,
    link: Link,
    refusal: Refusal | None = None,
    typed: Mapping[str, str] | None = None,
    new_link: str | None = None,
) -> Response:
    services = ctx.services
    actor = services.links.actor(link)
    view = await services.cases.view(link.case_id, actor)
    shown = shown_to(actor, view, ctx.contacts)
    usual = {"name": _name_given(ctx) or link.person or "", **shown.to_inspect}
    return await ctx.page(
        "case.html",
        refusal.status if refusal else 200,
        path=f"{ANSWER_PATH}/{ctx.secret}",
        link=link,
        shown=shown,
        typed=usual if typed is None else typed,
        reasons=refusal.reasons if refusal else [],
        done=ctx.request.query_params.get("done") if ctx.request.method != "POST" else None,
        new_link=new_link,
        key=_key(),
        now=clock.now(),
        minutes=MINUTES,
        outcomes=OUTCOMES,
        most_photos=photos.MOST_PER_CASE,
    )

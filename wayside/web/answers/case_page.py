"""The page of a message's link. Opening it changes nothing, since mail scanners open links too."""

import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

from fastapi import Request, Response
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
from wayside.services.people.photos import TOO_LARGE
from wayside.web.answers.case_view import shown_to
from wayside.web.answers.frame import back_to, link_router, page
from wayside.web.api.problems import as_refusal
from wayside.web.api.requests import read_body, services_of
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import MAX_FORM_BYTES, Form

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
async def show(token: str, request: Request) -> Response:
    return await _page(request, await services_of(request).links.find(token))


@router.post("/{token}")
async def answer(token: str, request: Request) -> Response:
    """It needs no CSRF token: whoever could forge the form would have the link."""
    services = services_of(request)
    link = await services.links.find(token)
    if len(body := await read_body(request, MAX_FORM_BYTES)) > MAX_FORM_BYTES:
        raise Refusal(413, msg("The form is too large."))
    form = Form(parse_qsl(body.decode(errors="replace")))
    type, _, place = form.get("do", "").partition(":")
    name = form.get("name", "").strip()
    actor = services.links.actor(link, name)
    try:
        services.links.count_write(link, type)
        if type == "inspector_link":
            inspector = forms.parse(_Inspector, form).inspector
            # Derived, so that loading this answer again makes no second link.
            made = links.derived_token(token.encode(), form.get("key") or _key(), inspector)
            await services.links.for_inspector(link.case_id, actor, link, inspector, made)
            url = f"{services.settings.public_url or request.base_url}".rstrip("/")
            return await _page(request, link, new_link=f"{url}{ANSWER_PATH}/{made}")
        if type in ("inspected", "ready") and not name:
            raise Refusal(422, msg("Give your name. It goes on the data sheet."))
        # A second press on a poor signal is the same report.
        key = form.get("key") and f"{form['key'][:50]}/{form.get('do')}"
        await services.cases.report(link.case_id, actor, _report(type, place, form), key)
    except Refusal as refusal:
        return await _page(request, link, refusal, form)
    response = back_to(request, f"{ANSWER_PATH}/{token}", "report")
    response.set_cookie(
        _NAME_COOKIE, quote(name[:120]), path=f"{ANSWER_PATH}/", httponly=True, samesite="lax"
    )
    return response


@router.post("/{token}/photos")
async def add_photos(token: str, request: Request) -> Response:
    services = services_of(request)
    link = await services.links.find(token)
    actor = services.links.actor(link, _name_given(request))
    try:
        services.links.count_write(link)
        await services.photos.require_may_add(link.case_id, actor)
        size = request.headers.get("content-length", "")
        if not size.isdecimal() or int(size) > PHOTOS_AT_ONCE * photos.MOST_BYTES + MAX_FORM_BYTES:
            text = msg("Send at most {most} photos at a time.", most=PHOTOS_AT_ONCE)
            raise Refusal(413, TOO_LARGE, text)
        async with request.form(max_files=photos.MOST_PER_CASE, max_fields=5) as form:
            files = [f for f in form.getlist("photo") if isinstance(f, UploadFile) and f.size]
            if not files:
                raise Refusal(422, msg("Choose a photo first."))
            for file in files:
                await services.photos.add(link.case_id, actor, await file.read())
    except (Refusal, BadInput) as error:
        return await _page(request, link, as_refusal(error))
    return back_to(request, f"{ANSWER_PATH}/{token}", "photos")


def _report(type: str, place: str, form: Form) -> dict[str, Any]:
    """Where the train is holds whatever its reporter has read. The rest needs a current page."""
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


def _name_given(request: Request) -> str:
    return unquote(request.cookies.get(_NAME_COOKIE, ""))


async def _page(
    request: Request,
    link: Link,
    refusal: Refusal | None = None,
    typed: Mapping[str, str] | None = None,
    new_link: str | None = None,
) -> Response:
    services = services_of(request)
    actor = services.links.actor(link)
    view = await services.cases.view(link.case_id, actor)
    shown = shown_to(actor, view, services.delivery_service.directory)
    usual = {"name": _name_given(request) or link.person or "", **shown.to_inspect}
    return page(
        request,
        "case.html",
        refusal.status if refusal else 200,
        path=f"{ANSWER_PATH}/{request.path_params['token']}",
        link=link,
        shown=shown,
        typed=usual if typed is None else typed,
        reasons=refusal.reasons if refusal else [],
        done=request.query_params.get("done") if request.method != "POST" else None,
        new_link=new_link,
        key=_key(),
        now=clock.now(),
        minutes=MINUTES,
        outcomes=OUTCOMES,
        most_photos=photos.MOST_PER_CASE,
    )

"""What a link's pages share. Their address is a secret, so it goes to no log or referrer."""

import logging
import secrets
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute

from common.language import LANGUAGES
from wayside.web.api.problems import as_refusal
from wayside.web.console.frame import rendering
from wayside.web.console.frame.request_context import language_of

log = logging.getLogger(__name__)

_HEADERS = {
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex, nofollow",
}
_POLICY = (
    "default-src 'none'; style-src 'nonce-{0}'; script-src 'nonce-{0}'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class _LinkRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handler(request: Request) -> Response:
            try:
                response = await handle(request)
            except Exception as error:
                refusal = as_refusal(error)
                if refusal.status == 500:
                    log.exception("A link's page failed")
                response = page(request, "said.html", refusal.status, said=refusal.reasons)
            response.headers.update(_HEADERS)
            return response

        return handler


def link_router(prefix: str) -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_LinkRoute, include_in_schema=False)


def page_language(request: Request) -> str:
    asked = request.query_params.get("lang", "")
    return asked if asked in LANGUAGES else language_of(request)


def page(request: Request, template: str, status: int = 200, /, **context: Any) -> Response:
    """Its style and script are inline: on a poor signal one request is all it takes."""
    nonce = secrets.token_urlsafe(16)
    html = rendering.render(page_language(request), f"answers/{template}", nonce=nonce, **context)
    return HTMLResponse(html, status, {"Content-Security-Policy": _POLICY.format(nonce)})


def back_to(request: Request, path: str, done: str) -> Response:
    return RedirectResponse(f"{path}?lang={page_language(request)}&done={done}", 303)

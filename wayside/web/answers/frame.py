"""What a link's pages share. Their address is a secret, so it goes to no log or referrer."""

import logging
import secrets
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from common.language import LANGUAGES
from wayside.web.api.problems import as_refusal
from wayside.web.console.frame import rendering
from wayside.web.console.frame.request_context import RequestContext
from wayside.web.console.frame.routing import page_router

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


class LinkContext(RequestContext):
    """Its `secret` is the link's token."""

    @property
    def language(self) -> str:
        asked = self.request.query_params.get("lang", "")
        return asked if asked in LANGUAGES else super().language

    async def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        """Its style and script are inline: on a poor signal one request is all it takes."""
        nonce = secrets.token_urlsafe(16)
        html = rendering.render(self.language, f"answers/{template}", nonce=nonce, **context)
        return HTMLResponse(html, status, {"Content-Security-Policy": _POLICY.format(nonce)})

    def back_to(self, prefix: str, done: str) -> Response:
        return RedirectResponse(f"{prefix}/{self.secret}?lang={self.language}&done={done}", 303)


async def _link_context(request: Request, token: str) -> LinkContext:
    return LinkContext(request, token)


ByLink = Annotated[LinkContext, Depends(_link_context)]


def link_router(prefix: str) -> APIRouter:
    return page_router(prefix, _HEADERS, _error_page)


async def _error_page(request: Request, error: Exception) -> Response:
    refusal = as_refusal(error)
    if refusal.status == 500:
        log.error("A link's page failed", exc_info=error)
    return await LinkContext(request, "").page("said.html", refusal.status, said=refusal.reasons)

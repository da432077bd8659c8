"""What all pages share: the security headers, and errors as pages."""

import logging
import re
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any
from urllib.parse import urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.routing import APIRoute

from common.fields import printable
from common.text import msg
from wayside.refusals import Refusal
from wayside.web.api.problems import as_refusal
from wayside.web.console.frame.request_context import RequestContext, SignedOut

log = logging.getLogger(__name__)

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}

_LOCAL_PATH = re.compile(r"/(?![/\\])[!-~]{0,2000}")


def page_router(
    prefix: str,
    headers: dict[str, str],
    error_page: Callable[[Request, Exception], Awaitable[Response]],
) -> APIRouter:
    class PageRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            return partial(answer, super().get_route_handler())

    async def answer(
        handle: Callable[[Request], Awaitable[Response]], request: Request
    ) -> Response:
        try:
            response = await handle(request)
        except Exception as error:
            response = await error_page(request, error)
        if _by_script(request) and request.method == "POST" and response.status_code == 303:
            # The script decides whether to go there or to patch the page it has.
            response.status_code = 204
        for name, value in headers.items():
            response.headers.setdefault(name, value)
        return response

    return APIRouter(prefix=prefix, route_class=PageRoute, include_in_schema=False)


def console_router(prefix: str = "") -> APIRouter:
    return page_router(prefix, HEADERS, _error_answer)


def redirect(path: str | None) -> Response:
    """Only ever to this server, so the path may come from a form."""
    return RedirectResponse(path if path and _LOCAL_PATH.fullmatch(path) else "/", 303)


def _by_script(request: Request) -> bool:
    return "x-console" in request.headers


async def no_such_page(request: Request) -> Response:
    """For a browser that asks for an address that no route has."""
    response = await _error_answer(request, Refusal(404, msg("There is no such page.")))
    response.headers.update(HEADERS)
    return response


async def _error_answer(request: Request, error: Exception) -> Response:
    refusal = as_refusal(error)
    if refusal.status == 500:
        log.error("A console page failed: %r", request.url.path, exc_info=error)
    ctx: RequestContext = getattr(request.state, "ctx", None) or RequestContext(request, "")
    reasons = [printable(ctx.render(reason)) for reason in refusal.reasons]
    if _by_script(request):
        return JSONResponse({"reasons": reasons}, refusal.status)
    if isinstance(error, SignedOut):
        wanted = f"{request.url.path}?{request.url.query}".rstrip("?")
        back = request.method == "GET" and wanted != "/"
        return redirect(f"/sign-in?{urlencode({'back': wanted})}" if back else "/sign-in")
    # The page of a refused form, loaded afresh, is the way on.
    origin = urlsplit(request.headers.get("referer", "")).path if request.method == "POST" else ""
    way_back = origin if _LOCAL_PATH.fullmatch(origin) else "/"
    code = refusal.status
    return await ctx.page("error.html", code, code=code, reasons=reasons, way_back=way_back)

"""What needs no session, and so no database: styles, scripts, the language and the guide."""

from functools import cache
from pathlib import PurePath

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from common.language import LANGUAGES, OPERATORS_GUIDE
from common.text import msg
from wayside.refusals import Refusal
from wayside.web.console.frame.rendering import render, static_files
from wayside.web.console.frame.request_context import LANGUAGE_COOKIE, RequestContext
from wayside.web.console.frame.routing import console_router, redirect

YEAR = 365 * 86_400

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

router = console_router()


@router.get("/static/{name}")
async def static_file(name: str) -> Response:
    if name not in static_files():
        raise Refusal(404, msg("There is no such page."))
    headers = {"Cache-Control": f"public, max-age={YEAR}, immutable"}
    return Response(static_files()[name], 200, headers, _MEDIA_TYPES[PurePath(name).suffix])


@router.get("/language/{language}")
async def choose_language(language: str, request: Request, back: str = "/") -> Response:
    if language not in LANGUAGES:
        raise Refusal(404, msg("There is no such page."))
    response = redirect(back)
    RequestContext(request, "").set_cookie(response, LANGUAGE_COOKIE, language, YEAR)
    return response


@router.get("/guide")
async def guide() -> Response:
    return HTMLResponse(_guide())


@cache
def _guide() -> str:
    from markdown_it import MarkdownIt

    body = MarkdownIt().enable("table").render(OPERATORS_GUIDE.read_text("utf-8"))
    return render("hu", "guide.html", body=body)

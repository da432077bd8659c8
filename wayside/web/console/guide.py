"""The operators' printable page. It needs no session, so it opens while the database is down."""

from functools import cache

from fastapi import Response
from fastapi.responses import HTMLResponse

from common.language import OPERATORS_GUIDE
from wayside.web.console.frame.rendering import render
from wayside.web.console.frame.routing import console_router

router = console_router()


@router.get("/guide")
async def guide() -> Response:
    return HTMLResponse(_page())


@cache
def _page() -> str:
    from markdown_it import MarkdownIt

    body = MarkdownIt().enable("table").render(OPERATORS_GUIDE.read_text("utf-8"))
    return render("hu", "guide.html", body=body)

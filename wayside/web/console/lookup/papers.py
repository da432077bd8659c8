"""The stations' books on screen, and every PDF under the session's cookie."""

from datetime import date, timedelta
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Query, Response
from sqlalchemy import Connection

from common.names import fold
from documents.book import TITLES
from register.access import accounts
from register.journals.books import Book, Day
from rulebook.rules.site import Site
from wayside.auth import access
from wayside.web.console.frame.request_context import SignedIn
from wayside.web.console.frame.routing import console_router

LINES_SHOWN = 200

_After = Annotated[int, Query(ge=0, lt=2**31)]

router = console_router()


@router.get("/cases/{id}/sheet.pdf")
async def data_sheet(id: str, ctx: SignedIn) -> Response:
    return await ctx.services.paperwork.sheet_pdf(ctx.actor, id, ctx.language)


@router.get("/cases/{id}/written-order.pdf")
async def written_order(id: str, ctx: SignedIn, number: int | None = None) -> Response:
    return await ctx.services.paperwork.written_order_pdf(ctx.actor, id, ctx.language, number)


@router.get("/books")
async def book_page(
    ctx: SignedIn,
    station: str | None = None,
    book: Book = "logbook",
    day: date | None = None,
    after: _After = 0,
) -> Response:
    access.require(ctx.actor, *access.READERS)
    stations = ctx.actor.posts or await ctx.read(_stations, list(ctx.services.sites.values()))
    shown = await ctx.services.paperwork.read_book(
        ctx.actor, station or stations[0], book, day, after, LINES_SHOWN
    )
    return await ctx.page(
        "books.html",
        stations=list({fold(name): name for name in [*stations, shown.station]}.values()),
        titles=TITLES,
        shown=shown,
        after=after,
        query=lambda days=0, **more: _query(shown, days, more),
        watch=["any"],
    )


@router.get("/books/day.pdf")
async def print_book(
    ctx: SignedIn, station: str, book: Book, day: date, after: _After = 0
) -> Response:
    lines = await ctx.services.paperwork.read_book(ctx.actor, station, book, day, after)
    return await ctx.services.paperwork.book_pdf(lines, ctx.language)


def _stations(db: Connection, sites: list[Site]) -> list[str]:
    """The reporting points first: theirs are the busy books."""
    points = [name for site in sites for name in site.reporting_points()]
    others = [name for site in sites for name in site.stations]
    others += [post for actor, _ in accounts.everyone(db) for post in actor.posts]
    return [*sorted(points, key=fold), *sorted(others, key=fold)]


def _query(shown: Day, days: int, more: dict[str, int]) -> str:
    day = shown.day + timedelta(days=days)
    return urlencode({"station": shown.station, "book": shown.book, "day": day} | more)

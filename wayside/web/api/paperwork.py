"""The data sheet, the written order and the stations' books."""

from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from common.language import renderer
from register.journals.books import Book, Day
from wayside.services.paperwork import paperwork
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller
from wayside.web.api.schema import file_answer
from wayside.web.context import Context

router = APIRouter(
    prefix="/api/v1", tags=["paperwork"], responses=documented(401, 404, 410, 422, 503)
)

_Lang = Annotated[Literal["hu", "en"] | None, Query(description="Overrides Accept-Language")]
_Number = Annotated[int | None, Query(ge=1, le=1_000_000, description="The latest by default")]
_BookPath = Literal["logbook", "fault-book"]
_BOOKS: dict[str, Book] = {"logbook": "logbook", "fault-book": "fault_book"}
_PDF = file_answer("application/pdf")


class BookLine(BaseModel):
    number: int
    at: datetime
    case: str
    train: str | None
    text: str
    by: str
    clause: str | None


class BookDay(BaseModel):
    station: str
    book: Book
    day: date
    lines: list[BookLine]
    next: int | None = Field(description="The `after` that gives the rest of the day")


async def _paper_language(request: Request, lang: _Lang = None) -> str:
    return lang or Context(request).preferred_language("hu")


async def _book_day(
    ctx: Caller,
    station: str,
    book: _BookPath,
    day: Annotated[date | None, Query(description="A local day; today by default")] = None,
    after: Annotated[int, Query(ge=0, lt=2**31, description="Only lines after this number")] = 0,
    limit: Annotated[int, Query(ge=1, le=paperwork.MOST_LINES)] = paperwork.MOST_LINES,
) -> Day:
    return await ctx.services.paperwork.read_book(
        ctx.actor, station, _BOOKS[book], day, after, limit
    )


PaperLanguage = Annotated[str, Depends(_paper_language)]
_AskedDay = Annotated[Day, Depends(_book_day)]


@router.get("/alarms/{id}/sheet.pdf", response_class=Response, responses=_PDF)
async def data_sheet(id: str, ctx: Caller, language: PaperLanguage) -> Response:
    return await ctx.services.paperwork.sheet_pdf(ctx.actor, id, language)


@router.get("/alarms/{id}/written-order.pdf", response_class=Response, responses=_PDF)
async def written_order(
    id: str, ctx: Caller, language: PaperLanguage, number: _Number = None
) -> Response:
    return await ctx.services.paperwork.written_order_pdf(ctx.actor, id, language, number)


@router.get(
    "/stations/{station}/{book}.pdf", response_class=Response, responses=_PDF | documented(403)
)
async def print_book(ctx: Caller, day: _AskedDay, language: PaperLanguage) -> Response:
    return await ctx.services.paperwork.book_pdf(day, language)


@router.get("/stations/{station}/{book}", responses=documented(403))
async def read_book(ctx: Caller, day: _AskedDay, lang: _Lang = None) -> BookDay:
    render = renderer(lang or ctx.language)
    lines = [
        BookLine(
            number=line.number,
            at=line.entry.at,
            case=line.case_id,
            train=line.train,
            text=render(line.entry.text),
            by=line.entry.actor.name,
            clause=line.entry.clause,
        )
        for line in day.lines
    ]
    return BookDay(station=day.station, book=day.book, day=day.day, lines=lines, next=day.next)

"""The documents for a signed-in account, for the API and the console alike."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from urllib.parse import quote

from fastapi import Response
from sqlalchemy import Connection

from common.fields import printable
from common.names import find, fold
from common.text import LOCAL_ZONE, msg
from documents import off_loop
from documents.book import book_day
from documents.sheet import data_sheet
from documents.written_order import written_order
from register import clock
from register.access import accounts
from register.database import Database
from register.journals import books
from register.journals.books import Book, BookLine, Day
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from states.core.records import Entry
from states.line.case import LineCase
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.cases.archived_cases import entry_reader
from wayside.services.cases.case_service import CaseService
from wayside.services.people.photos import Photos
from wayside.settings import Settings

MOST_LINES = 2000


def pdf_response(content: bytes, name: str) -> Response:
    headers = {
        "Content-Disposition": f'inline; filename="{quote(name, safe="")}.pdf"',
        # A stored copy could show an order as valid after it was voided.
        "Cache-Control": "no-store",
    }
    return Response(content, media_type="application/pdf", headers=headers)


class PaperworkService:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        sites: Mapping[str, Site],
        cases: CaseService,
        photos: Photos,
    ) -> None:
        self._settings, self._database, self._sites = settings, database, sites
        self._cases, self._photos = cases, photos

    async def sheet_pdf(self, actor: Actor, id: str, language: str) -> Response:
        case, journal = await self._alarm(actor, id)
        training, photos = self._settings.training, await self._photos.bodies(id, journal)
        content = await off_loop(
            data_sheet, case, journal, language, training=training, photos=photos
        )
        return pdf_response(content, f"{id}-sheet")

    async def written_order_pdf(
        self, actor: Actor, id: str, language: str, number: int | None = None
    ) -> Response:
        case, journal = await self._alarm(actor, id)
        if not case.state.orders_written:
            raise Refusal(404, msg("No written order has been issued for this alarm."))
        number = case.state.orders_written if number is None else number
        if not 1 <= number <= case.state.orders_written:
            raise Refusal(404, msg("This alarm has no written order {number}.", number=number))
        content = await off_loop(
            written_order, case, journal, language, number=number, training=self._settings.training
        )
        return pdf_response(content, f"{id}-written-order-{number}")

    async def read_book(
        self,
        actor: Actor,
        station: str,
        book: Book,
        day: date | None = None,
        after: int = 0,
        most: int = MOST_LINES,
    ) -> Day:
        """Today's lines, unless a day is given."""
        access.require(actor, *access.READERS)
        if actor.role == "station" and not find(station, actor.posts):
            raise Refusal(403, msg("A station may read only the books of its own posts."))
        name = find(station, [*self._site_stations(), *actor.posts])
        name = name or await self._database.read(_other_station, station)
        if not name:
            # An empty page for a mistyped name would pass for a quiet day.
            raise Refusal(
                404, msg("There are no books of {station}.", station=printable(station[:60]))
            )
        day = day or clock.now().astimezone(LOCAL_ZONE).date()
        if not 1900 <= day.year <= 2999:
            raise Refusal(422, msg("the year must be from 1900 to 2999"))
        archives = self._settings.archive_folder
        found = await self._database.read(
            lambda db: books.day_of(db, name, book, day, after, most, entry_reader(db, archives))
        )
        return replace(found, lines=[_with_train(line) for line in found.lines])

    async def book_pdf(self, day: Day, language: str) -> Response:
        """`day` comes from `read_book`, which checks who may see it."""
        content = await off_loop(book_day, day, language, training=self._settings.training)
        return pdf_response(content, f"{fold(day.station)}-{day.book.replace('_', '-')}-{day.day}")

    def _site_stations(self) -> list[str]:
        return [name for site in self._sites.values() for name in site.stations]

    async def _alarm(self, actor: Actor, id: str) -> tuple[AlarmCase, list[Entry]]:
        view = await self._cases.view(id, actor, AlarmCase.kind)
        assert isinstance(view.case, AlarmCase)
        return view.case, view.journal


def _with_train(line: BookLine) -> BookLine:
    """A branch line is one case of many trains, so there each entry names its own."""
    own = line.entry.data.get("train") if line.kind == LineCase.kind else None
    return replace(line, train=own) if own else line


def _other_station(db: Connection, station: str) -> str | None:
    posts = (post for actor, _ in accounts.everyone(db) for post in actor.posts)
    return books.spelling(db, station) or find(station, posts)

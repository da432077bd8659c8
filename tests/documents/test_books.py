from datetime import UTC, date, datetime, timedelta

import pytest

from common.text import Text
from documents.book import book_day
from register.journals import books, journal
from states.core.records import Entry
from tests.support.pdfs import words_of
from tests.support.postgres import Postgres
from wayside.settings import Settings
from wayside.storage import open_register

SPRING, AUTUMN = date(2026, 3, 29), date(2026, 10, 25)


def half_past_each_hour(day):
    start = datetime(day.year, day.month, day.day, 0, 30, tzinfo=UTC) - timedelta(days=1)
    times = (start + timedelta(hours=hour) for hour in range(72))
    return [Entry(at=at, kind="report", text=Text(en="x"), logbook=["Verőce"]) for at in times]


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def url(request):
    if request.param == "sqlite":
        yield None
    else:
        with Postgres() as postgres:
            yield postgres.fresh_url()


@pytest.fixture(scope="module")
def db(url, tmp_path_factory):
    settings = Settings(data=tmp_path_factory.mktemp("books"), database={"url": url})
    midnight = datetime(2026, 3, 28, 23, tzinfo=UTC)
    fault = Entry(at=midnight, kind="report", text=Text(en="Kábelhiba"), fault_book=["Verőce"])
    with open_register(settings) as database:
        with database.writing() as db:
            journal.append(db, "A1", half_past_each_hour(SPRING))
            journal.append(db, "A2", [fault, *half_past_each_hour(AUTUMN)])
        with database.reading() as db:
            yield db


def day_of(db, day, book="logbook", after=0, most=100):
    return books.day_of(db, "Verőce", book, day, after, most)


def test_a_day_runs_from_midnight_to_midnight_across_clock_changes(db):
    assert [line.number for line in day_of(db, SPRING).lines] == list(range(24, 47))
    assert [line.number for line in day_of(db, AUTUMN).lines] == list(range(95, 120))


def test_the_printed_day_tells_the_two_half_past_twos_apart(db):
    words = words_of(book_day(day_of(db, AUTUMN), "hu"))
    assert "Fejrovatos előjegyzési napló Állomás Verőce Nap 2026-10-25 Sorszámok 95–119" in words
    assert "97 02:30:00 CEST" in words and "98 02:30:00 CET" in words


def test_the_fault_book_has_its_own_numbers_and_midnight_starts_a_day(db):
    assert day_of(db, SPRING - timedelta(days=1), "fault_book").lines == []
    words = words_of(book_day(day_of(db, SPRING, "fault_book"), "hu"))
    assert "Hibaelőjegyzési könyv" in words and "1 00:00:00 – Kábelhiba" in words


def test_a_day_that_is_cut_short_says_where_it_goes_on(db):
    first = day_of(db, SPRING, most=20)
    assert "INCOMPLETE: the day goes on after line 43." in words_of(book_day(first, "en"))
    rest = day_of(db, SPRING, after=first.next, most=3)
    assert ([line.number for line in rest.lines], rest.next) == ([44, 45, 46], None)


def test_a_station_is_found_however_it_is_typed(db):
    assert (books.spelling(db, "VEROCE"), books.spelling(db, "Vác")) == ("Verőce", None)

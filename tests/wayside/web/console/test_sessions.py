"""Sessions and the throttle, on a clock that we move."""

import asyncio
import unicodedata
from datetime import timedelta

import httpx
import pytest
from freezegun import freeze_time

from common.errors import BadInput
from register.access import accounts, sessions
from tests.support.alarms import actor
from wayside.auth import passwords
from wayside.services.container import Services
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.web.app import make_app
from wayside.web.console.feed.change_feed import ChangeFeed

SHIFT = timedelta(hours=14)


@pytest.fixture
def db(tmp_path):
    with open_register(Settings(data=tmp_path)) as database, database.writing() as connection:
        accounts.add(connection, actor("Szajol"))
        yield connection


def test_a_session_lasts_its_elapsed_hours_across_the_change_of_clocks(db):
    with freeze_time("2026-10-24 18:00:00+00:00") as clock:
        token = sessions.begin(db, "Szajol", SHIFT)
        clock.tick(SHIFT - timedelta(seconds=1))
        assert sessions.find(db, token)[0].name == "Szajol"
        clock.tick(1)
        assert sessions.find(db, token) is None
        assert sessions.still_valid(db, [accounts.digest(token)]) == set()


def test_enabling_an_account_does_not_revive_its_sessions(db):
    token = sessions.begin(db, "Szajol", SHIFT)
    accounts.set_disabled(db, "Szajol", True)
    accounts.set_disabled(db, "Szajol", False)
    assert sessions.find(db, token) is None


async def test_slow_boards_keep_no_disabled_account_signed_in(tmp_path, monkeypatch):
    settings = Settings(data=tmp_path)
    monkeypatch.setattr("wayside.web.console.frame.request_context._SESSION_SECONDS", 20)
    with open_register(settings) as database:
        await database.write(lambda db: accounts.add(db, actor("Szajol")))
        token = await database.write(lambda db: sessions.begin(db, "Szajol", SHIFT))
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(make_app(Services(settings, database, ""))),
            base_url="http://127.0.0.1",
            cookies={"wayside_session_0": token},
        ) as console:
            assert (await console.get("/raise")).status_code == 200
            await database.write(lambda db: accounts.set_disabled(db, "Szajol", True))
            monkeypatch.setattr(ChangeFeed, "catch_up", lambda *_: asyncio.Event().wait())
            answer = await console.get("/raise")
            assert answer.is_redirect and "sign-in" in answer.headers["location"]


def test_a_new_password_is_stored_with_argon2_and_ends_the_sessions(db):
    token = sessions.begin(db, "Szajol", SHIFT)
    sessions.set_password_hash(db, "szajol", passwords.hashed("őrült hosszú jelszó"))
    stored = sessions.password_hash(db, "SZAJOL")
    assert stored.startswith("$argon2id$")
    assert passwords.matches(stored, unicodedata.normalize("NFD", "őrült hosszú jelszó"))
    assert not passwords.matches(stored, "orult hosszu jelszo")
    assert sessions.find(db, token) is None


def test_no_password_opens_an_account_that_has_none(db):
    assert not passwords.matches(sessions.password_hash(db, "Szajol"), "")


@pytest.mark.parametrize("length", [0, 9, 201])
def test_a_password_of_the_wrong_length_is_refused(length):
    with pytest.raises(BadInput, match="10 to 200 characters"):
        passwords.hashed("x" * length)


def test_five_failures_shut_out_one_address_for_five_minutes(db):
    with freeze_time("2026-03-02 10:00") as clock:
        assert all(sessions.admit_attempt(db, "Szajol", "here") for _ in range(5))
        assert not sessions.admit_attempt(db, " SZAJOL", "here")
        assert sessions.admit_attempt(db, "Szajol", "the signal box")
        clock.tick(timedelta(minutes=5))
        assert sessions.admit_attempt(db, "Szajol", "here")


def test_many_names_from_one_address_and_many_addresses_for_one_name_are_throttled(db):
    assert sum(sessions.admit_attempt(db, f"name {n}", "here") for n in range(60)) == 50
    assert sum(sessions.admit_attempt(db, "Szajol", f"place {n}") for n in range(110)) == 100

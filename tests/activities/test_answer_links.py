"""A link is the same on every attempt, and a reply code means one case."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import pytest

from activities.answer_links import AnswerLinks
from register import clock
from register.people import links
from register.people.links import Recipient
from states.core.parties import LINE_DISPATCHER
from wayside.services.people.links import whose
from wayside.settings import Settings
from wayside.storage import open_register

DAY = timedelta(days=1)


def to(case):
    return Recipient(case, LINE_DISPATCHER, "+36300000001", None)


@pytest.fixture
def database(tmp_path):
    with open_register(Settings(data=tmp_path)) as database:
        yield database


async def test_a_spooled_alarms_link_comes_to_work_and_outlasts_a_restart(database, tmp_path):
    first, restarted = (AnswerLinks(database, tmp_path, "https://w.example", 60) for _ in range(2))
    spooled = await first.issue(to("A1"), spooled=True)
    await asyncio.gather(*first._storing.values())
    assert (await database.read(links.by_token, spooled.link.rpartition("/")[2])).case_id == "A1"
    assert await restarted.issue(to("A1")) == spooled


def test_a_revoked_or_half_spent_link_is_replaced(database):
    with database.writing() as db:
        first = links.issue(db, b"key", to("A1"), now := clock.now(), DAY)
        assert links.issue(db, b"key", to("A1"), now + DAY / 3, DAY) == first
        second = links.issue(db, b"key", to("A1"), now := now + DAY * 0.6, DAY)
        links.revoke(db, links.by_token(db, second.token), now)
        assert len({first, second, links.issue(db, b"key", to("A1"), now, DAY)}) == 3


def test_no_two_cases_of_one_phone_share_a_code(database):
    cases = [to(f"A{number}") for number in range(300)]
    assert len({links.secrets_for(b"key", each).code for each in cases}) < len(cases)
    with database.writing() as db:
        codes = {links.issue(db, b"key", each, clock.now(), DAY).code for each in cases}
    assert len(codes) == len(cases)


def test_a_spooled_link_follows_its_alarm_into_another_case_and_takes_no_used_code(database):
    with database.writing() as db:
        spooled = links.link_for(b"key", to("A1"), now := clock.now(), DAY)
        links.add(db, replace(spooled, digest="other", case_id="A0"))
        links.add_spooled(db, spooled)
        assert not links.current(db, b"key", to("A1"), now, DAY)
        links.add_spooled(db, spooled, filed_as="A2")
        links.add_spooled(db, spooled)
        assert links.of_case(db, "A2") == [replace(spooled, case_id="A2", reply=None)]


@pytest.mark.parametrize(
    ("address", "shown"),
    [("+36300000001", "…0001"), ("nagy.bela@rail.example", "na…@rail.example"), ("chat", "chat")],
)
def test_the_journal_names_a_link_without_its_whole_address(address, shown):
    link = links.link_for(b"key", replace(to("A1"), address=address), clock.now(), DAY)
    assert str(whose(link)) == f"line dispatcher, {shown}"

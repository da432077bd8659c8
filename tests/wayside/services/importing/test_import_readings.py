"""Imported passages without a finding, against a real register with no server."""

import json

import pytest

from common.errors import BadInput
from register.access import accounts
from register.cases import search
from register.intake import analysis
from states.core.parties import Actor
from tests.support.alarms import actor
from tests.support.readings import reading, wagons
from wayside.services.container import Services
from wayside.services.detectors.analyst import Analyst
from wayside.services.detectors.wagons import history
from wayside.services.importing.importer import Import
from wayside.services.importing.passages import grouped
from wayside.services.importing.rows import read_export
from wayside.settings import Settings
from wayside.storage import open_register

FINDING = {"findings": [{"level": "yellow", "axle": 5}]}


@pytest.fixture
async def services(tmp_path):
    settings = Settings(data=tmp_path)
    with open_register(settings) as database:
        yield Services(settings, database, "127.0.0.1:1")


def results(services, *messages):
    groups = grouped(read_export("\n".join(map(json.dumps, messages)).encode()).lines, None)
    return Import(services.database, services.intake.rules, "past.jsonl", dry=False).run(groups)


def take_in(services, *messages):
    return [result.outcome.status for result in results(services, *messages)]


async def live(services, message):
    return await services.intake.take(json.dumps(message).encode(), actor("detector"))


async def advisories(services):
    database, settings = services.database, services.settings.advisories
    analyst = Analyst(database, services.intake.rules, settings, services.recorder)
    while analyst.reached.behind(await database.read(analysis.heads)):
        await analyst.step()
    await analyst.listen()
    found = await database.read(search.newest, search.Criteria("advisory"), 10)
    return [case.state.advice.check for case in found]


async def passages(services):
    found, _ = await services.database.read(history, wagons(1)[2], actor("auditor"), 10)
    return [(passage.hottest_c, passage.imported, bool(passage.alarm)) for passage in found]


async def test_they_are_kept_once_for_the_wagon_and_raise_no_advisory(services):
    past = [reading(21, 1030), reading(90, 1000, detector="fuzesabony-hotbox")]
    assert take_in(services, *past) == ["reading", "reading"]
    assert take_in(services, *past) == ["known", "known"]
    assert await advisories(services) == []
    assert await passages(services) == [(90, True, False), (21, True, False)]


async def test_a_live_passage_is_compared_with_them(services):
    take_in(services, reading(21, 30))
    await live(services, reading(57, detector="fuzesabony-hotbox"))
    assert await advisories(services) == ["warming"]


async def test_a_live_message_under_an_imported_id_is_handled_as_new(services):
    message = reading(90)
    take_in(services, message)
    await live(services, message)
    assert await advisories(services) == ["outlier"]
    assert (await live(services, message | FINDING)).outcome == "opened"


async def test_a_fuller_export_turns_the_reading_into_an_alarm(services):
    message = reading(90, 1000)
    assert take_in(services, message) + take_in(services, message | FINDING) == [
        "reading",
        "imported",
    ]
    assert await advisories(services) == []
    assert await passages(services) == [(90, True, True)]


async def test_a_row_without_an_id_is_matched_to_the_reading_that_came_live(services):
    await live(services, reading(21, 2))
    await advisories(services)
    assert take_in(services, reading(21, passage=None)) == ["known"]


async def test_an_id_used_again_on_another_day_is_another_passage(services):
    take_in(services, reading(21, 5000, passage="1"))
    [result] = results(services, reading(21, 100, passage="1", **FINDING))
    assert result.outcome.status == "imported"
    [again] = results(services, reading(21, 100, passage="1", **FINDING))
    assert (again.outcome.status, again.outcome.case) == ("known", result.outcome.case)


async def test_no_account_can_pass_for_the_import(services):
    with services.database.writing() as db, pytest.raises(BadInput, match="taken"):
        accounts.add(db, Actor(name="wayside import", role="detector"))

"""Intake on a real register, with no Temporal behind it."""

import asyncio
import json
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from register.intake import refused_messages
from rulebook.rules.loading import PACKAGED_SITES
from tests.support.alarm_messages import ROOT
from tests.support.alarms import actor, alarm
from tests.support.readings import reading
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.settings import Settings
from wayside.storage import open_register

RED = [{"level": "red", "axle": 12}]


@contextmanager
def started(data):
    settings = Settings(data=data)
    with open_register(settings) as database:
        yield Services(settings, database, "127.0.0.1:1")


@pytest.fixture
def services(tmp_path):
    shutil.copytree(ROOT / "docs" / "examples" / "other-railways", tmp_path / "sites")
    with started(tmp_path) as running:
        yield running


async def send(services, message):
    return await services.intake.take(json.dumps(message).encode(), actor("detector"))


def ago(**span):
    return (datetime.now(UTC) - timedelta(**span)).isoformat()


async def test_a_counter_that_starts_again_stops_the_second_train(services):
    old, new = (alarm(passage="17", detected_at=at) for at in (ago(days=9), ago(days=0)))
    taken = [await send(services, message) for message in (old, new, old, new)]
    assert [each.outcome for each in taken] == ["opened", "opened", "repeat", "repeat"]
    ids = [each.case.state.id for each in taken]
    assert ids[:2] == ids[2:] and ids[0] != ids[1]


@pytest.mark.parametrize(
    ("before", "after", "level"),
    [
        ('id = "mine"', 'id = "renamed"', "red"),
        ('"red"', '"hot"', "hot"),
    ],
)
async def test_a_worse_repeat_is_taken_after_its_site_changed(tmp_path, before, after, level):
    rules = (PACKAGED_SITES / "szajol-hotbox.toml").read_text("utf-8")
    rules, path = (
        rules.replace('id = "szajol-hotbox"', 'id = "mine"'),
        tmp_path / "sites" / "a.toml",
    )
    path.parent.mkdir()
    path.write_text(rules, "utf-8")
    first = alarm("mine")
    with started(tmp_path) as services:
        await send(services, first)
    rules = rules.replace(before, after).replace("[levels.red]", f"[levels.{level}]")
    path.write_text(rules, "utf-8")
    with started(tmp_path) as services:
        taken = await send(services, first | {"findings": [{"level": level, "axle": 12}]})
        assert (taken.outcome, taken.case.plan.stopping_levels) == ("worse", ["red", "yellow"])
        with pytest.raises(Refusal, match="is unknown"):
            await send(services, first | {"detector": "nowhere"})


async def test_staff_are_told_once_of_passages_that_nobody_judged(services):
    await send(services, reading(150))
    assert await services.database.read(refused_messages.latest, 9) == []
    for fleet in range(3):
        await send(services, reading(150, fleet=fleet, findings=None))
    [kept] = await services.database.read(refused_messages.latest, 9)
    assert "Not graded" in kept.reason


async def test_a_resend_that_corrects_the_train_is_ordered_at_once(services):
    first = alarm("fuzesabony-hotbox", "yellow", "even", train={"number": "42"})
    await send(services, first)
    again = first | {"direction": "odd", "train": {"number": "43"}, "findings": RED}
    taken = await send(services, again)
    assert {p for order in taken.case.open_orders() for p in order.rung.places} == {"Kál-Kápolna"}
    assert taken.case.plan.stopping_levels == ["red", "yellow"]
    assert (await send(services, again)).outcome == "repeat"


@pytest.mark.parametrize(
    ("number", "place", "rises"),
    [
        ("IC 42", {"axle": 7}, True),
        ("44", {"axle": 30, "vehicle": "2474 4220 4662"}, True),
        ("42", {"axle": 8}, False),
        ("44", {"axle": 7}, False),
    ],
)
async def test_a_second_alarm_on_one_axle_or_wagon_rises(services, number, place, rises):
    def warning(number, **place):
        findings = [{"level": "warning", **place}]
        site = "example-swedish-wheel-impact"
        return alarm(site, direction="even", train={"number": number}, findings=findings)

    first, second = warning("42", axle=7, vehicle="247442204662"), warning(number, **place)
    one, other = [(await send(services, message)).case for message in (first, second)]
    assert not one.plan.stop and other.plan.levels == (["alarm"] if rises else ["warning"])
    assert any(one.state.id in str(text) for text in other.state.warnings) == rises
    assert [(await send(services, m)).outcome for m in (first, second)] == ["repeat"] * 2


@pytest.mark.parametrize("with_measurements", [False, True])
async def test_an_alarm_is_read_ahead_of_a_backlog_of_long_trains(services, with_measurements):
    vehicles = [{"bearing_left_c": [30] * 4, "bearing_right_c": [31] * 4}] * 50
    backlog = [alarm(findings=[], measurements=vehicles) for _ in range(20)]
    urgent, order = alarm(measurements=vehicles if with_measurements else []), []

    async def read(message):
        await services.intake.read(json.dumps(message).encode(), datetime.now(UTC))
        order.append(message)

    await asyncio.gather(*map(read, [*backlog, urgent]))
    assert order == [urgent, *backlog]

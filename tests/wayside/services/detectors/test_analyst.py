"""The analysis against a real register, with no server to run it behind the test's back."""

import asyncio
import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from freezegun import freeze_time

from activities.recorder import Recorder
from register.cases import cases, restoring, search
from register.intake import analysis, readings, stored_passages
from register.tables.readings import sightings
from states.detector.fault import Fault
from tests.support.alarms import actor, alarm
from tests.support.postgres import Postgres
from tests.support.readings import reading, wagons
from wayside.services.container import Services
from wayside.services.detectors.analyst import Analyst
from wayside.services.detectors.wagons import history
from wayside.settings import Settings
from wayside.storage import open_register


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


class Room:
    def __init__(self, services):
        self.services, self.database = services, services.database

    async def send(self, *messages, by="detector"):
        for message in messages:
            await self.services.intake.take(json.dumps(message).encode(), actor(by))

    def analyst(self, route=lambda delivery: []):
        settings = self.services.settings.advisories
        recorder = Recorder(self.database, SimpleNamespace(route=route, signals=None, adapters={}))
        return Analyst(self.database, self.services.intake.rules, settings, recorder)

    async def analyse(self, *messages):
        """With a new analyst, as after a restart. The checks of all advisories so far."""
        await self.send(*messages)
        analyst = self.analyst()
        while analyst.reached.behind(await self.database.read(analysis.heads)):
            await analyst.step()
        await analyst.listen()
        found = await self.database.read(search.newest, search.Criteria("advisory"), 500)
        return sorted(case.state.advice.check for case in found)

    async def history(self, wagon):
        return (await self.database.read(history, wagon, actor("auditor"), 50))[0]


@pytest.fixture(params=["sqlite", "postgresql"])
async def room(request, tmp_path):
    url = request.getfixturevalue("postgres").fresh_url() if request.param != "sqlite" else None
    settings = Settings(data=tmp_path, database={"url": url})
    with open_register(settings) as database:
        yield Room(Services(settings, database, "127.0.0.1:1"))


def hours_later(hours):
    return freeze_time(datetime.now(UTC) + timedelta(hours=hours), real_asyncio=True)


async def test_racing_analysts_advise_once_across_many_batches(room):
    for fleet in range(60):
        await room.send(reading(21, 30, fleet))
        await room.send(reading(57, 0, fleet, "fuzesabony-hotbox"))
    for checks in await asyncio.gather(*(room.analyse() for _ in range(3))):
        assert checks.count("warming") == 60


@pytest.mark.parametrize("minutes_slow", [-1440, -30, 60 * 5, 1440 * 9000])
async def test_a_wrong_clock_is_advised_and_hides_no_warming_bearing(room, minutes_slow):
    await room.analyse(*(reading(21, minutes_slow, fleet, usual=15 + fleet) for fleet in range(6)))
    hot = reading(57, 0, 5, "fuzesabony-hotbox")
    assert await room.analyse(hot) == ["clock", "warming"]


async def test_messages_that_were_held_up_show_no_wrong_clock(room):
    backlog = (reading(21, 200 - 20 * fleet, fleet, usual=15 + fleet) for fleet in range(8))
    assert await room.analyse(*backlog) == []


async def test_a_side_stuck_at_one_value_is_doubted(room):
    trains = [reading(21, fleet=fleet) for fleet in range(6)]
    assert await room.analyse(*trains[:5]) == []
    assert await room.analyse(trains[5]) == ["stuck"]


async def test_train_after_train_on_one_axle_is_doubted_and_still_stopped(room):
    assert await room.analyse(*(alarm(train={"number": str(n)}) for n in range(1, 8))) == []
    assert await room.analyse(alarm(train={"number": "9"})) == ["same_axle"]
    alarms = await room.database.read(search.newest, search.Criteria(), 20)
    assert [case.plan.stop for case in alarms] == [True] * 8


async def test_a_crash_in_the_commit_loses_nothing(room):
    def crash(delivery):
        raise RuntimeError("power cut")

    await room.send(reading(90))
    with pytest.raises(RuntimeError):
        await room.analyst(crash).step()
    assert await room.analyse() == ["outlier"]
    assert await room.analyse() == ["outlier"]


async def test_messages_that_come_out_of_order(room):
    assert await room.analyse(reading(57)) == []
    assert await room.analyse(reading(21, 30)) == ["warming"]


async def test_a_late_message_meets_a_passage_that_an_earlier_release_indexed(room):
    assert await room.analyse(reading(57)) == []
    await room.database.write(lambda db: db.execute(sightings.update(), {"highest_rise_k": None}))
    assert await room.analyse(reading(21, 30)) == ["warming"]


async def test_cool_passages_hide_no_warm_one_from_a_late_message(room):
    assert "warming" not in await room.analyse(reading(57, 20), *(reading(21) for _ in range(41)))
    assert "warming" in await room.analyse(reading(21, 30))


@pytest.mark.parametrize("findings", [[], [{"level": "yellow", "axle": 1}]])
async def test_measurements_sent_later_are_kept_and_analysed_once(room, findings):
    whole = reading(90, findings=findings)
    assert await room.analyse(whole | {"measurements": whole["measurements"][:1]}) == []
    assert await room.analyse(whole, whole) == ["outlier"]
    assert await room.analyse(whole | {"ambient_c": 1}) == ["outlier"]
    [passage] = await room.history(wagons(1)[2])
    assert (passage.hottest_c, passage.ambient_c) == (90, 1)
    assert (await room.database.read(analysis.heads)).resend == 2


async def test_silence_is_advised_once_and_only_of_a_detector_that_spoke(room):
    assert await room.analyse(reading(20)) == []
    await room.send(alarm("szob-scale", "R3", "even"), by="Szob")
    with hours_later(7.9):
        assert await room.analyse() == []
    for hours in (8.1, 100):
        with hours_later(hours):
            assert await room.analyse() == ["silent"]


async def test_silence_counts_from_a_restore_since_later_messages_are_missing(room):
    assert await room.analyse(reading(20)) == []
    with hours_later(24), room.database.writing() as db:
        restoring.mark_register(db, datetime.now(UTC) - timedelta(hours=24))
    with hours_later(31.9):
        assert await room.analyse() == []
    with hours_later(32.1):
        assert await room.analyse() == ["silent"]


async def test_a_detector_out_of_service_is_not_silent_and_its_alarm_says_so(room):
    site, what = room.services.sites["szajol-hotbox"], Fault(description="x", out_of_service=True)
    fault, _ = await room.services.maintenance.open_fault(site, what, actor("Szajol"))
    await room.send(reading(20), alarm())
    with hours_later(100):
        assert await room.analyse() == []
    [case] = await room.database.read(search.newest, search.Criteria(), 5)
    stored = await room.database.read(cases.load, case.state.id)
    assert stored.case.state.linked == [fault]
    assert case.running


async def test_a_pattern_that_goes_on_keeps_its_one_open_advisory(room):
    wrong = [reading(20, fleet=fleet, usual=fleet, direction="even") for fleet in range(12)]
    assert await room.analyse(*wrong[:4]) == []
    assert await room.analyse(*wrong[4:]) == ["direction"]


async def test_only_so_many_repeats_are_kept_but_a_worse_one_still_counts(room, monkeypatch):
    monkeypatch.setattr(stored_passages, "MOST_RESENDS", 2)
    sent = alarm()
    await room.send(*(sent | {"ambient_c": degrees} for degrees in range(6)))
    [kept] = await room.database.read(readings.of_detector, sent["detector"], 5)
    assert kept.alarm.ambient_c == 2
    worse = json.dumps(sent | {"findings": [{"level": "red", "axle": 12}]}).encode()
    assert (await room.services.intake.take(worse, actor("detector"))).outcome == "worse"


async def test_a_side_that_drifts_over_24_trains_is_advised_once(room):
    trains = [reading(35, fleet=number, usual=35) for number in range(24)]
    for number, train in enumerate(trains):
        for wagon in train["measurements"]:
            wagon["bearing_left_c"] = [35 - 28 * number / 23, 36 - 28 * number / 23]
            wagon["bearing_right_c"] = [35, 36]
    assert await room.analyse(*trains) == ["drift"]

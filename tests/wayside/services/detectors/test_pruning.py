"""Old readings are pruned only by the setting, and what needs readings keeps working."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from common.errors import BadInput
from register import clock
from register.cases import search
from register.cases.transaction import Transaction
from register.intake import pruning
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.readings import reading, wagons
from tests.support.reviewer import run_json
from tests.wayside.services.detectors.test_analyst import postgres, room  # noqa: F401
from wayside.services.detectors.reading_retention import prune
from wayside.settings_sources import load_settings

MINUTES_AGO = 20 * 24 * 60


@contextmanager
def twenty_days_ago():
    """Gives a maker of that day's readings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clock, "now", lambda: datetime.now(UTC) - timedelta(minutes=MINUTES_AGO))
        yield partial(reading, 20, MINUTES_AGO)


async def left(room, *tables):  # noqa: F811
    def count(db):
        return [db.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() for table in tables]

    return await room.database.read(count)


def found_fit(db):
    [case] = search.newest(db, search.Criteria(), 1)
    for who, report in (
        ("Szajol", {"type": "train_stopped", "place": "Szajol"}),
        ("undertaking", {"type": "inspected", "axles": [5], "outcome": "fit"}),
    ):
        assert not case.apply(Event(id=who, actor=actor(who), report=report), clock.now()).reasons
    Transaction(db).store(case, None)


async def test_old_readings_go_and_alarms_and_trends_stay(room):  # noqa: F811
    hot = [{"level": "yellow", "axle": 5, "vehicle": wagons(1)[2]}]
    with twenty_days_ago() as then:
        old = [then(fleet=2) for _ in range(25)] + [then(detector="fuzesabony-hotbox")]
        await room.analyse(*old, old[0] | {"ambient_c": 1}, then(findings=hot))
        await room.database.write(found_fit)
    await room.analyse(reading(30, minutes_ago=40, fleet=3))
    before = clock.now() - timedelta(days=10)
    assert await prune(room.database, before, dry_run=True) == 26
    assert await left(room, "passages", "resends") == [28, 1]
    assert await prune(room.database, before) == 26
    # Five wagons each, and the reading that came late is indexed by its arrival too.
    assert await left(room, "passages", "resends", "sightings") == [2, 0, 15]
    assert [bool(passage.alarm) for passage in await room.history(wagons(1)[2])] == [True]
    warmer = reading(60, fleet=3, detector="fuzesabony-hotbox")
    assert {"warming", "repeat_alarm"} <= set(await room.analyse(warmer, alarm(findings=hot)))


async def test_what_is_not_analysed_stays_and_a_silent_detector_is_still_noticed(room):  # noqa: F811
    with twenty_days_ago() as then:
        await room.send(then(), then())
        assert await prune(room.database, clock.now()) == 0
        assert await room.analyse() == []
    assert await prune(room.database, clock.now()) == 1
    assert await room.analyse() == ["silent"]


async def test_a_reading_that_became_an_alarm_after_it_was_chosen_stays(room):  # noqa: F811
    await room.analyse(first := reading(20), reading(20))
    chosen = await room.database.read(pruning.oldest, "szajol-hotbox", clock.now(), 10)
    await room.send(first | {"findings": [{"level": "red", "axle": 5}]})
    assert chosen and await room.database.write(lambda db: pruning.delete(db, chosen)) == 0


def test_nothing_is_pruned_by_default_nor_what_the_advisories_still_compare(tmp_path):
    with pytest.raises(BadInput, match="is not set"):
        run_json("prune", "--data", tmp_path)
    settings = "retention.readings_days = 2\nadvisories.warming.within_hours = 72"
    (tmp_path / "wayside.toml").write_text(settings)
    with pytest.raises(BadInput, match="shorter than advisories"):
        load_settings(tmp_path)

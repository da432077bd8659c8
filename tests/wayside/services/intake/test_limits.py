"""What each limit on the way in does to bad news. A real register, with no Temporal behind it."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from register.intake import compositions, stored_passages
from rulebook.composition.taf import parse_taf
from tests.support import taf
from tests.support.alarms import actor, alarm
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.services.intake.spool import service as spool
from wayside.settings import Settings
from wayside.storage import open_register

HOT, KAL, RED = "fuzesabony-hotbox", "Kál-Kápolna", [{"level": "red", "axle": 12}]


@pytest.fixture
def services(tmp_path, request):
    settings = Settings(data=tmp_path, **getattr(request, "param", {}))
    with open_register(settings) as database:
        yield (running := Services(settings, database, "127.0.0.1:1"))
        running.spool.close()


async def send(services, message):
    return await services.spool.take(json.dumps(message).encode(), actor("detector"))


async def tell(services, xml):
    return await services.traffic.take(parse_taf(xml), actor("traffic_system"))


async def test_an_alarm_with_a_large_attachment_is_read_like_any_other(services):
    taken = await send(services, alarm(HOT, findings=RED, picture="x" * 5_000_000))
    assert [(f.level, f.axle) for f in taken.case.alarm.findings] == [("red", 12)]
    assert taken.case.open_orders() and len(taken.case.state_json()) < 50_000


async def test_a_repeat_that_is_no_longer_kept_still_counts(services, monkeypatch):
    monkeypatch.setattr(stored_passages, "MOST_RESENDS", 2)
    clean = alarm(HOT, findings=[])
    for degrees in range(5):
        await send(services, clean | {"ambient_c": degrees})
    yellow = await send(services, clean | {"findings": [{"level": "yellow", "axle": 3}]})
    red = await send(services, clean | {"findings": RED})
    assert (yellow.outcome, red.outcome) == ("opened", "worse")
    assert red.case.plan.stopping_levels == ["red", "yellow"]


@pytest.mark.parametrize("limit", ["MOST_MESSAGES", "MOST_BYTES"])
async def test_a_full_spool_refuses_a_reading_and_takes_an_alarm(services, monkeypatch, limit):
    async def unreachable(*_):
        raise ConnectionError

    monkeypatch.setattr(spool, limit, 1)
    monkeypatch.setattr(spool, "UNREACHABLE", (ConnectionError,))
    monkeypatch.setattr(services.intake, "take", unreachable)
    await send(services, alarm(HOT, findings=[]))
    with pytest.raises(Refusal) as refusal:
        await send(services, alarm(HOT, findings=[]))
    assert refusal.value.status == 503
    assert (await send(services, alarm(HOT, findings=RED))).case_id
    assert KAL in str(services.spool.notices()[0])


@pytest.mark.parametrize("services", [{"reports_per_minute": 1}], indirect=True)
async def test_a_busy_feed_still_moves_a_held_trains_order(services):
    sent = alarm(HOT)
    id = (await send(services, sent)).case.state.id
    await tell(services, taf.running("99", 12))
    with pytest.raises(Refusal) as refusal:
        await tell(services, taf.running("99", 12))
    assert refusal.value.status == 429
    name = f"</LocationPrimaryCode><PrimaryLocationName>{KAL}</PrimaryLocationName>"
    passed = taf.running(sent["train"]["number"], 12)
    await tell(services, passed.replace(b"</LocationPrimaryCode>", name.encode()))
    case = (await services.cases.view(id, actor("auditor"))).case
    assert [order.rung.places for order in case.open_orders()] == [["Nagyút"]]


async def test_versions_of_tomorrows_composition_leave_todays_dangerous_goods(services):
    sent, now = alarm(HOT), datetime.now(UTC)
    train, harmless = sent["train"]["number"], taf.section(wagons=[taf.wagon(taf.WAGONS[0], 1)])
    await tell(services, taf.composition(train, leaves=now - timedelta(hours=1)))
    for _ in range(compositions.MOST_FOR_A_TRAIN + 1):
        await tell(services, taf.composition(train, harmless, leaves=now + timedelta(hours=23)))
    assert "1203" in str(list(map(str, (await send(services, sent)).case.dangerous_goods())))

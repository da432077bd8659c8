"""What the register's and the services' limits do to bad news."""

import asyncio
from datetime import timedelta

import pytest
from sqlalchemy import create_engine

from register.cases import cases, runs, second_alarms
from register.cases.transaction import Transaction
from register.tables import metadata
from rulebook.composition.alarmed import dangerous_goods_warnings
from rulebook.composition.consist import Consist, PlacedVehicle
from rulebook.findings.alarm import Finding
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm import runs as train
from states.alarm.state import AlarmRules
from states.core.records import Decision, Event
from tests.support.alarms import actor, alarm
from tests.support.story import START, sites
from wayside.refusals import Refusal
from wayside.services.cases.case_service import CaseService

HOT, KAL = "fuzesabony-hotbox", "Kál-Kápolna"


@pytest.fixture
def db():
    engine = create_engine("sqlite://")
    metadata.create_all(engine)
    with engine.begin() as connection:
        yield connection
    engine.dispose()


def passage(**fields):
    return parse_alarm(alarm(HOT, detected_at=START.isoformat(), **fields), sites())


def open_alarm(db, id, seconds=0, **fields):
    at, rules = START + timedelta(seconds=seconds), AlarmRules(site=sites()[HOT])
    Transaction(db).open_alarm(id, passage(**fields), rules, actor("detector"), at)


def report(db, id, who, type, **fields):
    event = Event(id=f"{id}-{type}", actor=actor(who), report={"type": type, **fields})
    return Transaction(db).report(id, event)


def test_an_alarm_past_every_limit_of_a_run_still_holds_the_release(db, monkeypatch):
    monkeypatch.setattr(train, "MOST_ALARMS", 1)
    monkeypatch.setattr(train, "MOST_SUSPECTS", 1)
    monkeypatch.setattr(runs, "_MOST_CANDIDATES", 1)
    for number in range(4):
        open_alarm(db, f"A{number}", number, train={"number": "41"})
    for id in ("A1", "A2", "A3"):
        report(db, id, KAL, "train_stopped", place=KAL)
        report(db, id, KAL, "crew_notified")
        report(db, id, "undertaking", "inspected", axles=[12], outcome="fit")
        assert not report(db, id, "undertaking", "ready").reasons
    assert cases.load(db, "A0").case.open_orders()
    assert "A0" in " ".join(map(str, report(db, "A3", KAL, "released").reasons))


def test_the_last_of_many_wagons_makes_a_second_alarm(db):
    findings = [{"level": "yellow", "axle": 4 * n, "vehicle": f"W{n}"} for n in range(1, 40)]
    open_alarm(db, "A1", findings=findings[-1:])
    site = sites()[HOT]
    rising = site.levels["yellow"].model_copy(update={"on_repeat": "red"})
    site = site.model_copy(update={"levels": site.levels | {"yellow": rising}})
    later = START + timedelta(days=1)
    risen = second_alarms.with_second_alarms(db, passage(findings=findings), site, later)
    assert [f.vehicle for f in risen.alarm.findings if f.level == "red"] == ["W39"]


def test_dangerous_goods_that_are_not_listed_are_counted():
    goods = [{"un_number": "1203"}]
    wagons = [
        PlacedVehicle(vehicle=f"W{n}", first_axle=n, axles=1, dangerous_goods=goods)
        for n in range(1, 16)
    ]
    consist = Consist(train="41", made_at=START, sender="x", vehicles=wagons, axles=15)
    findings = [Finding(level="red", axle=axle) for axle in range(1, 16)]
    assert "3 warnings are not shown" in str(dangerous_goods_warnings(findings, consist)[-1])


class AcceptsAll:
    async def commit(self, work):
        return Decision(), None, []


@pytest.mark.parametrize(
    "type", ["departed", "stop_missed", "ready_withdrawn", "inspected", "fault_reported"]
)
def test_an_account_past_its_rate_can_still_report_bad_news(type, tmp_path):
    async def flood():
        service = CaseService(None, AcceptsAll(), lambda id: asyncio.sleep(0), 1, tmp_path)
        await service.report("A1", actor(KAL), {"type": "note"})
        with pytest.raises(Refusal, match="Too many reports"):
            await service.report("A1", actor(KAL), {"type": "note"})
        await service.report("A1", actor(KAL), {"type": type})

    asyncio.run(flood())

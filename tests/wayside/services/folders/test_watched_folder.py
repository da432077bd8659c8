"""A watched folder on a real register, with no server behind the test's back."""

import asyncio
import os
from datetime import UTC, datetime, timedelta

import pytest

from register.cases import search
from register.intake import refused_messages
from wayside.services.container import Services
from wayside.services.folders.watching import WatchedFolder, fault_of
from wayside.settings import Settings
from wayside.storage import open_register

HEADINGS = "passage;detected_at;train;direction;level;axle;temperature\n"
SETTLE = 1


def row(train, minutes_ago=0, rest="red;37;"):
    at = datetime.now(UTC) - timedelta(minutes=minutes_ago)
    return f"{train};{at.isoformat()};{train};odd;{rest}\n"


class Drop:
    def __init__(self, services):
        self.services, self.settings = services, services.settings.folders["a"]
        self.seconds = 0
        self.restart()

    def monotonic(self):
        """The watcher's clock, which moves only when a test says so."""
        return self.seconds

    def restart(self, take=None):
        services = self.services
        take = take or services.spool.take
        self.folder = WatchedFolder("a", self.settings, services.database, services.sites, take)

    def write(self, name, text):
        with (self.settings.path / name).open("a", encoding="cp1250") as file:
            file.write(text)

    async def look(self, after=1):
        await self.folder.look()
        self.seconds += after * SETTLE
        await self.folder.look()
        found = await self.services.database.read(search.newest, search.Criteria("alarm"), 50)
        return sorted((c.alarm.train.number, *c.alarmed_axles) for c in found)

    async def questions(self):
        return [
            row.reason for row in await self.services.database.read(refused_messages.latest, 50)
        ]


@pytest.fixture
async def drop(tmp_path, monkeypatch):
    folder = {"path": tmp_path / "drop", "detector": "fuzesabony-hotbox", "settle": SETTLE}
    folder["path"].mkdir()
    settings = Settings(data=tmp_path / "data", folders={"a": folder})
    with open_register(settings) as database:
        drop = Drop(Services(settings, database, ""))
        monkeypatch.setattr("wayside.services.folders.watching.time", drop)
        yield drop


async def test_a_half_written_row_waits_and_a_repeated_file_adds_nothing(drop):
    text = HEADINGS + row(101) + row(103)
    drop.write("1.csv", text[:-3])
    assert await drop.look() == [("101", 37)]
    drop.write("1.csv", text[-3:])
    drop.write("copy.csv", text)
    assert await drop.look() == [("101", 37), ("103", 37)]
    drop.write("2.csv", HEADINGS + row(105).rstrip())
    assert ("105", 37) in await drop.look(after=5)
    assert await drop.questions() == []


async def test_a_faulty_row_or_file_holds_back_no_alarm_and_is_shown_once(drop):
    drop.write("1.csv", HEADINGS + row(101, rest="red;5;very hot") + row(103))
    drop.write("2.csv", "no table")
    assert await drop.look(after=5) == [("101", 5), ("103", 37)]
    drop.restart()
    await drop.look(after=5)
    first, second = sorted(await drop.questions())
    assert "1.csv" in first and "very hot" in first and "2.csv" in second


async def test_an_old_file_stops_no_train_and_the_staff_are_asked(drop):
    drop.write("1.csv", HEADINGS + row(101, 90) + row(103, 80))
    drop.write("2.csv", HEADINGS + row(105, -600))
    os.utime(drop.settings.path / "2.csv", (0, 0))
    assert await drop.look() == await drop.look() == []
    assert sorted(text[:33] for text in await drop.questions()) == [
        "The file 1.csv has old alarms (2)",
        "The file 2.csv has old alarms (1)",
    ]


async def test_a_crash_in_the_middle_of_a_file_loses_none_of_it(drop):
    async def take_one_and_die(body, sender):
        await drop.services.spool.take(body, sender)
        raise asyncio.CancelledError

    drop.write("1.csv", HEADINGS + row(101) + row(103))
    drop.restart(take_one_and_die)
    with pytest.raises(asyncio.CancelledError):
        await drop.look()
    drop.restart()
    assert await drop.look() == [("101", 37), ("103", 37)]
    drop.restart(take_one_and_die)
    await drop.look()


async def test_another_detector_s_row_and_a_missing_folder_are_said(drop):
    drop.write("1.csv", "detector;" + HEADINGS + "szajol-hotbox;" + row(101))
    assert await drop.look() == []
    assert "not for the detector szajol-hotbox" in (await drop.questions())[0]
    gone = drop.settings.model_copy(update={"path": drop.settings.path / "gone"})
    assert "NO alarms" in str(fault_of("a", gone, drop.services.sites))


async def test_a_new_alarm_is_not_held_up_by_a_backlog_of_recent_files(drop):
    taken, a_moment_ago = [], datetime.now(UTC).timestamp() - 1

    async def take(body, sender):
        if not taken:
            drop.write("new.csv", HEADINGS + row(999))
        taken.append(b'"999"' in body)
        drop.seconds += SETTLE

    drop.restart(take)
    for train in range(101, 117, 2):
        drop.write(f"{train}.csv", HEADINGS + row(train))
        os.utime(drop.settings.path / f"{train}.csv", (a_moment_ago, a_moment_ago))
    await drop.look()
    assert len(taken) == 9 and taken.index(True) < 4

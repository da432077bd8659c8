from datetime import UTC, datetime, timedelta

import pytest

from common.errors import BadInput
from common.parsing.times import parse_time
from common.text import LOCAL_ZONE, moment
from states.core.records import Event
from tests.support.alarms import actor
from tests.support.story import START, AlarmStory
from wayside.settings_sources import load_settings

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)


def test_the_setting_reaches_what_is_shown_and_what_is_read(tmp_path, monkeypatch):
    assert str(moment(NOON)) == "2026-07-01 14:00:00"
    monkeypatch.setattr(LOCAL_ZONE, "_set", LOCAL_ZONE.zone)
    monkeypatch.setenv("WAYSIDE_TIME_ZONE", "America/New_York")
    load_settings(tmp_path)
    assert str(moment(NOON)) == "2026-07-01 08:00:00"
    assert parse_time("2026-07-01 08:00") == NOON
    with pytest.raises(BadInput, match=r"twice in New York .* add -05:00 or -04:00"):
        parse_time("2026-11-01 01:30")


def test_an_unknown_zone_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("WAYSIDE_TIME_ZONE", "Budapest")
    with pytest.raises(BadInput, match=r"time_zone: .* is no time zone"):
        load_settings(tmp_path)


def test_a_report_replays_alike_under_another_setting():
    report = {"type": "train_stopped", "place": "Szajol", "occurred_at": "2026-03-02T04:16"}
    event = Event(id="1", actor=actor("Szajol"), report=report, time_zone="America/New_York")
    story = AlarmStory().wait(120)
    assert not story.case.apply(
        Event.model_validate_json(event.model_dump_json()), story.now
    ).reasons
    assert story.case.state.stand.since == START + timedelta(minutes=1)

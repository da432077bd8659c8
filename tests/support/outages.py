"""An outage in the pure core. Times are hours from the story's start."""

from datetime import timedelta

from states.alarm.state import AlarmRules
from states.detector.outage import OutageCase
from states.detector.outage_facts import Span
from tests.support.alarms import actor
from tests.support.story import START, Story, sites

HOUR = 3600


def at(hours):
    return START + timedelta(hours=hours)


def span(start, end):
    return {"start": at(start).isoformat(), "end": at(end).isoformat()}


def rules(detector):
    return AlarmRules(site=sites()[detector])


def outage(*closures, detector="szajol-hotbox", by="Szajol"):
    spans = [Span(**span(*closure)) for closure in closures]
    return Story(OutageCase.open("O1", spans, rules(detector), actor(by), START))

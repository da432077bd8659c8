"""Runs the advisories' checks on a batch of passages."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from common.fields import Direction
from common.names import fold, train_stem
from register.cases import cases
from register.intake import analysis, readings
from register.intake.readings import Reading
from rulebook.advisories.advice import Advice
from rulebook.advisories.bearings import Survey, bearing_advice
from rulebook.advisories.health import DetectorActivity
from rulebook.advisories.impacts import impact_advice
from rulebook.advisories.settings import AdvisorySettings
from rulebook.plans.planning import direction_of_number
from rulebook.rules.site import Site
from states.alarm.involved import involved, train_numbers
from states.alarm.state import AlarmRules
from states.detector.repeats import Alarmed, repeat_advice
from wayside.services.detectors.condition import ABOUT_THE_DETECTOR

log = logging.getLogger(__name__)

_MOST_COMPARED = 20
# For the difference between a detector's clock and ours.
_SLACK = timedelta(days=1)


@dataclass
class Found:
    key: str
    detector: str
    advice: Advice
    direction: Direction | None = None


class Activities(dict[str, DetectorActivity]):
    """What is remembered of each detector, read from the register when it is first needed."""

    def __init__(self, db: Connection) -> None:
        self._db = db

    def __missing__(self, detector: str) -> DetectorActivity:
        return self.setdefault(detector, analysis.activity(self._db, detector))


class Checks:
    def __init__(self, rules: Mapping[str, AlarmRules], settings: AdvisorySettings) -> None:
        self._rules, self._settings = rules, settings

    def run(
        self, db: Connection, batch: list[Reading]
    ) -> tuple[list[Found], dict[str, DetectorActivity]]:
        """Only reads. The batch must be indexed already."""
        live = [r for r in batch if not r.imported and r.alarm.detector in self._rules]
        activities = Activities(db)
        found: list[Found] = []
        for reading in live:
            try:
                found += self._check(db, reading, activities)
            except SQLAlchemyError:
                raise
            except Exception:
                # One passage must not keep all later ones from being looked at.
                log.exception("Passage %s could not be analysed", reading.number)
        return found, activities

    def _check(self, db: Connection, reading: Reading, activities: Activities) -> Iterator[Found]:
        alarm, site = reading.alarm, self._rules[reading.alarm.detector].site
        advice = impact_advice(alarm, site, self._settings.wheel_impact)
        advice += self._repeats(db, reading)
        if not reading.by_hand:
            activity, number, settings = activities[site.id], reading.number, self._settings
            activity.hear(alarm, reading.received_at)
            advice += activity.watch(number, alarm, reading.own_levels, site, settings)
            advice += activity.watch_clock(number, reading.delay, settings.clock)
            advice += activity.readings.watch(
                number,
                alarm,
                settings.drift,
                lambda: [activities[id].readings for id in self._neighbours(site)],
            )
        yield from (self._found(reading, each) for each in advice)
        yield from self._bearings(db, reading, activities)

    def _neighbours(self, site: Site) -> Iterator[str]:
        """The other detectors on its lines, or with a station in common."""
        for id, rules in self._rules.items():
            on_its_lines = site.network and site.network.find(id)
            if id != site.id and (on_its_lines or set(site.stations) & set(rules.site.stations)):
                yield id

    def _found(self, reading: Reading, advice: Advice) -> Found:
        alarm = reading.alarm
        if reading.case_id and not advice.alarms and advice.check not in ABOUT_THE_DETECTOR:
            advice = advice.model_copy(update={"alarms": [reading.case_id]})
        by_number = direction_of_number(alarm.train.number, self._rules[alarm.detector].site)
        key = f"{reading.number}/{advice.about}"
        return Found(key, alarm.detector, advice, alarm.direction or by_number)

    def _timed(self, reading: Reading, activities: Activities) -> Reading:
        """The reading, dated by its arrival if the detector's clock is wrong."""
        if not activities[reading.alarm.detector].clock_is_off(reading.delay, self._settings.clock):
            return reading
        alarm = reading.alarm.model_copy(update={"detected_at": reading.received_at})
        return replace(reading, alarm=alarm)

    def _bearings(self, db: Connection, sent: Reading, activities: Activities) -> Iterator[Found]:
        if not any(vehicle.bearings_c for vehicle in sent.alarm.measurements):
            return
        reading, warming = self._timed(sent, activities), self._settings.warming
        at, span = reading.alarm.detected_at, timedelta(hours=warming.within_hours)
        survey, warm_from = self._survey(reading), self._settings.warm_from_k
        # With no warm bearing of its own, it matters only to later passages that have one.
        since, least_rise = (at - span, None) if survey.warm(warm_from) else (at, warm_from)
        near = readings.beside(db, reading, since, at + span, 2 * _MOST_COMPARED, least_rise)
        others = [self._timed(other, activities) for other in near]
        earlier = [self._survey(other) for other in others if other.alarm.detected_at <= at]
        for advice in bearing_advice(survey, earlier, self._settings):
            yield self._found(reading, advice)
        # This message may have come late, after that of the next detector.
        for later in others:
            if later.alarm.detected_at > at and later.alarm.detector in self._rules:
                for advice in bearing_advice(self._survey(later), [survey], self._settings):
                    if advice.check == "warming" and not later.imported:
                        yield self._found(later, advice)

    def _survey(self, reading: Reading) -> Survey:
        rules = self._rules.get(reading.alarm.detector)
        where = rules.site.name if rules else reading.alarm.detector
        return Survey(reading.alarm, where, reading.imported)

    def _repeats(self, db: Connection, reading: Reading) -> list[Advice]:
        if not reading.case_id:
            return []
        rule, at = self._settings.repeat_alarm, reading.alarm.detected_at
        new = _alarmed(db, reading)
        wagons = [fold(finding.vehicle) for finding in new.findings if finding.vehicle]
        trains = [train_stem(number) for number in train_numbers(new.case)]
        others: dict[int, Reading] = {}
        for term, values, span in (
            ("wagon", wagons, timedelta(days=rule.wagon_days)),
            ("train", trains, timedelta(hours=rule.axle_hours)),
        ):
            if not values:
                continue
            asked = at - span - _SLACK, at + _SLACK, _MOST_COMPARED
            # The case may not know a wagon that only the detector's measurements name.
            subjects = [f"{term}/{value}" for value in values]
            near = readings.between(db, subjects, *asked, alarms_only=True)
            near += readings.alarms_with(db, term, values, *asked)
            others |= {other.number: other for other in near if other.number != reading.number}
        return repeat_advice(new, [_alarmed(db, other) for other in others.values()], rule)


def _alarmed(db: Connection, reading: Reading) -> Alarmed:
    case = cases.find_alarm(db, reading.case_id)
    assert case
    return Alarmed(case, involved(case, reading.alarm).findings)

"""What state a detector is in. It is derived, so it cannot go stale."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from common.text import msg
from register.cases import detector_cases
from register.intake import analysis
from register.journals import restores
from rulebook.advisories.settings import Silent
from rulebook.rules.site import Site
from states.detector.advisory import AdvisoryCase
from states.detector.base import DetectorCase
from states.detector.fault import FaultCase
from states.detector.outage import OutageCase

ABOUT_THE_DETECTOR = ("silent", "direction", "levels", "clock", "stuck", "same_axle", "drift")

# The first that applies is the detector's state.
STATES = {
    "removed": msg("Out of the track"),
    "out_of_service": msg("Out of service"),
    "faulty": msg("In service, with a fault"),
    "silent": msg("Silent"),
    "suspect": msg("To be checked"),
    "never_heard": msg("Has sent nothing yet"),
    "not_watched": msg("Not watched for silence"),
    "in_service": msg("In service"),
}


@dataclass
class Condition:
    site: Site
    state: str
    last_heard: datetime | None
    # When it counts as silent; None if it is not watched or is out of service.
    silent_from: datetime | None
    cases: list[DetectorCase[Any]]

    @property
    def out_of_service(self) -> bool:
        return any(case.out_of_service for case in self.cases)

    def has_advisory(self, check: str) -> bool:
        advisories = (case for case in self.cases if isinstance(case, AdvisoryCase))
        return any(case.state.advice.check == check for case in advisories)


def condition(db: Connection, site: Site, rule: Silent, now: datetime) -> Condition:
    return conditions(db, [site], rule, now)[0]


def conditions(
    db: Connection, sites: Collection[Site], rule: Silent, now: datetime
) -> list[Condition]:
    cases = defaultdict(list)
    for case in detector_cases.open_at(db, *(site.id for site in sites)):
        cases[case.rules.site.id].append(case)
    return [_condition(db, site, cases[site.id], rule, now) for site in sites]


def _condition(
    db: Connection, site: Site, cases: list[DetectorCase[Any]], rule: Silent, now: datetime
) -> Condition:
    activity = analysis.activity_with_heartbeat(db, site.id)
    found = Condition(site, "", activity.last_heard, None, cases)
    if not found.out_of_service:
        found.silent_from = activity.silent_from(site.id, rule, None)
    if found.silent_from and found.silent_from <= now:
        found.silent_from = activity.silent_from(site.id, rule, _excused(db, site.id))
    applies = {
        "removed": any(isinstance(case, OutageCase) and case.out_of_service for case in cases),
        "out_of_service": found.out_of_service,
        "faulty": any(isinstance(case, FaultCase) for case in cases),
        "silent": found.silent_from and found.silent_from <= now,
        "suspect": any(map(found.has_advisory, ABOUT_THE_DETECTOR)),
        "never_heard": not activity.last_heard,
        "not_watched": not activity.is_watched(site.id, rule),
    }
    found.state = next(state for state in STATES if applies.get(state, True))
    return found


def _excused(db: Connection, detector: str) -> datetime | None:
    """When the silence starts to count: at the last refit, repair or answer to its advisory.

    Or at the last restore, since the messages that came after the backup are missing.
    """
    cases = [
        case
        for name, most in ((OutageCase.kind, 200), (FaultCase.kind, 20), ("silent", 1))
        for case in detector_cases.latest(db, name, detector, most)
    ]
    times = [*(case.excused_until() for case in cases), *(one.at for one in restores.listed(db))]
    return max(filter(None, times), default=None)

"""The played posts. Each does the duties that a case gives it, so no procedure is scripted here."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from random import Random
from typing import Any, NamedTuple

from common.names import fold
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.moving import estimate
from states.alarm.moving.next_place import stations_ahead
from states.core.case import AnyCase
from states.core.duties import Duty
from states.core.parties import (
    DISPATCHERS,
    LINE_DISPATCHER,
    SIGNALLING_DISPATCHER,
    SYSTEM,
    Actor,
    Party,
    stations,
)
from wayside.drills.demo.trains import UNDERTAKINGS

DETECTOR = Actor(name="played-detector", role="detector")
AUDITOR = Actor(name="played-auditor", role="auditor")

_LATE, _MISSED = 0.03, 0.12
# To a place that has no kilometre.
_RUN = timedelta(minutes=5)
_FINDINGS = {
    "fit": "Invented: no defect was found.",
    "vehicle_detached": "Invented: the defect is confirmed.",
}
# What a person would type, beside the values that the duty offers.
_TYPED: dict[str, dict[str, Any]] = {
    "crew_inspected": {"outcome": "must_not_move", "findings": "Invented: the axle box is hot."},
    "written_order_issued": {"speed_kmh": 40},
    "written_order_handed_over": {"received_by": "the driver", "method": "in_person"},
    "permit_announced": {"to": "the next station"},
    "resolved": {"outcome": "unfounded", "action": "Invented: it was checked, and all is well."},
    "fault_reported": {"taken_by": "the signalling dispatcher"},
    "repaired": {"reported_by": "the signalling dispatcher", "work": "Invented: a new sensor."},
}


class PlayedReport(NamedTuple):
    at: datetime
    by: Actor
    report: dict[str, Any]
    duty: Duty


class Staff:
    def __init__(self, sites: Iterable[Site], pace: Callable[[float], float] = float) -> None:
        """`pace` turns the seconds that a duty would take into those that it is to take."""
        posts = stations(post for site in sites for post in site.stations)
        undertakings = [Party(role="undertaking", name=name) for name in UNDERTAKINGS]
        self.actors = {party.key: _actor(party) for party in (*posts, *DISPATCHERS, *undertakings)}
        self._pace = pace

    def moves(self, case: AnyCase, seed: str) -> list[PlayedReport]:
        """Earliest first. With one seed, a duty is always done at the same time and in one way."""
        return sorted(self._moves(case, seed), key=lambda move: move.at)

    def _moves(self, case: AnyCase, seed: str) -> Iterator[PlayedReport]:
        for duty in case.open_duties():
            # The signalling dispatcher has no account, so the line dispatcher records their word.
            party = LINE_DISPATCHER if duty.owner == SIGNALLING_DISPATCHER else duty.owner
            by = self.actors.get(party.key)
            if not by or duty.waiting:
                continue
            random = Random(f"{seed}/{duty.name}/{duty.owner.key}")
            share = (
                random.uniform(1.1, 1.6) if random.random() < _LATE else random.uniform(0.1, 0.5)
            )
            at = duty.opened_at + timedelta(seconds=self._pace(duty.seconds * share))
            report = {"type": duty.report, **_TYPED.get(duty.report, {}), **duty.values}
            if isinstance(case, AlarmCase):
                if (decided := _decided(case, duty, random)) is None:
                    continue
                if duty.name == "stop_train":
                    at = _arrival(case, duty) + timedelta(seconds=random.uniform(10, 50))
                report |= decided
            yield PlayedReport(at, by, report, duty)


def _actor(party: Party) -> Actor:
    name = "-".join(["played", *fold(party.name or party.role.replace("_", " ")).split()])
    return Actor.of(party, name, "link").model_copy(update={"via": None})


def _arrival(case: AlarmCase, duty: Duty) -> datetime:
    place = duty.values["place"]
    times = (estimate.expected_at(case, place, way) for way in estimate.running_ways(case))
    return max(min(filter(None, times), default=duty.opened_at + _RUN), duty.opened_at)


def _decided(case: AlarmCase, duty: Duty, random: Random) -> dict[str, Any] | None:
    """The fields that depend on the train. None where the played post has no answer."""
    match duty.report:
        case "train_stopped" if duty.provisional:
            return None
        case "train_stopped":
            first = not (case.state.passed or case.state.has_stood)
            can_miss = first and len(case.routes) == 1 and len(case.routes[0].ladder) > 1
            return {"type": "stop_missed"} if can_miss and random.random() < _MISSED else {}
        case "inspected":
            is_sound = not case.state.crew_verdict and random.random() < 0.5
            outcome = duty.values.get("outcome", "fit" if is_sound else "vehicle_detached")
            by_phone = {"reported_by": "the inspector"} if duty.owner.role == "station" else {}
            return {"outcome": outcome, "findings": _FINDINGS[outcome], **by_phone}
        case "ready" if duty.owner.role == "station":
            return {"reported_by": "the inspector"}
        case "next_place_named":
            ahead = stations_ahead(case)
            return {"place": ahead[0].place} if ahead else None
        case "point_designated":
            points = case.reports[duty.report].suggestions(case, SYSTEM)["place"]
            return {"place": points[0]} if points else None
    return {}
